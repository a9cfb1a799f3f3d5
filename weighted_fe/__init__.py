"""Weighted regression with absorbed fixed effects, as statsmodels results.

The names in `__all__` are the public interface. Every submodule is private.
"""

from .api import feglm, felm, feols, fepois, ivreg
from .demeaning import demean
from .formula.text import FormulaError
from .models.glm import FEGLM
from .models.linear import FEIV, FEOLS

__version__ = "0.1.0"

__all__ = [
    "FEGLM",
    "FEIV",
    "FEOLS",
    "FormulaError",
    "demean",
    "feglm",
    "felm",
    "feols",
    "fepois",
    "ivreg",
]
