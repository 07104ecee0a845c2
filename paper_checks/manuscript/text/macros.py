"""A manuscript as TeX would typeset it: macros expanded, and files in place. TeX is never run."""

import re
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path

from derivations.text import vocabulary as v
from derivations.text.tokens import FormulaError, Place, Stream, Token, spelled, tokenise, unknown
from paper_checks.manuscript.text.conditionals import UNDECIDED
from paper_checks.manuscript.text.definitions import (
    DEFINITIONS,
    HIDE,
    has_formula,
    names_defined,
)
from paper_checks.manuscript.text.expansion import Expansion
from paper_checks.manuscript.text.files import Folder
from paper_checks.manuscript.text.layout import is_layout
from paper_checks.manuscript.text.meanings import Macro, Meaning, Meanings, Unknown, opens_formula
from paper_checks.manuscript.text.source import (
    DECLARATION,
    LIGHT_MARKUP,
    PERHAPS,
    located,
    printed_tokens,
    read_tokens,
)

_BEGIN, _END = r"\begin{document}", r"\end{document}"
_SETTING = re.compile(r"\\([\w@]+)(true|false)")
_UNSEEN = {r"\addtocounter": 2, r"\setcounter": 2, r"\stepcounter": 1, r"\refstepcounter": 1}
_UNSEEN |= dict.fromkeys((r"\typeout", r"\message", r"\sout", r"\deleted"), 1)
_UNSEEN |= dict.fromkeys((r"\long", r"\protected", r"\outer"), 0)
"""Commands that print nothing that is asserted, with the number of their arguments."""
_SPACING = {*v.SIZES, r"\@", r"\,", r"\;", r"\!", r"\\", v.GAP, r"\qquad", r"\nonumber"}
_STANDARD = {*v.SPELLINGS, *v.SIGNS, *v.FONTS, *v.TEXT_FONTS, *v.SCRIPT_FONTS, *v.ACCENTS}
_STANDARD |= {*v.LAYOUT, *v.UNSEEN, r"\frac", r"\sqrt", r"\[", r"\]", r"\(", r"\)"}
_FROM_PACKAGES = {
    "commath": r"\providecommand\abs[2][]{\lvert#2\rvert}\providecommand\del[2][]{(#2)}"
    r"\providecommand\sbr[2][]{[#2]}\providecommand\cbr[2][]{\{#2\}}\providecommand\dif{d}",
    "physics": r"\ProvideDocumentCommand\abs{sm}{\lvert#2\rvert}\providecommand\order[1]{O(#1)}",
}
"""What some commands of common packages print."""


class Expander:
    """Reads a manuscript. `unread` has the place of each file that it left out, and the reason."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.unread: list[tuple[Place, str]] = []
        self._folder = Folder(path)
        self._meanings = Meanings(are_local=path.suffix.lower() not in LIGHT_MARKUP)
        self._expansion = Expansion(self._meanings)
        self._conditionals = self._expansion.conditionals
        self._typeset: list[Token] = []
        self._previous = ""  # the last token that was typeset
        self._is_global = self._has_class = self._has_begun = self._has_ended = False
        self._may_have_ended = False
        self._at_beginning: list[Token] = []
        self._packages: set[Path] = set()
        self._class_options: list[str] = []
        self._options: list[tuple[list[str], dict[str, list[Token]]]] = []
        """For each package that is being read: the options given, and the code of its own."""
        self._only: list[str] | None = None  # the files of \includeonly

    def manuscript(self) -> list[Token]:
        return self._read(read_tokens(self.path, self.path.name))

    def text(self, text: str) -> list[Token]:
        """A declaration's symbol, which may use the manuscript's macros."""
        return self._read(list(printed_tokens(text, "a declaration")))

    def _read(self, tokens: list[Token]) -> list[Token]:
        self._typeset, self._has_ended, self._may_have_ended = [], False, False
        try:
            self._run(tokens)
        except RecursionError:
            raise self._expansion.runaway() from None
        except FormulaError as error:
            raise located(error, self._expansion.outer.place) from None
        return self._typeset

    def _run(self, tokens: list[Token]) -> None:
        """Read one file."""
        stream, depth = Stream(tokens), self._conditionals.depth
        floor = len(stream)
        while stream and not self._has_ended:
            token = stream.take()
            if len(stream) < floor:  # the token is the file's own, and not from a macro
                floor = len(stream)
                self._expansion.begin(token)
            if token.text[:1] == "\\":
                self._command(token, stream)
            else:
                self._set(token, stream)
        self._conditionals.close_to(depth)

    @property
    def _in_doubt(self) -> bool:
        return self._conditionals.in_doubt or self._may_have_ended

    def _command(self, token: Token, stream: Stream) -> None:
        if token.text in (r"\begin", r"\end") and stream.peek() == "{":
            name = self._expansion.text(stream.argument())
            token = Token(f"{token.text}{{{name}}}", token.place)
        name, was_in_doubt = token.text, self._in_doubt
        meaning = None if token.final else self._meanings.get(name)
        if self._expansion.step(token, stream):
            if self._in_doubt and not was_in_doubt and self._meanings.in_formula:
                self._typeset += [Token(PERHAPS, token.place), unknown(token)]
        elif isinstance(meaning, Unknown):
            for spoiled in meaning.spoils:
                self._define(spoiled, Unknown())
            self._set(unknown(token), stream)
        elif name in DEFINITIONS:
            self._definition(name, stream)
        elif name in _UNSEEN:
            for _ in range(_UNSEEN[name]):
                stream.argument()
        elif name in _ACTIONS:
            _ACTIONS[name](self, token, stream)
        elif (flag := _SETTING.fullmatch(name)) and self._meanings.get(
            rf"\if{flag[1]}"
        ) is not None:
            self._define(rf"\if{flag[1]}", flag[2] == "true")
            self._is_global = False
        else:
            self._set(token, stream)

    def _set(self, token: Token, stream: Stream) -> None:
        """Typeset a token."""
        name, was_in_formula = token.text, self._meanings.in_formula
        if name == "$" and stream.ahead(1) == "$" and self._meanings.closer != "$":
            name = "$$"
            self._typeset.append(stream.take())
        elif name == "$" == self._previous and was_in_formula:
            self._typeset.append(Token(" ", token.place))  # so that two $ do not make a $$
        self._meanings.follow(name, self._previous)
        self._previous = name
        if name not in (r"\begingroup", r"\endgroup"):
            self._typeset.append(token)
        if self._in_doubt and not was_in_formula and opens_formula(name):
            self._typeset.append(Token(PERHAPS, token.place))

    def _definition(self, command: str, stream: Stream) -> None:
        self._is_global |= command in (r"\gdef", r"\xdef", r"\csgdef", r"\gappto")
        for name, meaning in DEFINITIONS[command](command, stream, self._meanings):
            if command in (r"\edef", r"\xdef") and isinstance(meaning, Macro):
                meaning = self._expansion.at_once(meaning)
            if not (command == r"\providecommand" and name[1:] in v.GREEK):
                self._define(name, meaning)
        self._is_global = False

    def _define(self, name: str, meaning: Meaning) -> None:
        meaning = Unknown() if self._in_doubt else meaning
        if name[:1] == "\\" and not self._is_kept(name, meaning):
            self._meanings.set(name, meaning, self._is_global)

    def _is_kept(self, name: str, meaning: Meaning) -> bool:
        """Whether a definition changes only the look of something whose meaning is known."""
        if name in _SPACING or is_layout(name) or name in (r"\begin", r"\end", _BEGIN, _END):
            return True
        if name in _ACTIONS or name in DEFINITIONS:
            return name[1:] not in _PACKAGES_OWN
        if name.startswith((r"\begin{", r"\end{")):
            is_plain = isinstance(meaning, Macro) and not has_formula(meaning.body)
            return isinstance(meaning, Unknown) or (is_plain and opens_formula(name))
        return bool(self._options) and name in _STANDARD and isinstance(meaning, Unknown)

    def _global(self, token: Token, stream: Stream) -> None:
        self._is_global = True

    def _hide(self, token: Token, stream: Stream) -> None:
        end = rf"\end{{{stream.take().text}}}"
        while stream and not stream.ahead(len(end)).startswith(end):
            stream.take()
        stream.take()
        stream.argument()

    def _ensure_maths(self, token: Token, stream: Stream) -> None:
        inside = stream.argument()
        if not self._meanings.in_formula:
            inside = [Token(r"\(", token.place, True), *inside, Token(r"\)", token.place, True)]
        stream.push(inside)

    def _replaced(self, token: Token, stream: Stream) -> None:
        stream.optional()
        new, _ = stream.argument(), stream.argument()
        stream.push(new)

    def _computed(self, token: Token, stream: Stream) -> None:
        stream.argument()
        self._set(unknown(token), stream)

    def _at_begin_document(self, token: Token, stream: Stream) -> None:
        code = stream.argument()
        if self._in_doubt or self._options:  # A package's hooks are programs, more often than not.
            self._at_beginning += [Token(_SPOIL), *map(Token, names_defined(code)), Token(_SPOIL)]
        elif self._has_class and not self._has_begun:
            self._at_beginning += code
        else:
            stream.push(code)

    def _spoil(self, token: Token, stream: Stream) -> None:
        for name in stream.until(_SPOIL):
            if self._meanings.get(name.text) is not None:
                self._define(name.text, Unknown())

    def _begin_document(self, token: Token, stream: Stream) -> None:
        """Of the preamble, only an abstract is typeset."""
        if not self._has_begun:
            texts = [x.text for x in self._typeset]
            starts = (k for k, x in enumerate(texts) if x in (r"\begin{abstract}", r"\abstract"))
            start = next(starts, len(texts))
            self._typeset[:start] = [
                x for x in self._typeset[:start] if x.text.startswith(DECLARATION)
            ]
            self._meanings.close_to(0)
            stream.push(self._at_beginning)
        self._has_begun = True

    def _end_document(self, token: Token, stream: Stream) -> None:
        self._may_have_ended |= self._in_doubt
        self._has_ended = not self._conditionals.in_doubt

    def _end_input(self, token: Token, stream: Stream) -> None:
        """The file ends with this line. If that is in doubt, so is the rest of it."""
        self._may_have_ended |= self._in_doubt
        if not self._conditionals.in_doubt:
            stream.push(_on_line([stream.take() for _ in range(len(stream))], token.place))

    def _include_only(self, token: Token, stream: Stream) -> None:
        self._only = [x.strip() for x in self._expansion.text(stream.argument()).split(",")]

    def _file_name(self, stream: Stream) -> str:
        if stream.peek() == "{":
            return self._expansion.text(stream.argument()).strip('"')
        stream.push([stream.argument_token()])
        name = ""
        while len((token := self._expansion.next(stream)).text) == 1 and token.text not in " }":
            name += token.text
        stream.push([token])
        return name.strip('"')

    def _find(self, *names: str) -> Path | None:
        search = self._meanings.get(r"\input@path")
        others = (
            re.findall(r"\{([^{}]*)\}", spelled(search.body)) if isinstance(search, Macro) else []
        )
        return self._folder.find(names, others)

    def _input(self, token: Token, stream: Stream) -> None:
        stream.optional()
        name = self._file_name(stream)
        is_left_out = self._only is not None and name.removesuffix(".tex") not in self._only
        if token.text in (r"\include", r"\subfileinclude") and is_left_out:
            return
        if token.text.startswith(r"\subfile") or self.path.suffix.lower() in LIGHT_MARKUP:
            folder = self._folder.bases[0] if self._folder.bases else Path()
            self._import_from(folder / Path(name).parent, Path(name).name, token)
        else:
            self._enter(self._find(f"{name}.tex", name), name, token)

    def _import(self, token: Token, stream: Stream) -> None:
        stream.accept("*")
        folder, name = (self._expansion.text(stream.argument()) for _ in range(2))
        is_relative = token.text.startswith(r"\sub") and self._folder.bases
        self._import_from(
            self._folder.bases[0] / folder if is_relative else Path(folder), name, token
        )

    def _import_from(self, folder: Path, name: str, token: Token) -> None:
        whole = (folder / name).as_posix()
        with self._folder.within(folder):
            self._enter(self._folder.exactly(f"{whole}.tex", whole), whole, token)

    def _if_file_exists(self, token: Token, stream: Stream) -> None:
        """A file that is not in the folder may be TeX's own, or outside."""
        file, yes, no = stream.argument(), stream.argument(), stream.argument()
        name = self._expansion.text(file)
        if token.text == r"\InputIfFileExists":
            yes += [token._replace(text=r"\input"), Token("{"), *file, Token("}")]
        if self._find(f"{name}.tex", name):
            stream.push(yes)
        elif name.endswith((".sty", ".cls", ".cfg", ".def")) or re.match(r"\.\.|/|~", name):
            stream.push([token._replace(text=UNDECIDED), *yes, Token(r"\else"), *no, Token(r"\fi")])
        else:
            stream.push(no)

    def _enter(self, path: Path | None, name: str, token: Token) -> None:
        if path is None:
            if not self._options and name not in _TEXS_OWN:
                reason = "is not read: it is no file in the manuscript's folder"
                self.unread.append((token.place, f"{token.text}{{{name}}} {reason}"))
            return
        may_have_ended = self._may_have_ended
        with self._folder.reading(path, token.place) as tokens:
            self._expansion.spend(len(tokens))
            self._run(_body(tokens) if self._has_class else tokens)
        self._may_have_ended = may_have_ended

    def _load(self, token: Token, stream: Stream) -> None:
        """Of classes and packages, those in the manuscript's folder are read, each once."""
        options = [x.strip() for x in self._expansion.text(stream.optional() or []).split(",")]
        names = [x.strip() for x in self._expansion.text(stream.argument()).split(",")]
        if token.text == r"\documentclass":
            if names == ["subfiles"] and not self._has_class:
                self._main_preamble(options[0], token)
            self._has_class, self._class_options = True, options
        for name in names:
            stream.push(list(tokenise(_FROM_PACKAGES.get(name, ""), token.place)))
        suffix = ".cls" if "class" in token.text.lower() else ".sty"
        for path in filter(None, (self._find(x + suffix) for x in names)):
            if path not in self._packages:
                self._packages.add(path)
                self._package(path, options + self._class_options, token.place)

    def _main_preamble(self, name: str, token: Token) -> None:
        if (path := self._find(f"{name}.tex", name)) is None:
            self._enter(None, name, token)
            return
        with self._folder.reading(path, token.place) as tokens:
            self._run(tokens[: _index(tokens, _BEGIN)])

    def _package(self, path: Path, options: list[str], place: Place) -> None:
        """It typesets nothing. If it cannot be followed, all that it defines is unknown."""
        start, groups, tests = len(self._typeset), self._meanings.depth, self._conditionals.depth
        self._options.append((options, {}))
        with self._folder.reading(path, place) as tokens:
            self._expansion.spend(len(tokens))
            try:
                self._run(tokens)
            except (ValueError, RecursionError):
                if self._expansion.is_spent:
                    raise
                self._meanings.close_to(groups)
                for name in names_defined(tokens):
                    self._define(name, Unknown())
        self._options.pop()
        self._meanings.close_to(groups)
        self._conditionals.close_to(tests)
        self._has_ended = self._may_have_ended = False
        self._typeset[start:] = [x for x in self._typeset[start:] if x.text.startswith(DECLARATION)]

    def _option(self, token: Token, stream: Stream) -> None:
        given, code = self._options[-1] if self._options else ([], {})
        if token.text == r"\DeclareOption":
            name = stream.name()
            code[name] = stream.argument()
            return
        if token.text == r"\ExecuteOptions":
            given = [x.strip() for x in stream.name().split(",")]
        stream.push([x for name, tokens in code.items() if name in given for x in tokens])


def _index(tokens: list[Token], text: str) -> int:
    r"""Where a \begin{…} or an \end{…} first stands, or else the end."""
    command = text.partition("{")[0]
    starts = (k for k, x in enumerate(tokens) if x.text == command)
    found = (k for k in starts if spelled(tokens[k : k + 20]).replace(" ", "").startswith(text))
    return next(found, len(tokens))


def _body(tokens: list[Token]) -> list[Token]:
    """A file that is a document of its own, without its preamble and the lines after its end."""
    texts = [x.text for x in tokens]
    if r"\documentclass" not in texts:
        return tokens
    before = tokens[: texts.index(r"\documentclass")]
    if any(x.text.startswith(r"\if") for x in before):  # The file tests for itself where it is.
        return tokens
    end = _index(tokens, _END)
    last = (
        _on_line(tokens[end + 1 + len("{document}") :], tokens[end].place) if tokens[end:] else []
    )
    return before + tokens[_index(tokens, _BEGIN) : end] + last


def _on_line(tokens: list[Token], place: Place) -> list[Token]:
    return list(takewhile(lambda x: x.place == place, tokens))


_SPOIL = r"\spoil these"
_TEXS_OWN = ("glyphtounicode", "epsf", "epsf.tex", "xy", "xypic", "amssym", "amssym.def", "psfig")
_PACKAGES_OWN = ("import", "replaced", "subfile", "undef", "ensuremath", "Sexpr")
"""Names that a manuscript may use for something else."""
_NAMES: dict[Callable[[Expander, Token, Stream], None], str] = {
    Expander._global: "global",
    Expander._ensure_maths: "ensuremath",
    Expander._replaced: "replaced",
    Expander._computed: "Sexpr",
    Expander._at_begin_document: "AtBeginDocument",
    Expander._begin_document: "begin{document}",
    Expander._end_document: "end{document}",
    Expander._end_input: "endinput",
    Expander._include_only: "includeonly",
    Expander._input: "input include subfile subfileinclude includestandalone SweaveInput",
    Expander._import: "import subimport inputfrom subinputfrom includefrom subincludefrom",
    Expander._if_file_exists: "IfFileExists InputIfFileExists",
    Expander._load: "documentclass usepackage RequirePackage LoadClass LoadClassWithOptions"
    " RequirePackageWithOptions",
    Expander._option: "DeclareOption ExecuteOptions ProcessOptions",
}
_ACTIONS = {f"\\{name}": act for act, names in _NAMES.items() for name in names.split()}
_ACTIONS |= {HIDE: Expander._hide, _SPOIL: Expander._spoil}
