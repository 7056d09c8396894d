"""Monte Carlo evidence on efficient GMM: precision, coverage, convergence, and the tests' size and power.

The first release estimates on the same samples, in a process of its own, so this module uses public names only.
"""

import argparse
import io
import subprocess
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import momentfinder as mf

KEYS = {"unit": "id", "time": "time"}
# The parameters of Table 12 in Honoré, Hu, Kyriazidou and Weidner (2023), with its first and last distributions.
TRUTH = {"gamma11": 2.5, "gamma12": -1.5, "gamma21": -1.5, "gamma22": 2.5, "rho": 1.0, "kappa": 2.0}
FIRST, LAST = mf.Effects("normal", mean="-1 + y1 + y2"), mf.Effects("two-point", variance="5 * y1")
LAGS = {"gamma11": 1.0, "gamma12": -0.5, "gamma21": -0.5, "gamma22": 1.0}


def gmm(model: str, data: pd.DataFrame, intervals: tuple[str, ...] = (), **options: Any) -> mf.Result:
    """Fit by default GMM, with the score intervals of only some parameters, to save time."""
    result = mf.fit(model, data, **KEYS, score_intervals=False, **options)
    if not (intervals and result.converged):
        return result
    table = pd.DataFrame(map(result.score_interval, intervals), index=list(intervals), columns=["lower", "upper"])
    return replace(result, tables={"score_intervals": table})


@dataclass(frozen=True)
class Study:
    """A design, and the estimators to run on it. The default is GMM on the true model."""

    model: str
    units: int
    T: int
    params: Mapping[str, float]
    effects: mf.Effects
    replications: int = 200
    estimators: Mapping[str, Callable[[pd.DataFrame], mf.Result]] = field(default_factory=dict)

    @property
    def paired(self) -> int:
        """The number of replications that the release, which is slow with covariates, estimates too."""
        return 50 if mf.load(self.model).indices and self.units > 500 else 100

    def draw(self, seed: int) -> pd.DataFrame:
        """Return one sample."""
        return mf.simulate(self.model, units=self.units, T=self.T, params=self.params, effects=self.effects, seed=seed)

    def run(self, estimators: Mapping[str, Callable[[pd.DataFrame], mf.Result]], **options: Any) -> Any:
        """Return the experiment."""
        model = mf.load(self.model)
        truth = dict.fromkeys(model.parameters, 0.0) | {f"{x}.{x}": 1.0 for x in model.indices} | dict(self.params)
        with warnings.catch_warnings(action="ignore", category=mf.ConvergenceWarning):
            return mf.montecarlo(self.draw, estimators, truth, replications=self.replications, **options)


def skewed(mean: str | Mapping[str, str]) -> mf.Effects:
    """Return skewed effects whose mean depends on the covariates and the initial conditions."""
    return mf.Effects("skewed", mean=mean)


LARGE = {
    "gmm": partial(gmm, "couples", hausman=True),
    "two-step": partial(mf.fit, "couples", **KEYS, method="two-step"),
}
SMALL = {"gmm": partial(gmm, "couples", intervals=("rho",))}
APART = skewed({"alpha1": "y1 - 1", "alpha2": "y2 - 0.5"})
STUDIES = {
    "first-20000": Study("couples", 20_000, 3, TRUTH, FIRST, 500, LARGE),
    "last-20000": Study("couples", 20_000, 3, TRUTH, LAST, 500, LARGE),
    "first-2000": Study("couples", 2000, 3, TRUTH, FIRST, 500, SMALL),
    "last-2000": Study("couples", 2000, 3, TRUTH, LAST, 500, SMALL),
    "ar1_x": Study("ar1_x", 10_000, 3, {"gamma": 1}, skewed("x + y / 2 - 1")),
    "ar1_x-2000": Study("ar1_x", 2000, 3, {"gamma": 1}, skewed("x + y / 2 - 1")),
    "ar2_x": Study("ar2_x", 2000, 4, {"gamma1": 1, "gamma2": 0.5}, skewed("x + y / 2 - 1")),
    "ordered3_x": Study("ordered3_x", 2000, 3, {"gamma1": 0.5, "gamma2": 1, "cut": 1}, skewed("x + y / 2 - 0.5"), 500),
    "multinomial3_x": Study(
        "multinomial3_x",
        2000,
        3,
        LAGS,
        skewed({"alpha1": "x1 + (y == 1) / 2 - 0.5", "alpha2": "x2 + (y == 2) / 2 - 0.5"}),
    ),
    "couples_x": Study("couples_x", 1000, 3, {**LAGS, "kappa": 0.5, "rho": 0.5}, skewed("x1 + x2 + y1 / 2 - 1")),
    "bivariate": Study("bivariate", 10_000, 4, {**LAGS, "rho": 0.5}, APART, 500),
    "misspecified": Study("bivariate", 1000, 3, {**LAGS, "rho": 0.5}, APART, 500, {"gmm": partial(gmm, "couples")}),
    "no-lags": Study("couples", 2000, 3, {"kappa": 0.5, "rho": 0.5}, skewed("y1 / 2 - 1"), 500, SMALL),
}
STUDIES |= {
    f"{name.removesuffix('-2000')}-500": replace(study, units=500, estimators={})
    for name, study in STUDIES.items()
    if name not in ("first-20000", "last-20000", "ar1_x-2000", "misspecified")
}


def against_the_release(ours: pd.DataFrame, released: pd.DataFrame, truth: Mapping[str, float]) -> str:
    """Return the range of the RMSE's ratios, on the samples in which both converged, with the largest one's error."""
    squares = []
    for table in (ours, released):
        kept = table[(table["estimator"] == "gmm") & ~table["failed"]]
        squares.append(
            (kept.pivot(index="replication", columns="parameter", values="estimate") - pd.Series(truth)) ** 2
        )
    new, old = squares[0].align(squares[1], join="inner")
    ratio = (new.mean() / old.mean()) ** 0.5
    error = ratio * (new / new.mean() - old / old.mean()).sem() / 2
    return (
        f"RMSE over the release's: {ratio.min():.2f} to {ratio.max():.2f} ({error[ratio.idxmax()]:.2f}). "
        f"The release converged in {len(squares[1])} samples."
    )


def main() -> None:
    """Run the chosen studies, and print each one's summary."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"default: all of {', '.join(STUDIES)}")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--checkpoints", type=Path, help="a folder from which an interrupted run resumes")
    parser.add_argument("--released", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    for name in args.studies or STUDIES:
        study, plain = STUDIES[name], {"gmm": partial(gmm, STUDIES[name].model)}
        checkpoint = args.checkpoints and args.checkpoints / f"{name}{'.released' if args.released else ''}.jsonl"
        if args.released:
            print(replace(study, replications=study.paired).run(plain, checkpoint=checkpoint).replications.to_csv())
            continue
        experiment = study.run(study.estimators or plain, jobs=args.jobs, checkpoint=checkpoint)
        print(f"== {name}: {study.model}, {study.units:,} units, T = {study.T}\n{experiment.summary}")
        if name != "misspecified":
            from benchmarks.release import release_python

            command = [release_python(), "-m", __spec__.name, name, "--released"]
            command += ["--checkpoints", args.checkpoints] if args.checkpoints else []
            released = pd.read_csv(io.BytesIO(subprocess.run(command, check=True, capture_output=True).stdout))
            print(against_the_release(experiment.replications, released, experiment.truth), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
