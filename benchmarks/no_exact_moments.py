"""Monte Carlo evidence where no moment is exact: the probit, rho with free effects, and average effects.

In every design the effects' mean depends on the covariates and the initial conditions.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

import momentfinder as mf
from benchmarks.gmm_accuracy import KEYS, TRUTH

SHAPES = ("skewed", "two-point")
FREE = {name: value for name, value in TRUTH.items() if name != "kappa"}
PROBIT = {"gamma": 0.5, "x.x": 1.0}
LINKS = {"logit": (special.expit, stats.logistic.pdf), "probit": (special.ndtr, stats.norm.pdf)}
MODELS = {("logit", 0): "static_x", ("logit", 1): "ar1_x", ("probit", 0): "probit_x", ("probit", 1): "probit_ar1_x"}
Study = Callable[[int], Iterator[pd.DataFrame]]


def summary(rows: list[pd.DataFrame], truth: dict[str, float], replications: int) -> pd.DataFrame:
    """Return each estimate's bias, bound, spread and coverage. A fit that failed has not covered."""
    table = pd.concat(rows).loc[list(truth)]
    true = table.index.map(truth)
    table = table.assign(error=table["estimate"] - true, covers=(table["lower"] <= true) & (true <= table["upper"]))
    by = table.assign(ratio=table["bias_bound"] / table["std_error"]).groupby(level=0, sort=False)
    columns = {"bias": by["error"].mean(), "(error)": by["error"].sem(), "bound": by["bias_bound"].mean()}
    columns |= {"most bound/se": by["ratio"].max(), "sd": by["error"].std(), "se": by["std_error"].mean()}
    return pd.DataFrame(columns | {"coverage": by["covers"].sum() / replications, "fits": by.size()})


def parameters(
    model: str, units: int, T: int, truth: dict[str, float], effects: mf.Effects, replications: int
) -> Iterator[pd.DataFrame]:
    """Yield the summary of gmm's estimates, with the bias of cre's limit beside it."""
    design, rows = {"units": units, "T": T, "params": truth, "effects": effects}, []
    for seed in range(replications):
        result = mf.fit(model, mf.simulate(model, **design, seed=seed), **KEYS, score_intervals=False)
        rows += [result.intervals().assign(bias_bound=pd.Series(result.bias_bounds))] * result.converged
    limit = mf.power(model, **design, methods=["cre"]).loc["cre"]
    yield summary(rows, truth, replications).assign(cre_bias=limit["limit"] - limit["truth"])


def restriction(shape: str, correlation: float, replications: int) -> Iterator[pd.DataFrame]:
    """Yield how often ``couples`` is rejected against ``bivariate``. It is true if the effects' correlation is 1."""
    model, truth = ("couples", TRUTH) if correlation == 1 else ("bivariate", FREE)
    effects = mf.Effects(shape, mean="-1 + y1 + y2", correlation=correlation % 1)
    design = {"units": 20_000, "T": 3, "params": truth, "effects": effects}
    samples = (mf.simulate(model, **design, seed=seed) for seed in range(replications))
    fits = (mf.fit("couples", data, **KEYS, against="bivariate", score_intervals=False) for data in samples)
    pvalues = pd.DataFrame([{key: test.pvalue for key, test in fit.tests.items()} for fit in fits])
    yield pd.DataFrame({"tests": pvalues.count(), "rejected at 5%": (pvalues < 0.05).sum() / pvalues.count()})


def binary_panel(link: str, lags: int, T: int, shape: str, units: int, seed: int) -> tuple[pd.DataFrame, dict]:
    """Return a panel with a slope of 1 and a lag of 1 (0.5 in the probit), and its average effects.

    It shares no code with the package's simulator or with its definitions of the effects.
    """
    (cdf, pdf), random = LINKS[link], np.random.default_rng(seed)
    gamma, x = lags * (1.0 if link == "logit" else 0.5), random.standard_normal((units, T + 1))
    y = np.tile(random.integers(2, size=(units, 1)), T + 1)
    noise = (random.gamma(2, size=units) - 2) / 2**0.5 if shape == "skewed" else random.choice([-1, 1], units)
    alpha, slopes = noise + x[:, 1:].mean(axis=1) / 2 + lags * (y[:, 0] - 1), []
    for t in range(1, T + 1):
        index = alpha + x[:, t] + gamma * y[:, t - 1]
        y[:, t] = random.random(units) < cdf(index)
        slopes.append(pdf(index).mean())
    truth = {"P(y=1): lag(y) 0 to 1": (cdf(alpha + x[:, T] + gamma) - cdf(alpha + x[:, T])).mean()} if lags else {}
    columns = {"id": np.repeat(np.arange(units), T + 1), "time": np.tile(np.arange(T + 1), units)}
    data = pd.DataFrame(columns | {"y": y.ravel(), "x": x.ravel()})
    return data[data["time"] > -lags], truth | {"P(y=1): slope in x.x": np.mean(slopes)}


def averages(link: str, lags: int, T: int, shape: str, units: int, replications: int) -> Iterator[pd.DataFrame]:
    """Yield the summary of the average effects."""
    rows, truth = [], binary_panel(link, lags, T, shape, 4_000_000, seed=2**31)[1]
    for seed in range(replications):
        result = mf.fit(
            MODELS[link, lags], binary_panel(link, lags, T, shape, units, seed)[0], **KEYS, score_intervals=False
        )
        rows += [result.average_effects()] if result.converged else []
    yield summary(rows, truth, replications).assign(truth=pd.Series(truth))


def widths(_: int) -> Iterator[pd.DataFrame]:
    """Yield the width of the bounds on the logit's average slope, in one sample so large that they dominate."""
    for lags, T in ((0, 2), (1, 3), (1, 5)):
        data, truth = binary_panel("logit", lags, T, "two-point", 100_000, seed=0)
        table = mf.fit(MODELS["logit", lags], data, **KEYS).average_effects()
        yield table.assign(T=T, truth=pd.Series(truth), width=2 * table["bias_bound"])


def studies() -> dict[str, Study]:
    """Return the studies by name."""
    found: dict[str, Study] = {"widths": widths}
    # The largest samples have one shape, which is both skewed and two-point.
    for shape, large in (*((shape, False) for shape in SHAPES), ("asymmetric", True)):
        effects, units = mf.Effects(shape, mean="x + y - 1"), 20_000 if large else 2000
        found[f"probit-{units}-{shape}"] = partial(parameters, "probit_ar1_x", units, 4, PROBIT, effects)
        effects = mf.Effects(shape, mean={"alpha1": "y1 - 1", "alpha2": "y2 + y1 / 2 - 1"}, correlation=0.5)
        units = 1_000_000 if large else 100_000
        found[f"rho-{units}-{shape}"] = partial(parameters, "bivariate", units, 3, FREE, effects)
    for shape in SHAPES:
        found[f"partial-{shape}"] = partial(parameters, "ar1", 20_000, 2, {"gamma": 1.0}, mf.Effects(shape, "y - 1"))
        for correlation in (1, 0.8, 0):
            found[f"restriction-{correlation}-{shape}"] = partial(restriction, shape, correlation)
        for link, lags in MODELS:
            found[f"averages-{MODELS[link, lags]}-{shape}"] = partial(averages, link, lags, 2 + lags, shape, 1000)
    return found


def main() -> None:
    """Run the chosen studies, and print each one's tables."""
    known = studies()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"default: all of {', '.join(known)}")
    parser.add_argument("--replications", type=int, default=300)
    args = parser.parse_args()
    warnings.simplefilter("ignore", mf.MomentfinderWarning)
    for name in args.studies or known:
        for table in known[name](args.replications):
            print(f"== {name}\n{table.round(4).to_string()}", flush=True)


if __name__ == "__main__":
    main()
