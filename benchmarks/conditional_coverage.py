"""Bias and coverage of the conditional and two-step estimators, with skewed, dependent effects."""

import argparse
from functools import partial

import pandas as pd

import momentfinder as mf

COUPLES = {"gamma11": 2.5, "gamma12": -1.5, "gamma21": -1.5, "gamma22": 2.5, "kappa": 0.5, "rho": 1.0}
# The model, the method, the units, T, the effects' mean, the parameters, and those of them to report.
CASES = (
    ("bivariate_static_x", "cmle", 1_000, 4, "x1 - x2", {"rho": 1.0, "x1.x1": 1.0}, ("rho", "x1.x1")),
    ("couples", "cmle", 5_000, 3, "y1 + y2 - 2", COUPLES, ("gamma11", "kappa")),
    ("couples", "two-step", 20_000, 3, "y1 + y2 - 2", COUPLES, ("rho",)),
)


def draw(model: str, units: int, T: int, mean: str, params: dict[str, float], seed: int) -> pd.DataFrame:
    """Return one sample."""
    return mf.simulate(model, units=units, T=T, params=params, effects=mf.Effects("skewed", mean=mean), seed=seed)


def main() -> None:
    """Print an experiment for each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=1)
    run = vars(parser.parse_args())
    for model, method, units, T, mean, params, shown in CASES:
        estimators = {method: partial(mf.fit, model, unit="id", time="time", method=method)}
        truth = {name: params[name] for name in shown}
        experiment = mf.montecarlo(partial(draw, model, units, T, mean, params), estimators, truth, **run)
        print(f"{model}, n = {units:,}, T = {T}\n{experiment}\n", flush=True)


if __name__ == "__main__":
    main()
