"""What every model class shares."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..absorb.space import combined
from ..compute.types import Array
from ..covariance.choice import Choice
from ..estimate.fit import Fit, predicted
from ..estimate.regression import select
from ..results.base import rechoose
from .data import FitData


class AbsorbedModel:
    """Goes before a statsmodels model class.

    Which rows and columns a model has is known only once the effects are absorbed, so `from_formula`
    does that work, and `fit` adds the covariance.
    """

    _results_class: Any
    _fit: Fit
    _choice: Choice

    def __init__(self, *args: Any, **keywords: Any) -> None:
        name = type(self).__name__
        raise TypeError(
            f"{name} is built by {name}.from_formula(formula, data): bare arrays would lose the effects and the "
            "weights. For a statsmodels function that refits a model, pass results.within()."
        )

    @classmethod
    def _with(cls, fit: Fit, choice: Choice) -> Any:
        model: Any = object.__new__(cls)
        model._fit, model._choice, model.data = fit, choice, FitData(fit)
        model.formula, model.k_constant, model.nobs = (
            fit.sample.spec.text,
            model.data.k_constant,
            fit.sample.nobs,
        )
        model.rank, model._data_attr, model._init_keys = fit.parameter_count, [], []
        model.df_model, model.df_resid = float(len(fit.columns) - (fit.constant is not None)), fit.df_resid
        return model

    def _results(self) -> Any:
        return self._results_class(self, self._choice)._wrapped()

    def fit(self, start_params: Any = None, **keywords: Any) -> Any:
        """The results. Takes `vcov`, `cluster`, `ssc`, `cov_type`, `cov_kwds`, `use_t` and `data`.

        `start_params` is there for statsmodels' MICE, which passes it; the estimate does not depend on it.
        """
        fit, choice = rechoose(self._fit, self._choice, keywords)
        return (self if choice is self._choice else self._with(fit, choice))._results()

    def initialize(self) -> None:
        """Nothing is left to prepare."""

    @property
    def endog(self) -> Any:
        return self.data.endog  # type: ignore[attr-defined]

    @property
    def exog(self) -> Any:
        return self.data.exog  # type: ignore[attr-defined]

    def _gathered(self, function: Any, *args: Any, rows: Any = None) -> Any:
        sample = self._fit.sample
        return None if sample.rows is None else sample.gather(function, *args, rows=rows)

    def _unshifted(self, combinations: Array) -> Array:
        """Combinations of the shifted columns that equal these combinations of the raw ones, effects aside."""
        fit, out = self._fit, combinations.copy()
        if fit.sample.design.has_intercept:
            out[0] += fit.space.projection.shift @ combinations
        return out

    @cached_property
    def _demeaned_exog(self) -> Array:
        fit = self._fit
        return fit.sample.gather(
            combined, fit.space.projection, self._unshifted(select(fit.space, fit.columns)).T
        ).T

    def _linear(self, params: Any, exog: Any = None, offset: Any = None, exposure: Any = None) -> Array:
        """The linear predictor at `params`, with the effects that fit best beside them."""
        fit, params = self._fit, np.asarray(params, float)
        if exog is None:
            return fit.sample.gather(predicted, fit.predictor) + self._demeaned_exog @ (params - fit.params)
        if fit.sample.spec.effects:
            raise ValueError(
                "An array of regressors does not hold the effects. Pass a table to results.predict()."
            )
        shift = (0 if offset is None else np.asarray(offset)) + (0 if exposure is None else np.log(exposure))
        return np.asarray(exog, float).reshape(-1, len(params)) @ params + shift
