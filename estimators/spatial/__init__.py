"""Time-space dynamic panels of a continuous outcome, after Kripfganz (2020). Equation numbers are his."""
