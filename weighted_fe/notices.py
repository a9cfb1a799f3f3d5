"""Warnings that point at the caller's own line, and refusals that give their reason."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterable
from types import FrameType
from typing import Any, NoReturn

_PACKAGE = os.path.dirname(__file__) + os.sep


def outside_frame() -> tuple[FrameType, int]:
    """The innermost frame that is not this package's, and how many frames up it is."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def called_from(module: str, function: str | None = None, directly: bool = False) -> bool:
    """Whether another package's code led to this call: for those that offer no other hook."""
    frame: FrameType | None = outside_frame()[0]
    while frame:
        if frame.f_globals.get("__name__", "").startswith(module) and function in (
            None,
            frame.f_code.co_name,
        ):
            return True
        frame = None if directly else frame.f_back
    return False


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    warnings.warn(message, category, stacklevel=outside_frame()[1])


def listing(items: Iterable[object], most: int = 6) -> str:
    """The first few items, quoted and joined for a message."""
    texts = [repr(item.item() if hasattr(item, "item") else item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def refused(reason: str) -> Callable[..., NoReturn]:
    """A method that stands in for an inherited one which would give a wrong answer."""

    def method(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(reason)

    method.__doc__ = f"Not available: {reason}"
    return method
