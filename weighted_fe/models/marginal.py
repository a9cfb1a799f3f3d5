"""What the marginaleffects package needs of a model with absorbed effects.

It reads the variables from `model.formula`, calls `data.design_info` with a frame, and hands what that
returns to `model.predict` with perturbed params.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from ..compute.types import Array
from ..diagnostics.points import Points
from ..estimate.fit import Fit
from ..estimate.predict import new_rows, null_direction
from ..notices import called_from, warn


@dataclass(frozen=True)
class MarginalRows:
    """The linear predictor of some rows, and its slope in the params as the effects move with them."""

    eta: Array
    demeaned: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.demeaned.shape

    def __getitem__(self, rows: slice) -> MarginalRows:
        return MarginalRows(self.eta[rows], self.demeaned[rows])

    def to_numpy(self) -> MarginalRows:
        return self


def plain_formula(fit: Fit) -> str:
    """The outcome and the regressors' variables: marginaleffects cannot parse effects or instruments."""
    spec, columns = fit.sample.spec, fit.sample.request.columns
    parsed = fit.sample.request.expressions

    def variables(expressions: Any) -> str:
        names = dict.fromkeys(
            name for e in expressions for name in parsed.get(e.text, e).variables if name in columns
        )
        return " + ".join(name if name.isidentifier() else f"`{name}`" for name in names) or "1"

    factors = [factor for term in spec.regressors + spec.endogenous for factor in term.factors]
    return f"{variables(spec.outcome)} ~ {variables(factors)}"


def rows_for_marginaleffects(fit: Fit) -> Callable[[Any], MarginalRows]:
    null = cache(lambda: null_direction(fit))

    def rows_for(data: Any) -> MarginalRows:
        effects_cancel = not hasattr(fit.details, "family") and called_from("marginaleffects.comparisons")
        if fit.sample.spec.effects and not effects_cancel:
            warn(
                "marginaleffects knows only the variance of params, so these standard errors leave out that of the "
                "absorbed effects. results.get_prediction() and a GLM's get_margeff() include it."
            )
        rows = new_rows(fit, data, null())
        points = Points.of(fit, rows.block)
        return MarginalRows(rows.spread(points.eta), rows.spread(points.demeaned.T).T)

    return rows_for
