"""Objects of other people's making: statsmodels' families, and what a formula took from its caller."""

from __future__ import annotations

import pickle
import sys
from dataclasses import dataclass
from typing import Any, NoReturn

from statsmodels.genmod import families
from statsmodels.genmod.families import links

from ..notices import warn

_PYTHON = "{}.{}".format(*sys.version_info)
_SETTINGS = {"Power": ("power",), "NegativeBinomial": ("alpha",), "Tweedie": ("var_power", "eql")}


def _named(instance: Any, module: Any) -> tuple[str, dict[str, Any]] | None:
    name = type(instance).__name__
    if getattr(module, name, None) is not type(instance) or name == "CDFLink":
        return None
    return name, {setting: getattr(instance, setting) for setting in _SETTINGS.get(name, ())}


def plain_family(family: Any) -> tuple[Any, ...] | None:
    """The names and settings of one of statsmodels' own families and of its link, or None for any other."""
    both = _named(family, families), _named(getattr(family, "link", None), links)
    return both if all(both) else None


def family_from(family: tuple[str, dict[str, Any]], link: tuple[str, dict[str, Any]]) -> Any:
    return getattr(families, family[0])(getattr(links, link[0])(**link[1]), **family[1], check_link=False)


@dataclass(frozen=True)
class Lost:
    """Stands in for a caller's function or object that could not be brought back. Only new predictions need it."""

    state: tuple[Any, ...]
    reason: str

    def __call__(self, *args: Any, **keywords: Any) -> NoReturn:
        raise ValueError(f"{self.state[0]} was not restored with the saved result: {self.reason}. Fit again.")


def pickled(value: Any) -> tuple[Any, ...]:
    import cloudpickle

    if isinstance(value, Lost):
        return value.state
    name = getattr(value, "__name__", type(value).__name__)
    try:
        return name, _PYTHON, cloudpickle.dumps(value)
    except (TypeError, pickle.PicklingError) as error:
        warn(f"{name} cannot be saved ({error}), so the loaded result will not predict on new data.")
        return name, _PYTHON, None


def unpickled(name: str, python: str, payload: bytes | None) -> Any:
    state = name, python, payload
    if payload is None:
        return Lost(state, "it could not be pickled")
    if python != _PYTHON and b"_make_function" in payload:
        return Lost(state, f"its code was compiled by Python {python}")
    try:
        return pickle.loads(payload)
    except (ImportError, AttributeError) as error:
        return Lost(state, str(error))
