"""Pieces of a formula that know their place in it, split at the top level only."""

from __future__ import annotations

from dataclasses import dataclass

MAX_LENGTH = 50_000
MAX_DEPTH = 30
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class FormulaError(ValueError):
    """A formula that cannot be understood. The message points at the place."""


@dataclass(frozen=True)
class Text:
    """The characters `source[start:stop]`."""

    source: str
    start: int
    stop: int

    @classmethod
    def whole(cls, source: str) -> Text:
        if not isinstance(source, str):
            raise TypeError(f"A formula is a string such as 'y ~ x | state', not {type(source).__name__}.")
        if len(source) > MAX_LENGTH:
            raise FormulaError(f"The formula has {len(source):,} characters; the limit is {MAX_LENGTH:,}.")
        return cls(source, 0, len(source)).cut(0, len(source))

    def __str__(self) -> str:
        return self.source[self.start : self.stop]

    def __len__(self) -> int:
        return self.stop - self.start

    def cut(self, start: int, stop: int) -> Text:
        """A part of this piece, without outer white space."""
        part = str(self)[start:stop]
        first = self.start + start + len(part) - len(part.lstrip())
        return Text(self.source, first, first + len(part.strip()))

    def error(self, problem: str, at: int | None = None) -> FormulaError:
        """An error that underlines this piece, or its character `at`."""
        start, width = (self.start, len(self)) if at is None else (self.start + at, 1)
        left = max(start - 60, 0)
        line = "".join(c if c.isprintable() else " " for c in self.source[left : start + 60])
        return FormulaError(
            f"{problem}\n    {line}\n    {' ' * (start - left)}{'^' * min(max(width, 1), 60)}"
        )

    @property
    def outline(self) -> str:
        """The text with all that is inside brackets, quotes and backticks replaced by underscores."""
        text, shown = str(self), []
        opened: list[int] = []
        quote: int | None = None
        escaped = False
        for at, char in enumerate(text):
            hidden = bool(opened)
            if quote is not None:
                if char == text[quote] and not escaped:
                    quote = None
                else:
                    hidden = True
                escaped = char == "\\" and not escaped
            elif char in "'\"`":
                quote = at
            elif char in _CLOSERS:
                opened.append(at)
                if len(opened) > MAX_DEPTH:
                    raise self.error(f"Brackets are nested more than {MAX_DEPTH} deep.", at)
            elif char in ")]}":
                if not opened or _CLOSERS[text[opened.pop()]] != char:
                    raise self.error(f"This {char!r} closes nothing.", at)
                hidden = bool(opened)
            shown.append("_" if hidden else char)
        if quote is not None or opened:
            at = opened[-1] if quote is None else quote
            raise self.error(f"This {text[at]!r} is never closed.", at)
        return "".join(shown)

    def split(self, separator: str) -> list[Text]:
        pieces, start = [], 0
        for piece in self.outline.split(separator):
            pieces.append(self.cut(start, start + len(piece)))
            start += len(piece) + len(separator)
        return pieces

    def call(self) -> tuple[str, list[Text]] | None:
        """The name and arguments, if the whole piece is `name(...)`. Plain brackets have the name ""."""
        name, bracket, rest = self.outline.partition("(")
        if not bracket or rest.lstrip("_") != ")" or (name and not name.strip().isidentifier()):
            return None
        return name.strip(), self.cut(len(name) + 1, len(self) - 1).split(",")

    def unwrapped(self) -> Text:
        """The piece without brackets around the whole of it."""
        call = self.call()
        return self.cut(1, len(self) - 1).unwrapped() if call and not call[0] else self
