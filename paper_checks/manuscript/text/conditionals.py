r"""TeX's \if and its kin. Where it cannot be told which branch runs, both are read, in doubt."""

import operator
import re
from collections.abc import Callable

from derivations.text.tokens import Stream, Token, spelled
from paper_checks.manuscript.text.meanings import NO_VALUE, Macro, Meanings, Unknown

Truth = bool | None
"""None is not known."""
UNDECIDED = r"\if undecided"

_ORDERS = {"=": operator.eq, "<": operator.lt, ">": operator.gt}
_COMPARISON = re.compile(r"\s*(-?[0-9]{1,10})\s*([<=>])\s*(-?[0-9]{1,10})")
_NEVER_DEFINED = (r"\undefined", r"\@undefined")
_NO_CHARACTER = re.compile(r"\\(begin.*|(sub)*section|par|item|noindent|relax|\[|text\w\w)")
WITH_BRACES = re.compile(
    r"\\(ifthenelse|iftoggle|nottoggle|ifbool|notbool|if(cs)?(un)?def|@ifundefined|ifstrempty"
    r"|ifblank|ifstrequal|If(NoValue|Value|Boolean)(TF|T|F)|@if(package|class)(loaded|with))"
)
r"""Tests whose branches are arguments, with no \fi."""


def _negated(truth: Truth) -> Truth:
    return None if truth is None else not truth


def _compared(text: str) -> Truth:
    found = _COMPARISON.fullmatch(text.strip())
    return bool(_ORDERS[found[2]](int(found[1]), int(found[3]))) if found else None


class Conditionals:
    """`expanded` takes the next token that is no macro from a stream."""

    def __init__(self, meanings: Meanings, expanded: Callable[[Stream], Token]) -> None:
        self._meanings, self._expanded = meanings, expanded
        self._open: list[bool] = []  # for each, whether it is known which branch runs
        self._undecided = 0

    @property
    def in_doubt(self) -> bool:
        return self._undecided > 0

    @property
    def depth(self) -> int:
        return len(self._open)

    def close_to(self, depth: int) -> None:
        while self.depth > depth:
            self._undecided -= not self._open.pop()

    def is_test(self, name: str, stream: Stream) -> bool:
        r"""Whether it is closed by \fi, which \iff and \ifthenelse{…} are not."""
        meaning = self._meanings.get(name)
        if isinstance(meaning, bool) or name == UNDECIDED:
            return True
        if not name.startswith(r"\if") or name == r"\iff" or WITH_BRACES.fullmatch(name):
            return False
        return not isinstance(meaning, Macro) and (
            meaning is not None or not _is_call(name, stream)
        )

    def follow(self, token: Token, stream: Stream) -> bool:
        """Act on a token, if it belongs to a conditional."""
        name = token.text
        if WITH_BRACES.fullmatch(name):
            self._with_braces(token, stream)
        elif name == r"\unless":
            self._start(token, stream, _negated(self._truth(stream.argument_token().text, stream)))
        elif name == r"\ifcase":
            self._case(token, stream)
        elif self.is_test(name, stream):
            self._start(token, stream, self._truth(name, stream))
        elif name not in (r"\else", r"\or", r"\fi"):
            return False
        elif self._open and (name == r"\fi" or self._open[-1]):
            while name != r"\fi":
                name = self._leave_out(token, stream)
            self.close_to(self.depth - 1)
        return True

    def _start(self, token: Token, stream: Stream, truth: Truth) -> None:
        if truth is not False or self._leave_out(token, stream) != r"\fi":
            self._open.append(truth is not None)
            self._undecided += truth is None

    def _case(self, token: Token, stream: Stream) -> None:
        number = self._characters(stream, r"[0-9]{0,4}")
        if not number:
            self._start(token, stream, None)
            return
        end = r"\or"
        for _ in range(int(number)):
            if (end := self._leave_out(token, stream)) != r"\or":
                break
        if end != r"\fi":
            self._start(token, stream, True)

    def _leave_out(self, start: Token, stream: Stream) -> str:
        depth = 0
        while name := stream.take().text:
            if depth == 0 and name in (r"\else", r"\or", r"\fi"):
                return name
            if name == r"\newif":
                stream.argument_token()
            depth += self.is_test(name, stream) - (name == r"\fi")
        raise ValueError(rf"{start.place}: an \if is never closed by \fi")

    def _characters(self, stream: Stream, pattern: str) -> str:
        """The longest text that follows and fits, if no unknown value may go on with it."""
        stream.push([stream.argument_token()])
        text = ""
        while (token := self._expanded(stream)).text and re.fullmatch(pattern, text + token.text):
            text += token.text
        if token.text != " ":
            stream.push([token])
        return "" if token.text in (r"\value", r"\the", r"\number") else text

    def _truth(self, name: str, stream: Stream) -> Truth:
        if isinstance(meaning := self._meanings.get(name), bool):
            return meaning
        match name:
            case r"\ifmmode":
                return self._meanings.in_formula
            case r"\ifdefined":
                return self._is_defined(stream.argument_token().text)
            case r"\ifx":
                return self._mean_the_same(*(stream.argument_token().text for _ in range(2)))
            case r"\if":
                stream.push([stream.argument_token()])
                return _print_the_same(self._expanded(stream).text, self._expanded(stream).text)
            case r"\ifnum":
                return _compared(self._characters(stream, r"-?[0-9]* ?([<=>] ?-?[0-9]*)?"))
            case r"\ifodd":
                return int(x) % 2 == 1 if (x := self._characters(stream, "[0-9]{0,9}")) else None
        return None

    def _is_defined(self, name: str) -> Truth:
        """A command that the manuscript does not define may come from a package."""
        if name in _NEVER_DEFINED:
            return False
        meaning = self._meanings.get(name)
        return None if meaning is None or isinstance(meaning, Unknown) else True

    def _mean_the_same(self, one: str, other: str) -> Truth:
        first, second = (self._spelling(x) for x in (one, other))
        return one == other or (None if None in (first, second) else first == second)

    def _spelling(self, name: str) -> object:
        r"""What \ifx compares, or None if that is not known."""
        meaning = self._meanings.get(name)
        if isinstance(meaning, Macro):
            if len(meaning.body) == 1 and meaning.body[0].final:  # it comes from \let
                name, meaning = meaning.body[0].text, None
            else:
                return spelled(meaning.body), len(meaning.parameters)
        if meaning is not None:
            return None if isinstance(meaning, Unknown) else meaning
        if name in _NEVER_DEFINED:
            return "undefined"
        return name if name[:1] != "\\" or name in (r"\relax", r"\\") else None

    def _with_braces(self, token: Token, stream: Stream) -> None:
        name = token.text[1:]
        truth = self._named_test(name, stream)
        yes = [] if name.endswith("F") and not name.endswith("TF") else stream.argument()
        no = [] if name.endswith("T") else stream.argument()
        if truth is None:
            stream.push([token._replace(text=UNDECIDED), *yes, Token(r"\else"), *no, Token(r"\fi")])
        else:
            stream.push(yes if truth else no)

    def _named_test(self, name: str, stream: Stream) -> Truth:
        tokens = stream.argument()
        text = spelled(tokens).strip()
        if name == "ifthenelse":
            return self._if_then(Stream(tokens))
        if name.endswith(("toggle", "bool")):
            return _negated(self._flag(text)) if name.startswith("not") else self._flag(text)
        if "def" in name:
            defined = self._is_defined(text if text[:1] == "\\" else f"\\{text}")
            return _negated(defined) if "undef" in name else defined
        if name.startswith("If"):
            return _argument_test(name, text)
        second = stream.name() if name.endswith(("equal", "with")) else ""
        return None if name[0] == "@" else text == second

    def _flag(self, name: str) -> Truth:
        meaning = self._meanings.get(rf"\if{name}")
        return meaning if isinstance(meaning, bool) else {"true": True, "false": False}.get(name)

    def _if_then(self, test: Stream) -> Truth:
        r"""The simple tests of \ifthenelse, with no \and, \or or \not."""
        if test.accept(r"\boolean"):
            truth = self._flag(test.name())
        elif test.accept(r"\isempty"):
            truth = not test.name()
        elif test.accept(r"\equal"):
            one, other = (self._text(Stream(test.argument())) for _ in range(2))
            truth = one == other or (None if "\\" in one + other else False)
        else:
            truth = _compared(self._text(test))
        return None if test.peek() else truth

    def _text(self, stream: Stream) -> str:
        return "".join(iter(lambda: self._expanded(stream).text, ""))


def _is_call(name: str, stream: Stream) -> bool:
    """Whether a command that is not known takes its branches as arguments."""
    return name not in (r"\if", r"\ifx", r"\ifmmode") and "@" not in name and stream.ahead(1) == "{"


def _argument_test(name: str, text: str) -> bool:
    if name.startswith("IfBoolean"):
        return text == r"\BooleanTrue"
    return (text == NO_VALUE.text) == name.startswith("IfNoValue")


def _print_the_same(one: str, other: str) -> Truth:
    if all(x[:1] != "\\" or _NO_CHARACTER.fullmatch(x) for x in (one, other)):
        return one == other or (None if one[:1] == other[:1] == "\\" else False)
    return None
