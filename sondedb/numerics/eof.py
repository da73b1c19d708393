"""Empirical orthogonal functions of complete samples."""

from dataclasses import dataclass

import numpy as np

from sondedb.numerics.types import Floats


@dataclass(frozen=True)
class Eofs:
    mean: Floats
    eigenvalues: Floats
    """All of them, largest first, from the covariance with divisor n - 1."""
    modes: Floats
    """Orthonormal, as (mode, variable). The element of largest magnitude in each is positive."""

    def project(self, samples: Floats) -> Floats:
        return (samples - self.mean) @ self.modes.T

    def reconstruct(self, coefficients: Floats) -> Floats:
        """Samples from their leading coefficients."""
        return self.mean + coefficients @ self.modes[: coefficients.shape[-1]]


def decompose(samples: Floats) -> Eofs:
    """The EOFs of an array of (sample, variable), which must have no gaps."""
    if len(samples) < 2 or not np.isfinite(samples).all():
        raise ValueError("EOFs need at least two samples, with no missing value")
    eigenvalues, vectors = np.linalg.eigh(np.atleast_2d(np.cov(samples, rowvar=False)))
    modes = vectors.T[::-1]
    signs = np.sign(np.take_along_axis(modes, np.abs(modes).argmax(axis=1)[:, None], axis=1))
    return Eofs(samples.mean(axis=0), np.maximum(eigenvalues[::-1], 0.0), modes * signs)
