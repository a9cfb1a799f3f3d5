"""Columns as float64, and the errors for those that are not numbers."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..compute.types import Array

_NUMBER_LIKE = re.compile(r"[-+−(<>$€£¥\s]*[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-%)$€£\s]*")
_NUMBER_TYPES = (numbers.Real, Decimal, np.bool_)


def is_numeric(values: pd.Series) -> bool:
    """Whether the column holds numbers or booleans, also as Python objects."""
    dtype = values.dtype
    if dtype.kind in "fiub":
        return True
    if isinstance(dtype, pd.ArrowDtype):
        return str(dtype).startswith(("decimal", "null"))
    if not pd.api.types.is_object_dtype(dtype):
        return False
    return all(isinstance(value, _NUMBER_TYPES) for value in values.to_numpy()[values.notna().to_numpy()])


def not_numeric(name: str, labels: Iterable[Any], remedy: str = "") -> ValueError:
    """Names the value most likely to have made a reader take the column for text; `is_vague` if none did."""
    labels = list(labels)
    plain = pd.to_numeric(pd.Series(labels, dtype=object).astype(str), errors="coerce").notna()
    error: Any = ValueError(
        f"{name!r} must be numeric, but it holds values such as {labels[int(np.argmin(plain))]!r}. Convert it "
        f"with pd.to_numeric, or read the file with decimal=, thousands= or na_values=.{remedy}"
    )
    error.is_vague = bool(plain.all())
    return error


def refuse_numbers_as_text(name: str, labels: pd.Index) -> None:
    """Raise if a text column is mostly numbers: as a regressor it would become a dummy for each."""
    sample = labels[:: len(labels) // 1000 + 1]
    if isinstance(labels, pd.CategoricalIndex) and not labels.categories.inferred_type.startswith("mixed"):
        return
    alike = sum(bool(_NUMBER_LIKE.fullmatch(str(label))) for label in sample)
    if alike and 2 * alike >= len(sample):
        raise not_numeric(name, labels, f" If its values are categories, write C({name}).")


def as_numbers(values: pd.Series, name: str) -> Array:
    """The column in float64, with NaN for missing. It may share the caller's memory."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fiub":
        return values.to_numpy(float)
    if values.dtype.kind in "fiub":
        return values.to_numpy(float, na_value=np.nan)
    if is_numeric(values) or values.isna().all():
        return values.astype(object).where(values.notna(), np.nan).to_numpy(float)
    if values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype):
        raise ValueError(
            f"{name!r} holds dates. Use a number such as {name}.dt.year, or C({name}) for dummies."
        )
    labelled = isinstance(values.dtype, pd.CategoricalDtype)
    remedy = " It is categorical; for a Stata file use read_stata(convert_categoricals=False)." * labelled
    raise not_numeric(name, values.dropna().unique(), remedy)


def for_code(values: pd.Series) -> pd.Series:
    """The column as code in a formula should see it: NumPy numbers of full width."""
    if values.dtype.kind in "iub" and not values.hasnans:
        wide = {"b": bool, "i": np.int64, "u": np.uint64 if values.dtype.itemsize == 8 else np.int64}
        return values.astype(wide[values.dtype.kind])
    if values.dtype != np.float64 and is_numeric(values):
        return pd.Series(as_numbers(values, str(values.name)), values.index, name=values.name)
    return values


def real(value: Any) -> Any:
    """An operand of arithmetic, in floats if it is an array of whole numbers or booleans."""
    if not isinstance(value, pd.Series | np.ndarray):
        return value
    if value.dtype.kind in "iub":
        return value.astype(float)
    if isinstance(value, pd.Series) and value.dtype.kind in "OU":
        refuse_numbers_as_text(str(value.name), pd.Index(value.dropna().unique()))
    return value
