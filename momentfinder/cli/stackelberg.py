"""``momentfinder stackelberg``."""

import argparse
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from momentfinder.cli import estimating, grouping
from momentfinder.errors import OptionError
from momentfinder.files import check_outputs, write_atomically

if TYPE_CHECKING:
    from momentfinder.estimators.result import Result


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    game = parser.add_argument_group("the game")
    game.add_argument("--leader", required=True, metavar="FORMULA", help="the first mover's choice: 'y1 ~ a + b'")
    game.add_argument("--follower", required=True, metavar="FORMULA", help="the second mover's: 'y2 ~ b + c'")
    game.add_argument("--vuong", action="store_true", help="fit the other order of play too, and test who leads")
    game.add_argument("--no-tests", action="store_true", help="skip the likelihood-ratio tests, which take a fit each")
    game.add_argument("--average-effects", action="store_true", help="add the covariates' effects on the probabilities")
    game.add_argument("--predict", metavar="FILE", help="write each row's probabilities to FILE, as CSV")
    estimating.add_estimation(parser)


def run(args: argparse.Namespace) -> int:
    """Estimate the game."""
    if args.predict:
        if grouping.group_options(args):
            raise OptionError(
                "--predict writes the probabilities of one fit. Leave it out, or fit one group at a time."
            )
        check_outputs([path for path in (args.predict, args.output, args.save, args.plot) if path], [args.data])
    game = {"leader": args.leader, "follower": args.follower, "tests": not args.no_tests, "vuong": args.vuong}
    return estimating.run_estimator(args, partial(_fit, args.average_effects, args.predict, **game))


def _fit(effects: bool, predictions: str | None, data: Any, **options: Any) -> "Result":
    from momentfinder.estimators.stackelberg.fit import stackelberg
    from momentfinder.report.layout import spreadsheet_text

    result = stackelberg(data, **options)
    if not result.converged:
        skipped = "--average-effects and --predict need estimates, and were skipped."
        return replace(result, notes=(*result.notes, skipped)) if effects or predictions else result
    if predictions:
        table = result.predict().sort_index()
        write_atomically(predictions, spreadsheet_text(table.set_axis(table.index + 1).reset_index(names="row")))
    return replace(result, tables={**result.tables, "average_effects": result.average_effects()}) if effects else result
