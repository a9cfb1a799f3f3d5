"""Everything that decides a sample, with each name traced to the data or to the caller."""

from __future__ import annotations

import math
import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..formula.expression import SHIFTS, Expression, expression, with_dotted_names
from ..formula.spec import Key, Spec, parse_key
from ..formula.text import FormulaError, Text
from ..notices import outside_frame, warn
from .frames import Table, aligned, as_frame, as_pandas, column_names, is_dask, read, unknown_column
from .transforms import OWN, Scope, built_in
from .weights import Weighting

_LOOKS_NEGATED = re.compile(r"\s*~\s*(\(|[\w.]+\.\w+\()")  # ~(a > 1) and ~a.isin(b)


@dataclass(frozen=True)
class Range:
    """The values that an outcome may take, and the name of the family that says so."""

    family: str
    low: float = -np.inf
    high: float = np.inf
    excludes_low: bool = False


@dataclass
class Request:
    """What to take from the data.

    `keys` are the groupings (effects, clusters) and `extras` the other numbers (slopes, offset),
    by name. `expressions` holds every variable, by its text, as it is to be evaluated. With
    `missing_remedy` a missing value is an error that ends in this advice; otherwise its row goes.
    """

    spec: Spec
    weighting: Weighting = Weighting()
    weights: Expression | None = None
    subset: Expression | None = None
    keys: dict[str, Key] = field(default_factory=dict)
    extras: dict[str, Expression] = field(default_factory=dict)
    panel: tuple[Key, ...] = ()
    outcome_range: Range | None = None
    missing_remedy: str | None = None
    scope: Scope = field(default_factory=Scope)
    expressions: dict[str, Expression] = field(default_factory=dict)
    columns: tuple[str, ...] = ()

    @property
    def factors(self) -> list[Expression]:
        return list({factor.text: factor for term in self.spec.terms for factor in term.factors}.values())

    @property
    def numbers(self) -> list[Expression]:
        """The variables that must be numeric."""
        return [*self.spec.outcome, *self.extras.values(), *filter(None, [self.weights])]

    @property
    def groupings(self) -> list[Expression]:
        return [part for key in self.keys.values() for part in key.parts]

    def written(self) -> Iterator[Expression]:
        yield from (*self.numbers, *self.factors, *self.groupings, *filter(None, [self.subset]))
        yield from (part for key in self.panel for part in key.parts)


def caller_names() -> Mapping[str, Any]:
    """The caller's names. A comprehension or an inner function also sees those of the function around it."""
    frame = outside_frame()[0]
    scopes = [frame.f_locals]
    while frame.f_back and any(constant is frame.f_code for constant in frame.f_back.f_code.co_consts):
        frame = frame.f_back
        scopes.append(frame.f_locals)
    return ChainMap(*scopes, frame.f_globals)


def _is_column_like(value: Any) -> bool:
    return getattr(as_pandas(value), "ndim", 0) == 1 or is_dask(value)


class Source:
    """The caller's table, with the arrays passed beside it as further columns."""

    def __init__(self, data: Any, caller: Mapping[str, Any] | None = None) -> None:
        self.frame = as_frame(data)
        self.names: Any = column_names(self.frame)
        self.caller = caller_names() if caller is None else caller
        self.attached: dict[str, Any] = {}

    def variable(self, value: Any, role: str) -> Expression:
        """An argument given as a column's name, an expression, an array or a Series."""
        if isinstance(value, str):
            if value in self.names:
                return Expression.column(value)
            if role == "subset" and _LOOKS_NEGATED.match(value):
                warn(
                    f'The leading ~ in subset={value!r} marks a formula, as in R, and is not pandas\' "not": the rows '
                    "where the rest is true are used. Leave it out, or to negate write (~...) in brackets."
                )
            text = Text.whole(value.strip().removeprefix("~"))
            return Expression.column(str(text)) if str(text) in self.names else expression(str(text), text)
        if isinstance(value, Real) and math.isfinite(value):
            return self.variable(f"I({float(value)!r})", role)
        name = getattr(value, "name", None)
        own = isinstance(value, pd.Series) and isinstance(self.frame, pd.DataFrame) and isinstance(name, str)
        if own and name in self.names and value.equals(self.frame[name]):
            return Expression.column(str(name))
        lazy = is_dask(value) and is_dask(self.frame) and isinstance(name, str)
        if lazy and name in self.names and value.__dask_keys__() == self.frame[name].__dask_keys__():
            return Expression.column(str(name))
        self.attached[f"<{role}>"] = value
        return Expression.column(f"<{role}>")

    def keys(self, value: Any, role: str) -> list[Key]:
        """Groupings given as text with + and ^, as arrays, as a frame, or as a list of these."""
        if isinstance(value, str) and value not in self.names:
            return [parse_key(part) for part in Text.whole(value.strip().removeprefix("~")).split("+")]
        if isinstance(value, pd.DataFrame) or (is_dask(value) and value.ndim == 2):
            value = [column for _, column in value.items()]
        elif isinstance(table := as_pandas(value), pd.DataFrame):
            value = [column.array for _, column in table.items()]
        elif isinstance(value, np.ndarray) and value.ndim == 2:
            value = list(value.T)
        if isinstance(value, list | tuple) and self._lists_groupings(value):
            several = len(value) > 1
            return [
                k
                for n, one in enumerate(value, 1)
                for k in self.keys(one, f"{role} {n}" if several else role)
            ]
        return [Key((self.variable(value, role),))]

    def _lists_groupings(self, items: Any) -> bool:
        """Whether a list names several groupings, rather than giving a label for each row."""
        if len(items) > 16 or not all(isinstance(item, str) or np.ndim(item) for item in items):
            return False
        return not (isinstance(self.frame, pd.DataFrame) and len(items) == len(self.frame) > 3)

    def unknown(self, name: str) -> ValueError:
        if isinstance(self.frame, pd.DataFrame) and name in self.frame.index.names:
            return ValueError(f"{name!r} is in the data's index, not a column. Pass data.reset_index().")
        return unknown_column(name, self.names)

    def _trace_value(self, name: str, parsed: Expression, scope: Scope) -> bool:
        """Find what the name stands for, and tell whether that is a column."""
        if name in self.names or name in self.attached:
            return True
        value: Any = self.caller.get(name)
        rows = len(self.frame) if isinstance(self.frame, Sized) and not is_dask(self.frame) else None
        listed = isinstance(value, list) and parsed.code is None
        if listed or (
            _is_column_like(value) and (parsed.code is None or is_dask(value) or len(value) == rows)
        ):
            self.attached[name] = value
            return True
        if parsed.code is not None and name in self.caller:
            scope.values[name] = value
        elif parsed.code is None or built_in(name) is None:
            raise self.unknown(name)
        return False

    def _trace_function(self, name: str, request: Request) -> None:
        if name in SHIFTS and not request.panel:
            raise FormulaError(f"{name}() needs panel=(unit, time), so that it does not shift across units.")
        own = self.caller.get(name)
        if name in SHIFTS or name in OWN:
            return
        if callable(own) and not (built_in(name) and getattr(own, "__module__", "").startswith("patsy")):
            request.scope.functions[name] = own
        elif not callable(built_in(name)):
            hint = " Pass a GLM's offset as offset=." * (name == "offset")
            raise FormulaError(
                f"The formula calls {name}(), which is not defined where the model is fitted.{hint}"
            )

    def trace(self, request: Request) -> Request:
        """Fill in the request's scope, expressions and columns."""
        columns = []
        for parsed in request.written():
            if isinstance(meaning := self.caller.get(parsed.text), Expression):  # defined by an R call
                parsed = meaning
            if parsed.code and "." in parsed.text:
                dotted = [name for name in self.names if isinstance(name, str) and "." in name]
                parsed = with_dotted_names(parsed, frozenset(n for n in dotted if n in parsed.text))
            request.expressions[parsed.text] = parsed
            columns += [name for name in parsed.variables if self._trace_value(name, parsed, request.scope)]
            for name in parsed.calls:
                self._trace_function(name, request)
        request.columns = tuple(dict.fromkeys(columns))
        return request

    def table(self, names: Iterable[str]) -> Table:
        names = list(names)
        table = read(self.frame, [name for name in names if name not in self.attached])
        for name in (name for name in names if name in self.attached):
            table.columns[name] = aligned(self.attached[name], table.index, name.strip("<>"))
        return table


def effect_variables(spec: Spec) -> tuple[dict[str, Key], dict[str, Expression]]:
    """The keys and the slope variables of the effects."""
    slopes = {slope_name(slope): slope for effect in spec.effects for slope in effect.slopes}
    return {effect.key.name: effect.key for effect in spec.effects}, slopes


def slope_name(slope: Expression) -> str:
    return f"[{slope.text}]"
