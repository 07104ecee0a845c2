"""The let, notation and process lines of a manuscript, and the options that stand in for them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from derivations.estimators.estimator import Estimator, check_estimator
from derivations.estimators.spec import parse, parse_process
from derivations.processes.process import Process, check_process
from paper_checks.manuscript.atoms import Atoms, read_atoms
from paper_checks.manuscript.names import Declared
from paper_checks.manuscript.notation import Pairs, pairs, read_notation, rewritten
from paper_checks.manuscript.tokens import DECLARATION, Token

Reader = Callable[[str], Atoms]
_REMARK = re.compile(r"""("[^"]*"|\\.)|%.*""")


@dataclass(frozen=True)
class Declarations:
    """What is declared at one place. The names are in the author's notation."""

    names: dict[Atoms, Estimator] = field(default_factory=dict)
    notation: dict[Atoms, Atoms] = field(default_factory=dict)
    process: Process | None = None

    def __or__(self, later: "Declarations") -> "Declarations":
        kept = {name: x for name, x in self.names.items() if name not in later.names}
        process = self.process if later.process is None else later.process
        return Declarations(kept | later.names, self.notation | later.notation, process)

    @cached_property
    def estimators(self) -> list[Declared]:
        named = self.names.items()
        return [Declared.of(rewritten(name, self.notation), estimator) for name, estimator in named]

    def read(self, tokens: list[Token]) -> Atoms:
        return rewritten(read_atoms(tokens), self.notation)


def _names(let: Pairs, read: Reader) -> dict[Atoms, Estimator]:
    names = {}
    for name, spec in pairs(let, "let"):
        symbol = read(name)
        if not symbol or not re.match(r"\\|[^\W\d]", symbol[0].head):
            raise ValueError(f"let needs an estimator's symbol on its left, got '{name}'")
        try:
            names[symbol] = parse(spec) if isinstance(spec, str) else check_estimator(spec)
        except ValueError as error:
            raise ValueError(f"let {name}: {error}") from None
    return names


def from_options(let: Pairs, notation: Pairs, process: Any, read: Reader) -> Declarations:
    given = Declarations(_names(let, read), read_notation(notation, read))
    if process is None:
        return given
    named = parse_process(process) if isinstance(process, str) else check_process(process)
    return replace(given, process=named)


def from_comment(token: Token, read: Reader) -> Declarations:
    line = _REMARK.sub(lambda match: match[1] or "", token.text.removeprefix(DECLARATION))
    keyword, rest = [*line.split(maxsplit=1), "", ""][:2]
    options: dict[str, Any] = dict.fromkeys(("let", "notation", "process"))
    try:
        if keyword not in options:
            raise ValueError(f"after 'tavc:' comes let, notation or process, got '{keyword}'")
        return from_options(**options | {keyword: rest.strip()}, read=read)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{token.place}: {error}") from None
