"""What a formula may say. Its operators act on sets of terms, so arithmetic among them is refused."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from keyword import iskeyword
from typing import Any

import formulaic
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser

from momentfinder.support.errors import OptionError

_QUOTED = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`([^`]+)`""")
_STAND_IN = re.compile(r"_quoted(\d+)_")


@dataclass(frozen=True, eq=False)
class Parsed:
    """formulaic's formula, in which a stand-in takes the place of each name in backticks.

    formulaic would turn `hours.k` into hours_k, which may be another column. ``divided`` has the factors before a
    "/", which nests terms within categories and is never a ratio.
    """

    formula: Any
    quoted: list[str]
    divided: list[str]

    def column(self, name: str) -> str:
        """Return the column that a name or a stand-in stands for."""
        return self.quoted[int(found[1])] if (found := _STAND_IN.fullmatch(name)) else name

    def written(self, factor: Any) -> str:
        """Return a factor as a coefficient's name has it."""
        if factor.eval_method.value == "lookup":
            return self.column(factor.expr)
        return _STAND_IN.sub(lambda found: f"`{self.column(found[0])}`", factor.expr)


def parse_formula(text: str) -> Parsed:
    """Return a formula that means what it says."""
    if not isinstance(text, str) or not text.strip():
        raise OptionError(f"The formula {text!r} is not one. Give text such as 'age + log(income)'.")
    quoted = list(dict.fromkeys(filter(None, _QUOTED.findall(text))))

    def stand_in(found: re.Match[str]) -> str:
        if not (name := found[1]):
            return found[0]
        return name if name.isidentifier() and not iskeyword(name) else f"_quoted{quoted.index(name)}_"

    plain = _QUOTED.sub(stand_in, text)
    try:
        nodes = list(_operations(DefaultFormulaParser(include_intercept=False).get_ast(plain)))
        remedy = next(filter(None, map(_misreading, nodes)), None)
        formula = None if remedy else formulaic.Formula(plain)
    except (FormulaicError, SyntaxError, RecursionError, ValueError, KeyError) as error:
        raise OptionError(
            f"Cannot read the formula {text!r}: {first_line(error)} Put arithmetic and comparisons inside I(), and a "
            "name with spaces or signs in `backticks`."
        ) from None
    if remedy:
        raise OptionError(f"The formula {text!r} {remedy}.")
    divided = [factor for node in nodes if node.operator.symbol == "/" for factor in _factors(node.args[0])]
    return Parsed(formula, quoted, divided)


def first_line(error: Exception) -> str:
    """Return a library's message without its excerpt of the formula."""
    return str(error).partition("\n")[0].rstrip(".") + "."


def _operations(node: Any) -> Iterator[Any]:
    if hasattr(node, "operator"):
        yield node
        for part in node.args:
            yield from _operations(part)


def _terms(node: Any) -> set[Any]:
    terms = node.to_terms()
    return {term for term in getattr(terms, "root", terms) if term.degree}


def _factors(node: Any) -> set[str]:
    return {factor.expr for term in _terms(node) for factor in term.factors if factor.eval_method.value != "literal"}


def _has_number(node: Any) -> bool:
    return any(map(_has_number, node.args)) if hasattr(node, "operator") else node.kind.value == "value"


def _scales(node: Any) -> bool:
    if hasattr(node, "operator"):
        return node.operator.symbol not in ("**", "^") and any(map(_scales, node.args))
    return node.kind.value == "value" and node.token not in ("0", "1")


def _misreading(node: Any) -> str | None:
    """Say how an operation would differ from the arithmetic that it looks like."""
    if not node.args:
        return "has a '.' for all other columns. Name each of them"
    symbol, left, right = node.operator.symbol, node.args[0], node.args[-1]
    inner = {part.operator.symbol for side in node.args for part in _operations(side)}
    if symbol in ("**", "^"):  # (a + b)**2 is the usual way to ask for all pairs
        if inner != {"+"} or _has_number(left) or len(_terms(left)) < 2:
            return "has a power that would not be taken as one. Write it as I(age**2), or I((age - 40)**2)"
    elif symbol in (":", "*", "/", "in"):
        if _factors(left) & _factors(right):
            return "crosses a term with itself, which would lose the square. Write it as I(age**2)"
        if any(part.operator.symbol == "-" and _has_number(part) for side in node.args for part in _operations(side)):
            return "subtracts inside a product, which would be lost. Write it as I(age - 40):x"
        if any(map(_scales, node.args)):
            return "scales a term by a number, which its name would not show. Write it as I(2 * x), or I(x / 100)"
    elif symbol == "-" and _terms(right) and (len(node.args) == 1 or not _terms(left) & _terms(right)):
        return "removes a term that it does not have. For a difference, write I(a - b)"
    return None
