"""What ``fit``, ``stackelberg`` and ``spatial`` share: their options, and the steps from a file to a report."""

import argparse
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from momentfinder.cli import arguments, data_options
from momentfinder.estimators.options import COVARIANCES, Inference
from momentfinder.files import PathLike, check_output

if TYPE_CHECKING:
    from momentfinder.estimators.result import Result


def add_estimation(parser: argparse.ArgumentParser) -> None:
    """Add the data file and its options, and those on inference, groups, workers and output."""
    data_options.add_data(parser)
    arguments.add_assignments(parser, "--fix", "NAME=VALUE", "hold a parameter at a value")
    parser.add_argument("--cov", choices=COVARIANCES, default=Inference.cov, help="default: %(default)s")
    parser.add_argument("--draws", type=int, default=Inference.draws, help="of the bootstrap (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=Inference.seed, help="of the bootstrap (default: %(default)s)")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--scheduler")
    arguments.add_output(parser)


def run_estimator(args: argparse.Namespace, function: Callable[..., "Result"], inputs: Iterable[PathLike] = ()) -> int:
    """Read the data, call ``function(data, **keywords)`` and report. The status is 1 without convergence.

    The keywords are those on reading data, and fix, cov, draws, seed, jobs and scheduler. ``inputs`` are the
    files read besides the data, which no output may replace.
    """
    from momentfinder.report.storage import as_document

    sources = [args.data, *inputs]
    if args.output:
        check_output(args.output, sources)
    shared = {name: getattr(args, name) for name in ("cov", "draws", "seed", "jobs", "scheduler")}
    fix = arguments.numbers(args.fix, "--fix")
    result = function(data_options.read_data(args), **data_options.column_options(args), fix=fix, **shared)
    arguments.report(args, {"text": lambda: result.summary, "json": lambda: as_document(result)}, sources)
    return 0 if result.converged else 1
