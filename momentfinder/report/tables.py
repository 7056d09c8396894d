"""``table``: fits side by side, with standard errors and stars."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from momentfinder.estimators.core.hypotheses import Test
from momentfinder.estimators.inference.result import Result
from momentfinder.estimators.inference.summary import error_kind
from momentfinder.report.grouped import Grouped
from momentfinder.report.names import is_symbol
from momentfinder.report.parts import Part, chosen_parameters, gathered, long_frame, parts_of
from momentfinder.support import limits
from momentfinder.support.errors import OptionError
from momentfinder.support.options import checks_keywords, require_whole
from momentfinder.support.printed import Printed
from momentfinder.support.tables import STARS, Cell, Layout, Row, spreadsheet_text

_SHORT = 30  # characters in a hypothesis that labels its own row


@dataclass(frozen=True, eq=False, repr=False)
class Table(Printed):
    r"""Fits side by side, as `table` returns them. It prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    frame : DataFrame
        The numbers at full precision, in a row for each fit and parameter: ``fit``, ``parameter``, ``estimate``,
        ``std_error``, ``pvalue``, the 95% interval's ``lower`` and ``upper``, ``n_units`` and ``converged``;
        ``T``, if any fit has windows; ``on_bound``, if any estimate is; and ``bias_bound``, if any interval is widened.

    Examples
    --------
    >>> import momentfinder as mf
    >>> data = mf.simulate("ar1", units=2000, T=4, params={"gamma": 1})
    >>> table = mf.table(mf.fit("ar1", data, unit="id", time="time", method="cmle"))
    >>> table.frame[["parameter", "estimate", "lower", "upper"]].round(3)
      parameter  estimate  lower  upper
    0     gamma     0.899  0.737  1.062
    """

    frame: pd.DataFrame
    _layout: Layout

    def to_dict(self) -> dict[str, Any]:
        """Give the table as plain values.

        Returns
        -------
        dict
            The rows of `frame`, under "estimates".
        """
        return {"estimates": self.frame.to_dict("records")}

    def to_markdown(self) -> str:
        """Write the table in Markdown.

        Returns
        -------
        str
            A pipe table, as GitHub and Pandoc read it.
        """
        return self._layout.to_markdown()

    def to_html(self) -> str:
        """Write the table in HTML.

        Returns
        -------
        str
            A ``table`` element, with the notes in its foot.
        """
        return self._layout.to_html()

    def to_csv(self) -> str:
        """Write `frame` as CSV.

        Returns
        -------
        str
            The text. A name that a spreadsheet would run as a formula gets a leading apostrophe.
        """
        return spreadsheet_text(self.frame)

    def _blocks(self) -> Iterator[Layout]:
        yield self._layout


@checks_keywords
def table(
    results: Any,
    parameters: str | Sequence[str] | None = None,
    *,
    labels: Mapping[str, str] | None = None,
    digits: int = 3,
    stars: bool = True,
) -> Table:
    """Set fits side by side. Rolling windows, being many, go down the page instead.

    Parameters
    ----------
    results : Result, Grouped, list or dict
        A result of `fit` or `fit_by`, a list of these, or a dictionary of them by heading.
    parameters : str or list of str, optional
        Those to show, in order. The default is all.
    labels : dict, optional
        Text to print in place of a parameter's or a group's name.
    digits : int, default 3
        The decimals. A number that they would hide is written with an exponent.
    stars : bool, default True
        Whether to mark p-values below 0.1, 0.05 and 0.01.

    Returns
    -------
    Table
        It prints as text, and writes LaTeX, Markdown, HTML and CSV.

    Raises
    ------
    OptionError
        If `results` holds anything else, no fit has one of `parameters`, or `digits` is not from 0 to 15.

    Examples
    --------
    >>> import momentfinder as mf
    >>> data = mf.simulate("ar1", units=2000, T=4, params={"gamma": 1})
    >>> fits = {name: mf.fit("ar1", data, unit="id", time="time", method=name) for name in ("cmle", "pooled")}
    >>> mf.table(fits, "gamma")
                      cmle       pooled
    --------------------------------------
    gamma            0.899***     1.354***
                    (0.083)      (0.051)
    --------------------------------------
    Method            cmle       pooled
    Units            2,000        2,000
    Informative        660        2,000
    Log-likelihood  -985.4     -4,939.7
    --------------------------------------
    Standard errors in parentheses: sandwich, clustered by unit. *** p<0.01, ** p<0.05, * p<0.1.
    """
    check_digits(digits)
    parts = parts_of(results)
    names = chosen_parameters(parts, parameters)
    style = _Style({str(name): str(label) for name, label in (labels or {}).items()}, digits, stars)
    frame = long_frame(parts)
    frame = frame[frame["parameter"].isin(names)].reset_index(drop=True)
    notes = list(_notes(parts, stars))
    if any(part.window for part in parts):
        header, sections, stub = _downward(parts, names, style)
        return Table(frame, Layout(header, sections, notes, stub))
    equality = _equality(results, names)
    if equality:
        notes.insert(1, "Equal: the p-value for a parameter's being the same in the groups.")
    header, sections = _across(parts, names, style, equality)
    return Table(frame, Layout(header, sections, notes))


def check_digits(digits: int) -> None:
    """Refuse a number of decimals that no table can have."""
    require_whole("digits", digits, least=0)
    if digits > limits.TABLE_DIGITS:
        raise OptionError(
            f"digits is {digits}, past the limit of {limits.TABLE_DIGITS} that the numbers hold. Use fewer."
        )


@dataclass(frozen=True)
class _Style:
    labels: Mapping[str, str]
    digits: int
    stars: bool

    def parameter(self, name: str) -> Cell:
        return Cell(self.labels.get(name, name), symbol=name not in self.labels and is_symbol(name))

    def group(self, part: Part) -> Cell:
        unconverged = part.result is not None and not part.usable and part.window is None
        return Cell(part.heading(self.labels) + (" (not converged)" if unconverged else ""))

    def number(self, value: float) -> str:
        hidden = value != 0 and not 10.0**-self.digits / 2 <= abs(value) < 1e7
        return f"{value:.{max(self.digits - 1, 1)}e}" if hidden else f"{value + 0.0:.{self.digits}f}"

    def estimate(self, part: Part, name: str) -> tuple[Cell, Cell]:
        """Return the cell of an estimate, and the one below it."""
        if name not in part.numbers.index:
            return Cell(), Cell()
        value, error, pvalue, lower, upper = part.numbers.loc[name]
        if part.sets is not None and math.isnan(value):
            return self.interval(lower, upper), Cell()
        marks = next((marks for marks, size in STARS if self.stars and part.usable and pvalue < size), "")
        above = Cell(self.number(value), True, marks) if math.isfinite(value) else Cell("n/a")
        if math.isfinite(error):
            return above, Cell(f"({self.number(error)})", True)
        if part.result is None:
            return above, self.interval(lower, upper)
        if name in part.on_bound:
            return above, Cell("on bound")
        return above, Cell("fixed" if name in part.result.params.index and name not in part.estimated else "n/a")

    def interval(self, lower: float, upper: float) -> Cell:
        if math.isnan(lower) or math.isnan(upper):
            return Cell("n/a")
        left, right = "(" if math.isinf(lower) else "[", ")" if math.isinf(upper) else "]"
        return Cell(f"{left}{self.number(lower)}, {self.number(upper)}{right}", True)


def _across(
    parts: Sequence[Part], names: Sequence[str], style: _Style, equality: Mapping[str, float]
) -> tuple[Row, list[list[Row]]]:
    header = [Cell(), *map(style.group, parts), *([Cell("Equal")] if equality else [])]
    body: list[list[Cell]] = []
    for name in names:
        above, below = zip(*(style.estimate(part, name) for part in parts), strict=True)
        equal = [Cell(f"{equality[name]:.3f}", True)] if math.isfinite(equality.get(name, math.nan)) else []
        body += [[style.parameter(name), *above, *equal], [Cell(), *below]]
    sections = (body, list(_facts(parts)))
    return header, [[row + [Cell()] * (len(header) - len(row)) for row in rows] for rows in sections if rows]


def _downward(parts: Sequence[Part], names: Sequence[str], style: _Style) -> tuple[Row, list[list[Row]], int]:
    stub = 2 if any(part.heading() for part in parts) else 1
    header = [*[Cell("Group"), Cell("Window")][-stub:], *map(style.parameter, names)]
    windowed = any(part.length for part in parts)
    header += [*[Cell("T")] * windowed, Cell("Units")]
    tests = _tests(parts)
    header += map(Cell, tests.values())
    sections: dict[str, list[Row]] = {}
    for part in parts:
        above, below = zip(*(style.estimate(part, name) for name in names), strict=True)
        span = part.span + (" (not converged)" if part.result is not None and not part.usable else "")
        lead = [Cell() if part.heading() in sections else style.group(part), Cell(span)][-stub:]
        facts = [*[_length(part)] * windowed, _units(part), *(_pvalue(part.result, key) for key in tests)]
        rows = [[*lead, *above, *facts], [*[Cell()] * stub, *below, *[Cell()] * len(facts)]]
        sections.setdefault(part.heading(), []).extend(rows)
    return header, list(sections.values()), stub


def _facts(parts: Sequence[Part]) -> Iterator[list[Cell]]:
    results = [part.result for part in parts]
    for label, texts in (
        ("Model", [fit.model.name if fit and fit.model else "" for fit in results]),
        ("Method", [fit.method if fit else "" for fit in results]),
    ):
        if len(set(texts) - {""}) > 1:
            yield [Cell(label), *map(Cell, texts)]
    if any(part.length for part in parts):
        yield [Cell("T"), *map(_length, parts)]
    if any(results):
        yield [Cell("Units"), *map(_units, parts)]
    if any(fit and fit.n_informative != fit.n_units for fit in results):
        yield [Cell("Informative"), *(Cell(f"{fit.n_informative:,}", True) if fit else Cell() for fit in results)]
    logliks = [math.nan if fit is None or fit.loglik is None else fit.loglik for fit in results]
    if any(map(math.isfinite, logliks)):
        yield [Cell("Log-likelihood"), *(Cell(f"{x:,.1f}", True) if math.isfinite(x) else Cell() for x in logliks)]
    for key, label in _tests(parts).items():
        yield [Cell(label), *(_pvalue(fit, key) for fit in results)]


def _length(part: Part) -> Cell:
    return Cell(str(part.length), True) if part.length else Cell()


def _units(part: Part) -> Cell:
    return Cell(f"{part.result.n_units:,}", True) if part.result else Cell("failed" if part.failure else "")


def _tests(parts: Sequence[Part]) -> dict[str, str]:
    """Label the fits' tests by their hypotheses where those are short equations, and otherwise by name."""
    tests = {key: test for part in parts if part.result for key, test in part.result.tests.items()}
    names = [test.name for test in tests.values()]

    def label(test: Test) -> str:
        equation = "=" in test.null and len(test.null) <= _SHORT
        return f"{test.null if equation or names.count(test.name) > 1 else test.name} (p)"

    return {key: label(test) for key, test in tests.items()}


def _pvalue(result: Result | None, key: str) -> Cell:
    known = result is not None and key in result.tests and math.isfinite(result.tests[key].pvalue)
    return Cell(f"{result.tests[key].pvalue:.3f}", True) if result and known else Cell()


def _equality(results: Any, names: Sequence[str]) -> dict[str, float]:
    if not isinstance(results, Grouped) or not results.tests:
        return {}
    return {name: results.equality_test(name).pvalue for name in results.comparable() if name in names}


def _notes(parts: Sequence[Part], stars: bool) -> Iterator[str]:
    kinds: dict[str, list[str]] = {}
    reasons: dict[str, list[str]] = {}
    for part in parts:
        if part.failure is not None:
            reasons.setdefault(part.failure, []).append(part.label)
        elif part.result is not None:
            kinds.setdefault(error_kind(part.result), []).append(part.label)
    errors = "; ".join(kind if len(kinds) == 1 else f"{kind} for {', '.join(who)}" for kind, who in kinds.items())
    legend = ", ".join(f"{marks} p<{size}" for marks, size in STARS)
    if kinds:
        yield f"Standard errors in parentheses: {errors}." + (f" {legend}." if stars else "")
    yield from gathered([(part.label, _widening(part)) for part in parts if part.result])
    yield from (part.caption for part in parts if part.sets is not None)
    for reason, who in reasons.items():
        yield f"Failed for {'; '.join(who)}: {reason}"


def _widening(part: Part) -> list[str]:
    ignored = {*part.result.params.index} - {*part.result.widened} if part.result else set()
    bounds = [f"{name} {bound:.2g}" for name, bound in part.bias_bounds.items() if bound and name not in ignored]
    return [f"Intervals and p-values allow for a worst-case bias of: {', '.join(bounds)}."] if bounds else []
