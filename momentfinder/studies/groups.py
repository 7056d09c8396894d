"""``fit_by``: one estimator on each group, each rolling window and each T of a range."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.columns import Columns
from momentfinder.data.frames import as_frame
from momentfinder.data.origin import Origin
from momentfinder.data.periods import SKIPPED
from momentfinder.data.rows import Numbered, number_rows, number_values
from momentfinder.data.uses import Needs, Use
from momentfinder.data.values import shown
from momentfinder.estimators.core.keywords import given
from momentfinder.estimators.fit import fit
from momentfinder.estimators.inference.result import Result, fitted
from momentfinder.estimators.methods import METHODS
from momentfinder.model.catalog import Spec, load
from momentfinder.report.grouped import Grouped
from momentfinder.report.parts import Part, gathered
from momentfinder.studies.subsets import ASSIGNMENTS, find_groups, find_windows
from momentfinder.support import limits
from momentfinder.support.arrays import Bools, Floats, Ints
from momentfinder.support.errors import (
    DataError,
    DataWarning,
    KeywordError,
    MomentfinderError,
    MomentfinderWarning,
    OptionError,
    choices,
    warn,
)
from momentfinder.support.options import option, require_known, require_whole
from momentfinder.support.parallel.tasks import Workers, run_tasks

_FAILURES = (MomentfinderError, np.linalg.LinAlgError, ArithmeticError)


def fit_by(
    estimator: Spec | Callable[..., Any],
    data: Any,
    *,
    by: str | Sequence[str] | None = None,
    rolling: int | None = None,
    over: str | None = None,
    assign: str | None = None,
    overall: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    **options: Any,
) -> Grouped:
    """Estimate separately in each group, in each rolling window, or both. A failure does not stop the rest.

    Parameters
    ----------
    estimator : Model, str, Path or callable
        A model, for `fit`; or `stackelberg`, `spatial`, `describe` or any other ``function(data, **options)``
        that returns a Result.
    data : DataFrame or path
        A pandas or polars frame in long form, or a file that `read` takes.
    by : str or list of str, optional
        The column, or columns, whose values are the groups.
    rolling : int, optional
        The number of consecutive periods in a rolling window, initial conditions included.
    over : str, optional
        The column whose periods the windows count, if not ``time``: the year, in a monthly panel.
    assign : {"first", "row"}, optional
        Where `by` or `over` changes within a unit, "first" keeps the unit whole under its first value, and "row"
        splits its rows. By default windows split units, and a group that changes is refused.
    overall : bool, default False
        Whether to add a fit on all the groups together, under "All".
    jobs : int, default 1
        The number of processes, or -1 for one on each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run on its cluster instead.
    **options
        The estimator's own keywords, with ``unit`` and ``time``. ``T=range(3, 7)`` makes every fit at each T.

    Returns
    -------
    Grouped
        The Results by group, by window or by both, with the reasons for any failures and a test of equality.

    Raises
    ------
    OptionError
        If there is no `by`, `rolling` or range of T, or a window is longer than the data.
    DataError
        If a group changes within a unit and `assign` is not given.
    MomentfinderError
        If every fit fails: the commonest of their errors.

    Examples
    --------
    >>> import momentfinder as mf
    >>> data = mf.simulate("ar1", units=2000, T=4, params={"gamma": 1})
    >>> data["half"] = data["id"] % 2
    >>> fits = mf.fit_by("ar1", data, by="half", unit="id", time="time", method="cmle")
    >>> fits.frame[["fit", "estimate", "std_error"]].round(3)
          fit  estimate  std_error
    0  half=0     0.890      0.119
    1  half=1     0.908      0.116
    >>> round(fits.tests["equality"].pvalue, 3)
    0.914
    """
    workers = Workers(jobs, scheduler)
    function = estimator if callable(estimator) else partial(fit, load(estimator))
    keywords = {**getattr(function, "keywords", {}), **options}
    lengths = _lengths(keywords)
    names = _checked(by, rolling, over, assign, overall, bool(lengths))
    columns = Columns(**{field.name: keywords[field.name] for field in fields(Columns) if field.name in keywords})
    identifiers = [(name, Use.IDENTIFIER) for name in (columns.cluster, *names)]
    frame, rows = _numbered(as_frame(data), columns, [(over, Use.TIME), *identifiers])

    split = _split(rows, names, rolling, over, assign, overall, lengths)
    clusters = _shared_clusters(rows, split.group)
    subsets = (_Subset(part, frame[own], _by_unit(rows, own, clusters)) for part, own in split.subsets())
    # A subset must not infer a time step of its own, or its lags could cross what are really gaps.
    run = partial(_fit_one, partial(function, **{**options, **rows.time.subset_options}), columns)
    attempts = list(run_tasks(run, subsets, workers, "Fits", total=len(split.parts)))

    _require_a_fit(attempts, options)
    attempts = _at_one_T(attempts)
    _warn(attempts, (*rows.unmatched, *rows.warnings, *split.left_out))
    return Grouped(
        by=names,
        rolling=rolling and int(rolling),
        over=(over or columns.time) if rolling else None,
        notes=(*rows.time.notes, *rows.unmatched, *split.left_out),
        _parts=tuple(attempt.part for attempt in attempts),
        _joint={} if clusters is None else _joint_covariances(attempts),
    )


@dataclass(frozen=True, eq=False)
class _Split:
    """The fits to make, each with its group's number (None for all) and its window's first period."""

    group: Ints
    period: Ints
    length: int
    parts: list[tuple[Part, int | None, int]]
    left_out: tuple[str, ...]

    def subsets(self) -> Iterator[tuple[Part, Bools]]:
        for part, group, start in self.parts:
            members = self.group >= 0 if group is None else self.group == group
            yield part, members & (self.period >= start) & (self.period < start + self.length)


@dataclass(frozen=True, eq=False)
class _Subset:
    part: Part
    frame: pd.DataFrame
    clusters: pd.Series | None  # the whole data's number for the cluster of each unit, by its id as text


@dataclass(frozen=True, eq=False)
class _Attempt:
    part: Part
    error: Exception | None = None
    raised: tuple[Warning, ...] = ()
    influence: pd.DataFrame | None = None  # by cluster
    whole_runs: bool = False  # whether its T is a default that only its short runs kept from being larger


def _lengths(keywords: Mapping[str, Any]) -> Sequence[int]:
    """Return the range of T, checked. It is empty if the estimator has one T or none."""
    if not isinstance(lengths := keywords.get("T"), range):
        return ()
    if not lengths:
        raise OptionError(f"The range of {option('T')} is empty. Put the smaller T first.")
    require_whole("T", min(lengths[0], lengths[-1]), least=1)
    limits.require("The longest T", max(lengths[0], lengths[-1]), limits.GROUP_FITS, "Use a shorter range.")
    if (method := METHODS.get(keywords.get("method", ""))) and (method.refuses_T or method.ignores_T):
        raise OptionError(f"{option('method', keywords['method'])} has no windows to vary. Leave out {option('T')}.")
    return lengths


def _checked(by: Any, rolling: Any, over: Any, assign: Any, overall: bool, by_T: bool) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(by if isinstance(by, list | tuple) else () if by is None else [by]))
    if not all(isinstance(name, str) for name in names) or not isinstance(over, str | None):
        raise OptionError("by and over name columns. Add the groups or the periods to the data, and give the name.")
    if rolling is not None:
        require_whole("rolling", rolling, least=1)
    elif over is not None:
        raise OptionError(
            f"{option('over')} names the periods of rolling windows. Give their length with {option('rolling')}."
        )
    elif not (names or by_T):
        raise OptionError(f"Nothing to split the data by. Give {option('by')}, {option('rolling')} or both.")
    if overall and not names:
        raise OptionError(f"{option('overall')} adds a fit on all the groups together. Name them with {option('by')}.")
    if assign not in (None, *ASSIGNMENTS):
        raise OptionError(f"Unknown way to assign units {assign!r}. {choices(assign, ASSIGNMENTS)}")
    return names


def _numbered(frame: pd.DataFrame, columns: Columns, needed: Needs) -> tuple[pd.DataFrame, Numbered]:
    """Return the frame and its numbering, both without the times that the user's options skip."""
    if columns.unit is None and not frame.index.is_unique:
        frame = frame.reset_index(drop=True)  # the index serves as the units' ids
    rows = number_rows(frame, columns, needed)
    frame = replace(Origin.of(frame), subset=True).attach(frame.copy(deep=False))
    if (kept := rows.time.period != SKIPPED).all():
        return frame, rows
    time = replace(rows.time, period=rows.time.period[kept])
    return frame[kept], replace(rows, frame=rows.frame[kept], unit=rows.unit[kept], time=time, source=frame[kept])


def _split(
    rows: Numbered,
    by: Sequence[str],
    rolling: int | None,
    over: str | None,
    assign: str | None,
    overall: bool,
    lengths: Sequence[int],
) -> _Split:
    groups = find_groups(rows, by, assign)
    heads: list[tuple[Part, int | None]] = [(Part(name, groups.values[k]), k) for k, name in enumerate(groups.names)]
    if overall:
        name = "All groups" if "All" in groups.names else "All"
        heads.insert(0, (Part(name, name, overall=True), None))
    heads = [(replace(head, T=T), k) for head, k in heads for T in lengths] or heads
    period, windows = find_windows(rows, rolling, over, assign) if rolling else (np.zeros_like(rows.unit), [None])
    limits.require("The number of fits", len(heads) * len(windows), limits.GROUP_FITS, "Use fewer groups or windows.")
    parts = [(replace(head, window=window), k, start) for head, k in heads for start, window in enumerate(windows)]
    lacking = {" or ".join(by): int((groups.code < 0).sum()), over or rows.columns.time: int((period < 0).sum())}
    notes = tuple(f"{count:,} rows have no {name}, and are in no fit." for name, count in lacking.items() if count)
    return _Split(groups.code, period, rolling or 1, parts, notes)


def _shared_clusters(rows: Numbered, group: Ints) -> Ints | None:
    """Return each row's cluster if some cluster lies in two groups, whose estimates are then correlated."""
    name = rows.columns.cluster
    cluster = rows.unit if name is None else number_values(rows.frame[name])[0]
    known = (cluster >= 0) & (group >= 0)
    one_group = np.zeros(cluster.max() + 1, dtype=group.dtype)
    one_group[cluster[known]] = group[known]
    return cluster if (one_group[cluster[known]] != group[known]).any() else None


def _by_unit(rows: Numbered, chosen: Bools, clusters: Ints | None) -> pd.Series | None:
    """Return the cluster of each unit among the chosen rows, by its id as text."""
    if clusters is None:
        return None
    chosen = chosen & (clusters >= 0) & (rows.unit >= 0)
    units, example = np.unique(rows.unit[chosen], return_index=True)
    return pd.Series(clusters[chosen][example], index=list(map(shown, np.asarray(rows.ids)[units])))


def _fit_one(function: Callable[..., Any], columns: Columns, subset: _Subset) -> _Attempt:
    with warnings.catch_warnings(record=True, action="always", category=MomentfinderWarning) as caught:
        try:
            if not len(subset.frame):
                raise DataError("There are no rows in this group and window.")
            result = function(subset.frame, **given(T=subset.part.T))
        except _FAILURES as error:
            return _Attempt(
                replace(subset.part, failure=str(error) or type(error).__name__), error.with_traceback(None)
            )
    result = _as_result(result, columns)
    influence = None
    if subset.clusters is not None and result.converged:
        held = fitted(result)
        cluster = subset.clusters.loc[list(map(shown, held.units.ids))].to_numpy()
        influence = pd.DataFrame(held.estimate.influence).groupby(cluster).sum()
    raised = tuple(entry.message for entry in caught if isinstance(entry.message, Warning))
    part = replace(subset.part, result=replace(result, _fitted=None))
    return _Attempt(part, None, raised, influence, _uses_whole_runs(result))


def _uses_whole_runs(result: Result) -> bool:
    method, held = METHODS.get(result.method), result._fitted
    by_default = method is not None and method.keeps_short_runs and result.options.get("T") is None
    return by_default and held is not None and result.window_length == held.estimate.longest_run


def _at_one_T(attempts: Sequence[_Attempt]) -> list[_Attempt]:
    """Report the largest default T for the fits whose runs are all shorter, since at that T they are the same fits."""
    T = max((attempt.part.result.window_length or 0 for attempt in attempts if attempt.part.result), default=0)

    def restated(attempt: _Attempt) -> _Attempt:
        result = attempt.part.result
        if result is None or not attempt.whole_runs or result.window_length == T:
            return attempt
        shorter = [*result.details.get("shorter_runs_used_at_T", ()), result.window_length]
        details = {**result.details, "T": T, "shorter_runs_used_at_T": shorter}
        return replace(attempt, part=replace(attempt.part, result=replace(result, window_length=T, details=details)))

    return list(map(restated, attempts))


def _as_result(result: Any, columns: Columns) -> Result:
    result = getattr(result, "result", None) or result  # a description holds its shares as a Result
    if not isinstance(result, Result):
        raise OptionError(f"The estimator returned a {type(result).__name__}. It must return a Result.")
    for key in ("unit", "time", "cluster"):
        if result.options.get(key) and getattr(columns, key) is None:
            raise OptionError(
                f"The estimator uses {key}={result.options[key]!r}. Give that to fit_by, which needs it too."
            )
    return result


def _require_a_fit(attempts: Sequence[_Attempt], keywords: Iterable[str]) -> None:
    """Raise the commonest error if there are only errors, since it is then most likely the request's."""
    if any(attempt.part.result is not None for attempt in attempts):
        return
    reasons = [attempt.part.failure for attempt in attempts]
    typical = max(attempts, key=lambda attempt: reasons.count(attempt.part.failure))
    if isinstance(typical.error, KeywordError):  # the estimator cannot know that one of fit_by's own was meant
        own = list(signature(fit_by).parameters)[:-1]
        require_known("fit_by", [name for name in keywords if get_close_matches(name, own, cutoff=0.8)], own)
    kind = type(typical.error) if isinstance(typical.error, MomentfinderError) else DataError
    raise kind(f"Every fit failed. For {typical.part.label}: {typical.part.failure}")


def _joint_covariances(attempts: Sequence[_Attempt]) -> dict[str, Floats]:
    """Return, by setting, the clustered sandwich covariance of the compared groups' stacked estimates."""
    influences: dict[str, list[pd.DataFrame]] = {}
    for attempt in attempts:
        if attempt.part.compared:
            influences.setdefault(attempt.part.setting, []).append(attempt.influence)
    covariances = {}
    for span, own in influences.items():
        if sum(influence.shape[1] for influence in own) > limits.COMPARED_ESTIMATES:
            continue  # no test will ask for it
        clusters = np.unique(np.concatenate([influence.index for influence in own]))
        rows = np.hstack([influence.reindex(clusters, fill_value=0.0) for influence in own])
        covariances[span] = rows.T @ rows
    return covariances


def _warn(attempts: Sequence[_Attempt], left_out: Sequence[str]) -> None:
    """Issue each of the fits' warnings once, under its own class, with the labels of the fits that raised it."""
    cautions: list[Warning] = [*map(DataWarning, left_out)]
    made = [attempt for attempt in attempts if attempt.error is None]
    raised = {(type(warning), str(warning)): warning for attempt in made for warning in attempt.raised}
    cautions += [warning for warning in raised.values() if not isinstance(warning, MomentfinderWarning)]
    for kind in dict.fromkeys(kind for kind, _ in raised if issubclass(kind, MomentfinderWarning)):
        texts = [(one.part.label, [str(warning) for warning in one.raised if type(warning) is kind]) for one in made]
        cautions += map(kind, gathered(texts))
    cautions += [DataWarning(f"The fit for {a.part.label} failed: {a.part.failure}") for a in attempts if a.error]
    for warning in cautions:
        warn(warning)
