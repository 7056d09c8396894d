"""Formulas, through formulaic: the columns that one needs, and its matrix with named terms."""

import re
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS

from momentfinder.data.comparisons import unmatched, with_column, with_constant
from momentfinder.data.formula_inputs import MATH, Input, Rewriter
from momentfinder.data.formula_syntax import Parsed, first_line, parse_formula
from momentfinder.data.roles import Role
from momentfinder.data.rows import Rows
from momentfinder.data.uses import Use, holds_categories
from momentfinder.data.values import (
    as_decimals,
    as_numbers,
    holds_times,
    listing,
    missing_option,
    shown,
    to_number,
    token,
)
from momentfinder.support import limits
from momentfinder.support.arrays import Bools, Floats
from momentfinder.support.errors import DataError, LimitError, OptionError


@dataclass(frozen=True, eq=False)
class Evaluated:
    """A formula's matrix, a row for each of the Rows. A row that is not ``complete`` lacks a value and reads zero."""

    names: tuple[str, ...]
    matrix: Floats
    complete: Bools
    spec: Any  # formulaic's record of the categories, knots and means
    factors: tuple[str | None, ...]  # for a column that is one of several of its term, that term
    texts: frozenset[str]  # the inputs that were categories of text

    def roles(self, owner: str) -> list[Role]:
        """Return each column's role, where ``owner`` is whose formula this is."""
        intercept = self.spec.column_names[:1] == self.names[:1] == ("Intercept",)
        return [Role(owner, name, intercept and not k, self.factors[k]) for k, name in enumerate(self.names)]


class Formula:
    """A parsed formula, such as ``"a + log(b) + C(year)"`` or, with ``left=True``, ``"y ~ a + b"``.

    Attributes:
        left: The left side, if there is one: a column's name, or an expression such as ``log(y)``.
        response: The left side as a formula of its own, whose matrix has that one term.
        covariates: The columns that the right side uses.
        categorical: Those of them that it uses only inside C() or comparisons.
        variables: All the columns that it uses.
        needs: Those columns with their uses, for ``prepare``.
        lags: Whether it takes a lag.
    """

    def __init__(self, text: str, *, left: bool = False) -> None:
        self.text = text
        parsed = parse_formula(text)
        if left != hasattr(parsed.formula, "lhs"):
            remedy = "Write it as 'y ~ a + b'." if left else "Give only the right side, as in 'a + b'."
            raise OptionError(f"The formula {text!r} has {'no' if left else 'a'} left side. {remedy}")
        right = parsed.formula.rhs if left else parsed.formula
        if not isinstance(right, formulaic.SimpleFormula):
            raise OptionError(f"The formula {text!r} has several parts. Leave out '|'.")
        self.left: str | None = None
        self.response: Formula | None = None
        if left:
            self.left, self.response = _outcome(text, parsed)
        self._rewrite(parsed, right)
        self._reads = [read for own in self._inputs for read in (own, own.other) if isinstance(read, Input)]
        self.covariates = tuple(dict.fromkeys(read.column for read in self._reads))
        plain = {read.column for read in self._inputs if read.kind == "plain"}
        self.categorical = tuple(name for name in self.covariates if name not in plain)
        self.lags = any(read.lag for read in self._reads)
        outcomes: tuple[str, ...] = self.response.covariates if self.response else ()
        self.variables = tuple(dict.fromkeys([*outcomes, *self.covariates]))
        self.needs = [(name, Use.VALUE) for name in outcomes] + [(name, self._use(name)) for name in self.covariates]

    def _rewrite(self, parsed: Parsed, right: Any) -> None:
        """Give formulaic each factor as code on our own inputs, inside a marker by which its name is restored."""
        rewriter = Rewriter(self.text, parsed)
        self._names: dict[str, str] = {}
        self._divided: dict[str, str] = {}
        coded: dict[Any, Any] = {}
        for factor in dict.fromkeys(factor for term in right for factor in term.factors):
            if factor.eval_method.value != "literal":
                code = f"_factor({len(coded)}, {rewriter.code(factor)})"
                coded[factor], self._names[code] = Factor(code, eval_method="python"), parsed.written(factor)
                self._divided |= {code: self._names[code]} if factor.expr in parsed.divided else {}
        self._inputs = rewriter.inputs
        self._right = formulaic.SimpleFormula([Term([coded.get(f, f) for f in term.factors]) for term in right])

    def columns_read(self, evaluated: Evaluated) -> list[frozenset[str]]:
        """Return, for each column of the matrix, the data's columns of this period that it is made from."""
        codes = [set(re.findall(r"\w+", str(term))) for term, _, own in evaluated.spec.structure for _ in own]
        inputs = [(name, read.column) for read, name in self._inputs.items() if not read.lag]
        found = [frozenset(column for name, column in inputs if name in code) for code in codes]
        return found[len(found) - len(evaluated.names) :]  # the constant may have been left out

    def _use(self, name: str) -> Use:
        own = [read for read in self._inputs if name in (read.column, getattr(read.other, "column", None))]
        named = any(read.kind == "categories" for read in own) or all(read.sign in ("==", "!=") for read in own)
        return Use.IDENTIFIER if named else Use.COVARIATE

    def _named(self, label: str) -> str:
        return re.sub("|".join(map(re.escape, self._names)) or "$^", lambda found: self._names[found[0]], label)

    def complete(self, rows: Rows) -> Bools:
        """Flag the rows that have every value that the right side needs."""
        flags = np.ones(len(rows), dtype=bool)
        for name, lag in {(read.column, read.lag) for read in self._reads}:
            flags &= (rows.lagged(name, lag) if lag else rows.frame[name]).notna().to_numpy()
        return flags

    def warnings(self, rows: Rows) -> list[str]:
        """Warn of text that the formula looks for in a column and that no row has."""
        sought = ((own.column, own.other) for own in self._inputs if own.sign in ("==", "!="))
        return [
            text
            for name, word in dict.fromkeys(sought)
            if isinstance(word, str)
            for text in unmatched(rows, name, word)
        ]

    def evaluate(
        self, rows: Rows, *, intercept: bool = True, among: Bools | None = None, like: Evaluated | None = None
    ) -> Evaluated:
        """Return the right side's matrix on the complete rows, or on those of them that ``among`` flags.

        Without ``intercept`` the constant is left out, but categories still lose their reference level. A
        value that is not finite, such as log(0), is refused. With ``like``, the categories, knots and means are
        those of that earlier evaluation, as a prediction needs.
        """
        complete = self.complete(rows) if among is None else self.complete(rows) & among
        if not complete.any():
            raise DataError(f"No row has a value for all of {', '.join(self.covariates)}. Check the formula's columns.")
        inputs = {
            name: _input(rows, read, complete, as_text=like is not None and name in like.texts)
            for read, name in self._inputs.items()
        }
        texts = frozenset(name for name, own in inputs.items() if isinstance(own[0], str))
        evaluated = self._model_matrix(pd.DataFrame(inputs, index=range(int(complete.sum()))), like)
        spec = evaluated.model_spec
        self._refuse_ratios(evaluated)
        names, values = tuple(map(self._named, spec.column_names)), np.asarray(evaluated, dtype=float)
        terms = [(":".join(factor.expr for factor in term.factors), term, own) for term, _, own in spec.structure]
        factors = tuple(
            self._named(text) if term.degree and label != text else None for text, term, own in terms for label in own
        )
        if not intercept and "Intercept" in spec.column_names[:1]:
            names, values, factors = names[1:], values[:, 1:], factors[1:]
        if not (finite := np.isfinite(values)).all():
            row, term = np.argwhere(~finite)[0]
            raise DataError(
                f"The term {names[term]} is {values[row, term]} in {rows.where(np.flatnonzero(complete)[row])}, "
                f"and not finite in {(~finite[:, term]).sum():,} rows in all. Change the term, as in log(1 + x), "
                f"or declare the values behind it missing with {missing_option('COLUMN', 'VALUE')}."
            )
        if complete.all():
            return Evaluated(names, values, complete, spec, factors, texts)
        matrix = np.zeros((len(rows), len(names)))
        matrix[complete] = values
        return Evaluated(names, matrix, complete, spec, factors, texts)

    def _refuse_ratios(self, evaluated: Any) -> None:
        for label, values in zip(evaluated.model_spec.column_names, np.asarray(evaluated).T, strict=True):
            if label in self._divided and len(np.unique(values)) > 2:
                raise OptionError(
                    f"In {self.text!r}, '/' would nest terms within {self._divided[label]}, which is no category. "
                    "For a ratio, write I(a / b)."
                )

    def _model_matrix(self, frame: pd.DataFrame, like: Evaluated | None) -> Any:
        context = {name: getattr(np, name) for name in MATH}
        context["exp10"] = partial(np.power, 10.0)  # formulaic's own is x**10
        context |= {"C": _categorical, "_number": _number, "_truth": _truth, "_factor": _factor}
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="error", category=DataMismatchWarning):
                source = self._right if like is None else like.spec
                return source.get_model_matrix(frame, context=context, na_action="ignore", output="numpy")
        except DataMismatchWarning as mismatch:
            unseen = "".join(re.findall(r" {.*}", str(mismatch))[:1])
            raise DataError(
                f"The data has categories{unseen} for which {self.text!r} has no term. Leave them out."
            ) from None
        except (FormulaicError, ArithmeticError, LookupError, TypeError, ValueError) as error:
            if isinstance(cause := error.__cause__ or error, LimitError):
                raise cause from None
            raise DataError(
                f"Cannot evaluate the formula {self.text!r}: {self._named(first_line(error))} Check its terms."
            ) from None


def _outcome(text: str, parsed: Parsed) -> tuple[str, Formula]:
    left = parsed.formula.lhs
    factors = [factor for term in left for factor in term.factors] if isinstance(left, formulaic.SimpleFormula) else []
    if len(factors) != 1 or factors[0].eval_method.value == "literal":
        raise OptionError(f"The left side of {text!r} must be one outcome. Write it as 'y ~ a + b'.")
    expression = parsed.written(factors[0])
    return expression, Formula(f"`{expression}`" if factors[0].eval_method.value == "lookup" else f"{{{expression}}}")


def _input(rows: Rows, read: Input, complete: Bools, *, as_text: bool) -> Any:
    """Return an input's values in the complete rows. ``as_text`` keeps a category that is alone as it was in a fit."""

    def taken(rows: Rows, read: Input) -> pd.Series:
        return (rows.lagged(read.column, read.lag) if read.lag else rows.frame[read.column])[complete]

    name, values = read.column, rows.frame[read.column]
    if isinstance(read.other, Input):
        return with_column(rows, taken(rows, read), read.sign, taken(rows, read.other))
    if read.kind == "comparison":
        return with_constant(rows, taken(rows, read), read.sign, read.other)
    if read.kind == "categories" or as_text:
        return _categories(taken(rows, read) if as_text else _plain_numbers(taken(rows, read))).array
    if holds_categories(values):
        if not isinstance(values.dtype, pd.CategoricalDtype):
            _require_one_spelling(name, pd.Index(values.dropna().unique()))
        return _categories(taken(rows, read)).array
    if holds_times(values):
        raise DataError(f"The column {name!r} holds dates, not numbers. Write C({name}) for a dummy for each.")
    # Integers become floats so that their powers cannot overflow.
    return taken(replace(rows, frame=pd.DataFrame({name: rows.numbers(name)})), read).to_numpy()


def _plain_numbers(values: pd.Series) -> pd.Series:
    """Return text as numbers, which sort as such, if those would print as it is written."""
    if values.dtype.kind != "O" or isinstance(values.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        return as_decimals(values)
    written = list(map(shown, values.unique()))
    printed = [shown(to_number(text)) for text in written]
    plain = len(set(printed)) == len(written) and printed == [text.removesuffix(".0") for text in written]
    return numbers if plain and not (numbers := as_numbers(values)).hasnans else values


def _factor(number: int, values: Any) -> Any:
    return values


def _number(values: Any) -> Any:
    """Return truth values as 0 and 1, since numpy takes their sum as a logical or."""
    return values.astype(float) if getattr(getattr(values, "dtype", None), "kind", "") == "b" else values


def _truth(values: Any) -> Any:
    if not np.isin(values, (0, 1)).all():
        raise ValueError("&, | and ~ take comparisons, or columns of 0 and 1")
    return values == 1


def _require_one_spelling(name: str, words: pd.Index) -> None:
    if (twice := words.map(token).duplicated(keep=False)).any():
        raise DataError(
            f"The column {name!r} has categories that differ only in letter case: {listing(words[twice])}. Spell "
            f"each one way, or write C({name}) to keep them apart."
        )


def _categories(values: Any) -> pd.Series:
    """Return values as categories that all occur, with whole numbers named 1981 and never 1981.0."""
    series = pd.Series(values)
    if series.dtype.kind == "f" and (series % 1 == 0).all() and series.abs().max() < 2**62:
        series = series.astype(np.int64)
    series = series.astype("category").cat.remove_unused_categories()
    if series.cat.categories.dtype.kind in "mM":
        series = series.cat.rename_categories(shown)
    levels, remedy = len(series.cat.categories), "Use it as a number, or with fewer categories."
    limits.require(f"The number of categories of {series.name}", levels, limits.CATEGORIES, remedy)
    limits.require(f"The number of dummies' values for {series.name}", levels * len(series), limits.DUMMIES, remedy)
    return series


def _categorical(values: Any, *contrasts: Any, **options: Any) -> Any:
    if pd.Series(values).hasnans:
        raise ValueError("a category is not a number, as after the log of a negative value")
    return TRANSFORMS["C"](_categories(pd.Series(values, name="a term")), *contrasts, **options)
