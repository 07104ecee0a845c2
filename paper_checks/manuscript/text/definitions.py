"""The commands that define others, each read as a list of names and their new meanings."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise

from derivations.text.tokens import Stream, Token, spelled, tokenise
from paper_checks.manuscript.text.meanings import (
    Macro,
    Meaning,
    Meanings,
    Parameter,
    Unknown,
    opens_formula,
)

Defined = list[tuple[str, Meaning]]
HIDE = r"\hide environment"
"""Starts the body of an environment whose text is not typeset."""

_PROGRAMMING = re.compile(r"\\(\w*@[\w@]+|futurelet|loop|catcode|afterassignment|aftergroup)")
_FOLLOWED = re.compile(r"\\@(empty|ifundefined|namedef|nameuse|undefined)")


def command_name(stream: Stream) -> str:
    """A command, in braces or not."""
    stream.accept("*")
    return stream.name()


def names_defined(tokens: Iterable[Token]) -> frozenset[str]:
    r"""The commands and the \if's that some tokens would set."""
    texts = [x.text for x in tokens if x.text[:1] == "\\"]
    flags = (re.fullmatch(r"\\([\w@]+)(?:true|false)", x) for x in texts)
    named = {name for command, name in pairwise(texts) if command in DEFINITIONS}
    return frozenset(named - {r"\csname"} | {rf"\if{x[1]}" for x in flags if x})


def macro(body: list[Token], parameters: Iterable[Parameter] | None, robust: bool) -> Meaning:
    """A macro that is a program, or whose arguments are not understood, is unknown."""
    programming = (x.text for x in body if _PROGRAMMING.fullmatch(x.text))
    if parameters is None or not all(map(_FOLLOWED.fullmatch, programming)):
        return Unknown(names_defined(body))
    return Macro(body, tuple(parameters), robust)


def _counted(stream: Stream) -> list[Parameter]:
    """The parameters that [2][default] gives."""
    count = int(re.sub(r"\D", "", spelled(stream.optional() or []))[:1] or 0)
    default = stream.optional()
    first = [] if default is None else [Parameter("]", "[", tuple(default))]
    return first + [Parameter()] * (count - len(first))


def _specified(stream: Stream) -> list[Parameter] | None:
    """The parameters that a specification such as {s O{1} m} gives."""
    kinds, found = Stream(stream.argument()), []
    while kind := kinds.argument_token().text:
        if kind == "O":
            found.append(Parameter("]", "[", tuple(kinds.argument())))
        elif kind in ("m", "o", "s"):
            found.append(
                {"m": Parameter(), "o": Parameter("]", "["), "s": Parameter("", "*")}[kind]
            )
        elif kind != "+":
            return None
    return found


def _command(command: str, stream: Stream, meanings: Meanings) -> Defined:
    name = command_name(stream)
    is_document = "Document" in command
    parameters = _specified(stream) if is_document else _counted(stream)
    robust = (is_document and "Expandable" not in command) or command.endswith("robustcmd")
    meaning = macro(stream.argument(), None if command.endswith("x") else parameters, robust)
    is_kept = command.lower().startswith(r"\provide") and meanings.get(name) is not None
    return [] if is_kept else [(name, meaning)]


def _environment(command: str, stream: Stream, meanings: Meanings) -> Defined:
    """One that holds no formula is set off as a paragraph, as a theorem is."""
    name = command_name(stream)
    parameters = _specified(stream) if "Document" in command else _counted(stream)
    opening = stream.argument()
    if command.endswith("Environ"):
        texts = [x.text for x in opening]
        cut = texts.index(r"\BODY") if r"\BODY" in texts else None
        if cut is None:
            return _hidden(name)
        opening, closing = opening[:cut], opening[cut + 1 :]
    else:
        closing = stream.argument()
    if r"\comment" in (x.text for x in opening):
        return _hidden(name)
    edge = [] if has_formula(opening) or meanings.in_formula else [Token(r"\par", final=True)]
    begin = macro([*edge, Token(r"\begingroup"), *opening], parameters, False)
    end = macro([*closing, Token(r"\endgroup"), *edge], (), False)
    if not (isinstance(begin, Macro) and isinstance(end, Macro)):
        return _shown(name)
    return [(rf"\begin{{{name}}}", begin), (rf"\end{{{name}}}", end)]


def has_formula(tokens: list[Token]) -> bool:
    return any(map(opens_formula, re.findall(r"\\begin\{[^{}]*\}|\\.|\$", spelled(tokens))))


def _hidden(name: str) -> Defined:
    return [(rf"\begin{{{name}}}", Macro([Token(HIDE), Token(name)]))]


def _shown(name: str) -> Defined:
    edges = (rf"\begin{{{name}}}", rf"\end{{{name}}}")
    return [(x, Macro([Token(x, final=True)])) for x in edges]


def _version(command: str, stream: Stream, meanings: Meanings) -> Defined:
    return (_hidden if "exclude" in command else _shown)(stream.name())


def _primitive(command: str, stream: Stream, meanings: Meanings) -> Defined:
    name, pattern = stream.argument_token().text, []
    while stream.peek() not in ("{", ""):
        pattern.append(stream.argument_token().text)
    body, parts = stream.argument(), "\0".join(["", *pattern]).split("\0#")
    endings = [part.split("\0")[2:] for part in parts[1:]]
    if parts[0].startswith("\0@"):  # the name of a package's own macro goes on after an @
        return []
    is_understood = not parts[0] and all(len(x) < 2 for x in endings)
    parameters = [Parameter("".join(x)) for x in endings]
    return [(name, macro(body, parameters if is_understood else None, False))]


def _named(command: str, stream: Stream, meanings: Meanings) -> Defined:
    stream.push([Token("\\" + stream.name())])
    return _primitive(command, stream, meanings)


def _operator(command: str, stream: Stream, meanings: Meanings) -> Defined:
    name = command_name(stream)
    return [
        (name, macro([*tokenise(r"\operatorname{"), *stream.argument(), Token("}")], (), False))
    ]


def _delimiter(command: str, stream: Stream, meanings: Meanings) -> Defined:
    name, body = stream.name(), [*stream.argument(), *tokenise("#3"), *stream.argument()]
    return [(name, macro(body, (Parameter("", "*"), Parameter("]", "["), Parameter()), True))]


def _copy(command: str, stream: Stream, meanings: Meanings) -> Defined:
    name = stream.name()
    stream.accept("=")
    old = stream.argument_token().text if command == r"\let" else stream.name()
    meaning = meanings.get(old)
    if meaning is None:
        is_opaque = "@" in old or (old.startswith(r"\if") and old != r"\iff")
        meaning = Unknown() if is_opaque else Macro([Token(old, final=True)])
    return [(name, meaning)]


def _flag(command: str, stream: Stream, meanings: Meanings) -> Defined:
    name = stream.name()
    name = name if command == r"\newif" else rf"\if{name}"
    is_kept = command.startswith(r"\provide") and meanings.get(name) is not None
    return [] if is_kept else [(name, False)]


def _setting(command: str, stream: Stream, meanings: Meanings) -> Defined:
    name = stream.name()
    value = stream.name() if command.startswith(r"\set") else command[-4:].replace("alse", "false")
    return [(rf"\if{name}", {"true": True, "false": False}.get(value.lower(), Unknown()))]


def _change(command: str, stream: Stream, meanings: Meanings) -> Defined:
    """A macro that is patched or computed is no longer known."""
    name = command_name(stream)
    return [] if meanings.get(name) is None else [(name, Unknown())]


_READERS: dict[Callable[[str, Stream, Meanings], Defined], str] = {
    _command: "newcommand renewcommand providecommand DeclareRobustCommand newrobustcmd"
    " renewrobustcmd NewDocumentCommand RenewDocumentCommand DeclareDocumentCommand"
    " ProvideDocumentCommand NewExpandableDocumentCommand newcommandx renewcommandx",
    _environment: "newenvironment renewenvironment NewDocumentEnvironment RenewDocumentEnvironment"
    " NewEnviron RenewEnviron",
    _version: "excludecomment includecomment excludeversion includeversion",
    _primitive: "def gdef edef xdef",
    _named: "@namedef csdef csgdef",
    _operator: "DeclareMathOperator",
    _delimiter: "DeclarePairedDelimiter",
    _copy: "let NewCommandCopy RenewCommandCopy DeclareCommandCopy LetLtxMacro",
    _flag: "newif newboolean provideboolean newbool providebool newtoggle providetoggle",
    _setting: "setboolean setbool settoggle booltrue boolfalse toggletrue togglefalse",
    _change: "appto gappto eappto preto gpreto apptocmd pretocmd patchcmd xpatchcmd g@addto@macro"
    " pgfmathsetmacro pgfmathtruncatemacro FPeval chardef mathchardef DeclareMathSymbol undef"
    " protected@edef protected@xdef futurelet letcs",
}
DEFINITIONS = {f"\\{name}": read for read, names in _READERS.items() for name in names.split()}
