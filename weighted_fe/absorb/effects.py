"""A sample's effects, analysed once and projected off under any weights."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..compute.blocks import Block
from ..compute.parts import Parts
from ..compute.types import Array
from .alternating import Alternating
from .gradients import Goal
from .layout import Grams, Layout
from .levels import LevelRoot
from .links import Links, redundant_levels
from .system import DIRECT_LEVELS, System


@dataclass(frozen=True)
class Control:
    method: str = "auto"
    tol: float = 1e-9
    maxiter: int = 10_000

    def __post_init__(self) -> None:
        if self.method not in ("auto", "map"):
            raise ValueError(f"method must be 'auto' or 'map', not {self.method!r}.")
        if not isinstance(self.tol, Real) or not 0 < self.tol < 1:
            raise ValueError(f"tol must be a number between 0 and 1, not {self.tol!r}.")
        if not isinstance(self.maxiter, Integral) or self.maxiter < 1:
            raise ValueError(f"maxiter must be a positive whole number, not {self.maxiter!r}.")


def unweighted(block: Block) -> Block:
    return replace(block, weights=np.ones(len(block)), copies=None)


def _grams(block: Block, layout: Layout) -> Grams:
    return layout.grams(block)


@dataclass
class Effects:
    """The layout, and all that depends on the codes alone. `links` is filled by the first pass over the rows."""

    layout: Layout
    size: int
    control: Control = Control()
    links: Links | None = None
    ranks: dict[tuple[str, ...], tuple[int, bool]] = field(default_factory=dict)
    patterns: dict[Any, Any] = field(default_factory=dict, metadata={"saved": False})
    thin: dict[int, bool] = field(default_factory=dict, metadata={"saved": False})

    def system(self, rows: Parts, grams: Grams | None = None) -> System:
        grams = grams or rows.total(_grams, self.layout)
        return System(rows, self.size, self.layout, grams, self.patterns, self.thin)

    def solver(self, rows: Parts, grams: Grams) -> System | Alternating:
        return (
            Alternating(rows, self.layout, grams)
            if self.control.method == "map"
            else self.system(rows, grams)
        )

    def goal(self, squares: Array, tol: float | None = None) -> Goal:
        return Goal(tol or self.control.tol, self.control.maxiter, squares, squares)

    def _bound(self, rows: Parts, layout: Layout) -> int:
        columns = layout.size
        if layout.has_slopes:
            grams = rows.map(unweighted).total(_grams, layout)
            columns = sum(LevelRoot.of(grams, members).rank for members in layout.by_key.values())
        return columns - redundant_levels(self.links or {}, list(layout.intercepts))

    def rank(self, rows: Parts, keys: Iterable[str] | None = None, solver: Any = None) -> tuple[int, bool]:
        """The rank of these effects' columns (of all by default), and whether it is exact or an upper bound.

        A `solver` for all the effects saves a factorisation when its pivots reach the bound.
        """
        keys = tuple(self.layout.by_key if keys is None else keys)
        if keys not in self.ranks:
            layout = Layout.of([c for c in self.layout.components if c.key in keys])
            rank, exact = self._bound(rows, layout), len(keys) < (2 if layout.has_slopes else 3)
            if not exact and layout.rest_size <= DIRECT_LEVELS:
                if not (isinstance(solver, System) and solver.rank == rank):
                    rank = Effects(layout, self.size).system(rows.map(unweighted)).rank
                exact = True
            self.ranks[keys] = rank, exact
        return self.ranks[keys]
