"""Kripfganz's transformed quasi-maximum likelihood for time-space dynamic panels."""
