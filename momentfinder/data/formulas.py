"""Formulas, through formulaic: the columns that one needs, and its matrix with named terms."""

import ast
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.transforms import TRANSFORMS
from formulaic.utils.code import sanitize_variable_names

from momentfinder import limits
from momentfinder.arrays import Bools, Floats
from momentfinder.data.rows import Rows
from momentfinder.data.values import as_ids, as_numbers, is_numeric, number, shown
from momentfinder.errors import DataError, LimitError, OptionError, choices

MATRIX_ENTRIES = 500_000_000
TERMS = 2_000

_MATH = ("sqrt", "abs", "log1p", "sin", "cos", "tanh", "arcsinh", "floor", "ceil", "minimum", "maximum", "where")
_FUNCTIONS = frozenset({*_MATH, *(name for name, value in TRANSFORMS.items() if callable(value))} - {"contr"})
_MODULES = ("np", "contr")


@dataclass(frozen=True, eq=False)
class Design:
    """A formula's matrix, a row for each of the Rows. A row that is not ``complete`` lacks a value and reads zero."""

    names: tuple[str, ...]
    matrix: Floats
    complete: Bools


class Formula:
    """A parsed formula, such as ``"a + log(b) + C(year)"`` or, with ``left=True``, ``"y ~ a + b"``.

    Attributes:
        left: The left side, if there is one: a column's name, or an expression such as ``log(y)``.
        response: The left side as a formula of its own, whose design has that one term.
        covariates: The columns that the right side uses.
        variables: All the columns that it uses, which is what ``prepare`` needs.
    """

    def __init__(self, text: str, *, left: bool = False) -> None:
        self.text = text
        parsed = _parse(text)
        if left != hasattr(parsed, "lhs"):
            remedy = "Write it as 'y ~ a + b'." if left else "Give only the right side, as in 'a + b'."
            raise OptionError(f"The formula {text!r} has {'no' if left else 'a'} left side. {remedy}")
        self._right = parsed.rhs if left else parsed
        if not isinstance(self._right, formulaic.SimpleFormula):
            raise OptionError(f"The formula {text!r} has several parts. Leave out '|'.")
        self.left, self.response = _outcome(text, parsed.lhs) if left else (None, None)
        factors = [factor for term in self._right for factor in term.factors]
        self._uses = list(dict.fromkeys(use for factor in factors for use in _uses(text, factor)))
        self.covariates = tuple(dict.fromkeys(use.column for use in self._uses))
        outcomes: tuple[str, ...] = self.response.covariates if self.response else ()
        self.variables = tuple(dict.fromkeys([*outcomes, *self.covariates]))

    def complete(self, rows: Rows) -> Bools:
        """Flag the rows that have every value that the right side needs."""
        flags = np.ones(len(rows), dtype=bool)
        for name, lag in {(use.column, use.lag) for use in self._uses}:
            flags &= (rows.lagged(name, lag) if lag else rows.frame[name]).notna().to_numpy()
        return flags

    def design(self, rows: Rows, *, intercept: bool = True, among: Bools | None = None) -> Design:
        """Return the right side's matrix on the complete rows, or on those of them that ``among`` flags.

        Without ``intercept`` the constant is left out, but categories still lose their reference level. A
        value that is not finite, such as log(0), is refused.
        """
        complete = self.complete(rows) if among is None else self.complete(rows) & among
        if not complete.any():
            raise DataError(f"No row has a value for all of {', '.join(self.covariates)}. Check the formula's columns.")
        names, values = self._evaluate(rows, complete)
        if not intercept and "Intercept" in names[:1]:
            names, values = names[1:], values[:, 1:]
        if not (finite := np.isfinite(values)).all():
            row, term = np.argwhere(~finite)[0]
            raise DataError(
                f"The term {names[term]} is {values[row, term]} in {rows.where(np.flatnonzero(complete)[row])}, "
                f"and not finite in {(~finite[:, term]).sum():,} rows in all. Change the term, as in log(1 + x), "
                "or declare the values behind it missing with --missing COLUMN=VALUE."
            )
        if complete.all():
            return Design(names, values, complete)
        matrix = np.zeros((len(rows), len(names)))
        matrix[complete] = values
        return Design(names, matrix, complete)

    def _evaluate(self, rows: Rows, complete: Bools) -> tuple[tuple[str, ...], Floats]:
        known = {}
        for name in self.covariates:
            known[name] = _covariate(rows, name, all(use.categorical for use in self._uses if use.column == name))
        typed = replace(rows, frame=pd.DataFrame({name: values.array for name, values in known.items()}))

        def values(name: str, lag: int = 0) -> pd.Series:
            series = (typed.lagged(name, lag) if lag else typed.frame[name])[complete].reset_index(drop=True)
            plain = is_numeric(series) or all(use.categorical for use in self._uses if use.column == name)
            return series if plain else _categories(series)

        def lag(series: pd.Series, periods: int = 1) -> pd.Series:
            return values(series.name, periods)

        frame = pd.DataFrame({name: values(name) for name in self.covariates}, index=range(int(complete.sum())))
        context = {name: getattr(np, name) for name in _MATH} | {"C": _categorical, "lag": lag}
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="error", category=UserWarning):
                matrix = self._right.get_model_matrix(frame, context=context, na_action="ignore", output="numpy")
                return tuple(matrix.model_spec.column_names), np.asarray(matrix, dtype=float)
        except (FormulaicError, ArithmeticError, LookupError, TypeError, ValueError, UserWarning) as error:
            if isinstance(cause := error.__cause__ or error, LimitError):
                raise cause from None
            raise DataError(
                f"Cannot evaluate the formula {self.text!r}: {_first_line(error)} Check its terms."
            ) from None


@dataclass(frozen=True)
class _Use:
    column: str
    lag: int = 0
    categorical: bool = False


def _parse(text: str) -> Any:
    if not isinstance(text, str) or not text.strip():
        raise OptionError(f"The formula {text!r} is not one. Give text such as 'age + log(income)'.")
    _refuse_powers(text)
    try:
        return formulaic.Formula(text)
    except (FormulaicError, SyntaxError, RecursionError, ValueError, KeyError) as error:
        raise OptionError(
            f"Cannot read the formula {text!r}: {_first_line(error)} Put a name with spaces or signs in `backticks`."
        ) from None


def _refuse_powers(text: str) -> None:
    """In a formula age^2 means age crossed with itself, which is age: the square would vanish silently."""
    outer, previous = re.sub(r"`[^`]*`|{[^}]*}|'[^']*'|\"[^\"]*\"", "x", text), ""
    caret_in_call = False
    while outer != previous:
        caret_in_call |= bool(re.search(r"\w\([^()]*\^", outer))
        previous, outer = outer, re.sub(r"(?<=\w)\((?:[^()]|\([^()]*\))*\)", "", outer)
    if caret_in_call or re.search(r"\w\s*(\^|\*\*)", outer):
        raise OptionError(f"The formula {text!r} has a power that would not be taken as one. Write it as I(age**2).")


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0].rstrip(".") + "."


def _outcome(text: str, left: Any) -> tuple[str, Formula]:
    factors = [factor for term in left for factor in term.factors] if isinstance(left, formulaic.SimpleFormula) else []
    if len(factors) != 1 or factors[0].eval_method.value == "literal":
        raise OptionError(f"The left side of {text!r} must be one outcome. Write it as 'y ~ a + b'.")
    expression = factors[0].expr
    return expression, Formula(f"`{expression}`" if factors[0].eval_method.value == "lookup" else f"{{{expression}}}")


def _uses(text: str, factor: Any) -> Iterator[_Use]:
    """List a factor's columns. formulaic's own list would miss a column named like a function, such as exp."""
    if factor.eval_method.value == "lookup":
        yield _Use(factor.expr)
    elif factor.eval_method.value == "python":
        aliases: dict[str, str] = {}
        tree = ast.parse(sanitize_variable_names(factor.expr, {}, aliases).strip(), mode="eval")
        for use in _walk(text, tree.body):
            yield _Use(aliases.get(use.column, use.column), use.lag, use.categorical)


def _walk(text: str, node: ast.AST, categorical: bool = False) -> Iterator[_Use]:
    match node:
        case ast.Name(id=name):
            yield _Use(name, categorical=categorical)
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
            yield _Use(name, categorical=categorical)
        case ast.Call(func=ast.Name(id="lag")):
            yield _lag(text, node, categorical)
        case ast.Call(func=ast.Name(id=function)):
            if function not in _FUNCTIONS:
                raise OptionError(
                    f"Unknown function {function!r} in {text!r}. {choices(function, sorted(_FUNCTIONS), 40)}"
                )
            for part in [*node.args, *node.keywords]:
                yield from _walk(text, part, categorical=function == "C")
        case ast.Attribute(value=ast.Name(id=module)) if module in _MODULES:
            pass
        case ast.Attribute(attr=method) if method not in ("isin", "between", "clip", "astype"):
            # shift, diff and their like would run across units and gaps.
            raise OptionError(f"A formula cannot use .{method}, as {text!r} does. Use lag(x), or add a column.")
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _walk(text, child, categorical or isinstance(node, ast.Compare))


def _lag(text: str, call: ast.Call, categorical: bool) -> _Use:
    match call:
        case ast.Call(args=[ast.Name(id=name)], keywords=[]):
            return _Use(name, 1, categorical)
        case ast.Call(args=[ast.Name(id=name), ast.Constant(value=int(lag))], keywords=[]) if 0 < lag < 2**20:
            return _Use(name, lag, categorical)
    raise OptionError(
        f"In {text!r}, lag takes a column and a number of periods. Write log(lag(x, 2)), not lag(log(x))."
    )


def _covariate(rows: Rows, name: str, as_category: bool) -> pd.Series:
    """Return numbers as floats, whose powers cannot overflow as small integers' do, and words as they are."""
    values = rows.frame[name]
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values
    if as_category:
        numbers = values if values.dtype.kind in "bM" else as_numbers(values)
        return numbers if numbers.count() == values.count() else as_ids(values)
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        raise DataError(f"The column {name!r} holds dates, not numbers. Write C({name}) for a dummy for each.")
    if not is_numeric(values):
        counts = values.value_counts()
        # Numbers that did not parse, such as $1,200, must not turn into thousands of dummies.
        if (
            2
            * counts[
                [not re.search(r"[^\W\d]|\d-\d", shown(value)) or number(value) is not None for value in counts.index]
            ].sum()
            < counts.sum()
        ):
            return as_ids(values)
    return pd.Series(rows.numbers(name), index=values.index, name=name)


def _categories(values: Any) -> pd.Series:
    """Return values as categories that all occur, with whole numbers named 1981 and never 1981.0."""
    series = pd.Series(values)
    if series.dtype.kind == "f" and (series % 1 == 0).all() and series.abs().max() < 2**62:
        series = series.astype(np.int64)
    series = series.astype("category").cat.remove_unused_categories()
    levels, remedy = len(series.cat.categories), "Use it as a number, or with fewer categories."
    limits.require(f"The number of categories of {series.name}", levels, TERMS, remedy)
    limits.require(
        f"The number of rows times categories of {series.name}", levels * len(series), MATRIX_ENTRIES, remedy
    )
    return series


def _categorical(values: Any, *contrasts: Any, **options: Any) -> Any:
    if pd.Series(values).hasnans:
        raise ValueError("a category is not a number, as after the log of a negative value")
    return TRANSFORMS["C"](_categories(values), *contrasts, **options)
