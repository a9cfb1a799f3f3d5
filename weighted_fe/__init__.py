"""Weighted regression with absorbed fixed effects, as statsmodels results.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import Any

from .api.demeaning import demean
from .api.estimators import feglm, felm, feols, fepois, ivreg
from .formula.text import FormulaError
from .models.glm import FEGLM
from .models.linear import FEIV, FEOLS

__version__ = "0.1.0"

_ON_DEMAND = {
    "gls": "api.generalized",
    "fgls": "api.generalized",
    "nls": "api.generalized",
    "from_r": "api.r_calls",
    "etable": "report.table",
    "coefplot": "report.coefficients",
    "iplot": "report.coefficients",
}

__all__ = [
    "FEGLM",
    "FEIV",
    "FEOLS",
    "FormulaError",
    "coefplot",
    "demean",
    "etable",
    "feglm",
    "felm",
    "feols",
    "fepois",
    "fgls",
    "from_r",
    "gls",
    "iplot",
    "ivreg",
    "nls",
]


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_ON_DEMAND[name]}", __name__), name)
