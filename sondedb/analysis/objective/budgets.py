"""The column's budgets of mass, water, energy and momentum, and their derivatives.

With <X> the integral of X dp / g, s = cp T + phi, and omega_s = dps/dt:

    <div V> = -omega_s / g
    <dq/dt> + <div Vq> = E - P - d<ql>/dt - omega_s q_s / g
    <ds/dt> + <div Vs> = R_toa - R_srf + L P + SH + L d<ql>/dt - omega_s s_s / g
    <dV/dt> + <div VV> + f k x <V> + <grad phi> = -rho Cd |V| V

These are eqs. 9-12 of Zhang et al. (2001), less their misprints: as printed, eq. 9 also divides by ps, eq. 11 lacks
the L of its cloud water, and eq. 12 has the other sign for its Coriolis and geopotential terms. The terms in omega_s
of water and energy are there because the tendencies are taken inside the integral, at constant pressure.

This module has the left-hand sides, and `sources` the right. Water is in kg/m²/s like mass, energy in W/m², and
momentum in N/m².
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from sondedb.analysis.objective.derivatives import Stencil
from sondedb.analysis.objective.fields import Q, T, U, V, differentiate
from sondedb.numerics.types import Bools, Floats
from sondedb.physics.thermo import CP_DRY, EPSILON, GRAVITY, R_DRY, virtual_temperature_k

BUDGETS = {
    "mass": ("mass",),
    "water": ("water",),
    "energy": ("energy",),
    "momentum": ("eastward_momentum", "northward_momentum"),
}
"""The budgets of each constraint."""
_CARRIED_VARIABLE = {"water": Q, "eastward_momentum": U, "northward_momentum": V}

Terms: TypeAlias = dict[str, Floats]
"""One side of a budget: its terms by name, each a series in time."""


def budgets_of(constraints: Iterable[str]) -> tuple[str, ...]:
    budgets: list[str] = []
    for constraint in constraints:
        budgets.extend(BUDGETS[constraint])
    return tuple(budgets)


def residual(left: Terms, right: Terms) -> Floats:
    """The left side less the right, by time."""
    return np.asarray(sum(left.values()) - sum(right.values()))


class Gradient(NamedTuple):
    """The derivative of a budget at time t + `offset` by one variable's field at time t, as (t, level, point)."""

    offset: int
    variable: int
    values: Floats


class _Forces(NamedTuple):
    """On one component of momentum."""

    other_wind: int
    coriolis_per_s: float
    """The factor of the other wind: -f for eastward momentum, and f for northward."""
    gradient_weights: Floats


@dataclass(frozen=True, eq=False)
class Column:
    """All that the budgets need besides u, v, T and q, which its methods take stacked as `state`."""

    stencil: Stencil
    levels_hpa: Floats
    layer_mass_kg_m2: Floats
    """dp / g, as (time, level). It is 0 under the ground."""
    base_height_m: Floats
    """Of the lowest level, as (time, point)."""
    step_s: float
    linked: Bools
    """Whether a difference may be taken between each time and the next."""
    coriolis_per_s: float
    sources: Mapping[str, Terms]
    """For each budget, its right-hand side."""

    def geopotential(self, state: Floats) -> Floats:
        """The field of phi in m²/s², hydrostatic from the lowest level up: d phi = -Rd Tv d ln p.

        It is NaN at and above a level that lacks temperature or humidity.
        """
        specific_humidity = state[Q] / (1 + state[Q])
        virtual_k = virtual_temperature_k(state[T], specific_humidity)
        # In a product of matrices, a NaN would also reach the levels below it, whose weight on it is 0.
        is_missing = np.isnan(virtual_k)
        above_base = self._hydrostatic @ np.where(is_missing, 0.0, virtual_k)
        above_base[np.logical_or.accumulate(is_missing, axis=1)] = np.nan
        return np.asarray(GRAVITY * self.base_height_m[:, None] + above_base)

    def tendency(self, values: Floats) -> Floats:
        """Per second, of an array whose first axis is time."""
        return differentiate(values, self.step_s, self.linked)

    def integral(self, profile: Floats) -> Floats:
        """<X>, from (time, level) to (time,). What is under the ground does not count, even if it is NaN."""
        by_layer = np.where(self.layer_mass_kg_m2 > 0, self.layer_mass_kg_m2 * profile, 0.0)
        return np.asarray(by_layer.sum(axis=1))

    def terms(self, state: Floats, budgets: tuple[str, ...]) -> dict[str, Terms]:
        """The left-hand side of each budget."""
        stencil = self.stencil
        outflow = stencil.outflow(state[U], state[V])
        geopotential = np.zeros(1)
        if set(budgets) - {"mass", "water"}:  # the others need it, and it is costly
            geopotential = self.geopotential(state)

        sides = {}
        for budget in budgets:
            carried = _carried(budget, state, geopotential)
            profiles = {}
            if budget != "mass":
                profiles["storage"] = self.tendency(stencil.average(carried))
            profiles["flux divergence"] = (outflow * carried).sum(axis=-1)
            if budget in BUDGETS["momentum"]:
                forces = self._forces(budget)
                profiles["Coriolis"] = forces.coriolis_per_s * stencil.average(state[forces.other_wind])
                profiles["geopotential gradient"] = (forces.gradient_weights * geopotential).sum(axis=-1)
            sides[budget] = {name: self.integral(profile) for name, profile in profiles.items()}
        return sides

    def residuals(self, state: Floats, budgets: tuple[str, ...]) -> Floats:
        """Left less right, as (time, budget)."""
        left = self.terms(state, budgets)
        return np.column_stack([residual(left[budget], self.sources[budget]) for budget in budgets])

    def gradients(self, state: Floats, budget: str) -> Iterator[Gradient]:
        """The derivatives of a budget's residual by u, v, T and q. Those of one offset and variable add up."""
        stencil = self.stencil
        layer_mass = self.layer_mass_kg_m2[..., None]
        geopotential = self.geopotential(state) if budget == "energy" else np.zeros(1)
        carried = _carried(budget, state, geopotential)

        # The flux divergence, by the wind that carries.
        yield Gradient(0, U, layer_mass * stencil.east * carried)
        yield Gradient(0, V, layer_mass * stencil.northward * carried)
        if budget == "mass":
            return

        # The storage and the flux divergence, by what is carried.
        for offset, by_carried in self._storage_gradients.items():
            if offset == 0:
                by_carried = by_carried + layer_mass * stencil.outflow(state[U], state[V])
            if budget == "energy":
                yield Gradient(offset, T, CP_DRY * by_carried)
                yield from self._through_geopotential(state, offset, by_carried)
            else:
                yield Gradient(offset, _CARRIED_VARIABLE[budget], by_carried)

        if budget in BUDGETS["momentum"]:
            forces = self._forces(budget)
            yield Gradient(0, forces.other_wind, layer_mass * forces.coriolis_per_s * stencil.mean)
            yield from self._through_geopotential(state, 0, layer_mass * forces.gradient_weights)

    @cached_property
    def _hydrostatic(self) -> Floats:
        """The matrix that turns a profile of virtual temperature into geopotential above the lowest level.

        Between two levels, phi grows by Rd ln(p_lower / p_upper) times the mean of their virtual temperatures.
        """
        half_weight = R_DRY * -np.diff(np.log(self.levels_hpa)) / 2
        of_upper_level = np.diag(np.append(0, half_weight))
        of_lower_level = np.diag(half_weight, -1)
        return np.cumsum(of_upper_level + of_lower_level, axis=0)

    @cached_property
    def _storage_gradients(self) -> dict[int, Floats]:
        """By offset, the derivative of the storage term by the field that is stored.

        The tendency at time t is (backward (X[t] - X[t - 1]) + forward (X[t + 1] - X[t])) / span, where `backward`
        and `forward` are 1 if t is linked to that neighbour, and 0 if not.
        """
        backward = np.append(0.0, self.linked)
        forward = np.append(self.linked, 0.0)
        per_span = 1 / (self.step_s * np.maximum(backward + forward, 1))
        # By the time of the budget. X[t + 1] bears on the budget one time before its own, so its offset is -1.
        weights = {-1: forward * per_span, 0: (backward - forward) * per_span, 1: -backward * per_span}
        gradients = {}
        for offset, weight in weights.items():
            by_time_of_field = np.roll(weight[:, None] * self.layer_mass_kg_m2, -offset, axis=0)
            gradients[offset] = by_time_of_field[..., None] * self.stencil.mean
        return gradients

    def _through_geopotential(self, state: Floats, offset: int, by_geopotential: Floats) -> Iterator[Gradient]:
        """From a derivative by phi to those by T and q, through Tv = T (1 + (1 / epsilon - 1) q / (1 + q))."""
        by_virtual = self._hydrostatic.T @ by_geopotential
        vapour_factor = 1 / EPSILON - 1
        moist_per_dry = 1 + state[Q]
        yield Gradient(offset, T, by_virtual * (1 + vapour_factor * state[Q] / moist_per_dry))
        yield Gradient(offset, Q, by_virtual * (vapour_factor * state[T] / moist_per_dry**2))

    def _forces(self, budget: str) -> _Forces:
        if budget == "eastward_momentum":
            return _Forces(V, -self.coriolis_per_s, self.stencil.east)
        return _Forces(U, self.coriolis_per_s, self.stencil.north)


def _carried(budget: str, state: Floats, geopotential: Floats) -> Floats:
    """The X of a budget's <div VX>: 1, q, s, u or v."""
    if budget == "mass":
        return np.ones(1)
    if budget == "energy":
        return np.asarray(CP_DRY * state[T] + geopotential)
    return np.asarray(state[_CARRIED_VARIABLE[budget]])
