"""Efficient GMM beside the kernel estimator, on the same samples from D'Addio and Honoré's designs."""

import argparse
from functools import partial

import pandas as pd

import momentfinder as mf


def draw(units: int, periods: int, design: int, seed: int) -> pd.DataFrame:
    """Return one sample."""
    return mf.simulate_duration(units=units, periods=periods, design=design, seed=seed)


def main() -> None:
    """Print an experiment for each design."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=1000)
    parser.add_argument("--periods", type=int, default=10)
    parser.add_argument("--design", type=int, nargs="+", default=[1, 2, 3, 4])
    parser.add_argument("-T", type=int, nargs="+", default=[8], help="the lengths of GMM's windows")
    parser.add_argument("--replications", type=int, default=50)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    fit = partial(mf.fit, "duration_x", unit="id", time="time")
    estimators = {f"kernel, h = {h}": partial(fit, method="kernel", bandwidth=h) for h in (1.0, 1.5)}
    estimators |= {f"gmm, T = {T}": partial(fit, method="gmm", T=T, score_intervals=False) for T in args.T}
    for design in args.design:
        sample, truth = partial(draw, args.units, args.periods, design), {"delta2": 1.0, "x.x": 1.0}
        found = mf.montecarlo(sample, estimators, truth, replications=args.replications, seed=design, jobs=args.jobs)
        errors = found.replications.groupby(["estimator", "parameter"])["std_error"].median().unstack().round(3)
        print(f"Design {design}, {args.periods} periods\n{found}\nMedian standard errors\n{errors}\n", flush=True)


if __name__ == "__main__":
    main()
