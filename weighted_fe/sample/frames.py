"""Reading columns from the caller's table, whichever library made it."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_scalar

from ..notices import listing, warn


@dataclass(frozen=True)
class Table:
    """Some columns, aligned by position, and the labels of the rows."""

    columns: dict[str, pd.Series]
    index: pd.Index

    def __len__(self) -> int:
        return len(self.index)

    def row(self, position: int) -> str:
        return f"row {listing([self.index[position]])}"


def is_dask(data: Any) -> bool:
    return hasattr(type(data), "npartitions") and hasattr(type(data), "to_delayed")


def as_frame(data: Any) -> Any:
    """A pandas or Dask frame as it is, and any other table as a narwhals frame.

    narwhals refuses repeated column names, so a PyArrow table that has some is viewed through pandas.
    """
    if isinstance(data, pd.DataFrame) or is_dask(data):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame().T.infer_objects() if data.index.inferred_type == "string" else data.to_frame()
    if isinstance(data, Mapping):
        return pd.DataFrame(data, index=[0] if all(map(is_scalar, data.values())) else None)
    names = getattr(data, "column_names", []) if type(data).__module__.startswith("pyarrow") else []
    if len(set(names)) < len(names):
        columns = [pd.Series(pd.arrays.ArrowExtensionArray(column)) for column in data.columns]
        return pd.concat(columns, axis=1, keys=names)
    import narwhals

    try:
        return narwhals.from_native(data)
    except TypeError:
        kind = type(data).__name__
        raise TypeError(f"data must be a pandas, Polars, PyArrow or Dask table, not {kind}.") from None


def column_names(frame: Any) -> Any:
    return frame.columns if isinstance(frame, pd.DataFrame) or is_dask(frame) else frame.collect_schema()


def as_pandas(values: Any) -> Any:
    """A Polars or PyArrow table or column as pandas holds it; anything else as it is."""
    if type(values).__module__.partition(".")[0] not in ("polars", "pyarrow"):
        return values
    import narwhals

    held = narwhals.from_native(values, allow_series=True, pass_through=True)
    if isinstance(held, narwhals.Series):
        return _from_narwhals(held).array
    return values if held is values else pd.DataFrame(read(held, column_names(held)).columns)


def _from_arrow(array: Any) -> pd.Series:
    import pyarrow as pa

    if pa.types.is_dictionary(array.type):
        coded = pa.dictionary(pa.int32(), array.type.value_type, array.type.ordered)
        values = array.cast(coded).to_pandas()
        ordered = array.type.ordered
        return values if ordered else values.cat.reorder_categories(values.cat.categories.sort_values())
    if str(array.type) == "string_view":
        array = array.cast(pa.large_string())
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


def _from_narwhals(series: Any) -> pd.Series:
    import narwhals

    if series.dtype.is_float() or (series.dtype.is_integer() and not series.null_count()):
        return pd.Series(series.to_numpy(), copy=False)
    if series.dtype.is_nested():
        raise ValueError(f"{series.name!r} holds lists or records. Unpack it into columns of single values.")
    if series.dtype == narwhals.Enum:
        return pd.Series(pd.Categorical(series.to_list(), series.dtype.categories))
    return (
        _from_arrow(series.to_arrow()) if find_spec("pyarrow") else pd.Series(series.to_list(), dtype=object)
    )


def read(frame: Any, names: Iterable[str]) -> Table:
    """Just these columns. Nothing is copied from a pandas frame, and nothing is written to it."""
    names = list(dict.fromkeys(names))
    if isinstance(frame, pd.DataFrame):
        columns = {name: frame[name] for name in names}
        for name, values in columns.items():
            if values.ndim > 1:
                raise ValueError(
                    f"The data has {values.shape[1]} columns named {name!r}. Rename or drop one."
                )
            if isinstance(values.dtype, pd.ArrowDtype) and "dictionary" in str(values.dtype):
                columns[name] = _from_arrow(values.array.__arrow_array__())
        return Table(columns, frame.index)
    chosen = frame.select(*(names or list(column_names(frame))[:1]))
    chosen = chosen.collect() if hasattr(chosen, "collect") else chosen
    return Table({name: _from_narwhals(chosen[name]) for name in names}, pd.RangeIndex(len(chosen)))


def aligned(values: Any, index: pd.Index, role: str) -> pd.Series:
    """An argument with one value for each row: a Series by its labels, anything else by position."""
    if is_dask(values):
        raise TypeError(f"The rows are in memory, but {role} is a Dask series. Call its compute().")
    if not isinstance(values, pd.Series | pd.DataFrame) and isinstance(
        values := as_pandas(values), pd.DataFrame
    ):
        values = values.to_numpy()
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series):
        if values.index.equals(index):
            return values
        if not values.index.is_unique:
            raise ValueError(
                f"The index of {role} differs from the data's and has repeated labels, so its rows cannot be "
                "matched. Pass an array to match by position."
            )
        if absent := int((~index.isin(values.index)).sum()):
            warn(
                f"{absent:,} of the data's row labels are not in the index of {role}; they count as missing."
            )
        return values.reindex(index)
    if np.ma.isMaskedArray(values):
        values = pd.Series(values.ravel())
    elif not isinstance(values, pd.Categorical | pd.Index | pd.api.extensions.ExtensionArray | list | tuple):
        values = np.asarray(values)
        values = values[:, 0] if values.ndim == 2 and values.shape[1] == 1 else values
    if getattr(values, "ndim", 1) != 1 or len(values) != len(index):
        raise ValueError(f"{role} has shape {np.shape(values)}, but the data has {len(index):,} rows.")
    return pd.Series(values, copy=False)


def _bare(name: object) -> str:
    return re.sub(r"\ufeff|ï»¿|[\s_.\"']", "", str(name)).casefold()


def unknown_column(name: str, columns: Iterable[Any]) -> ValueError:
    """The error for a name that is not in the data, with the likeliest cause."""
    known = {_bare(column): column for column in columns}
    joined = [c for c in known.values() if _bare(name) in map(_bare, re.split(r"[;\t|,]", str(c)))]
    if _bare(name) in known:
        hint = f"Did you mean {known[_bare(name)]!r}? It differs by case, spacing or a byte-order mark."
    elif any("\0" in bare or bare.startswith("ÿþ") for bare in known):
        hint = "The column names look like UTF-16: read the file with encoding='utf-16'."
    elif joined:
        hint = f"It is inside the column name {joined[0][:60]!r}: read the file with the right sep=."
    elif near := difflib.get_close_matches(_bare(name), known, 1):
        hint = f"Did you mean {known[near[0]]!r}?"
    elif len(known) == 1 or any(re.fullmatch(r"unnamed:1|-?\d+", bare) for bare in known):
        hint = f"The columns are {listing(known.values())}: check the file's header row (skiprows=, header=) and sep=."
    else:
        hint = f"The columns are {listing(known.values(), 12)}."
    return ValueError(f"The data has no column {name!r}. {hint}")
