"""The outcome of a Monte Carlo experiment: its replications, and statistics with their simulation errors."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from momentfinder.estimators.inference.restrictions import half_length
from momentfinder.estimators.inference.result import Result, allowance
from momentfinder.support.arrays import Floats
from momentfinder.support.printed import Printed
from momentfinder.support.tables import Block, Cell, Heading, Layout, Remarks, Row, number_text

_LEVEL = 0.95
_SIZE = 0.05
_ESTIMATES = ("estimate", "std_error", "score_lower", "score_upper", "allowed_bias")
_SHOWN = {
    "bias": "bias",
    "rmse": "RMSE",
    "median_bias": "med. bias",
    "median_abs_error": "med. |error|",
    "coverage": "coverage",
    "score_coverage": "score cov.",
}


@dataclass(frozen=True)
class Trial:
    """One estimator on one sample. ``failure`` says why it gave no estimate, if it gave none."""

    estimates: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    pvalues: Mapping[str, float] = field(default_factory=dict)
    failure: str | None = None
    warned: bool = False

    @classmethod
    def of(cls, result: Result) -> "Trial":
        """Return the numbers of a result that an experiment keeps."""
        errors = result.std_errors
        estimates = {
            name: {"estimate": float(result.params[name]), "std_error": float(errors[name])}
            for name in result.cov.index
        }
        for name, bound in zip(result.widened, allowance(result, result.widened).tolist(), strict=True):
            estimates[name]["allowed_bias"] = bound
        if "score_intervals" in result.tables:
            for name, row in result.tables["score_intervals"].iterrows():
                estimates[name] |= {"score_lower": float(row["lower"]), "score_upper": float(row["upper"])}
        # The truth may name a tie's terms, and each of them is estimated by the tie.
        estimates |= {term: estimates[name] for name in result.cov.index for term in result.ties.get(name, ())}
        usable = result.converged and bool(np.isfinite(result.params).all())
        pvalues = {key: float(test.pvalue) for key, test in result.tests.items()}
        return cls(estimates, pvalues, None if usable else "The fit did not converge.", bool(result.warnings))


@dataclass(frozen=True)
class Replication:
    """One sample, which ``draw(seed)`` gives again, and each estimator's trial on it."""

    number: int
    seed: int
    trials: Mapping[str, Trial]


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(Printed):
    """The outcome of a Monte Carlo experiment, as `montecarlo` returns it.

    A failed fit is counted, and left out of every statistic. A column ``<statistic>_se`` holds that statistic's
    simulation error.

    Attributes
    ----------
    truth : dict
        The true values.
    seed : int
        The experiment's seed.
    statistics : DataFrame
        By estimator and parameter: ``n``, ``bias``, ``rmse``, ``median_bias``, ``median_abs_error``, ``std_dev``,
        ``mean_std_error``, and the ``coverage`` and ``score_coverage`` of 95% intervals.
    rejections : DataFrame
        By estimator and test, the ``rate`` of rejections at 5%.
    failures : Series
        By estimator, the replications without an estimate.
    replications : DataFrame
        Every estimate and standard error, with the seed that draws its sample again.

    Examples
    --------
    >>> import momentfinder as mf
    >>> study = mf.montecarlo(
    ...     lambda seed: mf.simulate("ar1", units=500, T=4, params={"gamma": 1}, seed=seed),
    ...     {"cmle": lambda data: mf.fit("ar1", data, unit="id", time="time", method="cmle")},
    ...     {"gamma": 1},
    ...     replications=3,
    ... )
    >>> study.replications[["replication", "estimate", "std_error"]].round(3)
       replication  estimate  std_error
    0            0     1.018      0.172
    1            1     0.990      0.180
    2            2     1.035      0.157
    """

    truth: Mapping[str, float]
    seed: int
    _rows: tuple[Replication, ...]

    @cached_property
    def replications(self) -> pd.DataFrame:
        """Every estimate, one row for each replication, estimator and parameter; ``failed`` marks the unconverged."""
        records = [
            {"replication": row.number, "seed": row.seed, "estimator": label, "parameter": name}
            | {"failed": trial.failure is not None, **values}
            for row, label, trial in self._trials()
            for name, values in trial.estimates.items()
        ]
        columns = ["replication", "seed", "estimator", "parameter", "failed", *_ESTIMATES]
        return pd.DataFrame(records, columns=columns).astype({"failed": bool} | dict.fromkeys(_ESTIMATES, float))

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """Bias, RMSE, their median analogues and the coverage of 95% intervals, by estimator and parameter."""
        good = self.replications[~self.replications["failed"]]
        groups = dict(iter(good.groupby(["estimator", "parameter"])))
        keys = [(label, name) for label in self._labels for name in self.truth if (label, name) in groups]
        records = [_statistics(groups[key], self.truth[key[1]]) for key in keys]
        return _indexed(records, keys, ["estimator", "parameter"])

    @cached_property
    def rejections(self) -> pd.DataFrame:
        """How often each of the results' tests rejects at 5%, by estimator and test."""
        pvalues: dict[tuple[str, str], list[float]] = {}
        for _, label, trial in self._trials():
            for key, pvalue in trial.pvalues.items():
                if trial.failure is None and np.isfinite(pvalue):
                    pvalues.setdefault((label, key), []).append(pvalue)
        records = [{"n": len(found), **_share("rate", np.array(found) < _SIZE)} for found in pvalues.values()]
        return _indexed(records, list(pvalues), ["estimator", "test"])

    @cached_property
    def failures(self) -> pd.Series:
        """The number of replications in which each estimator gave no estimate."""
        counts = Counter(label for _, label, trial in self._trials() if trial.failure is not None)
        return pd.Series({label: counts[label] for label in self._labels}, name="failures")

    def to_dict(self) -> dict[str, Any]:
        """Give the experiment as plain values.

        Returns
        -------
        dict
            The settings and, under "estimators", each one's statistics, rejection rates and failures.
        """
        estimators = {
            label: {
                "failures": int(self.failures[label]),
                "failure_reasons": dict(self._reasons(label)),
                "parameters": _part(self.statistics, label),
                "tests": _part(self.rejections, label),
            }
            for label in self._labels
        }
        return {"replications": len(self._rows), "seed": self.seed, "truth": dict(self.truth), "estimators": estimators}

    def _blocks(self) -> Iterator[Block]:
        yield Heading(
            f"Monte Carlo: {len(self._rows):,} replications, seed {self.seed}; simulation errors in parentheses"
        )
        if len(self.statistics):
            shown = {key: label for key, label in _SHOWN.items() if self.statistics[key].notna().any()}
            yield _with_errors(self.statistics, {"truth": "truth", **shown})
        if len(self.rejections):
            yield _with_errors(self.rejections, {"rate": "rejected at 5%"})
        yield Remarks(list(self._remarks()))

    @property
    def _labels(self) -> list[str]:
        return list(self._rows[0].trials)

    def _trials(self) -> Iterator[tuple[Replication, str, Trial]]:
        return ((row, label, trial) for row in self._rows for label, trial in row.trials.items())

    def _reasons(self, label: str) -> list[tuple[str, int]]:
        return Counter(failure for row in self._rows if (failure := row.trials[label].failure)).most_common()

    def _remarks(self) -> Iterator[str]:
        for label in self._labels:
            warned = sum(row.trials[label].warned and not row.trials[label].failure for row in self._rows)
            remark = f"{label}: {self.failures[label]} failed" + (f", {warned} warned." if warned else ".")
            reasons = self._reasons(label)
            yield remark + (f" Most often ({reasons[0][1]}): {reasons[0][0]}" if reasons else "")
        seen = set(self.replications["parameter"])
        if missing := [name for name in self.truth if name not in seen]:
            yield f"No estimator estimated {', '.join(missing)}."


def _statistics(trials: pd.DataFrame, truth: float) -> dict[str, float]:
    """Return one row of the statistics. The RMSE's simulation error is by the delta method."""
    error = trials["estimate"].to_numpy() - truth
    reported = trials["std_error"].to_numpy()
    rmse = float(np.sqrt(np.mean(error**2)))
    found = {"truth": truth, "n": len(error), "bias": error.mean(), "bias_se": _error_of_mean(error)}
    found |= {"rmse": rmse, "rmse_se": _error_of_mean(error**2) / (2 * rmse) if rmse else 0.0}
    found |= _median("median_bias", error) | _median("median_abs_error", np.abs(error))
    found |= {"std_dev": trials["estimate"].std(), "mean_std_error": trials["std_error"].mean()}
    # An interval that is missing in some samples has failed to cover in them.
    wald = np.abs(error) <= half_length(_LEVEL, reported, trials["allowed_bias"].fillna(0).to_numpy())
    score = ((trials["score_lower"] <= truth) & (truth <= trials["score_upper"])).to_numpy()
    found |= _share("coverage", wald if np.isfinite(reported).any() else wald[:0])
    return found | _share("score_coverage", score if trials["score_lower"].notna().any() else score[:0])


def _error_of_mean(values: Floats) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


def _share(name: str, flags: Any) -> dict[str, float]:
    share = float(flags.mean()) if len(flags) else np.nan
    return {name: share, f"{name}_se": (share * (1 - share) / max(len(flags), 1)) ** 0.5}


def _median(name: str, values: Floats) -> dict[str, float]:
    """Return the median and its simulation error, which weights the sorted values by the median's beta law."""
    size, ordered = len(values), np.sort(values)
    weights = np.diff(special.betainc((size + 1) / 2, (size + 1) / 2, np.arange(size + 1) / size))
    spread = float(np.sqrt(weights @ (ordered - weights @ ordered) ** 2))
    return {name: float(np.median(values)), f"{name}_se": spread if size > 1 else np.nan}


def _indexed(records: list[dict[str, float]], keys: list[tuple[str, str]], names: list[str]) -> pd.DataFrame:
    return pd.DataFrame(records, index=pd.MultiIndex.from_tuples(keys, names=names))


def _part(frame: pd.DataFrame, label: str) -> dict[str, Any]:
    return {name: row for (estimator, name), row in frame.to_dict("index").items() if estimator == label}


def _with_errors(frame: pd.DataFrame, headings: Mapping[str, str]) -> Layout:
    """Lay out some columns with their simulation errors below, in a section for each estimator."""

    def cell(value: float, form: str) -> Cell:
        return Cell() if np.isnan(value) else Cell(form.format(number_text(value)), number=True)

    sections: dict[str, list[Row]] = {}
    for (label, name), row in frame.iterrows():
        above = [Cell("" if label in sections else label), Cell(name), *(cell(row[key], "{}") for key in headings)]
        below = [Cell(), Cell(), *(cell(row.get(f"{key}_se", np.nan), "({})") for key in headings)]
        sections.setdefault(label, []).extend([above, below])
    return Layout([*map(Cell, [*frame.index.names, *headings.values()])], list(sections.values()), (), 2)
