"""Checked building blocks between the kernels and the estimators."""
