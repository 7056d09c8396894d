"""A Result as text."""

from collections.abc import Iterator
from textwrap import fill
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from momentfinder.estimators.result import Result

_WIDTH = 100
_COVARIANCES = {"sandwich": "sandwich", "hessian": "inverse Hessian", "bootstrap": "bootstrap"}


def as_text(result: "Result") -> str:
    """Return the heading, the facts, the estimates, and then any tables, tests, notes and warnings."""
    facts = list(_facts(result))
    width = max(len(label) for label, _ in facts) + 2
    blocks = ["\n".join([heading(result), *(f"{label:<{width}}{value}" for label, value in facts)])]
    blocks.append(_estimates(result))
    blocks += [f"{_label(key)}\n{_frame(table)}" for key, table in result.tables.items()]
    remarks = [*map(str, result.tests.values()), *result.sample.notes, *result.notes]
    remarks += [f"Warning: {warning}" for warning in result.warnings]
    if remarks:
        blocks.append("\n".join(fill(remark, _WIDTH, subsequent_indent="  ") for remark in remarks))
    return "\n\n".join(blocks)


def heading(result: "Result") -> str:
    """Return the estimator and the model, in one line."""
    title = result.title if result.model is None else f"{result.title}: {result.model.name}"
    return title if result.converged else f"{title} (NOT CONVERGED)"


def number(value: float) -> str:
    """Return four decimals, or scientific notation where those would hide the value."""
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.3e}"


def _facts(result: "Result") -> Iterator[tuple[str, str]]:
    sample = result.sample
    dropped = sum(sample.dropped_units.values())
    counts = (sample.units_read, dropped, result.n_units, result.n_informative)
    yield "Units", "{:,} read, {:,} dropped, {:,} used, {:,} informative".format(*counts)
    for label, reasons in (("Units dropped", sample.dropped_units), ("Rows dropped", sample.dropped_rows)):
        if reasons:
            yield label, "; ".join(f"{count:,} ({reason})" for reason, count in reasons.items())
    for key, value in result.details.items():
        shown = ", ".join(map(str, value)) if isinstance(value, list | tuple) else value
        yield _label(key), number(shown) if isinstance(shown, float) else str(shown)
    if result.loglik is not None:
        yield "Log-likelihood", f"{result.loglik:.4f}"
    errors = _COVARIANCES[result.cov_type]
    if result.cov_type != "hessian":
        errors += f", clustered by {result.options.get('cluster') or 'unit'}"
    if result.cov_type == "bootstrap":
        errors += f", {result.options['draws']} draws, seed {result.options['seed']}"
    yield "Standard errors", errors


def _estimates(result: "Result") -> str:
    interval = result.conf_int()
    table = pd.DataFrame(
        {
            "estimate": result.params.map(number),
            "std. error": result.std_errors.map(number),
            "z": (result.params / result.std_errors).map("{:.2f}".format),
            "p": result.pvalues.map("{:.3f}".format),
            "[95%": interval["lower"].map(number),
            "interval]": interval["upper"].map(number),
        }
    )
    table.loc[result.std_errors.isna(), table.columns[1:]] = ""
    table.loc[~result.params.index.isin(result.cov.index), "std. error"] = "(fixed)"
    return table.to_string(col_space=9)


def _frame(table: pd.DataFrame) -> str:
    return table.to_string(float_format=number, na_rep="", col_space=9)


def _label(key: str) -> str:
    return key[0].upper() + key[1:].replace("_", " ")
