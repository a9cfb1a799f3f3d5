"""The linear models."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from statsmodels.regression.linear_model import WLS

from ..absorb.space import combined
from ..compute.types import Array
from ..covariance.choice import Choice
from ..estimate.estimators import estimate_linear
from ..estimate.fit import Fit
from ..estimate.linear import first_stage
from ..estimate.options import Options
from ..estimate.regression import select
from ..formula.spec import parse
from ..formula.text import FormulaError
from ..results.iv import FEIVResults
from ..results.linear import FEOLSResults
from .base import AbsorbedModel


class LinearModel(AbsorbedModel, WLS):
    """`endog` and `exog` are raw; `wendog` and `wexog` are weighted and demeaned."""

    @classmethod
    def from_formula(cls, formula: str, data: Any, **options: Any) -> Any:
        """An unfitted model. Takes the arguments of `feols`."""
        spec, settings = parse(formula), Options.of(f"{cls.__name__}.from_formula()", options)
        if bool(spec.endogenous) != issubclass(cls, FEIV):
            raise FormulaError(
                "Use FEIV for a formula with instruments (y ~ x | d ~ z), and FEOLS for one without."
            )
        return cls._with(*estimate_linear(spec, data, settings))

    @cached_property
    def weights(self) -> Any:
        return self._gathered(lambda block: block.weights.copy())

    def _whitened(self, combinations: Array) -> Any:
        space = self._fit.space
        values = self._gathered(
            lambda b: np.sqrt(b.weights) * combined(b, space.projection, combinations.T), rows=space.rows
        )
        return None if values is None else values.T

    @cached_property
    def wendog(self) -> Any:
        return self._whitened(self._unshifted(select(self._fit.space, [self._fit.outcome]))[:, 0])

    @cached_property
    def wexog(self) -> Any:
        """With instruments, the second stage's regressors."""
        regression = self._fit.regression
        return self._whitened(
            self._unshifted(select(self._fit.space, self._fit.columns))
            if not self._fit.endogenous
            else regression.basis.T @ np.linalg.inv(self._fit.bread)
        )

    @cached_property
    def pinv_wexog(self) -> Any:
        values = self._whitened((self._fit.bread @ self._fit.regression.basis).T)
        return None if values is None else values.T

    def predict(self, params: Any, exog: Any = None) -> Array:
        """Fitted values at `params`, with the effects that fit best beside them."""
        return self._linear(params, exog)


class FEOLS(LinearModel):
    """Weighted least squares with absorbed fixed effects. Build it with `from_formula`."""

    _results_class = FEOLSResults


class FEIV(LinearModel):
    """Weighted two-stage least squares with absorbed fixed effects. Build it with `from_formula`."""

    _results_class = FEIVResults

    def _first_stage(self, column: int) -> Any:
        """Precision weights give the variance of the outcome's error, so a first stage estimates its own."""
        fit = first_stage(self._fit, column)
        request = replace(fit.sample.request, weighting=fit.sample.weighting.with_free_scale())
        fit = replace(fit, sample=replace(fit.sample, request=request))
        return FEOLS._with(fit, replace(self._choice, scale=None))._results()


def linear_results(fit: Fit, choice: Choice) -> Any:
    return (FEIV if fit.endogenous else FEOLS)._with(fit, choice)._results()
