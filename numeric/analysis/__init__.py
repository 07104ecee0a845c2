"""The mean of a user's own output, with an error bar: all that `tavc.estimate` does."""
