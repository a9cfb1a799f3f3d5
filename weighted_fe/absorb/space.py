"""The weighted, demeaned columns: the one thing that estimators, covariances and tests work on.

They are never stored. A tile of them is made from the raw rows and the effects' coefficients when
it is needed, and their inner products are kept as a triangular matrix.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..compute.blocks import Block
from ..compute.parts import Parts, Span
from ..compute.types import Array
from .effects import Effects
from .layout import Layout
from .links import find_links

_ILL_CONDITIONED = 1e5  # beyond this the Gram matrix would leave fewer than eleven digits
_FINEST = 1e-13


@dataclass(frozen=True)
class Projection:
    """Column j, demeaned, is the raw column less `shift[j]` and less D·`effects[:, j]`."""

    layout: Layout
    shift: Array
    effects: Array

    def tile(self, block: Block, rows: slice = slice(None)) -> Array:
        tile = block.columns(rows, self.shift)
        self.layout.subtract(tile, block, rows, self.effects)
        return tile

    def combine(self, block: Block, combinations: Array) -> Array:
        """Combinations of the demeaned columns, one in each row of `combinations`, on a whole block."""
        out = np.empty((*combinations.shape[:-1], len(block)))
        for rows in block.tiles():
            out[..., rows] = combinations @ self.tile(block, rows)
        return out


def combined(block: Block, projection: Projection, combinations: Array) -> Array:
    return projection.combine(block, combinations)


@dataclass(frozen=True)
class Space:
    """Weighted, demeaned columns.

    Attributes
    ----------
    root
        Upper triangular R with R′R the Gram matrix, so R·c stands for the combination c of the columns.
    total, moments
        Σw, and Σw·x and Σw·x² of each shifted column before demeaning.
    explained
        The sum of squares of each column that the effects took.
    well_conditioned
        Whether no column comes near to being spanned by the effects and the other columns.
    """

    rows: Any
    effects: Effects
    projection: Projection
    root: Array
    total: float
    moments: Array
    explained: Array
    converged: bool
    well_conditioned: bool
    solver: Any = field(default=None, metadata={"saved": False})

    @property
    def width(self) -> int:
        return len(self.root)

    @property
    def means(self) -> Array:
        return self.projection.shift + self.moments[0] / self.total

    @property
    def centred_squares(self) -> Array:
        return np.maximum(self.moments[1] - self.moments[0] ** 2 / self.total, 0)

    @property
    def raw_squares(self) -> Array:
        return self.centred_squares + self.total * self.means**2

    def system(self) -> Any:
        """The effects' normal equations under these weights."""
        return self.solver if hasattr(self.solver, "root") else self.effects.system(self.rows)


def _survey(block: Block, layout: Layout, shift: Array, link: bool) -> tuple[Any, ...]:
    weights = block.weights
    span = Span(weights.min(initial=np.inf), weights.max(initial=0))
    links = find_links(block, layout) if link else None
    return weights.sum(), block.moments(shift), layout.sums(block, shift), layout.grams(block), span, links


def _gram(block: Block, projection: Projection) -> Array:
    out = np.zeros((block.width, block.width))
    for rows in block.tiles():
        out += weighted_gram(block, projection.tile(block, rows), block.weights[rows])
    return out


def weighted_gram(block: Block, tile: Array, weights: Array) -> Array:
    """Σw·xx′ for non-negative weights. BLAS is slow on a few long columns, and quick on many."""
    if len(tile) <= 60:
        return block.kernels.gram(tile, weights)
    scaled = tile * np.sqrt(weights)
    return scaled @ scaled.T


def _residual_sums(block: Block, projection: Projection) -> Array:
    out = np.zeros_like(projection.effects)
    for rows in block.tiles():
        projection.layout.add_tile_sums(out, projection.tile(block, rows), block, rows)
    return out


@dataclass(frozen=True)
class _Triangle:
    """The R of a QR decomposition; adding two gives the R of their rows together."""

    values: Array

    def __add__(self, other: _Triangle) -> _Triangle:
        return _Triangle(np.asarray(np.linalg.qr(np.vstack([self.values, other.values]), mode="r")))


def _triangle(block: Block, projection: Projection) -> _Triangle:
    out = _Triangle(np.zeros((block.width, block.width)))
    for rows in block.tiles():
        out += _Triangle((projection.tile(block, rows) * np.sqrt(block.weights[rows])).T)
    return out


def _cholesky(gram: Array) -> Array | None:
    """The Cholesky factor, or None if it would be inaccurate. A column of zeros stays one."""
    norms = np.sqrt(gram.diagonal())
    scale = np.where(norms > 0, norms, 1.0)
    factor, failed = lapack.dpotrf(gram / scale / scale[:, None] + np.diag(norms == 0))
    if failed or not (lapack.dtrtri(factor)[0] ** 2).sum() < _ILL_CONDITIONED:
        return None
    return factor * norms


def _solve(
    solver: Any, effects: Effects, sums: Array, squares: Array, known: dict[int, Array]
) -> tuple[Array, bool]:
    new = [j for j in range(sums.shape[1]) if j not in known]
    out, converged = np.empty_like(sums), True
    if new:
        out[:, new], converged = solver.solve(sums.take(new, axis=1), effects.goal(squares[new]))
    for j, column in known.items():
        out[:, j] = column
    return out, converged


def absorb(
    rows: Parts,
    effects: Effects,
    shift: Array,
    shared: Any = None,
    known: Any = None,
    tol: float | None = None,
) -> Space:
    """Project the columns off the effects, to `tol` or else the tolerance in `effects.control`.

    `shared` is the solver of an earlier call with the same rows and weights, and `known` the
    coefficients that it found for some columns, by position.
    """
    total, moments, sums, grams, span, links = rows.total(
        _survey, effects.layout, shift, effects.links is None
    )
    if not np.isfinite(moments).all():
        raise ValueError(
            "The weighted squares of the data overflow. Rescale the largest variable or the weights."
        )
    effects.links = links if effects.links is None else effects.links
    solver, found, converged = None, sums, True
    if effects.layout.size:
        solver = shared or effects.solver(rows, grams)
        found, converged = (
            _solve(solver, effects, sums, moments[1], known)
            if known
            else solver.solve(sums, effects.goal(moments[1], tol))
        )
    projection = Projection(effects.layout, shift, found)
    gram = rows.total(_gram, projection)
    root, shrunk = _cholesky(gram), gram.diagonal() / np.where(moments[1] > 0, moments[1], 1.0)
    well_conditioned = root is not None and shrunk.min() > 1e-8
    if solver and converged:
        uneven = span.high > 1e7 * span.low and bool(effects.layout.rest)
        doubtful = not solver.is_direct and (root is None or (shrunk[moments[1] > 0] < 1e-6).any())
        if uneven or doubtful or solver.is_delicate:  # one round of iterative refinement
            squares = np.maximum(gram.diagonal(), 1e-12 * moments[1])
            goal = effects.goal(squares, _FINEST if doubtful else None)
            projection = replace(
                projection, effects=found + solver.solve(rows.total(_residual_sums, projection), goal)[0]
            )
            root = _cholesky(rows.total(_gram, projection))
    root = rows.total(_triangle, projection).values if root is None else root
    explained = np.einsum("lk,lk->k", sums, projection.effects)
    return Space(
        rows, effects, projection, root, total, moments, explained, converged, well_conditioned, solver
    )


def reabsorb(rows: Parts, earlier: Space, tol: float, solver: Any = None) -> Space:
    """`absorb` for new weights or a new last column, starting from an earlier solution."""
    effects, shift = earlier.effects, earlier.projection.shift
    total, moments, found, grams, _, _ = rows.total(_survey, effects.layout, shift, False)
    sums, converged = found, True
    if effects.layout.size:
        solver, start = solver or effects.solver(rows, grams), earlier.projection.effects.copy()
        start[:, -1] = 0
        found, converged = solver.solve(sums, effects.goal(moments[1], tol), start)
    projection = Projection(effects.layout, shift, found)
    root = _cholesky(rows.total(_gram, projection))
    root = rows.total(_triangle, projection).values if root is None else root
    explained = np.einsum("lk,lk->k", sums, found)
    return Space(rows, effects, projection, root, total, moments, explained, converged, False, solver)
