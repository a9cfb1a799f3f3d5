"""Wald statistics that do not depend on the units of the coefficients."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..compute.types import Array
from .satterthwaite import BiasReduced
from .scores import Covariance


def scaled_inverse(matrix: Array) -> tuple[Array, int]:
    """A generalised inverse of a covariance matrix and its rank, both judged on the correlations."""
    scale = np.sqrt(np.maximum(matrix.diagonal(), 0))
    scale = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    kept = values > 1e-14 * len(values) * values.max(initial=0)
    roots = vectors[:, kept] / np.sqrt(values[kept]) / scale[:, None]
    return roots @ roots.T, int(kept.sum())


def wald(estimates: Array, matrix: Array) -> tuple[float, int]:
    """b′V⁻b, and the number of restrictions that V can test."""
    inverse, rank = scaled_inverse(matrix)
    return (float(estimates @ inverse @ estimates) if rank else np.nan), rank


def contrast_df(found: Covariance, contrasts: Array) -> Any:
    """The degrees of freedom of a t test of each row of `contrasts`; one number unless the covariance is CR2."""
    if not isinstance(found, BiasReduced):
        return found.df
    return np.array([found.overlaps.df(row[None]) for row in contrasts @ found.bread])


def f_reference(found: Covariance, contrasts: Array, rank: int) -> tuple[float, float]:
    """A factor for the Wald F of these restrictions, and the denominator's degrees of freedom after it.

    Under CR2 this is the approximate Hotelling test (HTZ) of Pustejovsky and Tipton (2018): the factor is
    (η − q + 1)/η, on η − q + 1 degrees of freedom. Both are NaN if the clusters are too few for that.
    """
    if not isinstance(found, BiasReduced):
        return 1.0, found.df
    eta = found.overlaps.df(contrasts @ found.bread)
    return ((eta - rank + 1) / eta, eta - rank + 1) if eta > rank - 1 else (np.nan, np.nan)
