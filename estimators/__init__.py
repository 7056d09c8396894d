"""The estimators, their shared inference and their one result type."""
