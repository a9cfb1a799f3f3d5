"""The choice between the two sets of kernels."""

from __future__ import annotations

from typing import Any

from . import plain

COMPILE_FROM = 20_000


def kernels(size: int) -> Any:
    """Compiled kernels for large inputs. Small ones never wait for Numba to load or compile."""
    if size < COMPILE_FROM:
        return plain
    from . import compiled

    return compiled
