"""From a balanced panel and its weights to an Estimate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from momentfinder.data.spatial.balanced import BalancedPanel
from momentfinder.estimators.core.estimate import Estimate, Scope
from momentfinder.estimators.core.optimize import Maximum
from momentfinder.estimators.spatial import bias
from momentfinder.estimators.spatial.effects import Implications, largest_root
from momentfinder.estimators.spatial.equations import SpatialEquations, write_equations
from momentfinder.estimators.spatial.identification import require_admissible, require_identified
from momentfinder.estimators.spatial.interval import LambdaInterval
from momentfinder.estimators.spatial.likelihood import TAU, Errors
from momentfinder.estimators.spatial.nested import nested_tests
from momentfinder.estimators.spatial.regressors import regressors_of
from momentfinder.estimators.spatial.scores import component_scores, unit_scores
from momentfinder.estimators.spatial.search import Profile
from momentfinder.estimators.spatial.specification import SPATIAL_METHODS, Specification
from momentfinder.estimators.spatial.time_effects import TimeEffects
from momentfinder.estimators.spatial.weights import NO_LINKS, Weights
from momentfinder.support.arrays import Floats
from momentfinder.support.errors import BiasWarning, IdentificationWarning, MomentfinderWarning, OptionError
from momentfinder.support.linalg import inverse, partial_out
from momentfinder.support.options import checked_values, option

_FEW_NEIGHBORHOODS = 4


def estimate(
    panel: BalancedPanel,
    weights: Weights,
    specification: Specification,
    fix: Mapping[str, float],
    *,
    across_units: bool,
) -> Estimate:
    """Maximize the likelihood. ``across_units`` asks for scores by unit, with the covariances between them."""
    regressors, notes = regressors_of(panel, specification)
    equations = write_equations(panel.y, regressors, weights, specification)
    fixed = _checked(fix, equations)
    time_effects = TimeEffects.of(equations, fixed)
    equations = replace(equations, transformed=time_effects.removed)
    errors = Errors.of(equations)
    profile = Profile.of(errors, panel.units.weights, fixed)
    modes = profile.modes()
    best, interval = modes[0], LambdaInterval(profile, modes)

    params = equations.named(_final(profile, best))
    free = [equations.parameters[k] for k in profile.free if equations.parameters[k] not in equations.projection]
    names, slopes = _reported_slopes(equations, params, free)
    scores, hessian, cross = _inference(profile, best.theta, free, panel.units.weights, across_units)
    spectrum = weights.spectrum(panel.units.weights) if equations.polynomials else NO_LINKS
    root = largest_root(params, spectrum)
    roles = {name: panel.roles[x.name] for x in regressors for name in (*x.coefficients.values(), f"kappa.{x.name}")}
    everyone = np.ones(len(weights), dtype=bool)
    return Estimate(
        method="spatial-bias-corrected" if specification.conditional else "spatial",
        title=f"{specification.dynamics.title}, by {SPATIAL_METHODS[specification.method]}",
        params=params,
        names=names,
        scores=scores,
        cross_covariance=cross,
        jacobian=hessian,
        slopes=slopes,
        scale=None,
        converged=best.converged,
        used=everyone,
        informative=everyone,
        refit=partial(_refit, errors, fixed, profile.position(best.theta), names),
        loglik=None if specification.conditional else best.value,
        scope=Scope(
            outcomes=(panel.outcome,),
            T=equations.T,
            conditioned_on="the periods' means, which time dummies remove" if equations.transformed else None,
            free_parameters=len(profile.free),
            model=specification.model,
            nests=(specification.model, *specification.dynamics.nests),
        ),
        roles=roles,
        hessian_assumes="the errors are normal with one variance"
        + (" and T is large" if specification.conditional else ""),
        details=dict(_details(profile, root)),
        notes=(*notes, *time_effects.notes(), *_notes(specification, root, interval)),
        warnings=(*_shape_cautions(profile, modes, interval), *_cautions(equations, root), *time_effects.cautions()),
        tests=dict(nested_tests(panel, profile, best.value)) if specification.lr_tests and best.converged else {},
        tables=partial(_tables, Implications(equations, params, names, panel.units.weights, spectrum), interval),
    )


def _checked(fix: Mapping[str, float], equations: SpatialEquations) -> dict[str, float]:
    fixed = checked_values(fix, equations.reported, "fix")
    if fixed and equations.specification.lr_tests:
        raise OptionError(
            f"{option('lr_tests')} compares whole models. Leave out {option('fix')}, or compare two fits by "
            "likelihood_ratio."
        )
    if set(equations.reported) <= {*fixed, *equations.implied}:
        raise OptionError("No parameter is left to estimate. Fix fewer.")
    require_identified(equations, fixed)
    require_admissible(equations, fixed)
    return fixed


def _final(profile: Profile, mode: Maximum) -> Floats:
    conditional = profile.likelihood.errors.equations.specification.conditional
    return bias.corrected(profile, mode.theta) if conditional and mode.converged else mode.theta


def _refit(
    errors: Errors, fixed: Mapping[str, float], start: Floats, names: Sequence[str], unit_weights: Floats
) -> Floats | None:
    profile = Profile.of(errors, unit_weights, fixed)
    mode = profile.climb(start)
    values = errors.equations.named(_final(profile, mode))
    return np.array([values[name] for name in names]) if mode.converged else None


def _reported_slopes(
    equations: SpatialEquations, params: Mapping[str, float], free: Sequence[str]
) -> tuple[tuple[str, ...], Floats]:
    """Return the reported parameters that vary with the free ones, and their Jacobian."""
    rows = {name: np.equal(free, name).astype(float) for name in equations.reported}
    for name, rule in equations.implied.items():
        one, other = rule.factors
        rows[name] = rule.sign * (params[one] * rows[other] + params[other] * rows[one])
    names = tuple(name for name, row in rows.items() if row.any())
    return names, np.array([rows[name] for name in names])


def _inference(
    profile: Profile, theta: Floats, free: Sequence[str], unit_weights: Floats, across_units: bool
) -> tuple[Floats, Floats, Floats | None]:
    """Return the scores, the Hessian and any covariance between scores, with the projection partialled out."""
    errors = profile.likelihood.errors
    kept = np.array([errors.equations.parameters.index(name) for name in free])
    others = np.setdiff1d(profile.free, kept)
    whole = profile.likelihood.derivatives(theta)[2]
    hessian = partial_out(whole[kept], whole, kept, others)
    if across_units:
        scores, cross = unit_scores(errors, theta, unit_weights)
    else:
        scores, cross = component_scores(errors, theta, unit_weights), np.zeros((len(theta),) * 2)
    scores, cross = partial_out(scores, whole, kept, others), cross[np.ix_(kept, kept)]
    if errors.between is None:
        # The correction is estimated too. These scores give it its share of the sandwich.
        passing = hessian @ bias.correction_slopes(profile, theta) @ inverse(hessian)
        scores, cross = scores @ passing.T, passing @ cross @ passing.T
    return scores, hessian, cross if across_units else None


def _tables(implications: Implications, interval: LambdaInterval, cov: Floats) -> dict[str, pd.DataFrame]:
    if not interval.needed:
        return implications.tables(cov)
    place = implications.names.index("lambda")
    return {"likelihood_interval": interval.table(cov[place, place]), **implications.tables(cov)}


def _details(profile: Profile, root: float) -> Iterator[tuple[str, Any]]:
    equations = profile.likelihood.errors.equations
    specification, weights = equations.specification, equations.weights
    yield "model", specification.model
    yield "T", equations.T
    if specification.needs_weights:
        yield "normalization", specification.normalize
        yield "components", len(weights.sizes)
        yield "units_without_neighbors", int((~weights.linked).sum())
    if equations.projection:
        yield "K", list(specification.K)
        yield "projection_terms", len(equations.projection)
    if not specification.conditional:
        yield "free_parameters", len(profile.free)
        yield "nests", [specification.model, *specification.dynamics.nests]
    if specification.dynamics.time:
        yield "largest_root", root
        yield "stationary", root < 1


def _notes(specification: Specification, root: float, interval: LambdaInterval) -> Iterator[str]:
    if interval.needed:
        yield "Report lambda's likelihood interval (95%): in this sample its Wald interval can cover too rarely."
    if root >= 1:
        yield "The estimates are not stationary, so there are no long-run effects."
    if specification.conditional:
        yield "The correction leaves a bias of order 1/T^2, which the standard errors do not cover."
    if specification.lr_tests:
        yield "The likelihood-ratio tests take the errors to be normal with one variance, and weights to be counts."
    if specification.bargaining_weights and not specification.restricted:
        yield f"The bargaining model also implies rho1 = -lambda rho0, which {option('model', 'restricted')} imposes."


def _shape_cautions(
    profile: Profile, modes: Sequence[Maximum], interval: LambdaInterval
) -> Iterator[IdentificationWarning]:
    """Warn where the likelihood is far from the parabola that standard errors stand for."""
    best, *others = modes
    remedy = (
        "Normal intervals may mislead, also for long-run effects: report lambda's likelihood interval, or use more "
        "periods."
        if interval.needed
        else "Normal intervals may mislead: use more periods, or compare with a smaller model."
    )
    for rival in (other for other in others if best.has_rival(other, profile.likelihood.weight_of_one)):
        values = profile.likelihood.errors.equations.named(rival.theta)
        where = ", ".join(
            f"{name} = {values[name]:.3f}" for name in ("lambda", "rho0", "rho2", "tau") if name in values
        )
        reason = f" It was passed over because the model implies tau >= 1; {option('global_maximum', True)} takes it."
        yield IdentificationWarning(
            f"The log-likelihood has another maximum, of {rival.value:.3f} at "
            f"{where}.{reason if rival.value > best.value else ''} {remedy}"
        )
    if interval.needed and best.theta[TAU] < 1:
        yield IdentificationWarning(
            f"The estimate has tau = {best.theta[TAU]:.3f}, although the model implies tau >= 1. That is common in a "
            f"short panel of a persistent outcome, and lambda then tends to be too high. {remedy}"
        )


def _cautions(equations: SpatialEquations, root: float) -> Iterator[MomentfinderWarning]:
    if equations.specification.conditional and root >= 1:
        yield BiasWarning(f"The bias correction holds only for a stationary process. Use {option('method', 'qml')}.")
    if equations.polynomials and equations.weights.neighborhoods < _FEW_NEIGHBORHOODS:
        yield IdentificationWarning(
            f"The weights are so dense that they amount to fewer than {_FEW_NEIGHBORHOODS} separate neighbourhoods, so "
            "the spatial coefficients are biased however many units there are. Use fewer neighbours, or more groups."
        )
    if 4 * len(equations.projection) > len(equations.weights):
        yield BiasWarning(
            f"The initial observations' projection has {len(equations.projection)} terms for {len(equations.weights)} "
            "units, which biases the estimates and understates their errors. Use fewer regressors or periods, "
            f"or a lower {option('K')}."
        )
