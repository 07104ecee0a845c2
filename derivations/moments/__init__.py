"""The first route: moments derived from the form of the whole run."""
