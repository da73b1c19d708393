"""The column's budgets of mass, water, energy and momentum, and their derivatives.

With <X> the integral of X dp / g, and omega_s = dps/dt (eqs. 9-12 of the paper, less their misprints):

    <div V> = -omega_s / g
    <dq/dt> + <div Vq> = E - P - d<ql>/dt - omega_s q_s / g
    <ds/dt> + <div Vs> = R_toa - R_srf + L P + SH + L d<ql>/dt - omega_s s_s / g
    <dV/dt> + <div VV> + f k x <V> + <grad phi> = -rho Cd |V| V
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sondedb.analysis.objective.derivatives import Stencil
from sondedb.analysis.objective.fields import Q, T, U, V, tendency
from sondedb.numerics.types import Bools, Floats
from sondedb.physics.thermo import CP_DRY, EPSILON, GRAVITY, R_DRY, virtual_temperature_k

BUDGETS = {
    "mass": ("mass",),
    "water": ("water",),
    "energy": ("energy",),
    "momentum": ("eastward_momentum", "northward_momentum"),
}
"""The budgets of each constraint."""

Gradient = tuple[int, int, Floats]
"""An offset, a variable, and the derivative of a budget at time t + offset by that variable's field at time t."""


@dataclass(frozen=True, eq=False)
class Column:
    """All that the budgets need besides u, v, T and q, which its methods take stacked as `state`. Units are SI."""

    stencil: Stencil
    levels_hpa: Floats
    layer_mass: Floats
    """dp / g, as (time, level)."""
    base_height_m: Floats
    """Of the lowest level, as (time, point)."""
    step_s: float
    linked: Bools
    """Whether a difference may be taken between each time and the next."""
    coriolis: float
    sources: Mapping[str, Mapping[str, Floats]]
    """For each budget, the terms of its right-hand side."""

    @cached_property
    def _hydrostatic(self) -> Floats:
        """The matrix that turns a profile of virtual temperature into geopotential above the lowest level."""
        half = R_DRY * -np.diff(np.log(self.levels_hpa)) / 2
        return np.cumsum(np.diag(np.append(0, half)) + np.diag(half, -1), axis=0)

    def geopotential(self, state: Floats) -> Floats:
        virtual = virtual_temperature_k(state[T], state[Q] / (1 + state[Q]))
        return np.asarray(GRAVITY * self.base_height_m[:, None] + self._hydrostatic @ virtual)

    def tendency(self, values: Floats) -> Floats:
        return tendency(values, self.step_s, self.linked)

    def integral(self, profile: Floats) -> Floats:
        return np.asarray(np.where(self.layer_mass > 0, self.layer_mass * profile, 0.0).sum(axis=1))

    def terms(self, state: Floats, budgets: tuple[str, ...]) -> dict[str, dict[str, Floats]]:
        """The left-hand sides."""
        stencil, outflow = self.stencil, self.stencil.outflow(state[U], state[V])
        phi = self.geopotential(state) if set(budgets) - {"mass", "water"} else np.zeros(1)
        found = {}
        for budget in budgets:
            carried = self._carried(budget, state, phi)
            profiles = {"flux divergence": (outflow * carried).sum(axis=-1)}
            if budget != "mass":
                profiles = {"storage": self.tendency(stencil.average(carried)), **profiles}
            if budget.endswith("momentum"):
                other, turning, slope = self._across(budget)
                profiles["Coriolis"] = turning * stencil.average(state[other])
                profiles["geopotential gradient"] = (slope * phi).sum(axis=-1)
            found[budget] = {name: self.integral(profile) for name, profile in profiles.items()}
        return found

    def residuals(self, state: Floats, budgets: tuple[str, ...]) -> Floats:
        """Left less right, as (time, budget)."""
        sides = self.terms(state, budgets).items()
        return np.column_stack([sum(left.values()) - sum(self.sources[budget].values()) for budget, left in sides])

    def gradients(self, state: Floats, budget: str) -> Iterator[Gradient]:
        """Those of one offset and variable add up."""
        stencil, mass = self.stencil, self.layer_mass[..., None]
        carried = self._carried(budget, state, self.geopotential(state) if budget == "energy" else np.zeros(1))
        yield 0, U, mass * stencil.east * carried
        yield 0, V, mass * stencil.northward * carried
        if budget == "mass":
            return
        for offset, storage in self._storage.items():
            by_carried = storage + mass * stencil.outflow(state[U], state[V]) if offset == 0 else storage
            if budget == "energy":
                yield offset, T, CP_DRY * by_carried
                yield from self._through_geopotential(state, offset, by_carried)
            else:
                yield offset, {"water": Q, "eastward_momentum": U, "northward_momentum": V}[budget], by_carried
        if budget.endswith("momentum"):
            other, turning, slope = self._across(budget)
            yield 0, other, mass * turning * stencil.mean
            yield from self._through_geopotential(state, 0, mass * slope)

    @cached_property
    def _storage(self) -> dict[int, Floats]:
        """By offset, the derivative of the storage term by the field that is stored."""
        back, ahead = np.append(False, self.linked), np.append(self.linked, False)
        share = 1 / (self.step_s * np.maximum(back.astype(int) + ahead, 1))
        weights = {-1: ahead * share, 0: (back.astype(int) - ahead) * share, 1: -(back * share)}
        return {
            offset: np.roll(weight[:, None] * self.layer_mass, -offset, axis=0)[..., None] * self.stencil.mean
            for offset, weight in weights.items()
        }

    def _through_geopotential(self, state: Floats, offset: int, by_geopotential: Floats) -> Iterator[Gradient]:
        by_virtual, excess, wet = self._hydrostatic.T @ by_geopotential, 1 / EPSILON - 1, 1 + state[Q]
        yield offset, T, by_virtual * (1 + excess * state[Q] / wet)
        yield offset, Q, by_virtual * (excess * state[T] / wet**2)

    def _across(self, budget: str) -> tuple[int, float, Floats]:
        """For a component of momentum: the other wind, its factor in the Coriolis term, and the gradient's weights."""
        eastward = budget == "eastward_momentum"
        return (V, -self.coriolis, self.stencil.east) if eastward else (U, self.coriolis, self.stencil.north)

    @staticmethod
    def _carried(budget: str, state: Floats, geopotential: Floats) -> Floats:
        if budget == "energy":
            return np.asarray(CP_DRY * state[T] + geopotential)
        variable = {"water": Q, "eastward_momentum": U, "northward_momentum": V}.get(budget)
        return np.ones(1) if variable is None else np.asarray(state[variable])
