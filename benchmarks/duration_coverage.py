"""Coverage of the kernel estimator's 95% intervals at the default bandwidth, and the size of its test of beta = 0."""

import argparse
from functools import partial
from typing import Any

import pandas as pd

import momentfinder as mf

BY_STATE = {"delta2_0": 1.0, "delta2_1": 0.5, "x0.x": 1.0, "x1.x": 0.5}
# The model, its formulas, the simulator's settings, and the truth.
CASES = {
    "(3), 10 periods": ("duration_x", {}, {"periods": 10}, {"delta2": 1.0, "x.x": 1.0}),
    "(3), 20 periods": ("duration_x", {}, {"periods": 20}, {"delta2": 1.0, "x.x": 1.0}),
    "(3), 10 periods, beta = 0": ("duration_x", {}, {"periods": 10, "beta": 0.0}, {"delta2": 1.0, "x.x": 0.0}),
    "(4), 20 periods": (
        "duration_state_x",
        {"x0": "x", "x1": "x"},
        {"periods": 20, "delta2": (1.0, 0.5), "beta": (1.0, 0.5)},
        BY_STATE,
    ),
}


def draw(settings: dict[str, Any], seed: int) -> pd.DataFrame:
    """Return 1,000 units from design 4, in which both effects vary."""
    return mf.simulate_duration(units=1000, design=4, seed=seed, **settings)


def main() -> None:
    """Print an experiment for each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=400)
    parser.add_argument("--jobs", type=int, default=1)
    run = vars(parser.parse_args())
    for title, (model, indices, settings, truth) in CASES.items():
        kernel = partial(mf.fit, model, unit="id", time="time", indices=indices, method="kernel")
        print(
            f"Model {title}\n{mf.montecarlo(partial(draw, settings), {'kernel': kernel}, truth, **run)}\n", flush=True
        )


if __name__ == "__main__":
    main()
