r"""A manuscript with its macros expanded and its \input files in place. TeX is never run."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from derivations.text.tokens import Place, Stream, Token, spelled, tokenise
from paper_checks.manuscript.text.source import MARKDOWN, printed_tokens, read_tokens

MAX_GROWTH = 100_000  # tokens that one use of a macro may come to
MAX_TOTAL = 2_000_000  # tokens that all macros and inputs together may add
MAX_INPUTS = 1000

_COMMANDS = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")
_DOCUMENT_COMMANDS = (r"\NewDocumentCommand", r"\RenewDocumentCommand", r"\DeclareDocumentCommand")
_INPUTS = (r"\input", r"\include", r"\subfile")
_PROGRAMMING = re.compile(r"\\(if(?!f$|false$|true$).*|expandafter|csname|futurelet|@)")
_KEPT = (r"\left", r"\right", r"\@")
"""Definitions of these change the spacing only, or start the name of a package's own macro."""
_COUNTERS = {r"\addtocounter": 2, r"\setcounter": 2, r"\stepcounter": 1, r"\refstepcounter": 1}
_END_OF_FILE = "end of file"
_GROUPS = {"{": "}", r"\bgroup": r"\egroup", r"\begingroup": r"\endgroup", "$": "$", "$$": "$$"}
_GROUPS |= {r"\[": r"\]", r"\(": r"\)"}


class Macro(NamedTuple):
    body: list[Token]
    delimiters: tuple[str, ...] = ()
    """For each argument, the token that ends it, or "" if it is a group."""
    default: list[Token] | None = None
    """The first argument, if that is optional and left out."""
    starred: bool = False
    r"""Whether a * or a size may follow its name, as with \DeclarePairedDelimiter."""


class _Group(NamedTuple):
    """Braces, a formula or an environment, at whose end the definitions inside it lapse."""

    closer: str
    replaced: dict[str, Macro | bool | None]
    is_argument: bool
    """Such braces may be no group, so what is defined inside them is unknown afterwards."""


class Expander:
    """Reads a manuscript. `unread` has the place of each file that it left out, and the reason."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.macros: dict[str, Macro] = {}
        self.flags = {r"\iffalse": False, r"\iftrue": True}
        self.unread: list[tuple[Place, str]] = []
        self._open = [path.resolve()]
        self._branches: list[bool] = []  # for each open \if, whether its \else is left out
        self._added = self._inputs = 0
        self._groups: list[_Group] = []
        self._is_global = False
        self._has_groups = path.suffix.lower() not in MARKDOWN

    def manuscript(self) -> list[Token]:
        return list(self._expanded(Stream(read_tokens(self.path, self.path.name))))

    def text(self, text: str) -> list[Token]:
        """A declaration's symbol, which may use the manuscript's macros."""
        return list(self._expanded(Stream(printed_tokens(text, "a declaration"))))

    def _expanded(self, stream: Stream) -> Iterator[Token]:
        floor, growth, outer = len(stream), 0, Token("")
        previous = ""
        while stream:
            token = stream.take()
            if len(stream) < floor:  # the token is the file's own, and not from a macro
                floor, growth, outer = len(stream), 0, token
            name = token.text
            if name in (r"\begin", r"\end") and stream.peek() == "{":
                inside = stream.argument()
                name = f"{name}{{{spelled(inside).strip()}}}"
                token = Token(name, token.place)
            if name in self.macros and not token.final:
                body = self._use(self.macros[name], stream, token.place)
                floor = min(floor, len(stream))
                stream.push(body)
                growth += len(body) + 1
                self._added += len(body) + 1
                if growth > MAX_GROWTH or self._added > MAX_TOTAL:
                    raise ValueError(
                        f"{outer.place}: the macro {outer.text} calls itself or grows too large"
                    )
            elif name == r"\end{document}" and len(self._open) == 1:
                return
            elif name == _END_OF_FILE:
                self._open.pop()
            elif name in _INPUTS or name == r"\usepackage":
                self._input(token, stream)
                floor = len(stream)
            elif name == r"\endinput":
                while stream and stream.peek() != _END_OF_FILE:
                    stream.take()
            elif name == r"\AtBeginDocument":
                stream.push(stream.argument())
            elif name in _COUNTERS:
                for _ in range(_COUNTERS[name]):
                    stream.argument()
            elif name == r"\global":
                self._is_global = True
            elif name[:1] == "\\" and (self._define(name, stream) or self._branch(name, stream)):
                if previous == "$":
                    yield Token(" ", token.place)  # so that the next $ does not make a $$
                self._is_global, previous = False, ""
            else:
                if name == "$" and stream.ahead(1) == "$" and self._closer() != "$":
                    name = "$$"
                    yield stream.take()
                self._group(name, previous)
                previous = name
                if name not in (r"\begingroup", r"\endgroup"):
                    yield token

    def _closer(self) -> str:
        return self._groups[-1].closer if self._groups else ""

    def _group(self, name: str, previous: str) -> None:
        """Open or close a group. In Markdown, every definition is global."""
        if name.startswith(r"\end{") and any(x.closer == name for x in self._groups[-20:]):
            while self._closer() != name:  # A stray $ or { must not keep an environment open.
                self._group(self._closer(), "")
        if name and name == self._closer():
            group = self._groups.pop()
            for key, old in group.replaced.items():
                self._assign(key, None if group.is_argument else old)
        elif (name in _GROUPS or name.startswith(r"\begin{")) and self._has_groups:
            closer = _GROUPS.get(name) or name.replace("begin", "end", 1)
            is_argument = name == "{" and (previous in ("}", "]") or previous[1:].isalpha())
            self._groups.append(_Group(closer, {}, is_argument))

    def _assign(self, name: str, meaning: Macro | bool | None) -> None:
        self.macros.pop(name, None)
        if isinstance(meaning, bool):
            self.flags[name] = meaning
        elif meaning is None:
            self.flags.pop(name, None)
        else:
            self.macros[name] = meaning

    def _set(self, name: str, meaning: Macro | bool | None) -> None:
        """Give a name a meaning until the end of the group."""
        if self._is_global:
            for group in self._groups:
                group.replaced.pop(name, None)
        elif self._groups:
            self._groups[-1].replaced.setdefault(name, self.macros.get(name, self.flags.get(name)))
        self._assign(name, meaning)

    def _use(self, macro: Macro, stream: Stream, place: Place) -> list[Token]:
        if macro.starred and not stream.accept("*"):
            stream.optional()
        arguments = []
        for index, delimiter in enumerate(macro.delimiters):
            if index == 0 and macro.default is not None:
                given = stream.optional()
                arguments.append(macro.default if given is None else given)
            else:
                arguments.append(stream.until(delimiter) if delimiter else stream.argument())
        numbered = {str(k): argument for k, argument in enumerate(arguments, 1)}
        result: list[Token] = []
        body = iter(macro.body)
        for token in body:
            if token.text == "#" and (token := next(body, token)).text in numbered:
                result += numbered[token.text]
            else:
                result.append(Token(token.text, place, token.final))
            if len(result) > MAX_GROWTH:
                break
        return result

    def _store(self, name: str, macro: Macro | None) -> None:
        """A macro that is a program stays unknown, so an equation that uses it is skipped."""
        if macro is None or any(_PROGRAMMING.fullmatch(token.text) for token in macro.body):
            self._set(name, None)
        elif name[:1] == "\\" and name not in _KEPT:
            self._set(name, macro)

    def _define(self, command: str, stream: Stream) -> bool:
        """Read a definition, if the command starts one."""
        if command in (*_COMMANDS, r"\newenvironment", r"\renewenvironment"):
            stream.accept("*")
            name, count = stream.name(), spelled(stream.optional() or []).strip()
            default = stream.optional()
            macro = Macro(
                stream.argument(), ("",) * int(re.sub(r"\D", "", count)[:1] or 0), default
            )
            if command.endswith("environment"):
                opening = macro._replace(body=[Token(r"\begingroup"), *macro.body])
                self._store(rf"\begin{{{name}}}", opening)
                self._store(rf"\end{{{name}}}", Macro([*stream.argument(), Token(r"\endgroup")]))
            elif command != r"\providecommand" or name not in self.macros:
                self._store(name, macro)
        elif command in _DOCUMENT_COMMANDS:
            name, kinds, body = stream.name(), stream.name().replace(" ", ""), stream.argument()
            self._store(name, None if kinds.strip("m") else Macro(body, ("",) * len(kinds)))
        elif command in (r"\def", r"\gdef", r"\edef", r"\xdef"):
            self._is_global |= command in (r"\gdef", r"\xdef")
            self._primitive_definition(stream)
        elif command == r"\DeclareMathOperator":
            stream.accept("*")
            name = stream.name()
            self._store(name, Macro([*tokenise(r"\operatorname{"), *stream.argument(), Token("}")]))
        elif command == r"\DeclarePairedDelimiter":
            name, body = stream.name(), [*stream.argument(), *tokenise("#1"), *stream.argument()]
            self._store(name, Macro(body, ("",), starred=True))
        elif command == r"\let":
            name = stream.argument_token().text
            stream.accept("=")
            old = stream.argument_token().text
            if old in self.flags:
                self._set(name, self.flags[old])
            elif name[1:].isalpha():
                self._set(name, self.macros.get(old, Macro([Token(old, final=True)])))
        elif command == r"\newif":
            self.flags[stream.name()] = False
        else:
            return False
        return True

    def _primitive_definition(self, stream: Stream) -> None:
        name, pattern = stream.argument_token().text, []
        while stream.peek() not in ("{", ""):
            pattern.append(stream.argument_token().text)
        body, parts = stream.argument(), "\0".join(["", *pattern]).split("\0#")
        endings = [part.split("\0")[2:] for part in parts[1:]]
        if parts[0].startswith("\0@"):  # the name of a package's own macro goes on after an @
            return
        if any(len(ending) > 1 for ending in endings) or parts[0]:
            self._store(name, None)
        else:
            self._store(name, Macro(body, tuple("".join(ending) for ending in endings)))

    def _is_condition(self, name: str, stream: Stream) -> bool:
        r"""Whether it is closed by \fi, which \iff and \ifthenelse{…} are not."""
        if name in self.flags:
            return True
        return name.startswith(r"\if") and name != r"\iff" and stream.peek() != "{"

    def _branch(self, name: str, stream: Stream) -> bool:
        r"""Follow an \if whose value is known. Of any other, both branches are read."""
        setting = re.fullmatch(r"\\(\w+)(true|false)", name)
        if setting and rf"\if{setting[1]}" in self.flags:
            self._set(rf"\if{setting[1]}", setting[2] == "true")
            return True
        if self._is_condition(name, stream):
            if self.flags.get(name, True) or self._leave_out(stream) == r"\else":
                self._branches.append(self.flags.get(name, False))
            return name in self.flags
        if name == r"\else" and self._branches[-1:] == [True]:
            self._leave_out(stream)
        elif name != r"\fi" or not self._branches:
            return False
        self._branches.pop()
        return True

    def _leave_out(self, stream: Stream) -> str:
        depth, start = 0, stream.take()
        stream.push([start])
        while (name := stream.take().text) not in ("", _END_OF_FILE):
            if depth == 0 and name in (r"\else", r"\fi"):
                return name
            depth += self._is_condition(name, stream) - (name == r"\fi")
        raise ValueError(rf"{start.place}: an \if is never closed by \fi")

    def _input(self, command: Token, stream: Stream) -> None:
        """Put a file in place. Of packages, only those in the manuscript's folder are read."""
        if command.text == r"\usepackage":
            stream.optional()
            for package in stream.name().split(",")[::-1]:
                if path := self._inside(f"{package.strip()}.sty"):
                    self._enter(path, command.place, stream)
            return
        if stream.peek() == "{":
            name = spelled(self._expanded(Stream(stream.argument()))).strip()
        else:
            name = stream.argument_token().text
            while len((token := stream.take()).text) == 1 and token.text != " ":
                name += token.text
            stream.push([token])
        name = name.strip('"')
        if path := self._inside(f"{name}.tex") or self._inside(name):
            self._enter(path, command.place, stream)
        else:
            reason = (
                f"{command.text}{{{name}}} is not read: it is no file in the manuscript's folder"
            )
            self.unread.append((command.place, reason))

    def _inside(self, name: str) -> Path | None:
        folder = self.path.parent.resolve()
        try:
            path = (folder / name).resolve()
            return path if path.is_relative_to(folder) and path.is_file() else None
        except (OSError, ValueError, RuntimeError):
            return None

    def _enter(self, path: Path, place: Place, stream: Stream) -> None:
        name = path.relative_to(self.path.parent.resolve()).as_posix()
        if path in self._open:
            raise ValueError(f"{place}: {name} is read from inside itself")
        tokens = read_tokens(path, name)
        self._added += len(tokens)
        self._inputs += 1
        if self._added > MAX_TOTAL or self._inputs > MAX_INPUTS:
            raise ValueError(f"{place}: with {name}, the manuscript grows too large")
        self._open.append(path)
        stream.push([*tokens, Token(_END_OF_FILE)])
