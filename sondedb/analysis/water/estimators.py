"""The estimators that are fitted to a station."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sondedb.analysis.water import published
from sondedb.numerics.eof import decompose
from sondedb.numerics.types import Floats

Arrays = Mapping[str, Any]

_EXPONENTS = np.arange(0.0, 8.0, 0.02)


def fit(sample: Arrays, levels_hpa: Floats) -> dict[str, Any]:
    """`sample` has `pw_mm`, `profile_g_kg` as (sounding, level), `surface_g_kg` and `surface_hpa`."""
    water, profiles, surface = sample["pw_mm"], sample["profile_g_kg"], sample["surface_g_kg"]
    base = float(sample["surface_hpa"].mean())
    eofs = decompose(profiles)
    # Eq. 8 with a and b by least squares: a few fixed levels miss the layer next to the ground, which eq. 7 needs.
    slope, offset = np.linalg.lstsq(np.column_stack([water, np.ones(len(water))]), eofs.project(profiles)[:, 0])[0]
    shapes = published.smith(np.ones(1), _EXPONENTS, base, levels_hpa)
    misfit = (water @ water) * (shapes**2).sum(axis=1) - 2 * shapes @ (water @ profiles)
    return {
        "mixing_ratio_mean": eofs.mean,
        "eigenvector": eofs.modes[0],
        "explained_variance": eofs.eigenvalues[0] / (eofs.eigenvalues.sum() or np.nan),
        "coefficient_slope": slope,
        "coefficient_offset": offset,
        "exponent": _EXPONENTS[misfit.argmin()],
        "regression": np.linalg.lstsq(_terms(water), profiles)[0],
        "surface_regression": np.linalg.lstsq(_terms(water, surface), profiles)[0],
        "surface_pressure": base,
        "pw_range": np.array([water.min(), water.max()]),
        "surface_ratio_range": np.array([(surface / water).min(), (surface / water).max()]),
    }


def estimate(model: Arrays, estimator: str, levels_hpa: Floats, pw_mm: Floats, surface_g_kg: Any = None) -> Floats:
    """Mixing ratios in g/kg as (sample, level), which can be negative. `model` is what `fit` gave."""
    if estimator == "lipton":
        coefficient = model["coefficient_slope"] * pw_mm + model["coefficient_offset"]
        return np.asarray(model["mixing_ratio_mean"] + np.outer(coefficient, model["eigenvector"]))
    if estimator.startswith("smith"):
        base = model["surface_pressure"]
        power = model["exponent"] if estimator == "smith" else published.smith_exponent(pw_mm, surface_g_kg, base)
        return published.smith(pw_mm, power, base, levels_hpa)
    # A polynomial is not to be trusted beyond its data. There the shape at the edge is kept, and scaled.
    edge = np.clip(pw_mm, *model["pw_range"])
    if estimator == "regression":
        shape = _terms(edge) @ model["regression"]
    else:
        surface = edge * np.clip(surface_g_kg / np.maximum(pw_mm, 1e-9), *model["surface_ratio_range"])
        shape = _terms(edge, surface) @ model["surface_regression"]
    return np.asarray(shape * (pw_mm / edge)[:, None])


def _terms(pw_mm: Floats, surface_g_kg: Floats | None = None) -> Floats:
    """There is no constant, so that no water gives a dry profile."""
    with_surface = [] if surface_g_kg is None else [surface_g_kg, surface_g_kg * pw_mm]
    return np.column_stack([pw_mm, pw_mm**2, *with_surface])
