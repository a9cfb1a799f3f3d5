"""The specification of a model, and the parser of `y ~ x | effects | d ~ z`."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from functools import lru_cache

from formulaic import Formula, SimpleFormula

from .expression import Expression, expression
from .text import Text

MAX_TERMS = 5_000
_NAME = re.compile(r"[^\W\d][\w.]*")


@dataclass(frozen=True)
class Term:
    """A product of variables. The intercept has none."""

    factors: tuple[Expression, ...] = ()

    @property
    def name(self) -> str:
        return ":".join(factor.text for factor in self.factors) or "Intercept"

    @property
    def identity(self) -> frozenset[str]:
        return frozenset(factor.text for factor in self.factors)


@dataclass(frozen=True)
class Key:
    """A grouping of rows: one level for each combination of its parts."""

    parts: tuple[Expression, ...]

    @property
    def name(self) -> str:
        return "^".join(part.text for part in self.parts)


@dataclass(frozen=True)
class Effect:
    key: Key
    intercept: bool = True
    slopes: tuple[Expression, ...] = ()


@dataclass(frozen=True)
class Spec:
    """One model. `outcome` has two entries for a binomial's hits and misses."""

    text: str
    outcome: tuple[Expression, ...]
    regressors: tuple[Term, ...]
    effects: tuple[Effect, ...] = ()
    endogenous: tuple[Term, ...] = ()
    instruments: tuple[Term, ...] = ()

    @property
    def outcome_name(self) -> str:
        names = [part.text for part in self.outcome]
        return names[0] if len(names) == 1 else f"cbind({', '.join(names)})"

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.regressors + self.endogenous + self.instruments

    @property
    def absorbs_constant(self) -> bool:
        return any(effect.intercept for effect in self.effects)


def _expansion(text: Text) -> int:
    """An upper bound on the number of terms; also refuses the powers that formulaic would ignore."""
    total = 0
    for summand in (piece for part in text.split("+") for piece in part.split("-")):
        outline = summand.outline
        if power := re.search(r"\^|\*\*", outline):
            base = summand.cut(max(outline.rfind(c, 0, power.start()) for c in ":*/") + 1, power.start())
            degree = re.match(r"\s*(\d{1,2})\b", outline[power.end() :])
            size = _expansion(base.unwrapped()) if base else 1
            if size == 1 or not degree:
                problem = (
                    "Among regressors ^ and ** make interactions, not powers. For a power write I(x**2)."
                )
                raise summand.error(problem, power.start())
            rest = summand.cut(power.end() + degree.end(), len(summand))
            lead = summand.cut(0, base.start - summand.start)
            total += size ** int(degree[1]) * (_product_size(lead) * _product_size(rest))
        else:
            total += _product_size(summand)
    return total


def _product_size(text: Text) -> int:
    if re.search(r"\^|\*\*", text.outline):
        raise text.error("A term can hold only one power. For a power of a number write I(x**2).")
    size = 1
    for crossed in (piece for part in text.split("*") for piece in part.split("/") if piece):
        inner = 1
        for piece in (piece for part in crossed.split(":") for piece in part.split("%in%")):
            inner *= 1 if (bare := piece.unwrapped()) == piece else _expansion(bare)
        size = min(size * (inner + 1), 2 * MAX_TERMS)
    return max(size - 1, 1)


def _library_terms(text: Text) -> SimpleFormula:
    if _expansion(text) > MAX_TERMS:
        raise text.error(f"This expands to more than {MAX_TERMS:,} terms.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = Formula(str(text))
    except Exception as error:  # formulaic lets many kinds of error through
        reason = (str(error).splitlines() or [type(error).__name__])[0]
        mark = re.search(r"⧛(?:\x1b\[[\d;]*m)*(.*?)(?:\x1b\[[\d;]*m)*⧚", str(error))
        before = str(error)[: mark.start()].rpartition("\n\n")[2] if mark else ""
        at = len(before) if mark and str(text).startswith(before) else None
        raise text.error(f"These terms cannot be read: {reason}", at) from None
    if not isinstance(parsed, SimpleFormula):
        raise text.error("These terms cannot be read: | and ~ cannot stand inside brackets here.")
    return parsed


def parse_terms(text: Text) -> tuple[Term, ...]:
    """The terms of one part, with the intercept unless it is removed."""
    if not text:
        raise text.error("A part of the formula is empty. For no regressors write 1.")
    names = [str(piece) for piece in text.split("+")]
    if len(names) <= MAX_TERMS and all(_NAME.fullmatch(name) for name in names):
        return (Term(), *(Term((Expression.column(name),)) for name in dict.fromkeys(names)))
    terms = []
    for term in _library_terms(text):
        factors = []
        for factor in term.factors:
            if factor.eval_method.value == "lookup":
                factors.append(Expression.column(factor.expr))
            elif factor.eval_method.value == "python":
                factors.append(expression(factor.expr, text))
            elif factor.expr != "1":
                raise text.error(f"The number {factor.expr} is not a term. Put arithmetic inside I(...).")
        terms.append(Term(tuple(factors)))
    return tuple(terms)


def _variable(text: Text) -> Expression:
    if not text:
        raise text.error("A variable is missing here.")
    braced = re.fullmatch(r"\{_*\}", text.outline)
    return expression(str(text.cut(1, len(text) - 1) if braced else text), text)


def parse_key(text: Text) -> Key:
    parts = []
    for part in (piece for crossed in text.split("^") for piece in crossed.split(":")):
        call = part.call()
        bare = call[1][0] if call and call[0] in ("C", "factor") and len(call[1]) == 1 else part
        if re.search(r"[-+*/~|]|^[\d.]+$", bare.outline):
            raise bare.error("Name groups by columns, joined with + or combined with ^.")
        parts.append(_variable(bare))
    return Key(tuple(parts))


def _effect(text: Text) -> Effect:
    outline = text.outline
    if not outline.endswith("]"):
        return Effect(parse_key(text))
    bracket = outline.rfind("[")
    inner = text.cut(bracket + 1, len(text) - 1)
    alone = bool(re.fullmatch(r"\[_*\]", inner.outline))
    slopes = (inner.cut(1, len(inner) - 1) if alone else inner).split(",")
    return Effect(parse_key(text.cut(0, bracket)), not alone, tuple(map(_variable, slopes)))


def parse_effects(text: Text) -> tuple[Effect, ...]:
    """The effects, with all that is asked of one key merged into one entry."""
    effects: dict[str, Effect] = {}
    for new in [] if str(text) == "0" else map(_effect, text.split("+")):
        old = effects.get(new.key.name, new)
        slopes = {slope.text: slope for slope in old.slopes + new.slopes}
        effects[new.key.name] = Effect(new.key, old.intercept or new.intercept, tuple(slopes.values()))
    return tuple(effects.values())


def parse_outcome(text: Text, binomial: bool) -> tuple[Expression, ...]:
    call = text.call()
    parts = call[1] if call and call[0] == "cbind" else text.split("+")
    if len(parts) > 1 and not (binomial and len(parts) == 2):
        a, b = parts[:2]
        raise text.error(
            f"This outcome is ambiguous. Write I({a} + {b}) for a sum, or c({a}, {b}) for two fits."
        )
    return tuple(map(_variable, parts))


def instrumented(
    spec: Spec, endogenous: tuple[Term, ...], instruments: tuple[Term, ...], place: Text
) -> Spec:
    """`spec` with these terms, after checking that no term has two roles."""
    controls = {term.identity for term in spec.regressors}
    endogenous = tuple(term for term in endogenous if term.factors)
    instruments = tuple(term for term in instruments if term.factors and term.identity not in controls)
    if not endogenous:
        raise place.error("No regressor is instrumented. Name one, or fit the model without instruments.")
    for term in endogenous:
        if term.identity in controls | {other.identity for other in instruments}:
            raise place.error(f"{term.name} is endogenous, so it cannot also be a control or an instrument.")
    return Spec(spec.text, spec.outcome, spec.regressors, spec.effects, endogenous, instruments)


def outcome_and_parts(formula: str) -> tuple[Text, list[Text]]:
    """The left side, and the parts that | separates on the right."""
    text = Text.whole(formula)
    tilde = text.outline.find("~")
    if tilde < 0:
        raise text.error("A formula needs a ~ between the outcome and the regressors.")
    outcome = text.cut(0, tilde)
    if "|" in outcome.outline:
        raise outcome.error("The outcome cannot hold a |. Put an expression inside I(...).")
    return outcome, text.cut(tilde + 1, len(text)).split("|")


@lru_cache(maxsize=256)
def _parse(formula: str, binomial: bool) -> Spec:
    outcome, parts = outcome_and_parts(formula)
    stage = parts[-1].unwrapped().split("~") if len(parts) > 1 else []
    plain = parts[:-1] if len(stage) > 1 else parts
    for part in plain:
        if "~" in part.outline:
            raise part.error(
                "Instruments go last, after a |: y ~ x | effects | d ~ z.", part.outline.find("~")
            )
    if len(plain) > 2 or len(stage) > 2:
        extra = plain[2] if len(plain) > 2 else stage[2]
        raise extra.error(
            "Too many parts. The form is y ~ x | effects | d ~ z; for lfe's four parts use felm."
        )
    effects = parse_effects(plain[1]) if len(plain) > 1 else ()
    spec = Spec(formula, parse_outcome(outcome, binomial), parse_terms(plain[0]), effects)
    if len(stage) == 2:
        return instrumented(spec, parse_terms(stage[0]), parse_terms(stage[1]), parts[-1])
    return spec


def parse(formula: str, binomial: bool = False) -> Spec:
    """Parse a formula, or raise `FormulaError`. `binomial` allows an outcome of hits and misses."""
    Text.whole(formula)
    return _parse(formula, binomial)
