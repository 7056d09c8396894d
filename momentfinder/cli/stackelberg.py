"""``momentfinder stackelberg``."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

from momentfinder.cli import estimating, predictions
from momentfinder.estimators.inference.result import Result
from momentfinder.estimators.stackelberg.fit import stackelberg


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    game = parser.add_argument_group("the game")
    game.add_argument("--leader", required=True, metavar="FORMULA", help="the first mover's choice: 'y1 ~ a + b'")
    game.add_argument("--follower", required=True, metavar="FORMULA", help="the second mover's: 'y2 ~ b + c'")
    game.add_argument("--vuong", action="store_true", help="fit the other order of play too, and test who leads")
    game.add_argument("--no-tests", action="store_true", help="skip the likelihood-ratio tests, which take a fit each")
    game.add_argument("--average-effects", action="store_true", help="add the covariates' effects on the probabilities")
    predictions.add_predict(game)
    estimating.add_estimation(parser)


def run(args: argparse.Namespace) -> int:
    """Estimate the game."""
    game = {"leader": args.leader, "follower": args.follower, "tests": not args.no_tests, "vuong": args.vuong}
    return estimating.run_estimator(args, predictions.predicting(args, partial(_fit, args.average_effects, **game)))


def _fit(effects: bool, data: Any, **options: Any) -> Result:
    result = stackelberg(data, **options)
    if not effects:
        return result
    if not result.converged:
        return replace(result, notes=(*result.notes, "--average-effects needs estimates, and was skipped."))
    return replace(result, tables={**result.tables, "average_effects": result.average_effects()})
