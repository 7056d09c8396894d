"""The options on reading data, which every command that takes a data file shares."""

import argparse
from typing import TYPE_CHECKING, Any

from momentfinder.cli import arguments
from momentfinder.data.columns import DUPLICATES

if TYPE_CHECKING:
    import pandas as pd


def add_data(parser: argparse.ArgumentParser) -> None:
    """Add the positional DATA, and the options that say how to read it."""
    parser.add_argument("data", metavar="DATA", help="a CSV, TSV, Stata, Parquet, Excel, SPSS or R file")
    parser.add_argument("--unit", metavar="COLUMN", help="the unit's id")
    parser.add_argument("--time", metavar="COLUMN", help="the period: numbers, dates, months or quarters")
    parser.add_argument("--weight", metavar="COLUMN", help="sampling weights, constant within a unit")
    parser.add_argument("--cluster", metavar="COLUMN", help="clusters of units, for the standard errors")
    group = parser.add_argument_group("settling what the data leaves open")
    group.add_argument("--coding", action="append", default=[], metavar="COLUMN=A,B", help="an outcome's values, level 0 first")
    group.add_argument("--missing", action="append", default=[], metavar="COLUMN=A,B", help="values that mean missing")
    group.add_argument("--step", type=_step, metavar="N|rank", help="the time between periods")
    group.add_argument("--time-format", metavar="FORMAT", help="how times are written, such as %%d/%%m/%%Y")
    group.add_argument("--duplicates", choices=DUPLICATES, help="rows with the same unit and period (default: refuse)")


def read_data(args: argparse.Namespace) -> "pd.DataFrame":
    """Return the data file as a long frame."""
    from momentfinder.data.read import read

    return read(args.data)


def column_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of ``Columns`` that the user gave."""
    options = {key: getattr(args, key) for key in ("unit", "time", "weight", "cluster", "step", "time_format", "duplicates")}
    options["coding"] = {
        name: [value.split("+") if "+" in value.strip("+") else value for value in values]
        for name, values in _lists(args.coding, "--coding").items()
    }
    options["missing"] = _lists(args.missing, "--missing")
    return {key: value for key, value in options.items() if value not in (None, {})}


def _lists(words: list[str], flag: str) -> dict[str, list[str]]:
    given = arguments.assignments(words, flag)
    return {name: [value.strip() for value in values.split(",")] for name, values in given.items()}


def _step(text: str) -> int | str:
    return int(text) if text.isdecimal() else text
