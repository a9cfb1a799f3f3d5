"""Methods for reading a weighted linear fit."""

from __future__ import annotations

from .base import AbsorbedResults


class Reading(AbsorbedResults):
    pass
