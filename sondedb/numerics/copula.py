"""Random vectors with a sample's own distribution in each element, and its correlations between them.

Correlated normal numbers are mapped through each element's quantiles. The mapping weakens correlations, so those of
the normal numbers are solved for, such that the mapped ones match the sample's.
"""

from dataclasses import dataclass
from functools import cached_property
from math import factorial
from statistics import NormalDist

import numpy as np

from sondedb.numerics.statistics import correlation, ratio
from sondedb.numerics.types import Floats

SCORES = np.linspace(-4.0, 4.0, 161)
"""The standard normal values at which quantiles are kept."""
_TERMS = 6


@dataclass(frozen=True)
class Copula:
    quantiles: Floats
    """As (element, score). They never leave the sample's range, and so no draw does."""
    correlation: Floats
    """Of the normal numbers."""

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        normal = random.standard_normal((count, len(self.quantiles))) @ self._root
        place = np.clip((normal - SCORES[0]) / (SCORES[1] - SCORES[0]), 0, len(SCORES) - 1 - 1e-9)
        below = place.astype(np.intp)
        flat = below + len(SCORES) * np.arange(len(self.quantiles))
        lower, upper = self.quantiles.take(flat), self.quantiles.take(flat + 1)
        drawn: Floats = lower + (upper - lower) * (place - below)
        return drawn

    @cached_property
    def _root(self) -> Floats:
        """The symmetric square root, which is unique. Correlations solved pair by pair may need negative variance in
        a few directions, which are dropped."""
        eigenvalues, vectors = np.linalg.eigh(self.correlation)
        root = (vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T
        return np.asarray(root / np.linalg.norm(root, axis=0))


def fit_copula(samples: Floats) -> Copula:
    """From an array of (sample, element) with no gaps."""
    ordered = np.sort(samples, axis=0)
    place = np.clip(len(samples) * np.array([NormalDist().cdf(score) for score in SCORES]) - 0.5, 0, len(samples) - 1)
    below, above = ordered[np.floor(place).astype(int)].T, ordered[np.ceil(place).astype(int)].T
    quantiles = below + (above - below) * (place % 1)
    return Copula(quantiles, _before_mapping(quantiles, correlation(samples)))


def _before_mapping(quantiles: Floats, wanted: Floats) -> Floats:
    """With a and b the Hermite coefficients of two mappings, a correlation r becomes the sum of a_k b_k r^k."""
    weights = np.exp(-(SCORES**2) / 2)
    hermite = np.polynomial.hermite_e.hermevander(SCORES, _TERMS) / np.sqrt([factorial(k) for k in range(_TERMS + 1)])
    centred = quantiles - np.average(quantiles, axis=1, weights=weights)[:, None]
    terms = ((centred * weights) @ hermite[:, 1:]).T
    varies = np.ptp(quantiles, axis=1) > 0
    terms = ratio(terms, np.linalg.norm(terms, axis=0) * varies, 0.0)
    rows, columns = np.triu_indices(len(wanted), 1)
    products, target = terms[:, rows] * terms[:, columns], wanted[rows, columns]
    solved = np.zeros(len(rows))
    for halving in range(1, 25):
        mapped = solved * np.polynomial.polynomial.polyval(solved, products, tensor=False)
        solved += np.sign(target - mapped) * 0.5**halving
    result = np.eye(len(wanted))
    result[rows, columns] = result[columns, rows] = solved * varies[rows] * varies[columns]
    return result
