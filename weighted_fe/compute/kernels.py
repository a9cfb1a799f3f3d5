"""The choice between the two sets of kernels."""

from __future__ import annotations

from functools import cache
from typing import Any

from . import plain

COMPILE_FROM = 20_000


@cache
def _compiled() -> Any:
    from . import compiled

    return compiled


def kernels(size: int) -> Any:
    """Compiled kernels for large inputs. Small ones never wait for Numba to load or compile."""
    return plain if size < COMPILE_FROM else _compiled()
