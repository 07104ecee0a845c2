"""What follows from the moments: optimal sizes, distributions and risk."""
