"""``plot``: estimates with their intervals, by group and over time; profiles; and the paper's Figure 1."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from momentfinder.estimators.baselines.dependence import rho_to_correlation
from momentfinder.estimators.inference.restrictions import critical_value
from momentfinder.report import canvas
from momentfinder.report.parts import Part, RollingWindow, chosen_parameters, parts_of
from momentfinder.report.profiles import profile_figure
from momentfinder.support import limits
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import OptionError
from momentfinder.support.options import checks_keywords, option

_MOST_MARKED = 12  # rolling windows that each get a marker
_MOST_OVERLAID = 3  # groups whose bands share a panel
_MOST_ACROSS = 6  # panels in a row
_Drawn: TypeAlias = Mapping[Part, pd.DataFrame]  # each usable part's estimates, lower ends and upper ends


@checks_keywords
def plot(
    results: Any,
    parameters: str | Sequence[str] | None = None,
    *,
    profile: str | None = None,
    level: float = 0.95,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """Draw estimates with their confidence intervals. Fits that failed are left out, and a footnote counts them.

    Parameters
    ----------
    results : Result, Grouped, list, dict or "correlation"
        What `table` takes. Rolling windows give bands over time, and other fits give intervals side by side.
        The word "correlation" gives Figure 1 of Honoré, Hu, Kyriazidou and Weidner (2023).
    parameters : str or list of str, optional
        Those to show. The default is all that were estimated.
    profile : str, optional
        A parameter along which to draw `Result.profile` instead, or "bandwidth".
    level : float, default 0.95
        The confidence level.
    labels : dict, optional
        Text to print in place of a parameter's or a group's name.

    Returns
    -------
    matplotlib.figure.Figure
        It shows in a notebook, and its ``savefig`` writes a file. pyplot is not involved.

    Raises
    ------
    OptionError
        If no fit converged, none has one of `parameters`, or the method has no profile.
    LimitError
        If there are too many panels, rows or lines to read.

    Examples
    --------
    >>> import momentfinder as mf
    >>> data = mf.simulate("ar1_x", units=2000, T=4, params={"gamma": 1})
    >>> figure = mf.plot(mf.fit("ar1_x", data, unit="id", time="time", method="pooled"), ["gamma", "x.x"])
    >>> figure.get_supxlabel()
    '95% confidence intervals.'
    >>> figure.savefig("estimates.pdf")
    """
    if isinstance(results, str) and results == "correlation":
        return _correlation()
    critical_value(level)
    parts = parts_of(results)
    labels = {str(name): str(label) for name, label in (labels or {}).items()}
    numbers = {part: part.intervals(level)[["estimate", "lower", "upper"]] for part in parts if part.usable}
    estimated = {name for part in numbers for name in part.estimated}
    if not estimated:
        raise OptionError("No fit converged, so there is nothing to plot. See the fits' warnings.")
    names = [name for name in chosen_parameters(parts, parameters) if parameters or name in estimated]
    if profile is not None:
        if any(part.sets is not None for part in parts):
            raise OptionError(f"A result that is only intervals has no profile. Leave out {option('profile')}.")
        figure, note = profile_figure(list(numbers), profile, names, level, labels)
    elif all(part.window for part in parts):
        figure, note = _over_time(parts, names, numbers, labels), f"Pointwise {100 * level:g}% confidence bands."
    else:
        notes = [f"{100 * level:g}% confidence intervals."] if any(part.result for part in parts) else []
        notes += [part.caption for part in parts if part.sets is not None]
        figure, note = _side_by_side(parts, names, numbers, labels), " ".join(notes)
    if profile is None and (bound := [name for name in names if any(name in part.on_bound for part in numbers)]):
        note += f" An estimate of {', '.join(labels.get(name, name) for name in bound)} without one is on a bound."
    lost = len(parts) - len(numbers)
    canvas.footnote(figure, note + (f" Left out: {lost} of {len(parts)} fits, which failed." if lost else ""))
    return figure


def _interval(part: Part, name: str, numbers: _Drawn) -> Floats:
    known = part in numbers and name in numbers[part].index
    return numbers[part].loc[name].to_numpy(dtype=float) if known else np.full(3, np.nan)


def _side_by_side(parts: Sequence[Part], names: Sequence[str], numbers: _Drawn, labels: Mapping[str, str]) -> Figure:
    """Draw a panel for each parameter, with a row for each fit; or, for one fit, a row for each parameter."""
    values = np.array([[_interval(part, name, numbers) for part in parts] for name in names])
    headings = [canvas.name(name, labels) for name in names]
    rows = [canvas.text(part.labelled(labels)) for part in parts]
    if len(parts) == 1:
        values, headings, rows = values.swapaxes(0, 1), [""], headings
    limits.require("The number of rows in a panel", len(rows), limits.PLOT_ROWS, "Plot fewer groups or parameters.")
    line = 0.1 + 0.13 * max(row.count("\n") + 1 for row in rows)
    figure, axes = canvas.panels(len(headings), 0.65 + line * len(rows))
    for panel, heading, own in zip(axes, headings, values, strict=True):
        _intervals(panel, *own.T)
        panel.set_yticks(range(len(rows)), rows)
        panel.tick_params(axis="y", length=0, labelsize=9, labelleft=panel.get_subplotspec().is_first_col())  # type: ignore[union-attr]
        canvas.title(panel, heading)
    return figure


def _intervals(panel: Axes, estimates: Floats, lower: Floats, upper: Floats) -> None:
    rows = np.arange(len(estimates))
    colour = canvas.line_style(0)["color"]
    panel.axvline(0, color=canvas.GREY, lw=0.6, ls=":")
    panel.set(xlim=canvas.extent(estimates, lower, upper), ylim=(len(rows) - 0.4, -0.6))
    left, right = panel.get_xlim()  # an open end runs to the edge
    panel.hlines(rows, np.where(lower == -np.inf, left, lower), np.where(upper == np.inf, right, upper), colour, lw=1.3)
    panel.plot(estimates, rows, "o", color=colour, ms=4)
    if (bare := np.isnan(estimates) & ~np.isnan(lower)).any():  # without marks, a set of one point would vanish
        panel.plot(np.append(lower[bare], upper[bare]), np.tile(rows[bare], 2), "|", color=colour)
    panel.locator_params(axis="x", nbins=4)


def _over_time(parts: Sequence[Part], names: Sequence[str], numbers: _Drawn, labels: Mapping[str, str]) -> Figure:
    groups: dict[str, list[Part]] = {}
    for part in parts:
        groups.setdefault(part.heading(), []).append(part)
    headings = {name: own[0].heading(labels) for name, own in groups.items()}
    windows = sorted({part.window for part in parts if part.window}, key=lambda window: window.middle)
    if len(groups) > _MOST_OVERLAID:
        return _small_multiples(groups, windows, names, numbers, {**labels, **headings})
    figure, axes = canvas.panels(len(names), 2.7 if len(names) < 3 else 2.0)
    for panel, name in zip(axes, names, strict=True):
        panel.axhline(0, color=canvas.GREY, lw=0.6, ls=":")
        lines = []
        for position, own in enumerate(groups.values()):
            lines.append(canvas.band(panel, *_series(own, name, numbers), position, len(windows) <= _MOST_MARKED))
        panel.set(ylim=canvas.extent(*np.array([_interval(part, name, numbers) for part in parts]).T))
        _time_axis(panel, windows, 6 if len(names) == 1 else 4)
        canvas.title(panel, canvas.name(name, labels))
    if windows[0].first != windows[0].last:
        for panel in axes[-(2 if len(axes) == 4 else 3) :]:
            panel.set_xlabel("Middle of the window" if _numbered(windows) else "Window")
    canvas.legend(figure, lines, list(headings.values()))
    return figure


def _small_multiples(
    groups: Mapping[str, Sequence[Part]],
    windows: Sequence[RollingWindow],
    names: Sequence[str],
    numbers: _Drawn,
    labels: Mapping[str, str],
) -> Figure:
    """Give each group its own panel, with one range for each parameter, where overlaid bands would hide each other."""
    down = math.ceil(len(groups) / _MOST_ACROSS)
    across = math.ceil(len(groups) / down)
    figure, axes = canvas.panels(len(names) * down * across, 1.45, across)
    for name, own_axes in zip(names, np.reshape(np.array(axes), (len(names), -1)), strict=True):
        series = [_series(own, name, numbers) for own in groups.values()]
        extent = canvas.extent(*np.hstack([values for _, values in series]))
        for k, (panel, group) in enumerate(zip(own_axes, groups, strict=False)):
            panel.axhline(0, color=canvas.GREY, lw=0.6, ls=":")
            canvas.band(panel, *series[k], 0, markers=len(windows) == 1)
            panel.set(ylim=extent, xlim=(windows[0].middle - 0.5, windows[-1].middle + 0.5))
            panel.tick_params(labelleft=k % across == 0, labelsize=7)
            _time_axis(panel, windows, 2)
            if k % across == 0:
                panel.set_ylabel(canvas.name(name, labels))
            if down > 1 or name == names[0]:
                canvas.title(panel, canvas.text(labels.get(group, group), 16))
        for spare in own_axes[len(groups) :]:
            spare.remove()
    figure.align_ylabels()
    return figure


def _series(parts: Sequence[Part], name: str, numbers: _Drawn) -> tuple[list[float], Floats]:
    middles = [part.window.middle for part in parts if part.window]
    return middles, np.array([_interval(part, name, numbers) for part in parts]).T


def _numbered(windows: Sequence[RollingWindow]) -> bool:
    """Whether the middles are times, such as years, and not just positions."""
    ends = [(window.first, window.last, window.middle) for window in windows]
    try:
        return all(float(first) + float(last) == 2 * middle for first, last, middle in ends)
    except ValueError:
        return False


def _time_axis(panel: Axes, windows: Sequence[RollingWindow], ticks: int) -> None:
    if _numbered(windows):
        panel.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
        panel.ticklabel_format(axis="x", style="plain", useOffset=False)
        return
    shown = windows[:: -(-len(windows) // max(ticks - 1, 2))]
    words = [window.first if window.first == window.last else f"{window.first}\nto {window.last}" for window in shown]
    panel.set_xticks([window.middle for window in shown], [word.replace("$", r"\$") for word in words], fontsize=7)


def _correlation() -> Figure:
    figure, (panel,) = canvas.panels(1, 2.8)
    rho = np.linspace(-10, 10, 401)
    panel.axhline(0, color=canvas.GREY, lw=0.6, ls=":")
    panel.axvline(0, color=canvas.GREY, lw=0.6, ls=":")
    panel.plot(rho, rho_to_correlation(rho), **canvas.line_style(0, markers=False))
    panel.set(xlabel=r"$\rho$", ylabel="Correlation", xlim=(-10, 10), ylim=(-1.05, 1.05))
    panel.set(xticks=range(-10, 11, 5), yticks=np.linspace(-1, 1, 5))
    canvas.footnote(figure, "Two binary outcomes, each with mean one half.")
    return figure
