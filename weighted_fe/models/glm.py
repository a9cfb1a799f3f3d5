"""The generalised linear model."""

from __future__ import annotations

from typing import Any

from statsmodels.genmod.generalized_linear_model import GLM

from ..compute.types import Array
from ..estimate.estimators import estimate_glm
from ..estimate.families import Family
from ..estimate.options import Options
from ..formula.spec import parse
from ..results.glm import FEGLMResults
from .base import AbsorbedModel


class FEGLM(AbsorbedModel, GLM):
    """A weighted generalised linear model with absorbed fixed effects. Build it with `from_formula`."""

    _results_class = FEGLMResults

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        family: Any = "gaussian",
        *,
        offset: Any = None,
        exposure: Any = None,
        **options: Any,
    ) -> Any:
        """An unfitted model. Takes the arguments of `feglm`."""
        kind, settings = (
            Family.of(family),
            Options.of("FEGLM.from_formula()", options, offset=offset, exposure=exposure),
        )
        return cls._with(*estimate_glm(parse(formula, kind.is_binomial), data, kind, settings))

    @property
    def family(self) -> Any:
        return self._fit.details.family.stock

    def predict(
        self, params: Any, exog: Any = None, exposure: Any = None, offset: Any = None, which: str = "mean"
    ) -> Array:
        """Fitted values at `params`, the effects moving with them to first order."""
        return self._fit.details.family.scale_of(which)(self._linear(params, exog, offset, exposure))
