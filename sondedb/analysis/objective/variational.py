"""The least adjustment of a first guess that closes the budgets (eq. 13).

The budgets are linearised about the latest state, and the increment from the first guess is solved for in the space of
their Lagrange multipliers. A tendency ties a time only to its neighbours, so that system is banded, and the cost grows
in step with the period.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from sondedb.analysis.objective.budgets import Column
from sondedb.analysis.objective.config import Errors
from sondedb.analysis.objective.fields import Q
from sondedb.errors import SondeError
from sondedb.numerics.robust import known_mean
from sondedb.numerics.types import Bools, Floats, Ints

SETTLED = 1e-5
_MOST_ITERATIONS = 200
_CLOSED = 1e-11
"""A budget is closed when its residual is this share of the one that the expected errors would cause."""


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Errors that are independent between variables, points and times, and may be correlated in the vertical."""

    settings: Errors
    variability: Floats
    """The observed standard deviation of u, v, T and q, as (variable, 1, level, 1)."""
    root: Floats | None
    """The Cholesky factor of the vertical correlation, exp(-|dp| / length)."""

    @classmethod
    def of(cls, observed: Floats, levels_hpa: Floats, settings: Errors) -> "ErrorModel":
        departure = observed[:4] - known_mean(observed[:4], (1, 3), keepdims=True)
        variability = np.sqrt(np.nan_to_num(known_mean(departure**2, (1, 3), keepdims=True)))
        apart, length = np.abs(levels_hpa[:, None] - levels_hpa), settings.correlation_hpa
        return cls(settings, variability, np.linalg.cholesky(np.exp(-apart / length)) if length else None)

    def sigma(self, state: Floats) -> Floats:
        """The instrument's error, plus a share of the variability for what the array cannot resolve."""
        settings = self.settings
        instrument = np.empty_like(state[:4])
        instrument[:Q] = np.reshape([settings.wind_ms, settings.wind_ms, settings.temperature_k], (3, 1, 1, 1))
        instrument[Q] = settings.humidity_fraction * np.abs(state[Q])
        return np.asarray(instrument + settings.variability_fraction * self.variability)

    def coloured(self, white: Floats, sigma: Floats) -> Floats:
        """Errors of this model, from independent ones of unit variance."""
        return sigma * (white if self.root is None else self.root @ white)


def adjust(
    column: Column,
    guess: Floats,
    errors: ErrorModel,
    budgets: tuple[str, ...],
    imposed: Bools,
    settled: float = SETTLED,
) -> tuple[Floats, int]:
    """u, v, T and q that close the budgets at the `imposed` times, and the number of iterations.

    Once a step is under `settled` of the expected errors, what is left of the residuals is removed by the shortest way.
    """
    start, sigma = np.nan_to_num(guess[:4]), np.nan_to_num(errors.sigma(guess))
    column = _only_at(column, imposed)
    state, white, last_step, relaxation, system = start, np.zeros_like(start), np.inf, 1.0, None
    for iteration in range(_MOST_ITERATIONS):
        residuals = np.where(imposed[:, None], column.residuals(state, budgets), 0.0)
        if system and last_step < settled:
            if (np.abs(residuals) <= _CLOSED * system.spread).all():
                return np.where(np.isnan(guess[:4]), np.nan, state), iteration
            white = white - system.shortest(residuals)
        else:
            system = _Linearised(column, state, budgets, sigma, errors.root)
            step = -system.shortest(residuals - system.effect(white)) - white
            size = float(np.abs(step).max())
            relaxation = max(relaxation / 2, 1 / 16) if size > last_step else relaxation
            white, last_step = white + relaxation * step, 0.0 if budgets == ("mass",) else size
        state = start + errors.coloured(white, sigma)
    raise SondeError(
        "the budgets cannot be closed: the observations are too far from them. Check the units and signs of the "
        "surface series, or impose fewer constraints"
    )


def _only_at(column: Column, imposed: Bools) -> Column:
    """A column in which the other times have no mass and nothing missing."""
    stencil = column.stencil
    weights = {name: np.nan_to_num(getattr(stencil, name)) for name in ("mean", "east", "north")}
    return replace(
        column,
        stencil=replace(stencil, **weights),
        layer_mass=np.where(imposed[:, None], column.layer_mass, 0.0),
        base_height_m=np.nan_to_num(column.base_height_m),
    )


_lower_triangle = cache(np.tril_indices)


class _Linearised:
    """The Jacobian J of the residuals by errors of unit variance, and the Cholesky factor of the banded J J'."""

    def __init__(
        self, column: Column, state: Floats, budgets: tuple[str, ...], sigma: Floats, root: Floats | None
    ) -> None:
        self._shape, times, count = state.shape, state.shape[1], len(budgets)
        found: dict[int, dict[int, Floats]] = {}
        for number, budget in enumerate(budgets):
            for offset, variable, gradient in column.gradients(state, budget):
                rows, row = found.setdefault(variable, {}), (offset + 1) * count + number
                rows[row] = rows[row] + gradient if row in rows else gradient
        # A variable's field at one time bears on a few budgets at three times. Their numbers start a time early.
        self._blocks: dict[int, tuple[Ints, Floats]] = {}
        gram = np.zeros((times, 3 * count, 3 * count))
        for variable, rows in found.items():
            block = np.empty((times, len(rows), *state.shape[2:]))
            for place, gradient in enumerate(rows.values()):
                np.multiply(gradient, sigma[variable], out=block[:, place])
            block = (block if root is None else root.T @ block).reshape(times, len(rows), -1)
            numbers = np.array(list(rows))
            gram[:, numbers[:, None], numbers] += block @ block.transpose(0, 2, 1)
            self._blocks[variable] = np.arange(times)[:, None] * count + numbers, block
        self._count, self._size = count, (times + 2) * count
        later, earlier = _lower_triangle(3 * count)
        places = (later - earlier) * self._size + earlier + np.arange(times)[:, None] * count
        band = np.bincount(places.ravel(), gram[:, later, earlier].ravel(), 3 * count * self._size)
        band = band.reshape(3 * count, self._size)
        self.spread = self._trimmed(np.sqrt(band[0]))
        band[0, band[0] == 0] = 1.0
        self._factor, failed = dpbtrf(band, lower=True)
        if failed or not np.isfinite(self._factor[0]).all():
            raise SondeError("the budgets cannot be closed: on this grid they are not independent")

    def effect(self, white: Floats) -> Floats:
        """J times an increment, as (time, budget)."""
        total = np.zeros(self._size)
        for variable, (rows, block) in self._blocks.items():
            total += np.bincount(rows.ravel(), (block @ white[variable].reshape(len(block), -1, 1)).ravel(), self._size)
        return self._trimmed(total)

    def shortest(self, effect: Floats) -> Floats:
        """The least increment that has this effect."""
        padded = np.zeros(self._size)
        padded[self._count : -self._count] = effect.ravel()
        multipliers, _ = dpbtrs(self._factor, padded, lower=True)
        white = np.zeros(self._shape)
        for variable, (rows, block) in self._blocks.items():
            white[variable] = (multipliers[rows][:, None] @ block).reshape(self._shape[1:])
        return white

    def _trimmed(self, values: Floats) -> Floats:
        return values.reshape(-1, self._count)[1:-1]
