"""The estimator as users hold it, and the ways to make one."""
