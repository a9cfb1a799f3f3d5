"""From a choice to the code that computes it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .choice import Choice
from .cluster import clustered
from .robust import robust
from .scores import Covariance, Scores


def _classical(scores: Scores, choice: Choice) -> Covariance:
    variance = scores.variance if choice.scale is None else choice.scale
    return Covariance(scores.sandwich(variance * np.eye(len(scores.equations.basis))), scores.df_resid)


_KINDS: dict[str, Callable[[Scores, Choice], Covariance]] = {
    "iid": _classical,
    **dict.fromkeys(("HC0", "HC1", "HC2", "HC3"), robust),
    "CR1": clustered,
}


def covariance(scores: Scores, choice: Choice) -> Covariance:
    if not len(scores.bread):
        return Covariance(
            np.zeros((0, 0)), scores.df_resid, tuple(len(scores.labels[n]) for n in choice.names)
        )
    return _KINDS[choice.kind](scores, choice)
