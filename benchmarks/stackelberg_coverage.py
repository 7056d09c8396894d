"""Coverage of the Stackelberg game's 95% intervals, for each sign of delta."""

import argparse
from collections.abc import Mapping
from functools import partial

import pandas as pd

import momentfinder as mf
from momentfinder.estimators.stackelberg.simulate import true_values

CASES = ({}, {"a1": -0.5, "a0": 0.5, "delta": -1.0, "rho": -0.3, "leader.Intercept": 0.5, "follower.Intercept": 0.5})


def draw(units: int, truth: Mapping[str, float], seed: int) -> pd.DataFrame:
    """Return one sample."""
    return mf.simulate_stackelberg(units=units, params=truth, seed=seed)


def main() -> None:
    """Print an experiment for each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=2000)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--jobs", type=int, default=1)
    run = vars(parser.parse_args())
    units = run.pop("units")
    fit = partial(mf.stackelberg, leader="leader ~ x_leader", follower="follower ~ x_follower", tests=False)
    for truth in map(true_values, CASES):
        experiment = mf.montecarlo(partial(draw, units, truth), {"stackelberg": fit}, truth, **run)
        print(f"{units:,} games, delta = {truth['delta']:g}\n{experiment}\n", flush=True)


if __name__ == "__main__":
    main()
