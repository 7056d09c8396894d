"""Work made of many fits: groups, rolling windows, Monte Carlo experiments, power."""
