"""Mathematics as it prints: numbers, names and signs, with one spelling for each.

Here LaTeX and plain text meet. They differ in what a script takes, since TeX raises one character
where plain text raises a whole number, and in whether letters make words.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from derivations.text import vocabulary as v
from derivations.text.characters import decimal, in_tex_spelling, run_of, skip, typed_tokens
from derivations.text.tokens import (
    MAX_NESTING,
    UNKNOWN,
    FormulaError,
    Place,
    Stream,
    Token,
    spelled,
    tokenise,
)
from derivations.text.words import IsWord, is_prose, names_in

NAME, NUMBER, STRING, WORDS, MARK, FAULT = "name", "number", "string", "words", "mark", "fault"

_EXPONENT = re.compile(r"[eE][-+]?[0-9]+")
_LENGTH = re.compile(r" ?\[[-0-9. ]*(pt|ex|em|mm|cm|in|\\[a-z]*(skip|jot)[a-z]*) ?\]")
_OVERLAY = re.compile(r"<[-+.,0-9 ]+>")
_UPRIGHT_WORD = re.compile(r"\\rm [A-Z][a-z]{2,}\}")
_HATTED_WORD = re.compile(r"\{([A-Z]{2,}|se|[Aa][Vv]ar)\}")
_PYTHON = ("import", "for", "if", "else", "def", "class", "return")
_LIGATURES = ("-->", "...", "->", ":=", "=:", "<=", ">=", "!=", "**")
_COMMANDS = {"sum": r"\sum", "lim": r"\lim"}


class Lexeme(NamedTuple):
    """`kind` is NAME, NUMBER, STRING, WORDS, MARK, FAULT, or else the sign itself.

    A MARK is an accent or a prime on what stands before it. A FAULT is something that cannot be
    read, with the cause as its text; it spoils only the formula that it is in.
    """

    kind: str
    text: str
    place: Place = Place()
    shown: str = ""
    """How it is written, if not as its text."""
    spaced: bool = False
    upright: bool = False
    word: str = ""
    """The plain word that it is a part of."""


Lexemes = tuple[Lexeme, ...]


def sign(kind: str, place: Place = Place()) -> Lexeme:  # noqa: B008
    return Lexeme(kind, kind, place)


def no_words(word: str) -> bool:
    return False


def read_lexemes(source: str | Iterable[Token], is_word: IsWord = no_words) -> Lexemes:
    r"""Tokens are LaTeX. So is text with a backslash, a dollar sign, or a brace on no subscript.

    >>> written(read_lexemes(r"\mathbb{E}\left[\widehat{\sigma^2_\text{BM}}\right]"))
    'E[\\hat{\\sigma^{2}_{\\mathrm{BM}}}]'
    """
    if not isinstance(source, str):
        return tuple(_Lexer(source, True, is_word).lexemes())
    return tuple(_Lexer(*typed_tokens(source), is_word).lexemes())


def written(lexemes: Iterable[Lexeme]) -> str:
    """The lexemes as LaTeX, for people to read."""
    text = ""
    for upright, run in groupby(lexemes, lambda x: x.upright):
        parts = [x.shown or x.text for x in run]
        for part in [rf"\mathrm{{{''.join(parts)}}}"] if upright else parts:
            is_spaced = part in v.RELATIONS or part in ("+", "-")
            if is_spaced and text[-1:] not in "{([ ":
                part = f" {part} "
            elif part[:1].isalpha() and re.search(r"\\[A-Za-z]+$", text[-30:]):
                part = f" {part}"
            elif upright and len(parts[0]) > 1 and text[-1:].isalnum() and text[-2:-1] != "\\":
                part = rf"\,{part}"
            text += part
    return text.strip()


def depths(lexemes: Sequence[Lexeme]) -> Iterator[int]:
    """How many brackets enclose each lexeme. A bracket does not enclose itself."""
    depth = 0
    for lexeme in lexemes:
        depth = max(depth - (lexeme.kind in v.CLOSERS), 0)
        yield depth
        depth += lexeme.kind in v.BRACKETS


def split(lexemes: Lexemes, kinds: Iterable[str]) -> tuple[list[Lexemes], list[Lexeme]]:
    """The stretches between the separators that no bracket encloses, and those separators."""
    separators = set(kinds)
    cuts = [k for k, x in enumerate(depths(lexemes)) if not x and lexemes[k].kind in separators]
    bounds = zip([-1, *cuts], [*cuts, len(lexemes)], strict=True)
    return [lexemes[start + 1 : end] for start, end in bounds], [lexemes[k] for k in cuts]


class _Lexer:
    def __init__(
        self,
        tokens: Iterable[Token],
        tex: bool,
        is_word: IsWord,
        depth: int = 0,
        script: bool = False,
    ) -> None:
        if depth > MAX_NESTING:
            raise FormulaError(f"the text is nested over {MAX_NESTING} deep")
        self.stream = Stream(tokens if depth else in_tex_spelling(tokens))
        self.tex, self.is_word, self.depth, self.in_script = tex, is_word, depth, script
        self.found: list[Lexeme] = []
        self.place, self.spaced, self.typed = Place(), False, ""
        self.is_bound = False  # whether a script that starts here is on a sum or an integral

    def lexemes(self) -> list[Lexeme]:
        while self.stream:
            text = self.take()
            if not text.strip() or (text in v.LAYOUT and (self.tex or text != "~")):
                self.spaced = True
            else:
                self.handler(text)(text)
                self.spaced = False
                self.is_bound = text in v.BIG or (self.is_bound and text in "^_")
        return _with_moments(self.found)

    def take(self) -> str:
        """The next token in its usual spelling."""
        ahead = self.stream.ahead(3)
        text, self.place, _ = self.stream.take()
        if ligature := next((x for x in _LIGATURES if ahead.startswith(x)), ""):
            skip(self.stream, len(ligature) - 1)
            text = ligature
        self.typed = text
        return v.SPELLINGS.get(text, text)

    def handler(self, text: str) -> Callable[[str], None]:
        if text in _HANDLERS:
            return getattr(self, _HANDLERS[text])
        if text.isascii() and text.isalpha():
            return self.letters
        if text.isnumeric() or (text == "." and self.stream.ahead(1).isdecimal()):
            return self.number
        return self.single

    def add(self, kind: str, text: str = "", shown: str = "", word: str = "") -> None:
        self.found.append(Lexeme(kind, text or kind, self.place, shown, self.spaced, word=word))
        self.spaced = False

    def inner(self, tokens: list[Token], script: bool = False) -> list[Lexeme]:
        in_script = script or self.in_script
        return _Lexer(tokens, self.tex, self.is_word, self.depth + 1, in_script).lexemes()

    def braced(self, inside: list[Lexeme]) -> None:
        self.found += [sign("{", self.place), *inside, sign("}", self.place)]

    def single(self, text: str) -> None:
        if text in v.NAMES:
            self.add(NAME, v.NAMES[text], text)
        elif text.startswith(UNKNOWN) and (macro := text.removeprefix(UNKNOWN)):
            self.add(FAULT, f"unknown macro {macro}: its value cannot be told without TeX", macro)
        elif text in v.COMBINING:
            self.add(MARK, v.COMBINING[text], text)
        elif text[0] == '"' and len(text) > 1:
            self.add(STRING, text[1:-1], text)
        elif text in ("@", "%", "#") or text + self.stream.ahead(1) in ("//", "=="):
            self.python(text)
        elif text == "&" and self.tex:
            self.add(v.GAP, shown="&")
        elif text == "*":
            self.add(text, shown=self.typed)
        elif text in v.SIGNS or text == "~":
            self.add(r"\sim" if text == "~" else text)
        elif text[1:2].isalpha() or text.isalpha():
            self.add(NAME, text)
        else:
            cause = "the quote {!r} is never closed" if text == '"' else "cannot read {!r}"
            self.add(FAULT, cause.format(text), text)

    def python(self, text: str) -> None:
        self.add(FAULT, f"{text!r} is Python; write a formula such as t*(1 - t)", text)

    def prime(self, text: str) -> None:
        if self.found and self.found[-1].kind not in (*v.BRACKETS, ",", "="):
            self.add(MARK, r"\prime", text)
        else:
            self.add(FAULT, f"the quote {text!r} is never closed", text)

    def number(self, first: str) -> None:
        if not first.isascii():
            self.add(NUMBER, unicodedata.normalize("NFKC", first).replace("⁄", "/"), first)
            return
        text = decimal(first, self.stream, self.tex)
        if exponent := _EXPONENT.match(self.stream.ahead(30)):
            skip(self.stream, len(exponent[0]))
            text += exponent[0]
        if exponent and self.tex:
            self.add(FAULT, rf"{text} is ambiguous in LaTeX: write a power of 10 with \times", text)
        else:
            self.add(NUMBER, text.translate(str.maketrans("", "", "{,}\\ ")), text)

    def letters(self, first: str) -> None:
        word = first + run_of(self.stream, str.isalpha if self.tex else str.isalnum)
        longer = re.match(r"\w*", self.stream.ahead(40), re.ASCII)
        if longer and longer[0] and self.is_word(word + longer[0]):
            skip(self.stream, len(longer[0]))
            word += longer[0]
        if not self.tex and word in _PYTHON:
            self.python(word)
        elif word in ("as", "and"):
            self.add(WORDS, word, f" {word} ")
        else:
            self.names(names_in(word, self.is_word, tex=self.tex), word)

    def names(self, names: list[str], word: str) -> None:
        whole = "" if self.tex or len(names) == 1 else word
        for index, name in enumerate(names):
            if name in ("bar", "hat") and (index or self.stream.peek() != "("):
                self.add(MARK, f"\\{name}", name)
            elif name in ("bar", "hat"):
                self.stream.accept("(")
                self.add(f"\\{name}")
                self.braced(self.inner(self.stream.until(")")))
            elif name in _COMMANDS:
                self.add(_COMMANDS[name], shown=name)
            else:
                self.add(NAME, name, word=whole)

    def argument(self, owner: str, script: bool = False) -> list[Lexeme]:
        """A group in braces, or one token with its own arguments."""
        is_bare, inside = self.stream.peek() != "{", self.stream.argument()
        first = v.SPELLINGS.get(spelled(inside), spelled(inside))
        if is_bare and first in (*v.FONTS, *v.SCRIPT_FONTS, *v.TEXT_FONTS, *v.ACCENTS):
            inside += [Token("{"), *self.stream.argument(), Token("}")]
        elif is_bare and first in ("", "-", "+", "(", "}") and not self.is_label(first):
            return [
                Lexeme(FAULT, f"{owner} needs an argument in braces, found {first or 'the end'}")
            ]
        return self.inner(inside, script)

    def is_label(self, first: str) -> bool:
        """Whether a raised sign stands alone, as in x^+, and is not the start of m^-2."""
        return first in ("+", "-") and not self.stream.ahead(1).isalnum()

    def script(self, mark: str) -> None:
        if self.stream.peek() != "{" and not self.tex:
            self.plain_script(mark)
            return
        is_bare, inside = self.stream.peek() != "{", self.argument(mark, script=True)
        texts = [r"\star" if x.kind == "*" else x.text for x in inside]
        if mark == "^" and texts and set(texts) <= set(v.RAISED_MARKS):
            self.found += [Lexeme(MARK, x, self.place, f"^{{{x}}}") for x in texts]
            return
        if is_bare and inside and inside[0].kind == FAULT:
            self.add(FAULT, inside[0].text, " ")
        elif is_bare and len(inside) == 1 and self.runs_on(mark, inside[0]):
            script, after = written(inside), self.stream.ahead(1)
            base = written(self.found[-1:])
            cause = (
                f"{base}{mark}{script}{after} is ambiguous without braces: write "
                f"{mark}{{{script}{after}}} or {mark}{{{script}}}{after}"
            )
            self.add(FAULT, cause, " ")
        if inside:
            self.add(mark)
            self.braced(inside)

    def runs_on(self, mark: str, script: Lexeme) -> bool:
        r"""TeX raises one character only, which is seldom what m^10 or \phi^mr was meant as."""
        after, base = self.stream.ahead(2), self.found[-1].text if self.found else ""
        if self.is_bound:
            return False
        if script.kind == NUMBER and after.removeprefix(".")[:1].isdecimal():
            return True
        is_exponential = base in ("phi", "e", "delta") or script.text.islower()
        return mark == "^" and is_exponential and after[:1].isalnum()

    def plain_script(self, mark: str) -> None:
        if mark == "_" and (not self.found or self.spaced or self.found[-1].kind in v.BRACKETS):
            self.python(mark + run_of(self.stream, lambda x: x == "_" or x.isalnum()))
        elif mark == "_" and (
            label := run_of(self.stream, str.isdecimal) or run_of(self.stream, str.isalnum)
        ):
            if label not in ("hat", "bar"):
                self.add(mark)
                self.braced(self.inner(list(tokenise(label)), script=True))
            else:
                self.add(MARK, f"\\{label}", f"_{label}")
        else:
            self.add(mark)

    def group(self, brace: str) -> None:
        """Braces do not print, so they are kept only where they may change the reading."""
        if _UPRIGHT_WORD.match(self.stream.ahead(20)):
            self.stream.accept(r"\rm")
            self.stream.push([Token("{")])
            self.font(r"\mathrm")
            return
        inside = self.inner(self.stream.until("}"))
        sides, signs = split(tuple(inside), [r"\over", *v.RELATIONS])
        if [x.kind for x in signs] == [r"\over"]:
            self.add(r"\frac")
            for side in sides:
                self.braced(list(side))
        elif signs or len(inside) < 2 or all(x.kind in ("+", "-", v.GAP) for x in inside):
            self.found += inside
        else:
            self.braced(inside)

    def command(self, name: str) -> None:
        r"""An accent, \frac or \sqrt, with each argument in braces."""
        self.add(name)
        if name == r"\hat" and _HATTED_WORD.match(self.stream.ahead(12)):
            self.stream.push([Token(r"\operatorname", self.place)])
        if name == r"\sqrt" and (index := self.stream.optional()) is not None:
            self.found += [sign("["), *self.inner(index), sign("]")]
        for _ in range(2 if name == r"\frac" else 1):
            is_bare = self.stream.peek() != "{"
            self.braced(inside := self.argument(name))
        if is_bare and inside and inside[0].kind == NUMBER and self.stream.ahead(1).isdecimal():
            self.add(FAULT, f"the digits after {name} are ambiguous without braces", " ")

    def size(self, name: str) -> None:
        if not self.stream.accept(".") and self.stream.peek() in ("|", r"\vert"):
            bar = r"\lvert" if name.endswith(("left", "l")) else r"\rvert"
            if name.endswith(("left", "l", "right", "r")):
                self.stream.argument_token()
                self.add(bar)

    def unseen(self, name: str) -> None:
        self.stream.accept("*")
        self.stream.argument()
        if name == r"\hspace":
            self.add(v.GAP)

    def array(self, name: str) -> None:
        r"""An array behind a \{ is cases."""
        self.stream.argument()
        if self.found and self.found[-1].kind == r"\{":
            self.found[-1] = sign(r"\begin{cases}", self.place)
            self.found += [*self.inner(self.stream.until(r"\end{array}")), sign(r"\end{cases}")]

    def line_break(self, name: str) -> None:
        self.stream.accept("*")
        if _LENGTH.match(self.stream.ahead(20)):
            self.stream.optional()
        self.add(name)

    def delimiter(self, name: str) -> None:
        self.add(FAULT, f"{name} stands inside a formula", name)

    def brace(self, name: str) -> None:
        r"""\underbrace, without its remark."""
        self.found += self.argument(name)
        if self.stream.accept("_") or self.stream.accept("^"):
            self.stream.argument()

    def stack(self, name: str) -> None:
        self.found += [sign(",") if x.kind == v.BREAK else x for x in self.argument(name)]

    def decorated(self, name: str) -> None:
        """A sign with a remark over or under it, which becomes its subscript."""
        below = self.inner(self.stream.optional() or [], script=True)
        notes = [x for x in (below, self.argument(name, script=True)) if x]
        base = [sign(r"\to", self.place)] if name == r"\xrightarrow" else self.argument(name)
        if [x.kind for x in base] == ["="] and "".join(
            x.text for y in notes for x in y
        ) in v.DEFINES:
            base, notes = [sign(r"\equiv", self.place)], []
        self.found += base
        if notes:
            self.add("_")
            self.braced(notes[0] if len(notes) == 1 else [*notes[0], sign(","), *notes[1]])

    def script_font(self, name: str) -> None:
        for lexeme in self.argument(name):
            is_letter = lexeme.kind == NAME and lexeme.text.isalpha()
            text = rf"\mathcal{{{lexeme.text}}}"
            self.found.append(lexeme._replace(text=text, shown=text) if is_letter else lexeme)

    def font(self, name: str) -> None:
        """Letters in a font are those letters, and running text is words."""
        self.stream.accept("*")
        if overlay := _OVERLAY.match(self.stream.ahead(20)):
            skip(self.stream, len(overlay[0]))
        if name == r"\textcolor":
            self.stream.argument()
        tokens = self.stream.argument()
        text, upright = spelled(tokens).strip(), name in v.UPRIGHT or name in v.TEXT_FONTS
        is_word = text.isalpha() and text.isascii() and not self.in_script
        if text == "V" and name in (r"\mathbb", r"\mathds", r"\operatorname"):
            self.add(NAME, text, r"\mathbb{V}")
        elif not (self.in_script or self.is_word(text)) and is_prose(
            name, tokens, self.stream.peek()
        ):
            self.prose(tokens)
        elif upright and is_word and text != "ar":
            known = names_in(text, str.isalpha, tex=True)[0]
            self.found.append(Lexeme(NAME, known, self.place, text, self.spaced, upright=True))
            if known in _COMMANDS:
                self.found[-1] = sign(_COMMANDS[known], self.place)
        else:
            inside = self.inner(tokens)
            self.found += [x._replace(upright=upright and x.kind == NAME) for x in inside]

    def prose(self, tokens: list[Token]) -> None:
        in_maths = False
        for is_delimiter, group in groupby(tokens, lambda x: x.text in ("$", r"\(", r"\)")):
            run = list(group)
            if is_delimiter:
                in_maths ^= len(run) % 2 == 1
            elif in_maths:
                self.found += self.inner(run)
            elif words := spelled(Token(" ") if x.text in v.LAYOUT else x for x in run).split():
                text = " ".join(words)
                self.found.append(Lexeme(WORDS, text, run[0].place, rf"\text{{ {text} }}"))


_HANDLERS = {
    text: method
    for method, texts in {
        "script": "^_",
        "group": "{",
        "prime": "'",
        "command": (*v.ACCENTS, r"\frac", r"\sqrt"),
        "size": v.SIZES,
        "unseen": v.UNSEEN,
        "array": [r"\begin{array}"],
        "line_break": [v.BREAK],
        "delimiter": (r"\(", r"\)", r"\[", r"\]"),
        "brace": (r"\underbrace", r"\overbrace"),
        "stack": [r"\substack"],
        "decorated": (r"\xrightarrow", r"\overset", r"\underset", r"\stackrel"),
        "script_font": v.SCRIPT_FONTS,
        "font": (*v.FONTS, *v.TEXT_FONTS),
    }.items()
    for text in texts
}


def _with_moments(lexemes: list[Lexeme]) -> list[Lexeme]:
    r"""The letters of Var, Bias, MSE and Cov as one name each, in whatever fonts. 𝕍 is Var."""
    joined: list[Lexeme] = []
    for lexeme in lexemes:
        joined.append(lexeme)
        for count in (3, 4):
            run = joined[-count:]
            word = "".join(x.text if x.kind == NAME else "?" for x in run)
            if len(run) == len(word) == count and word in v.MOMENTS.values():
                joined[-count:] = [run[0]._replace(text=word, shown=word, upright=True)]
    return [x._replace(text="Var") if x.shown == r"\mathbb{V}" else x for x in joined]
