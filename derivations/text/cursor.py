"""The parser's place among the lexemes, and its words for what it did not expect there."""

from dataclasses import replace
from typing import TypeVar

from derivations.text import vocabulary as v
from derivations.text.lexemes import FAULT, NAME, NUMBER, Lexeme, Lexemes, depths, written
from derivations.text.tokens import FormulaError
from derivations.text.tree import Node

N = TypeVar("N", bound=Node)
END = "end"
_STARTS = {NAME, NUMBER, "√", r"\frac", r"\sqrt", *v.BRACKETS, *v.ACCENTS, *v.BIG}


def _without_layout(lexemes: Lexemes) -> Lexemes:
    """Spacing and line breaks mean something only in cases."""
    kept, inside = [], 0
    for lexeme in lexemes:
        inside += (lexeme.kind == r"\begin{cases}") - (lexeme.kind == r"\end{cases}")
        if inside or lexeme.kind not in (v.GAP, v.BREAK):
            kept.append(lexeme)
    return tuple(kept)


class Cursor:
    def __init__(self, lexemes: Lexemes, nesting: int) -> None:
        kept = _without_layout(lexemes)
        last = lexemes[-1]
        after = last.place.position and last.place.position + len(last.shown or last.text)
        self.lexemes = (*kept, Lexeme(END, "", last.place._replace(position=after)))
        self.at, self.nesting = 0, nesting
        self.open: list[str] = []  # the closers that are awaited, and "d" for each integral

    @property
    def next(self) -> Lexeme:
        return self.lexemes[self.at]

    def take(self, *kinds: str) -> Lexeme | None:
        if (found := self.next).kind not in kinds:
            return None
        self.at += 1
        return found

    def step(self) -> Lexeme:
        self.at += 1
        return self.lexemes[self.at - 1]

    def made(self, start: int, node: N) -> N:
        return replace(node, source=self.lexemes[start : self.at])

    def since(self, start: int, end: int | None = None) -> str:
        return written(self.lexemes[start : end or self.at]).replace(" ", "")

    def unexpected(self, wanted: str) -> FormulaError:
        kind, text, place, shown, *_ = self.next
        cause = f"expected {wanted}, found {(shown or text)[:30]!r}"
        if kind == FAULT:
            cause = text
        elif kind in ";:":
            cause = f"{text!r} is Python; write a formula such as t*(1 - t)"
        elif kind == END:
            cause = f"expected {wanted}, found the end of the text"
        if (kind == END and self.open) or (kind in v.CLOSERS and kind not in self.open):
            cause = f"unbalanced brackets: {cause}"
        return FormulaError(cause, place.position)

    def factor_follows(self) -> bool:
        kind = self.next.kind
        if kind == "|":
            return self.open[-1:] != ["|"]
        if kind == NUMBER:
            return self.lexemes[self.at - 1].kind not in (NAME, NUMBER)
        return kind in _STARTS and not self.differential_follows()

    def differential_follows(self) -> bool:
        is_d = self.open[-1:] == ["d"] and self.next.text == "d"
        return is_d and self.lexemes[self.at + 1].kind == NAME

    def is_mid_word(self) -> bool:
        return bool(self.next.word and self.lexemes[self.at - 1].word) and not self.next.spaced

    def enclosed(self) -> Lexemes:
        """What stands in the brackets that open here."""
        start, closer = self.at, v.BRACKETS[self.next.kind]
        levels = enumerate(depths(self.lexemes[start:]))
        self.at = start + next((k for k, x in levels if k and not x), len(self.lexemes) - 1 - start)
        if not self.take(closer):
            raise FormulaError(f"unbalanced braces or brackets: a {closer} is missing")
        return self.lexemes[start + 1 : self.at - 1]
