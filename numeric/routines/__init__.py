"""The estimators on data: compiled, and linear in n whatever the batch size."""
