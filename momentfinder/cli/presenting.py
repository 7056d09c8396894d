"""The options on tables, plots and saved results, and the writing of them."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from momentfinder.cli import arguments
from momentfinder.estimators.inference.result import Result
from momentfinder.report.grouped import Grouped
from momentfinder.report.parts import chosen_parameters, parts_of
from momentfinder.report.storage import as_json
from momentfinder.report.tables import Table, check_digits, table
from momentfinder.support.errors import ConvergenceWarning, OptionError, warn
from momentfinder.support.files import PathLike, check_outputs, write_atomically

FORMATS = ("text", "json", "markdown", "latex", "html", "csv")


def add_presentation(parser: argparse.ArgumentParser, save: bool = True) -> None:
    """Add ``--format``, ``-o``, ``--plot``, the options that shape tables and plots, and perhaps ``--save``."""
    arguments.add_output(parser, FORMATS)
    group = parser.add_argument_group("tables, plots and saved results")
    if save:
        group.add_argument("--save", metavar="FILE", help="also write the whole result as JSON, for 'table'")
    group.add_argument("--plot", metavar="FILE", help="also draw the estimates, to a .pdf, .svg or .png file")
    group.add_argument("--show", action="extend", nargs="+", metavar="NAME", help="the parameters to show, in order")
    group.add_argument("--label", action="append", default=[], metavar="NAME=TEXT", help="rename a parameter or group")
    group.add_argument("--digits", type=int, metavar="N", help="decimals in a table (default: 3)")
    group.add_argument("--no-stars", action="store_true", help="leave significance stars out of a table")


def check_presentation(args: argparse.Namespace, inputs: Sequence[PathLike]) -> None:
    """Refuse now, before the work, what could not be written after it."""
    check_outputs([args.output, getattr(args, "save", None), args.plot], inputs)
    _labels(args)
    if args.digits is not None:
        check_digits(args.digits)
    if args.plot is not None:
        from momentfinder.report.canvas import image_format  # matplotlib is slow to import

        image_format(args.plot)


def present(
    args: argparse.Namespace, result: Result | Grouped, inputs: Sequence[PathLike], profile: str | None = None
) -> int:
    """Save, report and plot a result, and return the exit status: 1 if a fit failed or did not converge."""
    if args.save is not None:
        write_atomically(args.save, as_json(result), inputs)  # first, so that no later mistake costs the fit
    renderers = {**table_renderers(args, result), "json": lambda: as_json(result)}
    if not (args.show or args.label or args.no_stars or args.digits is not None):
        renderers["text"] = lambda: result.summary
    try:
        chosen_parameters(parts_of(result), args.show)
    except OptionError:  # a mistyped name must not cost the fit
        args.show = None
        raise
    finally:
        arguments.report(args, renderers, inputs)
    if args.plot is not None:
        write_plot(args, result, inputs, profile)
    return 0 if result.converged else 1


def table_renderers(args: argparse.Namespace, results: Any) -> dict[str, Callable[[], Any]]:
    """Return, for ``arguments.report``, the table of results in each of FORMATS."""

    def made() -> Table:
        digits = {} if args.digits is None else {"digits": args.digits}
        return table(results, args.show, labels=_labels(args), stars=not args.no_stars, **digits)

    return {
        "text": lambda: made().summary,
        "json": lambda: made().to_dict(),
        "markdown": lambda: made().to_markdown(),
        "latex": lambda: made().to_latex(),
        "html": lambda: made().to_html(),
        "csv": lambda: made().to_csv(),
    }


def write_plot(args: argparse.Namespace, results: Any, inputs: Sequence[PathLike], profile: str | None) -> None:
    """Draw the results to ``--plot``, unless no fit converged."""
    from momentfinder.report.canvas import image_format, rendered
    from momentfinder.report.plots import plot

    if not any(part.usable for part in parts_of(results)):
        warn(ConvergenceWarning(f"No fit converged, so {args.plot} was not drawn."))
        return
    figure = plot(results, args.show, profile=profile, labels=_labels(args))
    write_atomically(args.plot, rendered(figure, image_format(args.plot)), inputs)


def _labels(args: argparse.Namespace) -> Mapping[str, str]:
    """Split at the last "=", because a group's name, such as black=1, has one of its own."""
    pairs = [word.rpartition("=") for word in args.label]
    for word, (name, _, text) in zip(args.label, pairs, strict=True):
        if not name.strip() or not text.strip():
            raise OptionError(f"Cannot read --label {word!r}. Write it as NAME=TEXT.")
    return {name.strip(): text.strip() for name, _, text in pairs}
