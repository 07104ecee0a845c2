"""The let, notation and process lines of a manuscript, and the options that stand in for them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from derivations.estimators.estimator import Estimator, check_estimator
from derivations.processes.process import Process, check_process
from derivations.text.grammar import tree_of
from derivations.text.lexemes import no_words, read_lexemes
from derivations.text.notation import Notation, Pairs, pairs, read_notation
from derivations.text.rules import Rule
from derivations.text.tokens import FormulaError, Token
from derivations.text.tree import Name, Node
from paper_checks.manuscript.text.source import DECLARATION

Expand = Callable[[str], list[Token]]
"""Gives the tokens of a symbol that may use the manuscript's macros."""
_REMARK = re.compile(r"""("[^"]*"|\\.)|%.*""")


@dataclass(frozen=True)
class Declarations:
    """What is declared at one place. The names are in the author's notation."""

    names: dict[Name, Estimator] = field(default_factory=dict)
    meanings: dict[Name, Node] = field(default_factory=dict)
    process: Process | None = None

    def __or__(self, later: "Declarations") -> "Declarations":
        kept = {name: x for name, x in self.names.items() if name not in later.names}
        process = self.process if later.process is None else later.process
        return Declarations(kept | later.names, self.meanings | later.meanings, process)

    @cached_property
    def notation(self) -> Notation:
        return tuple(Rule(*pair) for pair in self.meanings.items())


def _symbol(text: str, expand: Expand, option: str) -> Name:
    """Letters side by side, as in OBM, are one word."""
    for is_word in (no_words, str.isalpha):
        try:
            if isinstance(symbol := tree_of(read_lexemes(expand(text), is_word)), Name):
                return symbol
        except FormulaError:
            break
    raise ValueError(f"{option} needs one symbol on its left, got '{text}'")


def _names(let: Pairs, expand: Expand) -> dict[Name, Estimator]:
    names = {}
    for name, spec in pairs(let, "let"):
        symbol = _symbol(name, expand, "let")
        try:
            names[symbol] = check_estimator(spec)
        except ValueError as error:
            raise ValueError(f"let {name}: {error}") from None
    return names


def from_options(
    expand: Expand, let: Pairs = None, notation: Pairs = None, process: object = None
) -> Declarations:
    given = ((_symbol(x, expand, "notation"), value) for x, value in pairs(notation, "notation"))
    meanings = {rule.pattern: rule.body for rule in read_notation(given)}
    named = None if process is None else check_process(process)
    return Declarations(_names(let, expand), meanings, named)


def from_comment(token: Token, expand: Expand) -> Declarations:
    line = _REMARK.sub(lambda match: match[1] or "", token.text.removeprefix(DECLARATION))
    keyword, rest = [*line.split(maxsplit=1), "", ""][:2]

    def located(text: str) -> list[Token]:
        return [x._replace(place=token.place) for x in expand(text)]

    try:
        if keyword not in ("let", "notation", "process"):
            raise ValueError(f"after 'tavc:' comes let, notation or process, got '{keyword}'")
        return from_options(located, **{keyword: rest.strip()})
    except (ValueError, TypeError) as error:
        raise ValueError(f"{token.place}: {error}") from None
