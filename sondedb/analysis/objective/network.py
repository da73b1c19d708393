"""The points of an analysis, and the first guess at them, by each of the four methods."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sondedb.analysis.objective import derivatives, interpolation
from sondedb.analysis.objective.background import Background
from sondedb.analysis.objective.config import Config
from sondedb.analysis.objective.derivatives import Stencil
from sondedb.analysis.objective.fields import Axes, Q, U, bridged
from sondedb.analysis.objective.geometry import Domain, outer
from sondedb.analysis.objective.interpolation import Scheme
from sondedb.analysis.objective.upper_air import Places, Sites
from sondedb.numerics.robust import known_mean
from sondedb.numerics.types import Bools, Floats


class Origin(IntEnum):
    """Where a value at an analysis point comes from. From `BACKGROUND` to `MISSING`, no observation was near."""

    OBSERVED = 0
    INTERPOLATED = 1
    BACKGROUND = 2
    BETWEEN_TIMES = 3
    FROM_OTHER_POINTS = 4
    MISSING = 5
    BELOW_GROUND = 6
    UNUSED = 7


@dataclass(eq=False)
class Guess:
    """A state that is filled step by step, and the origin of each value."""

    state: Floats
    origin: NDArray[np.int8]

    @classmethod
    def of(cls, state: Floats, origin: Origin) -> "Guess":
        return cls(state.copy(), np.where(np.isnan(state), Origin.MISSING, origin).astype(np.int8))

    def fill(self, values: Floats, origin: Origin) -> None:
        taken = np.isnan(self.state) & np.isfinite(values)
        np.copyto(self.state, values, where=taken)
        self.origin[taken] = origin


@dataclass(frozen=True, eq=False)
class Setting:
    """What every method starts from."""

    config: Config
    axes: Axes
    domain: Domain
    sites: Sites
    background: Background | None
    buried: Bools
    """The levels under the area's mean surface, as (time, level)."""


class Network(ABC):
    places: Places
    stencil: Stencil
    """As (time, level, point)."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting

    @abstractmethod
    def first_guess(self, observed: Floats) -> Guess:
        """From a state at the sites."""

    def _interpolate(self, guess: Guess, scheme: Scheme, observed: Floats, wanted: Bools | bool = True) -> None:
        steps = self._setting.config.interpolation.max_gap_hours / self._setting.axes.step_hours
        state, alone = scheme(observed)
        # Where a launch is bridged in time, the points beside it must see it too, or they copy their other neighbour.
        missed = (np.isnan(state) & np.isfinite(bridged(state, 1, max_steps=steps))).any(axis=-1, keepdims=True)
        if missed.any():
            completed = np.where(self._setting.sites.fixed, bridged(observed, 1, max_steps=steps), observed)
            state = np.where(missed & np.isfinite(state), scheme(completed)[0], state)
        state[Q] = np.maximum(state[Q], 0)  # later passes overshoot beside a sharp change
        guess.fill(np.where(wanted & ~alone, state, np.nan), Origin.INTERPOLATED)
        guess.fill(np.where(wanted & alone, state, np.nan), Origin.BACKGROUND)
        guess.fill(np.where(wanted, bridged(guess.state, 1, max_steps=steps), np.nan), Origin.BETWEEN_TIMES)

    def _from_other_points(self, guess: Guess, among: Bools) -> None:
        """The last resort of the points `among`: the plane through the others, if most of them have a value.

        Humidity takes the mean of any, so that sensors which fail in the cold do not cost a time its budgets.
        """
        domain, among = self._setting.domain, np.broadcast_to(among, self.places.hours.shape)
        known, estimate = among & np.isfinite(guess.state), np.full_like(guess.state, np.nan)
        count, total = known.sum(axis=-1), among.sum(axis=-1)
        for variable, field in enumerate(guess.state):
            gaps = np.nonzero((count[variable] < total) & (2 * count[variable] > total))
            x, y = domain.plane.project(self.places.latitude[gaps], self.places.longitude[gaps])
            estimate[variable][gaps] = derivatives.on_surface(x, y, np.where(among[gaps], field[gaps], np.nan), domain)
        estimate[Q] = known_mean(np.where(among, guess.state[Q], np.nan), -1, keepdims=True)
        guess.fill(np.where(among, estimate, np.nan), Origin.FROM_OTHER_POINTS)

    def _scheme(self) -> Scheme:
        setting = self._setting
        return interpolation.scheme(
            self.places, setting.sites, setting.axes, setting.config.interpolation, setting.background
        )

    def _bury(self, guess: Guess) -> Guess:
        """A level under the ground repeats the one above, since a tendency may need it when the pressure rises."""
        buried = self._setting.buried
        for level in np.flatnonzero(buried[:, :-1].any(axis=0))[::-1]:
            own = guess.state[:, :, level]
            np.copyto(own, guess.state[:, :, level + 1], where=np.isnan(own) & buried[:, level, None])
        guess.origin[:, buried] = Origin.BELOW_GROUND
        return guess

    def _use(self, stencil: Stencil) -> None:
        parts = (stencil.mean, stencil.east, stencil.north)
        mean, east, north = (np.broadcast_to(part, self.places.hours.shape) for part in parts)
        self.stencil = Stencil(mean, east, north)
        if self._setting.config.spherical:
            self.stencil = self.stencil.on_sphere(self._setting.domain.centre[0])


class Interpolated(Network):
    """Fixed points: the boundary with its auxiliary points (the hybrid method), or a regular grid."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        config, domain, axes = setting.config, setting.domain, setting.axes
        if config.method == "hybrid":
            x, y = domain.rim(config.auxiliary_points)
            stencil = derivatives.polygon(x, y)
        else:
            step_m = 1000 * config.grid.step_km if config.grid.step_km else domain.radius_m / 3
            x, y, stencil = derivatives.regular_grid(domain, step_m)
        shape = (len(axes.times), len(axes.levels_hpa), len(x))
        coordinates = (*domain.plane.locate(x, y), axes.hours[:, None, None])
        self.places = Places(*(np.broadcast_to(axis, shape) for axis in coordinates))
        self._use(stencil)
        self._interpolation = self._scheme()

    def first_guess(self, observed: Floats) -> Guess:
        guess = Guess.of(np.full((len(observed), *self.places.hours.shape), np.nan), Origin.MISSING)
        self._interpolate(guess, self._interpolation, observed)
        if np.isnan(guess.state).any():
            config = self._setting.config
            spacing = config.auxiliary_points + 1 if config.method == "hybrid" else 1
            self._from_other_points(guess, np.arange(guess.state.shape[-1]) % spacing == 0)
            # An auxiliary point with nothing near falls back on the line between its corners.
            corners = guess.state[..., ::spacing, None]
            along = corners + np.arange(spacing) / spacing * (np.roll(corners, -1, axis=-2) - corners)
            guess.fill(along.reshape(guess.state.shape), Origin.FROM_OTHER_POINTS)
        return self._bury(guess)


class Fitted(Network):
    """The sites themselves, where their sondes had drifted to."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        sites, domain, quadratic = setting.sites, setting.domain, setting.config.function == "quadratic"
        self.places = sites
        x, y = domain.plane.project(sites.latitude, sites.longitude)
        known = np.isfinite(self._bury(Guess.of(sites.values, Origin.OBSERVED)).state)
        self._present = np.asarray(known.any(axis=0))
        self._use(derivatives.fit(x, y, self._present, domain, quadratic=quadratic))
        self._x, self._y, self._quadratic = x, y, quadratic

    def first_guess(self, observed: Floats) -> Guess:
        guess = self._bury(Guess.of(observed, Origin.OBSERVED))
        surface = np.full_like(observed, np.nan)
        # A value put on the surface through the others leaves that surface as it is, so one stencil serves all.
        for field, own in zip(guess.state, surface, strict=True):
            gaps, domain = np.isnan(field).any(axis=-1), self._setting.domain
            own[gaps] = derivatives.on_surface(
                self._x[gaps], self._y[gaps], field[gaps], domain, quadratic=self._quadratic
            )
        others = known_mean(guess.state[Q], -1, keepdims=True)
        surface[Q] = np.where(np.isnan(surface[Q]), others, np.maximum(surface[Q], 0))
        guess.fill(surface, Origin.FROM_OTHER_POINTS)
        guess.origin[:, ~self._present] = Origin.UNUSED
        return self._bury(guess)


class Ring(Network):
    """The line integral through the outer sites, where their sondes had drifted to. A fixed site's gaps are filled."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.places = sites = setting.sites
        x, y = setting.domain.plane.project(sites.latitude, sites.longitude)
        self._vertices = self._choose(x, y)[:, None]
        self._interpolation = self._scheme()
        self._present = self._vertices & np.isfinite(self._filled(sites.values).state[U])
        self._use(derivatives.line_integral(x, y, self._present))

    def first_guess(self, observed: Floats) -> Guess:
        guess = self._filled(observed)
        # Points without weight need some value, so that the sums over all points have one.
        others = known_mean(np.where(self._present, guess.state, np.nan), -1, keepdims=True)
        guess.fill(np.where(self._present, np.nan, others), Origin.UNUSED)
        guess.origin[:, ~(self._present | (self._vertices & self._setting.sites.fixed))] = Origin.UNUSED
        guess.origin[:, ~self._present & self._vertices & self._setting.sites.fixed] = Origin.MISSING
        return self._bury(guess)

    def _filled(self, observed: Floats) -> Guess:
        guess = Guess.of(observed, Origin.OBSERVED)
        reported = np.asarray(np.isfinite(observed).any(axis=(0, 2)))[:, None]
        self._interpolate(guess, self._interpolation, observed, self._setting.sites.fixed | reported)
        self._from_other_points(guess, self._vertices)
        return self._bury(guess)

    def _choose(self, x: Floats, y: Floats) -> Bools:
        """As (time, site): the site nearest to each corner of a given boundary, or else the outer ones."""
        sites, domain = self._setting.sites, self._setting.domain
        candidates = (sites.fixed | np.isfinite(sites.values).any(axis=(0, 2))) & (
            sites.profiler == sites.profiler.all()
        )
        chosen = np.zeros_like(candidates)
        for time in np.flatnonzero(candidates.any(axis=1)):
            index = np.flatnonzero(candidates[time])
            east, north = x[time, 0, index], y[time, 0, index]
            nearest = np.hypot(east - domain.x[:, None], north - domain.y[:, None]).argmin(axis=1)
            chosen[time, index[nearest if self._setting.config.boundary else outer(east, north)]] = True
        return np.asarray(chosen)


def network(setting: Setting) -> Network:
    method = setting.config.method
    return Fitted(setting) if method == "fit" else Ring(setting) if method == "line_integral" else Interpolated(setting)
