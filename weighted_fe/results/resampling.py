"""Methods for inference by resampling."""

from __future__ import annotations

from .base import AbsorbedResults


class Resampling(AbsorbedResults):
    pass
