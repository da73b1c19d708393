"""Distances on the earth."""

import numpy as np
from numpy.typing import ArrayLike

from sondedb.numerics.types import Floats

RADIUS_KM = 6371.0088


def distance_km(latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike) -> Floats:
    """The great-circle distance, by the haversine formula. NaN where a position is unknown."""
    north, east, to_north, to_east = (
        np.radians(np.asarray(angle, float)) for angle in (latitude, longitude, to_latitude, to_longitude)
    )
    chord = np.sin((to_north - north) / 2) ** 2 + np.cos(north) * np.cos(to_north) * np.sin((to_east - east) / 2) ** 2
    distance: Floats = 2 * RADIUS_KM * np.arcsin(np.sqrt(np.clip(chord, 0, 1)))
    return distance
