"""Exact algebra on a model: count moment conditions, derive them and prove them."""
