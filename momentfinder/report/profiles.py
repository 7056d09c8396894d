"""Figures of ``Result.profile``: a test statistic, a profile likelihood, or estimates against the bandwidth."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from momentfinder.estimators.inference.restrictions import critical_value, half_length
from momentfinder.estimators.inference.result import Result, allowance
from momentfinder.report import canvas
from momentfinder.report.parts import Part, profile_key

# The vertical axis ends at this many critical values, so that the crossings stay readable.
_HEADROOM = 5


def profile_figure(
    parts: Sequence[Part], name: str, parameters: Sequence[str], level: float, labels: Mapping[str, str]
) -> tuple[Figure, str]:
    """Return the figure, with a line for each fit, and the note that explains it."""
    fits = {part.labelled(labels): part.result for part in parts if part.result is not None}
    profiles = {label: _profile(result, name) for label, result in fits.items()}
    kind = next(iter(fits.values())).profile_kind
    if kind == "estimates":
        return _against_bandwidth(profiles, parameters, level, labels), f"Pointwise {100 * level:g}% confidence bands."
    note = f"The {100 * level:g}% confidence set lies {'above' if kind == 'likelihood' else 'below'} the dotted line."
    return _statistic(fits, profiles, name, level, labels), f"{note} Triangle: the estimate."


def _profile(result: Result, name: str) -> pd.DataFrame:
    key = profile_key(name)
    return (result.tables[key] if key in result.tables else result.profile(name)).sort_values("value")


def _statistic(
    fits: Mapping[str, Result], profiles: Mapping[str, pd.DataFrame], name: str, level: float, labels: Mapping[str, str]
) -> Figure:
    """Draw the statistic; or, for a likelihood, its fall from the maximum, which is minus half the statistic."""
    likelihood = next(iter(fits.values())).profile_kind == "likelihood"
    bias = max(np.nan_to_num(allowance(fit, [name])[0] / fit.std_errors.get(name, 1.0)) for fit in fits.values())
    factor, critical = -0.5 if likelihood else 1.0, float(half_length(level, 1.0, bias)) ** 2
    figure, (panel,) = canvas.panels(1, 2.9)
    panel.axhline(factor * critical, color=canvas.GREY, lw=0.9, ls=":")
    lines = []
    for position, (label, profile) in enumerate(profiles.items()):
        style = canvas.line_style(position, markers=False)
        lines += panel.plot(profile["value"], factor * profile["statistic"], **style)
        panel.plot(fits[label].params.get(name, np.nan), 0, "v" if likelihood else "^", color=style["color"], ms=5)
    points = pd.concat(profiles.values(), ignore_index=True)
    statistics = points["statistic"]
    lowest = min(statistics.min(), 0.0)
    top = np.clip(statistics.max(), 1.2 * critical, max(statistics.min(), 0.0) + _HEADROOM * critical)
    panel.set_ylim(*sorted([factor * (lowest - 0.04 * top), factor * 1.03 * top]))
    in_view = statistics <= top
    values = points["value"][in_view | in_view.shift(1, fill_value=False) | in_view.shift(-1, fill_value=False)]
    if values.nunique() > 1:
        panel.set_xlim(values.min(), values.max())
    panel.set_xlabel(canvas.name(name, labels), fontsize=11 if name not in labels else 9)
    panel.set_ylabel("Log-likelihood less its maximum" if likelihood else "Test statistic")
    canvas.legend(figure, lines, list(profiles))
    return figure


def _against_bandwidth(
    profiles: Mapping[str, pd.DataFrame], parameters: Sequence[str], level: float, labels: Mapping[str, str]
) -> Figure:
    figure, axes = canvas.panels(len(parameters), 2.6 if len(parameters) < 3 else 2.1)
    for panel, name in zip(axes, parameters, strict=True):
        panel.axhline(0, color=canvas.GREY, lw=0.6, ls=":")
        lines, drawn = [], []
        for position, profile in enumerate(profiles.values()):
            own = profile[profile["parameter"] == name]
            estimates, margin = own["estimate"].to_numpy(), critical_value(level) * own["std_error"].to_numpy()
            drawn.append(np.array([estimates, estimates - margin, estimates + margin]))
            lines.append(canvas.band(panel, own["value"].to_numpy(), drawn[-1], position, markers=True))
        panel.set(xscale="log", xlabel="Bandwidth", ylim=canvas.extent(*np.hstack(drawn)))
        panel.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        panel.xaxis.set_major_formatter("{x:g}")
        canvas.title(panel, canvas.name(name, labels))
    canvas.legend(figure, lines, list(profiles))
    return figure
