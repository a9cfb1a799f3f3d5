"""pandas objects as arrays and names, so that a saved file does not depend on pandas' internals."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd


def _plain_values(values: pd.Index | pd.Series) -> tuple[Any, ...]:
    dtype: Any = values.dtype
    if isinstance(dtype, np.dtype):
        return "numpy", values.to_numpy()
    if isinstance(dtype, pd.CategoricalDtype):
        return "categorical", values.array.codes, plain_index(dtype.categories), dtype.ordered
    if isinstance(dtype, pd.DatetimeTZDtype):
        return "zoned", values.array.tz_convert(None).to_numpy(), dtype.tz
    if isinstance(dtype, pd.StringDtype):
        return (
            "extension",
            values.to_numpy(object, na_value=None),
            f"string[{dtype.storage}]" if dtype.name == "string" else "str",
        )
    return "extension", values.to_numpy(object), str(dtype)


def _values(kind: str, array: Any, *details: Any) -> Any:
    if kind == "categorical":
        return pd.Categorical.from_codes(array, index_from(*details[0]), details[1])
    if kind == "zoned":
        return pd.DatetimeIndex(array).tz_localize("UTC").tz_convert(details[0]).array
    if kind == "extension" and (details[0] != "str" or pd.__version__ >= "3"):
        try:
            return pd.array(array, details[0])
        except (
            TypeError,
            ValueError,
            ImportError,
            NotImplementedError,
        ):  # a type that this installation lacks
            return array
    return array


def plain_index(index: pd.Index) -> tuple[Any, ...]:
    if isinstance(index, pd.MultiIndex):
        return (
            "levels",
            list(index.names),
            [plain_index(level) for level in index.levels],
            list(map(np.array, index.codes)),
        )
    if isinstance(index, pd.RangeIndex):
        return "range", index.name, index.start, index.stop, index.step
    return "values", index.name, *_plain_values(index)


def index_from(kind: str, name: Any, *state: Any) -> pd.Index:
    if kind == "levels":
        levels = [index_from(*level) for level in state[0]]
        return pd.MultiIndex(levels, state[1], names=name, verify_integrity=False)
    if kind == "range":
        return pd.RangeIndex(*state, name=name)
    values = _values(*state)
    return pd.Index(values, values.dtype, name=name, tupleize_cols=False)


def plain_series(series: pd.Series) -> tuple[Any, ...]:
    return series.name, plain_index(series.index), _plain_values(series)


def series_from(name: Any, index: tuple[Any, ...], state: tuple[Any, ...]) -> pd.Series:
    values = _values(*state)
    return pd.Series(values, index_from(*index), values.dtype, name)
