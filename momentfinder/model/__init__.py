"""The model language, the catalog and simulation."""
