"""The estimators of D'Addio and Honoré for duration dependence, and those they compare with."""
