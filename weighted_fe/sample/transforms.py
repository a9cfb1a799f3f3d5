"""The functions that a formula can call, and the running of its code."""

from __future__ import annotations

import builtins
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS
from formulaic.transforms.contrasts import Contrasts, CustomContrasts
from formulaic.utils.cast import as_columns

from ..formula.expression import FUNCTION, REAL, SHIFTS, Expression
from ..formula.text import FormulaError
from ..notices import listing
from .numbers import is_numeric, not_numeric, real


@dataclass(frozen=True)
class Levels:
    """How a categorical variable becomes columns.

    With `indicator` it is an `i()` term, which leaves out `reference`; otherwise formulaic's
    `contrasts` code it. `explicit` is False for a bare text column.
    """

    explicit: bool = True
    contrasts: Any = None
    order: tuple[Any, ...] | None = None
    indicator: bool = False
    reference: tuple[Any, ...] | None = None
    by: str | None = None


@dataclass(frozen=True)
class Categorical:
    values: Any
    levels: Levels
    by: Any = None


def _several(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def categorical(data: Any, contrasts: Any = None, *, levels: Iterable[Any] | None = None) -> Categorical:
    contrasts = contrasts() if inspect.isclass(contrasts) else contrasts
    if contrasts is not None and not isinstance(contrasts, Contrasts):
        contrasts = CustomContrasts(contrasts)
    return Categorical(data, Levels(contrasts=contrasts, order=None if levels is None else tuple(levels)))


def indicators(
    data: Any, x: Any = None, ref: Any = None, bin: Mapping[Any, Any] | None = None
) -> Categorical:
    if bin:
        data = pd.Series(data)
        merged = {old: new for new, members in bin.items() for old in _several(members)}
        if sum(len(set(_several(members))) for members in bin.values()) > len(merged):
            raise ValueError("A level is in two bins.")
        if isinstance(data.dtype, pd.CategoricalDtype):
            order = list(dict.fromkeys(merged.get(old, old) for old in data.cat.categories))
            data = pd.Series(pd.Categorical(data.astype(object).map(lambda old: merged.get(old, old)), order))
        else:
            data = data.map({old: merged.get(old, old) for old in data.dropna().unique()})
    if isinstance(x, Categorical) or (x is not None and not is_numeric(pd.Series(x))):
        raise ValueError("The second argument of i() must be numeric. For two factors write i(f):C(g).")
    by = None if x is None else str(getattr(x, "name", None) or "x")
    return Categorical(
        data, Levels(indicator=True, reference=None if ref is None else _several(ref), by=by), x
    )


OWN = {"C": categorical, "i": indicators}


def built_in(name: str) -> Any:
    """What a name means when neither the data nor the caller defines it, or None."""
    known = {"pd": pd, "sqrt": np.sqrt, "log1p": np.log1p, "factor": categorical}
    return TRANSFORMS.get(name, known.get(name, getattr(builtins, name, None)))


def is_stateful(function: Any) -> bool:
    return getattr(function, "__is_stateful_transform__", False)


def _remembering(function: Callable[..., Any], states: list[dict[str, Any]]) -> Callable[..., Any]:
    """A transform that learns from the first data it sees, leaving its missing values out."""
    calls = iter(range(1 << 30))

    def call(data: Any, *args: Any, **kwargs: Any) -> Any:
        if (turn := next(calls)) == len(states):
            states.append({})
        values = np.asarray(data, float)
        across = tuple(range(1, values.ndim))
        known = np.isfinite(values).all(axis=across)
        result = as_columns(function(values[known], *args, _state=states[turn], **kwargs))

        def spread(column: Any) -> Any:
            out = np.where(known, 0.0, values.sum(axis=across))
            out[known] = column
            return out

        return {key: spread(result[key]) for key in result} if isinstance(result, dict) else spread(result)

    return call


@lru_cache(maxsize=1024)
def _compiled(code: str) -> CodeType:
    return compile(code, "<formula>", "eval")


@dataclass
class Scope:
    """The caller's values and functions that the formula uses, and what its transforms learned."""

    values: dict[str, Any] = field(default_factory=dict)
    functions: dict[str, Any] = field(default_factory=dict)
    learned: dict[str, dict[str, list[dict[str, Any]]]] = field(default_factory=dict)

    def function(self, name: str) -> Any:
        return OWN.get(name) or self.functions.get(name) or built_in(name)

    def learns(self, expression: Expression) -> bool:
        return any(is_stateful(self.function(name)) for name in expression.functions if name not in SHIFTS)

    def run(self, expression: Expression, columns: Mapping[str, pd.Series], panel: Any = None) -> Any:
        """The value of the expression. Only the formula's text is evaluated, never a value of the data."""
        space: dict[str, Any] = {REAL: real}
        for alias, name in expression.names.items():
            space[alias] = columns[name] if name in columns else self.values.get(name, built_in(name))
        space |= {alias: columns[shift.text] for alias, shift in expression.shifts.items()}
        for name in expression.functions:
            function = getattr(panel, name) if name in SHIFTS else self.function(name)
            if is_stateful(function):
                states = self.learned.setdefault(expression.text, {}).setdefault(name, [])
                function = _remembering(function, states)
            space[FUNCTION + name] = function
        try:
            with np.errstate(all="ignore"):
                return eval(_compiled(expression.code or ""), space)
        except Exception as error:
            text = [n for n in expression.names.values() if n in columns and columns[n].dtype.kind in "OU"]
            if text and isinstance(error, TypeError) and columns[text[0]].notna().any():
                raise not_numeric(text[0], columns[text[0]].dropna().unique()) from error
            logic = re.search(r"truth value of a|Cannot perform 'r?(and|or)_'", str(error))
            cause = (
                "Join conditions as in (a > 1) & (b < 2) | (c == 3), and write a.isin([...]) for in."
                if logic
                else error
            )
            raise FormulaError(f"{listing([expression.text])} could not be evaluated: {cause}") from error
