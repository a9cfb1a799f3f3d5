"""Results as plain state with a format version.

Every saved file names `weighted_fe.saving.restore`, so that function must stay where it is. When the
state changes, raise FORMAT and add a migration; `tests/saved/` holds a file of each version.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .state import Decoder, Encoder

FORMAT = 1
_MIGRATIONS: dict[int, Callable[[Any], Any]] = {}  # from each version to the next


def reduced(model_or_results: Any) -> tuple[Any, ...]:
    """What `__reduce__` returns."""
    return restore, (FORMAT, Encoder().encode(model_or_results))


def restore(version: int, state: Any) -> Any:
    if version > FORMAT:
        raise ValueError(
            f"This result was saved in format {version}, and this release of weighted_fe reads formats up to "
            f"{FORMAT}. Upgrade weighted_fe."
        )
    for earlier in range(version, FORMAT):
        state = _MIGRATIONS[earlier](state)
    return Decoder().decode(state)
