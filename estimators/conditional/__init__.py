"""Conditional likelihood, and the estimators that start from it."""
