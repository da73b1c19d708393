"""A model's fields as the background of an analysis: linear in time, and on triangles between its columns."""

import numpy as np
from scipy.spatial import Delaunay, QhullError

from sondedb.analysis.objective.fields import Axes, binned_mean
from sondedb.analysis.objective.geometry import Plane
from sondedb.analysis.objective.upper_air import Places, on_levels
from sondedb.errors import SondeError
from sondedb.numerics.types import Floats
from sondedb.observations.batch import Batch

MAX_GAP_HOURS = 12.0
_MAX_GAP_HPA = 250.0
_HOLD_HOURS = 1.5
"""A sonde is in the air this long before or after the model's first or last time, and still meets it."""


class Background:
    def __init__(self, columns: Batch, axes: Axes, plane: Plane) -> None:
        specific = columns["specific_humidity_g_kg"] / 1000
        arrays = [columns[name] for name in ("wind_u_ms", "wind_v_ms", "temperature_k")]
        arrays += [specific / (1 - specific), columns["height_m"]]
        values = np.stack([on_levels(columns, array, axes.levels_hpa, _MAX_GAP_HPA) for array in arrays], axis=-1)
        positions = np.column_stack(plane.project(columns.numbers("latitude"), columns.numbers("longitude")))
        points, point = np.unique(positions.round(), axis=0, return_inverse=True)
        self._hours, moment = np.unique(axes.hours_of(columns.times()), return_inverse=True)
        means = binned_mean(values, moment * len(points) + point, len(self._hours) * len(points))
        self._values = means.reshape(len(self._hours), len(points), *values.shape[1:])
        self._plane = plane
        try:
            self._mesh = Delaunay(points)
        except (QhullError, ValueError):
            raise SondeError(f"a background needs model columns around the array, not {len(points)} in line") from None

    def at(self, places: Places) -> Floats:
        """A state. It is NaN outside the model's columns, levels and times."""
        points = np.stack(self._plane.project(places.latitude, places.longitude), axis=-1)
        triangle = self._mesh.find_simplex(points, tol=1e-4)
        transform = self._mesh.transform[triangle]
        shares = np.einsum("...ij,...j->...i", transform[..., :2, :], points - transform[..., 2, :])
        shares = np.concatenate([shares, 1 - shares.sum(axis=-1, keepdims=True)], axis=-1)
        hours = np.clip(places.hours, self._hours[0], self._hours[-1])
        earlier, later = np.searchsorted(self._hours, hours, "right") - 1, np.searchsorted(self._hours, hours)
        span = self._hours[later] - self._hours[earlier]
        progress = (hours - self._hours[earlier]) / np.where(span > 0, span, 1.0)
        level, corners = np.arange(hours.shape[1])[:, None, None], self._mesh.simplices[triangle]
        state = sum(
            np.einsum("...c,...cv->v...", shares * weight[..., None], self._values[moment[..., None], corners, level])
            for moment, weight in ((earlier, 1 - progress), (later, progress))
        )
        covered = (triangle >= 0) & (span <= MAX_GAP_HOURS) & (np.abs(hours - places.hours) <= _HOLD_HOURS)
        return np.where(covered, state, np.nan)
