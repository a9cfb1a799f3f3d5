"""Data in parts, and sums over the parts.

Every estimator is written against `Parts`. In memory the parts are a fixed number of blocks run
on threads; with Dask they are partitions. Sums are merged in a fixed order, so no result depends
on the number of threads.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Protocol

from .threads import advance, spread


def add(a: Any, b: Any) -> Any:
    """a + b, element by element through tuples, lists and dicts. None is zero."""
    if a is None or b is None:
        return b if a is None else a
    if isinstance(a, dict):
        return {key: add(a.get(key), b.get(key)) for key in {**a, **b}}
    if type(a) in (tuple, list):
        return type(a)(add(left, right) for left, right in zip(a, b, strict=True))
    return a + b


def add_all(values: Sequence[Any]) -> Any:
    total = values[0]
    for value in values[1:]:
        total = add(total, value)
    return total


@dataclass(frozen=True)
class Span:
    """The least and greatest of some values; adding two gives the span of both."""

    low: float
    high: float

    def __add__(self, other: Span) -> Span:
        return Span(min(self.low, other.low), max(self.high, other.high))


class Parts(Protocol):
    @property
    def in_memory(self) -> bool: ...

    def __len__(self) -> int: ...

    def map(self, function: Callable[..., Any], *args: Any) -> Parts:
        """New parts, `function(part, *args)`."""

    def each(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        """`function(part, *args)` of every part, as a list."""

    def total(self, function: Callable[..., Any], *args: Any) -> Any:
        """The sum of `function(part, *args)` over the parts."""

    def first(self, function: Callable[..., Any], *args: Any) -> Any:
        """The first `function(part, *args)` that is not None."""

    def exchange(self, function: Callable[..., Any], count: int, *args: Any) -> Parts:
        """`count` new parts: the j-th is the sum of `function(part, count, *args)[j]`."""

    def keep(self) -> Parts:
        """The same parts, computed once and held."""


@dataclass(frozen=True)
class LocalParts:
    items: Sequence[Any]
    threads: int | None = None
    in_memory = True

    def __len__(self) -> int:
        return len(self.items)

    def map(self, function: Callable[..., Any], *args: Any) -> LocalParts:
        return LocalParts(self.each(function, *args), self.threads)

    def each(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        advance()
        return spread(lambda part: function(part, *args), self.items, self.threads)

    def total(self, function: Callable[..., Any], *args: Any) -> Any:
        return add_all(self.each(function, *args))

    def first(self, function: Callable[..., Any], *args: Any) -> Any:
        return next(value for part in self.items if (value := function(part, *args)) is not None)

    def exchange(self, function: Callable[..., Any], count: int, *args: Any) -> LocalParts:
        pieces = list(zip(*self.each(function, count, *args), strict=True))
        return LocalParts(spread(add_all, pieces, self.threads), self.threads)

    def keep(self) -> LocalParts:
        return self


def by_position(parts: LocalParts, function: Callable[[Any, slice], Any]) -> LocalParts:
    """New parts, `function(part, rows)`, where `rows` is the part's place among all the rows."""
    edges = [0, *accumulate(map(len, parts.items))]
    return LocalParts(list(map(function, parts.items, map(slice, edges, edges[1:]))), parts.threads)
