"""From a start to the nearest maximum of the likelihood, for many problems at once."""

import numpy as np

from popsize_accessor.estimators.mixture.density import (
    LEAST_RATE,
    Cells,
    Mixture,
    excess,
    log_kernel,
    posterior,
    rate_with_excess,
    scales,
    scores,
    slopes,
)
from popsize_accessor.table import Floats

_EM_STEPS = 3
_NEWTON_STEPS = 1000
_LEAST_WEIGHT = 1e-30
#: Information below this is rounding error.
FLAT = 1e-13


def resolution(cells: Cells, log_lik: Floats) -> Floats:
    """Return the smallest change in the log-likelihood that is not rounding error."""
    return 1e-10 + 1e-14 * (cells.n + np.abs(log_lik))


def climb(cells: Cells, rate: Floats, weight: Floats) -> Mixture:
    """Return the maxima, with their rates in order.

    EM steps bring a rough start near. Then come Newton steps within a trust region, because EM
    stalls on the flat ridges along which the population size changes most. An EM step after
    each one returns to the crest where a ridge curves.
    """
    for _ in range(_EM_STEPS):
        rate, weight = _em_step(cells, rate, weight)
    log_lik, gradient, information = slopes(cells, rate, weight)
    fit = Mixture(rate, weight, log_lik, np.zeros(len(rate), dtype=bool))
    radius = np.sqrt(cells.n) / 8
    live = np.flatnonzero(np.isfinite(log_lik + information.sum(axis=(1, 2))))
    for _ in range(_NEWTON_STEPS):
        if not len(live):
            break
        own, now = cells[live], fit[live]
        step, length, promised = _newton_step(gradient[live], information[live], radius[live])
        rate, weight = _em_step(own, *_moved(own, now, step))
        log_lik, new_gradient, new_information = slopes(own, rate, weight)
        usable = np.isfinite(log_lik + new_information.sum(axis=(1, 2)))
        gain = np.where(usable, log_lik - now.log_lik, -np.inf)
        noise = resolution(own, now.log_lik)
        better = gain > -noise
        moved = live[better]
        fit[moved] = Mixture(rate, weight, log_lik, now.converged)[better]
        gradient[moved], information[moved] = new_gradient[better], new_information[better]
        grown = np.where(gain > promised / 2, np.maximum(radius[live], 2 * length), radius[live])
        radius[live] = np.where(gain > promised / 10, grown, length / 3)
        fit.converged[live] = np.maximum(promised, gain) < noise
        live = live[~fit.converged[live]]
    order = np.argsort(fit.rate, axis=1, kind="stable")
    rate, weight = (np.take_along_axis(values, order, 1) for values in (fit.rate, fit.weight))
    return Mixture(rate, weight, np.fmax(fit.log_lik, -np.inf), fit.converged)


def _newton_step(
    gradient: Floats, information: Floats, radius: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return a step of at most ``radius`` along each principal axis, its length and its gain."""
    curvature, axes = np.linalg.eigh(information)
    slope = (gradient[:, None] @ axes)[:, 0]
    reach = radius[:, None]
    along = np.clip(slope / np.maximum(curvature, FLAT), -reach, reach)
    # At a saddle the slope vanishes, and only the curvature shows the way up.
    along = np.where(curvature < -FLAT, np.copysign(reach, slope), along)
    promised = (along * (slope - curvature * along / 2)).sum(axis=-1)
    return (axes @ along[..., None])[..., 0], np.abs(along).max(axis=-1), promised


def _moved(cells: Cells, fit: Mixture, step: Floats) -> tuple[Floats, Floats]:
    roots = np.sqrt(np.concatenate([cells.n[:, None] * fit.weight, fit.rate], axis=1))
    units, rate = np.split((roots + step * scales(cells, fit.weight)) ** 2, 2, axis=1)
    return np.maximum(rate, LEAST_RATE), _weights(units)


def _em_step(cells: Cells, rate: Floats, weight: Floats) -> tuple[Floats, Floats]:
    log_q = log_kernel(cells, rate)
    members = posterior(log_q, weight)[1] * cells.frequency[:, None]
    units = members.sum(axis=-1)
    first = scores(cells, rate, log_q)[0]
    target = excess(rate) + np.where(units > 0, (members * first).sum(axis=-1) / units, 0)
    return rate_with_excess(target), _weights(units)


def _weights(units: Floats) -> Floats:
    return np.maximum(units / units.sum(axis=-1, keepdims=True), _LEAST_WEIGHT)
