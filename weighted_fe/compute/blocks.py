"""A block of rows, as the arrays that every later step works on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .kernels import kernels
from .types import Array, Codes

TILE_CELLS = 80_000  # a tile of doubles stays in a core's second-level cache


@dataclass(frozen=True)
class Dense:
    """Adjacent columns of numbers, one in each row of `values`."""

    values: Array

    @property
    def width(self) -> int:
        return len(self.values)

    def fill(self, out: Array, rows: slice, shift: Array) -> None:
        np.subtract(self.values[:, rows], shift[:, None], out=out)

    def times(self, coef: Array, rows: slice) -> Array:
        return np.einsum("j,ji->i", coef, self.values[:, rows])

    def moments(self, weights: Array, shift: Array) -> Array:
        return kernels(len(weights)).moments(weights, self.values, shift)

    def add_level_sums(self, out: Array, first: int, codes: Codes, weights: Array, shift: Array) -> None:
        kernels(len(codes)).add_level_sums(out, first, codes, weights, self.values, shift)


@dataclass(frozen=True)
class Indicators:
    """Adjacent columns of which each row fills at most one: `column`, or −1 for none.

    The entry is `values`, or 1 without them. These columns are never shifted.
    """

    column: Codes
    width: int
    values: Array | None = None

    def _scaled(self, weights: Array) -> Array:
        return weights if self.values is None else weights * self.values

    def fill(self, out: Array, rows: slice, shift: Array) -> None:
        column = self.column[rows]
        at = np.flatnonzero(column >= 0)
        out[:] = 0.0
        out[column[at], at] = 1.0 if self.values is None else self.values[rows][at]

    def times(self, coef: Array, rows: slice) -> Array:
        picked = np.append(coef, 0.0)[self.column[rows]]
        return picked if self.values is None else picked * self.values[rows]

    def moments(self, weights: Array, shift: Array) -> Array:
        totals, once = kernels(len(weights)).level_totals, self._scaled(weights)
        return np.array([totals(self.column + 1, w, self.width + 1)[1:] for w in (once, self._scaled(once))])

    def add_level_sums(self, out: Array, first: int, codes: Codes, weights: Array, shift: Array) -> None:
        kernels(len(codes)).add_cell_sums(out, first, codes, self._scaled(weights), self.column)


Piece = Dense | Indicators


@dataclass(frozen=True)
class Block:
    """Some rows of a sample.

    Attributes
    ----------
    pieces
        The columns: regressors, then instruments, and the outcome last in a piece of its own.
    weights
        The least-squares weight of each row, all its copies together.
    keys
        Level codes of the effects and clusters, by name.
    extras
        Other numbers by name: slope variables, the offset, binomial trials, times, coordinates.
    copies
        How many identical rows each row stands for, or None for one.
    """

    pieces: tuple[Piece, ...]
    weights: Array
    keys: dict[str, Codes] = field(default_factory=dict)
    extras: dict[str, Array] = field(default_factory=dict)
    copies: Array | None = None

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def kernels(self) -> Any:
        return kernels(len(self))

    @property
    def width(self) -> int:
        return sum(piece.width for piece in self.pieces)

    @property
    def outcome(self) -> Array:
        last = self.pieces[-1]
        assert isinstance(last, Dense)
        return last.values[-1]

    @property
    def counts(self) -> Array:
        return np.ones(len(self)) if self.copies is None else self.copies

    def per_copy(self, values: Array, rows: slice = slice(None)) -> Array:
        """A quantity of whole rows, as the share of one copy."""
        return values if self.copies is None else values / self.copies[rows]

    def placed(self) -> Iterator[tuple[Piece, slice]]:
        """Each piece, and the columns that it holds."""
        first = 0
        for piece in self.pieces:
            yield piece, slice(first, first + piece.width)
            first += piece.width

    def tiles(self, width: int | None = None) -> list[slice]:
        """Ranges of rows that are worked on at one time."""
        step = max(TILE_CELLS // max(width or self.width, 4), 1024)
        return [slice(start, min(start + step, len(self))) for start in range(0, len(self), step)]

    def columns(self, rows: slice, shift: Array) -> Array:
        """The columns less `shift` on these rows, one in each row of the result."""
        tile = np.empty((len(shift), len(self.weights[rows])))
        for piece, at in self.placed():
            piece.fill(tile[at], rows, shift[at])
        return tile

    def column(self, j: int) -> Array:
        """A copy of one column."""
        piece, at = next((piece, at) for piece, at in self.placed() if j < at.stop)
        if isinstance(piece, Dense):
            return piece.values[j - at.start].copy()
        return piece.times(np.eye(1, piece.width, j - at.start)[0], slice(None))

    def times(self, coef: Array, rows: slice = slice(None)) -> Array:
        """The combination `coef` of the columns."""
        out = np.zeros(len(self.weights[rows]))
        for piece, at in self.placed():
            if coef[at].any():
                out += piece.times(coef[at], rows)
        return out

    def moments(self, shift: Array) -> Array:
        return np.hstack([piece.moments(self.weights, shift[at]) for piece, at in self.placed()])
