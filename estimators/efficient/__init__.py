"""Efficient GMM, and the correlated random effects fit that supplies its weights."""
