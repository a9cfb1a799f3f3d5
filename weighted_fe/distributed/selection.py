"""The complete rows of a Dask frame, coded alike in every partition."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..compute.kernels import kernels
from ..compute.parts import add
from ..compute.types import Array
from ..sample.evaluate import Evaluated, Evaluation, Variable
from ..sample.factors import locate
from ..sample.frames import is_dask, read
from ..sample.numbers import not_numeric
from ..sample.request import Request, Source
from ..sample.selection import Selection, no_drops, recoded
from .levels import LevelCounts
from .parts import DaskParts
from .probes import Probe, refuse_whole_column_transforms, runs_code

_lookup = threading.Lock()  # pandas builds an index's hash table on first use, which is not thread-safe


@dataclass(frozen=True)
class _Shape:
    """What the variables turned out to be, in partitions that have rows."""

    variables: dict[str, Variable]
    numbers: tuple[str, ...]


@dataclass(frozen=True)
class _Census:
    """What the first pass finds. `marks` has a fingerprint of each partition that has rows."""

    dropped: dict[str, int] = field(default_factory=dict)
    marks: dict[int, Array] = field(default_factory=dict)
    levels: dict[str, LevelCounts] = field(default_factory=dict)
    shape: _Shape | None = None
    probe: Probe | None = None
    error: Exception | None = None

    def _conflict(self, other: _Census) -> Exception | None:
        if self.shape is None or other.shape is None:
            return None
        for text, own in self.shape.variables.items():
            theirs = other.shape.variables[text]
            if (own.levels is None) != (theirs.levels is None):
                return not_numeric(text, (self if own.levels else other).levels[text].labels)
            if own.columns != theirs.columns:
                return ValueError(f"{text!r} gives other columns in one partition than in another. Use C().")
        return None

    def __add__(self, other: _Census) -> _Census:
        errors = [error for error in (self.error, other.error) if error]
        if error := min(errors, key=lambda e: getattr(e, "is_vague", False), default=self._conflict(other)):
            return _Census(error=error)
        sums = add((self.dropped, self.levels, self.probe), (other.dropped, other.levels, other.probe))
        return _Census(sums[0], self.marks | other.marks, sums[1], self.shape or other.shape, sums[2])


def _mark(rows: Evaluated) -> Array:
    """Enough to tell that a partition has changed, whatever the order of its rows."""
    return np.array([len(rows), *(np.abs(rows.number(name)).sum() for name in sorted(rows.numbers))])


def _census(numbered: tuple[int, pd.DataFrame], request: Request) -> _Census:
    """An error is returned and not raised, so that the first partition's is reported, as in memory."""
    number, frame = numbered
    if not len(frame):
        return _Census()
    try:
        evaluation = Evaluation(request, read(frame, request.columns))
        rows, labels = evaluation.run()
    except (ValueError, TypeError) as error:
        return _Census(error=error)
    if not len(rows):
        return _Census(evaluation.dropped)
    count = kernels(len(rows)).level_counts
    return _Census(
        evaluation.dropped,
        {number: _mark(rows)},
        {name: LevelCounts(own, count(rows.codes[name], len(own))).trimmed() for name, own in labels.items()},
        _Shape(evaluation.variables, tuple(rows.numbers)),
        Probe.of(evaluation.table, rows, labels) if runs_code(request) else None,
    )


def _evaluated(
    numbered: tuple[int, pd.DataFrame],
    request: Request,
    known: dict[str, pd.Index],
    numbers: tuple[str, ...],
    marks: dict[int, Array],
) -> Evaluated:
    """A partition in the codes of the whole frame."""
    number, frame = numbered
    if number not in marks:
        codes = {name: np.zeros(0, np.int32) for name in known}
        return Evaluated({name: np.zeros(0) for name in numbers}, codes, slice(0, 0), frame.index)
    rows, labels = Evaluation(request, read(frame, request.columns)).run()
    with _lookup:
        maps = {name: locate(known[name], own) for name, own in labels.items() if not _same(known[name], own)}
    rows = recoded(rows, maps)
    unseen = any(rows.codes[name].min(initial=0) < 0 for name in maps)
    if unseen or not np.allclose(_mark(rows), marks[number], rtol=1e-10, atol=0):
        raise RuntimeError(
            f"Partition {number} of the Dask frame is not what it was when first read. Its source has changed, "
            "or is random: fit again, on a frame that gives the same rows each time (see data.persist())."
        )
    return rows


def _same(known: pd.Index, labels: pd.Index) -> bool:
    return type(known) is type(labels) is pd.RangeIndex and known.equals(labels)


def _used_columns(request: Request, source: Source) -> Any:
    attached = {name: source.attached[name] for name in request.columns if name in source.attached}
    for name, values in attached.items():
        if not is_dask(values):
            raise NotImplementedError(
                f"With a Dask frame, {name.strip('<>')} must be a column's name, an expression or a Dask series: "
                "values held in memory cannot be matched to its partitions."
            )
    read(source.frame._meta, [name for name in request.columns if name not in attached])  # refuses a twin
    return (source.frame.assign(**attached) if attached else source.frame)[list(request.columns)]


def select_partitions(request: Request, source: Source, threads: int | None) -> Selection:
    """One pass finds the levels and counts the rows. The parts then evaluate a partition whenever it is read."""
    refuse_whole_column_transforms(request)
    partitions = DaskParts.of(_used_columns(request, source), threads)
    census: _Census = partitions.total(_census, request)
    if census.error:
        raise census.error
    dropped, size = no_drops() | census.dropped, int(sum(mark[0] for mark in census.marks.values()))
    if census.shape is None:
        return Selection(request, partitions, {}, {}, dropped, None).require_rows()
    if census.probe:
        census.probe.require_row_wise(request)
    labels = {name: levels.labels for name, levels in census.levels.items()}
    parts = partitions.map(_evaluated, request, labels, census.shape.numbers, census.marks)
    counts = {name: levels.counts for name, levels in census.levels.items()}
    return Selection(request, parts, labels, census.shape.variables, dropped, None).counted((size, counts))
