"""Ready-made Monte Carlo designs: how to draw a sample, how to fit it, and what is true."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from momentfinder.estimators.fit import fit
from momentfinder.estimators.inference.result import Result
from momentfinder.model import simulate as panels
from momentfinder.model.catalog import load
from momentfinder.model.model import Model
from momentfinder.support.errors import OptionError
from momentfinder.support.options import checked_values, option, require_whole


@dataclass(frozen=True)
class Design:
    """``estimator(method, sample, **options)`` fits what ``draw`` returns. ``methods`` are the usual ones."""

    simulator: Callable[..., pd.DataFrame]
    estimator: Callable[..., Result]
    truth: Mapping[str, float]
    methods: Sequence[str]

    def draw(self, seed: int) -> pd.DataFrame:
        """Return one sample."""
        return self.simulator(seed=seed)


def model_design(model: Model, **settings: Any) -> Design:
    """Return the design that ``simulate`` draws with these keywords."""
    unit, time, _ = panels.key_columns(model)
    estimator = partial(_fit_panel, model=model, unit=unit, time=time)
    return Design(
        partial(panels.simulate, model, **settings), estimator, panels.true_values(model, settings["params"]), ["gmm"]
    )


def duration_design(params: Mapping[str, float], units: int = 1000, T: int = 8) -> Design:
    """Return D'Addio and Honoré's design. ``params`` may also choose their ``design`` 1 to 4, and ``x_sd``."""
    from momentfinder.estimators.duration.simulate import simulate_duration

    require_whole("T", T, least=1)
    given = checked_values(params, ["delta2", "x.x", "design", "x_sd"], "set")
    truth = {name: given.pop(name, 1.0) for name in ("delta2", "x.x")}
    settings: dict[str, Any] = {"units": units, "periods": T + 2, "delta2": truth["delta2"], "beta": truth["x.x"]}
    simulator = partial(simulate_duration, **settings, **{name: _whole(value) for name, value in given.items()})
    estimator = partial(_fit_panel, model=load("duration_x"), unit="id", time="time")
    return Design(simulator, estimator, truth, ["kernel", "fe-mle"])


def stackelberg_design(params: Mapping[str, float], units: int = 1000, T: int | None = None) -> Design:
    """Return a design for Bjorn and Vuong's game."""
    from momentfinder.estimators.stackelberg import fit as game
    from momentfinder.estimators.stackelberg.simulate import simulate_stackelberg, true_values

    if T is not None:
        raise OptionError(f"The game is played once, so it has no periods. Leave out {option('T')}.")
    function = partial(game.stackelberg, leader="leader ~ x_leader", follower="follower ~ x_follower")
    simulator = partial(simulate_stackelberg, units=units, params=params)
    return Design(simulator, partial(_only, "stackelberg", function), true_values(params), ["stackelberg"])


def spatial_design(params: Mapping[str, float], units: int = 1000, T: int = 9) -> Design:
    """Return Kripfganz's design. ``params`` may also set ``size``, the number of units in a group."""
    from momentfinder.estimators.spatial import fit as panel
    from momentfinder.estimators.spatial.simulate import DESIGN, simulate_spatial, true_values

    size = _whole(params.get("size", 2.0))
    require_whole("size", size, least=2)
    if units % size:
        raise OptionError(f"{units} units do not fill groups of {size}. Give {option('units')} a multiple of {size}.")
    params = {name: value for name, value in params.items() if name != "size"}
    truth = {name: value for name, value in true_values(params).items() if name in DESIGN}
    function = partial(panel.spatial, formula="y ~ x", unit="id", time="time", group="group")
    simulator = partial(simulate_spatial, groups=units // size, size=size, T=T, params=params)
    return Design(simulator, partial(_only, "spatial", function), truth, ["spatial"])


def _fit_panel(method: str, data: pd.DataFrame, *, model: Any, **options: Any) -> Result:
    return fit(model, data, method=method, **options)


def _only(name: str, function: Callable[..., Result], method: str, data: pd.DataFrame, **options: Any) -> Result:
    if method != name:
        raise OptionError(f"This design has no method {method!r}. Use {name}, or {name}:OPTION=VALUE.")
    return function(data, **options)


def _whole(value: float) -> Any:
    return int(value) if float(value).is_integer() else value
