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
    eigenvalues, modes = eigenvalues[::-1].copy(), vectors.T[::-1].copy()
    rank = int((eigenvalues > 1e-12 * eigenvalues[0]).sum())
    if 0 < rank < len(modes):
        # Rounding alone decides the solver's modes of no variance, so they would differ from machine to machine.
        eigenvalues[rank:], modes[rank:] = 0.0, np.linalg.qr(modes[:rank].T, mode="complete").Q.T[rank:]
    signs = np.sign(np.take_along_axis(modes, np.abs(modes).argmax(axis=1)[:, None], axis=1))
    return Eofs(samples.mean(axis=0), np.maximum(eigenvalues, 0.0), modes * signs)
