"""What each command means at a point of the manuscript, with TeX's groups."""

from typing import NamedTuple

from derivations.text.tokens import Place, Stream, Token
from paper_checks.manuscript.text.displays import DISPLAY

MAX_GROWTH = 100_000  # tokens that one use of a macro may come to
NO_VALUE = Token(r"\NoValue")

_CLOSERS = {"{": "}", r"\bgroup": r"\egroup", r"\begingroup": r"\endgroup"}
_FORMULAS = {"$": "$", "$$": "$$", r"\[": r"\]", r"\(": r"\)"}


class Parameter(NamedTuple):
    """An argument: a group, or what stands before `closer`. With an `opener` it is optional."""

    closer: str = ""
    opener: str = ""
    default: tuple[Token, ...] = (NO_VALUE,)

    def read(self, stream: Stream) -> list[Token]:
        if self.opener == "*":
            return [Token(r"\BooleanTrue" if stream.accept("*") else r"\BooleanFalse")]
        if self.opener and not stream.accept(self.opener):
            return list(self.default)
        return stream.until(self.closer) if self.closer else stream.argument()


class Macro(NamedTuple):
    body: list[Token]
    parameters: tuple[Parameter, ...] = ()
    is_robust: bool = False
    r"""Whether \edef leaves it as it is."""

    def use(self, stream: Stream, place: Place) -> list[Token]:
        """The body, with the arguments that follow in the stream."""
        numbered = {str(k): x.read(stream) for k, x in enumerate(self.parameters, 1)}
        result: list[Token] = []
        body = iter(self.body)
        for token in body:
            if token.text == "#" and (token := next(body, token)).text in numbered:
                result += numbered[token.text]
            else:
                result.append(Token(token.text, place, token.final))
            if len(result) > MAX_GROWTH:
                break
        return result


class Unknown(NamedTuple):
    """A command whose value only TeX could tell. Using it may change those in `spoils`."""

    spoils: frozenset[str] = frozenset()


Meaning = Macro | Unknown | bool
r"""A bool is the value of an \if."""


class _Group(NamedTuple):
    """Braces, a formula or an environment, at whose end the definitions inside it lapse."""

    closer: str
    replaced: dict[str, Meaning | None]
    is_argument: bool
    """Such braces may be no group, so what is defined inside them is unknown afterwards."""
    in_formula: bool


def opens_formula(name: str) -> bool:
    return name in _FORMULAS or bool(DISPLAY.fullmatch(name))


class Meanings:
    """`are_local` is false for Markdown, where every definition is global."""

    def __init__(self, are_local: bool) -> None:
        self._table: dict[str, Meaning] = {r"\iffalse": False, r"\iftrue": True}
        self._table |= dict.fromkeys((r"\empty", r"\@empty"), Macro([]))
        self._groups: list[_Group] = []
        self._are_local = are_local

    def get(self, name: str) -> Meaning | None:
        return self._table.get(name)

    def set(self, name: str, meaning: Meaning, is_global: bool = False) -> None:
        """Give a name a meaning until the end of the group."""
        if is_global:
            for group in self._groups[-100:]:
                group.replaced.pop(name, None)
        elif self._groups and self._are_local:
            self._groups[-1].replaced.setdefault(name, self._table.get(name))
        self._table[name] = meaning

    @property
    def closer(self) -> str:
        return self._groups[-1].closer if self._groups else ""

    @property
    def depth(self) -> int:
        return len(self._groups)

    @property
    def in_formula(self) -> bool:
        return bool(self._groups) and self._groups[-1].in_formula

    def follow(self, name: str, previous: str) -> None:
        """Open or close a group, if this token does."""
        if name.startswith(r"\end{") and any(x.closer == name for x in self._groups[-20:]):
            while self.closer != name:  # A stray $ or { must not keep an environment open.
                self.close_to(self.depth - 1)
        if name == self.closer or (name, self.closer) in (("\n\n", "$"), ("}", r"\egroup")):
            self.close_to(self.depth - 1)
        elif name in _CLOSERS or name in _FORMULAS or name.startswith(r"\begin{"):
            closer = (_CLOSERS | _FORMULAS).get(name) or name.replace("begin", "end", 1)
            is_argument = name == "{" and (previous in ("}", "]") or previous[:1] == "\\")
            in_formula = self.in_formula or opens_formula(name)
            self._groups.append(_Group(closer, {}, is_argument, in_formula))

    def close_to(self, depth: int) -> None:
        while self.depth > max(depth, 0):
            group = self._groups.pop()
            for name, old in group.replaced.items():
                if old is None:
                    del self._table[name]
                else:
                    self._table[name] = old
                if group.is_argument:
                    self.set(name, Unknown())
