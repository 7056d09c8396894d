"""Bias and coverage of the fixed-effects MLE before and after the split-panel jackknife, and its time."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from time import process_time
from timeit import timeit
from typing import Any

import numpy as np
import pandas as pd

import momentfinder as mf
from momentfinder.support.parallel.tasks import Workers, run_tasks

PROBIT = "normal_cdf((2 * y - 1) * (alpha + gamma * lag(y) + x))"
LINKS = {
    "logit": "ar1_x",
    "probit": mf.Model(outcomes={"y": 2}, effects=["alpha"], parameters=["gamma"], indices=["x"], probability=PROBIT),
}
GAMMAS = {"logit": 1.0, "probit": 0.5}
UNITS = 200
BURN_IN = 50


def exogenous(effects: mf.Effects, link: str, gamma: float, seed: int, **design: Any) -> pd.DataFrame:
    """Draw a panel whose initial outcome is a coin's toss, unless the design gives it."""
    design = {"units": UNITS, "T": 20} | design
    return mf.simulate(LINKS[link], params={"gamma": gamma}, effects=effects, seed=seed, **design)


def steady(effects: mf.Effects, link: str, gamma: float, seed: int, **design: Any) -> pd.DataFrame:
    """Draw a panel that has run for a long time before it is seen."""
    return exogenous(effects, link, gamma, seed, T=BURN_IN + 20, **design).query(f"time >= {BURN_IN}")


def predetermined(link: str, gamma: float, seed: int) -> pd.DataFrame:
    """Draw a panel whose covariate answers to the last outcome: x = 0.5 lag(x) - lag(y) + 0.25 alpha + 0.5 + noise."""
    random = np.random.default_rng(seed)
    shocks = random.logistic if link == "logit" else random.normal
    alpha, x, y, periods = random.normal(size=UNITS), 0.0, 0, []
    for time in range(-BURN_IN, 21):
        x = 0.5 * x - y + 0.25 * alpha + 0.5 + random.normal(size=UNITS)
        y = (alpha + gamma * y + x > shocks(size=UNITS)).astype(int)
        if time >= 0:
            periods.append(pd.DataFrame({"id": range(UNITS), "time": time, "y": y, "x": x}))
    return pd.concat(periods)


DRAWS = {
    "skewed": partial(exogenous, mf.Effects("skewed")),
    "two-point": partial(exogenous, mf.Effects("two-point")),
    "correlated": partial(exogenous, mf.Effects(mean="y - 0.5 + 2 * x")),
    "predetermined": predetermined,
}
STARTS = {
    "steady start": partial(steady, mf.Effects(mean=-1)),
    "all start at 0": partial(exogenous, mf.Effects(mean=-1), initial=[0]),
}
# Each case has a name, a link, gamma, and a function that draws from those and a seed.
STUDIES = {
    "effects": [(name, link, gamma, draw) for link, gamma in GAMMAS.items() for name, draw in DRAWS.items()],
    "limits": [
        *((name, "logit", 3.0, draw) for name, draw in STARTS.items()),
        ("skewed, T = 8", "logit", 1.0, partial(DRAWS["skewed"], T=8)),
    ],
}


def fit(link: str, data: pd.DataFrame, jackknife: bool = True) -> mf.Result:
    """Fit without the warnings of bias."""
    with warnings.catch_warnings(action="ignore", category=mf.BiasWarning):
        return mf.fit(LINKS[link], data, unit="id", time="time", method="fe-mle", jackknife=jackknife)


def replicate(link: str, gamma: float, draw: Callable[..., pd.DataFrame], seed: int) -> pd.DataFrame:
    """Return one sample's errors, and whether its intervals cover, for each parameter."""
    result, truth = fit(link, draw(link, gamma, seed)), pd.Series({"gamma": gamma, "x.x": 1.0})
    plain = result.tables["jackknife"]
    before, after = plain["uncorrected"] - truth, result.params - truth
    columns = {"bias before": before, "bias after": after, "std. error": result.std_errors}
    columns |= {"covers before": before.abs() < 1.96 * plain["std_error"]}
    columns |= {"covers after": after.abs() < 1.96 * result.std_errors}
    return pd.DataFrame(columns | {"test rejects": result.tests["halves"].pvalue < 0.05})


def persistent() -> None:
    """Print one large sample's fit from each start, where the outcome seldom changes."""
    for name, draw in STARTS.items():
        print(name, fit("logit", draw("logit", 5.0, 0, units=5_000)), "", sep="\n")


def speed() -> None:
    """Print the processor time of a fit, as the units and the periods grow."""
    for link, gamma in GAMMAS.items():
        fit(link, DRAWS["skewed"](link, gamma, 0))  # pays for the imports
        for units, T in ((2_000, 20), (20_000, 20), (2_000, 200)):
            data = exogenous(mf.Effects(), link, gamma, 0, units=units, T=T)
            plain, split = (timeit(partial(fit, link, data, on), timer=process_time, number=1) for on in (False, True))
            print(f"{link}, {units:,} units, T = {T}: {plain:.2f} s; with the jackknife {split:.2f} s", flush=True)


def main() -> None:
    """Print a table for each case of a study."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=[*STUDIES, "persistent", "speed"])
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--jobs", type=int, default=1)
    run = parser.parse_args()
    if run.study == "persistent":
        persistent()
    if run.study == "speed":
        speed()
    for name, link, *case in STUDIES.get(run.study, ()):
        samples = run_tasks(partial(replicate, link, *case), range(run.replications), Workers(run.jobs), name)
        by_parameter = pd.concat(samples).groupby(level=0)
        table = by_parameter.mean()
        table.insert(2, "removed", 1 - (table["bias after"] / table["bias before"]).abs())
        table.insert(3, "std. dev.", by_parameter["bias after"].std())
        print(f"{link}, {name}\n{table.round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
