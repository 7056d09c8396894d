"""The default estimator on real panels: its speed against the first release, its steadiness, and its errors.

The folder is that of ``gmm_panels``. Times are of the processor, for the call to ``fit`` in a process of its own.
"""

import argparse
import json
import subprocess
import sys
import time
import warnings
from dataclasses import replace
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import momentfinder as mf
from benchmarks.gmm_panels import BRANDS, FERTILITY, TEXTBOOK, UNION, Case, brands
from benchmarks.measure import seconds
from benchmarks.release import release_python

TIMED = """
import json, sys, time, momentfinder as mf
fit, start = mf.fit, time.process_time()
result = fit(sys.argv[1], sys.argv[2], **json.loads(sys.argv[3]))
print(time.process_time() - start, result.params.iloc[0], result.std_errors.iloc[0])
"""


def fit(case: Case, data: Any, **options: Any) -> mf.Result:
    """Fit a case quietly."""
    with warnings.catch_warnings(action="ignore", category=mf.MomentfinderWarning):
        return mf.fit(case.model, data, **case.keywords(), score_intervals=False, **options)


def speed(folder: Path) -> None:
    """Print the time of two fits under the release and now."""
    for case, target in ((TEXTBOOK, 30), (FERTILITY, 10)):
        words = ["-W", "ignore", "-c", TIMED, case.model, folder / f"{case.panel}.csv", json.dumps(case.keywords())]
        runs = [subprocess.check_output([python, *words]).split() for python in (release_python(), sys.executable)]
        (before, *_), (now, first, error) = (map(float, run) for run in runs)
        print(f"{case.panel}: {now:.1f} s against {before:.0f} s, {before / now:.0f} times faster (target: {target})")
        print(f"  first parameter {first:.3f} ({error:.3f})", flush=True)


def probit(folder: Path) -> None:
    """Print the probit's time beside the logit's, for the textbook specification."""
    cases, data = (TEXTBOOK, replace(TEXTBOOK, model="probit_ar1_x")), pd.read_csv(folder / f"{TEXTBOOK.panel}.csv")
    logit, normal = (seconds(partial(fit, case, data)) for case in cases)
    print(f"{TEXTBOOK.panel}: the probit takes {normal:.1f} s, {normal / logit:.2f} times the logit's (target: 2)")


def labels(folder: Path) -> None:
    """Print the range of the estimates over all the orders of the brands."""
    fits = [fit(brands("price", order), folder / "cracker.csv", T=3) for order in permutations(BRANDS)]
    estimates, errors = pd.DataFrame([own.params for own in fits]), fits[0].std_errors
    for name, column in estimates.items():
        spread = np.ptp(column) / errors[name]
        print(f"cracker, {name}: {column.min():.4f} to {column.max():.4f}, {spread:.3f} errors of {errors[name]:.4f}")


def errors(folder: Path) -> None:
    """Print the sandwich's errors beside the bootstrap's, and beside those from refitting everything."""
    data, start = pd.read_csv(folder / "wagepan.csv"), time.process_time()
    found = {"bootstrap": fit(UNION, data, cov="bootstrap", draws=200).std_errors}
    print(f"wagepan: 200 bootstrap draws take {time.process_time() - start:.0f} s")
    rows, random = np.arange(len(data)).reshape(data["nr"].nunique(), -1), np.random.default_rng(0)
    draws = (random.choice(rows, len(rows)).ravel() for _ in range(200))
    refits = [fit(UNION, data.iloc[draw].assign(nr=data["nr"].to_numpy())).params for draw in draws]
    print(pd.DataFrame({"sandwich": fit(UNION, data).std_errors, **found, "refitted": pd.DataFrame(refits).std()}))


def main() -> None:
    """Run the chosen parts."""
    parts = {part.__name__: part for part in (speed, probit, labels, errors)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(parts)}")
    args = parser.parse_args()
    for name in args.parts or parts:
        parts[name](args.folder)


if __name__ == "__main__":
    main()
