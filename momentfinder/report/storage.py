"""Results as versioned JSON."""

from dataclasses import asdict
from typing import Any

from momentfinder.estimators.plain import plain
from momentfinder.estimators.result import Result


def as_document(result: Result) -> dict[str, Any]:
    """Return a result as plain JSON values."""
    keys = ("params", "std_errors", "loglik", "n_units", "converged", "n_informative", "method", "details")
    tables = {key: table.to_dict("index") for key, table in result.tables.items()}
    tests = {key: asdict(test) for key, test in result.tests.items()}
    rest = {"tests": tests, "tables": tables, "warnings": result.warnings, "options": result.options}
    return plain({key: getattr(result, key) for key in keys} | rest)
