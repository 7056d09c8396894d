"""Moments as text, JSON, LaTeX and numpy; finding and caching generated modules."""
