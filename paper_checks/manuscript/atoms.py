"""Mathematics as it prints: symbols with their scripts, with one spelling for each."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from derivations.text.syntax import GREEK, MAX_NESTING, FormulaError
from paper_checks.manuscript.tokens import Place, Stream, Token, spelled, tokenise

GAP, BREAK, WORDS = r"\quad", r"\\", r"\text"
MOMENTS = ("E", "Var", "Bias", "MSE", "Cov")
ACCENTS = (r"\hat", r"\tilde", r"\bar", r"\check", r"\breve", r"\dot")
OPENERS, CLOSERS = ("(", "[", r"\{", r"\langle"), (")", "]", r"\}", r"\rangle")

_SPELLINGS = {
    r"\hat": r"\widehat",
    r"\tilde": r"\widetilde",
    r"\bar": r"\overline \widebar",
    r"\frac": r"\dfrac \tfrac \cfrac \nicefrac \sfrac",
    r"\to": r"\rightarrow \longrightarrow → ⟶",
    r"\approx": r"\simeq \doteq \cong \approxeq \thickapprox ≈ ≃",
    r"\sim": r"\thicksim ∼",
    "=": r"\equiv \coloneqq \eqqcolon \triangleq ≡",
    r"\le": r"\leq \leqslant ≤",
    r"\ge": r"\geq \geqslant ≥",
    r"\ne": r"\neq ≠",
    r"\dots": r"\cdots \ldots \dotsb \dotsc … ⋯",
    r"\infty": "∞",
    r"\ell": "ℓ",
    r"\phi": r"\varphi ϕ",
    r"\rho": r"\varrho",
    r"\star": r"\ast",
    r"\cdot": "· ⋅",
    r"\times": "×",
    "-": "− –",
    "[": r"\lbrack",
    "]": r"\rbrack",
    r"\{": r"\lbrace",
    r"\}": r"\rbrace",
    GAP: r"\qquad \hfill \eqno \leqno &",
    BREAK: r"\cr \newline",
    "E": r"\E",
    "Var": r"\Var \var",
    "Bias": r"\Bias \bias",
    "MSE": r"\MSE \mse",
    "Cov": r"\Cov \cov",
}
_SAME = {x: usual for usual, others in _SPELLINGS.items() for x in others.split()}
_SAME |= {letter: f"\\{name}" for name, letter in GREEK.items()}
_SAME |= {letter.upper(): f"\\{name.capitalize()}" for name, letter in GREEK.items()}
_LAYOUT = re.compile(
    r"""\s+ | [~$] | \\[,;:!>\s/]
      | \\(?:(?:display|text|script)style|(?:no)?limits|nonumber|notag|xspace|allowbreak|protect
          |displaybreak|(?:neg)?(?:thin|med|thick|en)space|relax|qedhere|rm|bf|it|sf|boldmath
          |mathstrut|strut|small|footnotesize)
      | \\(?:begin|end)\{(?:aligned|split|gathered|multlined|alignedat|array)\}""",
    re.VERBOSE,
)
_LENGTH = re.compile(r" ?\[[-0-9. ]*(pt|ex|em|mm|cm|in|\\[a-z]*(skip|jot)[a-z]*) ?\]")
_SIZE = re.compile(r"\\(?:m?left|m?right|middle|[bB]igg?[lrm]?)")
_UNSEEN = re.compile(
    r"\\(?:[hv]?phantom|[hv]space|label|tag|footnote|color|begin\{(?:array|alignedat)\})"
)
_FONT = re.compile(
    r"\\(?:math(?:rm|bf|sf|it|tt|bb|bbm|ds|normal|op|open|close|rel|bin|ord)|operatorname|bm|boldsymbol|pmb|Bbb"
    r"|ensuremath|boxed|lefteqn|smash|shoveleft|shoveright|textcolor)"
)
_TEXT = re.compile(r"\\(?:text(?:rm|up|sf|it|bf|sc|tt|normal)?|[mh]box|emph|(?:short)?intertext)")
_SCRIPT_FONTS = (r"\mathcal", r"\mathscr", r"\cal", r"\EuScript")
_NAMES = {"Var": "Var", "var": "Var", "VAR": "Var", "Bias": "Bias", "bias": "Bias", "BIAS": "Bias"}
_NAMES |= {"MSE": "MSE", "mse": "MSE", "Mse": "MSE", "Cov": "Cov", "cov": "Cov", "lim": r"\lim"}
_ARGUMENTS = {r"\frac": 2, r"\sqrt": 1, r"\overset": 2, r"\stackrel": 2}
_ARGUMENTS |= {r"\underset": 2} | dict.fromkeys(ACCENTS, 1)


@dataclass(frozen=True)
class Atom:
    r"""A symbol, a group `{`, a command such as \frac with its arguments, or some words."""

    head: str
    arguments: tuple["Atoms", ...] = ()
    sub: "Atoms" = ()
    sup: "Atoms" = ()
    words: str = ""
    place: Place = field(default=Place(), compare=False)

    @property
    def parts(self) -> tuple["Atoms", ...]:
        return (*self.arguments, self.sub, self.sup)


Atoms = tuple[Atom, ...]


def read_atoms(source: str | Iterable[Token]) -> Atoms:
    r"""
    >>> written(read_atoms(r"\mathbb{E}\left[\widehat{\sigma^2_\text{BM}}\right]"))
    'E[\\hat{\\sigma}_{BM}^{2}]'
    """
    tokens = tokenise(source) if isinstance(source, str) else source
    return _read([part for token in tokens for part in _from_unicode(token)], 0, False)


def _from_unicode(token: Token) -> Iterator[Token]:
    """𝒩, ² and ₁ in TeX's spelling."""
    text = token.text
    if len(text) == 1 and not text.isascii() and text not in _SAME:
        name, plain = unicodedata.name(text, ""), unicodedata.normalize("NFKC", text)
        marks = {"SUPERSCRIPT": "^", "SUBSCRIPT": "_", "SCRIPT": r"\mathcal"}
        for word, mark in marks.items():
            if word in name.split():
                yield Token(mark, token.place)
        text = plain
    yield Token(text, token.place)


def _read(tokens: list[Token], depth: int, in_script: bool) -> Atoms:
    if depth > MAX_NESTING:
        raise FormulaError(f"it is nested over {MAX_NESTING} deep")
    stream, atoms = Stream(tokens), list[Atom]()

    def argument(script: bool = in_script) -> Atoms:
        inside = stream.argument()
        last = inside[0].text if len(inside) == 1 else ""
        if last in _SCRIPT_FONTS or _FONT.fullmatch(last) or _TEXT.fullmatch(last):
            inside += [Token("{"), *stream.argument(), Token("}")]
        return _read(inside, depth + 1, script)

    while stream:
        text, place, _ = stream.take()
        text = _SAME.get(text, text)
        if not text or _LAYOUT.fullmatch(text):
            continue
        if _SIZE.fullmatch(text):
            stream.accept(".")
        elif _UNSEEN.fullmatch(text):
            stream.accept("*")
            stream.argument()
            if text == r"\hspace":
                atoms.append(Atom(GAP, place=place))
        elif text in ("_", "^", "'"):
            script = (Atom(r"\prime"),) if text == "'" else argument(True)
            _attach(atoms, Atom("{", ((),), **{"sub" if text == "_" else "sup": script}))  # type: ignore[arg-type]
        elif text == "\u0302" and atoms:
            atoms.append(_accented(r"\hat", (atoms.pop(),), place))
        elif text == "{":
            inside = _read(stream.until("}"), depth + 1, in_script)
            atoms += _group(inside, stream.peek() in ("^", "_"), place)
        elif text in _SCRIPT_FONTS:
            atoms += [replace(x, head=rf"\mathcal{{{x.head}}}") for x in argument()]
        elif _FONT.fullmatch(text) or _TEXT.fullmatch(text):
            stream.accept("*")
            if text == r"\textcolor":
                stream.argument()
            atoms += _in_font(text, stream.argument(), depth, in_script, stream.peek())
        elif text in ACCENTS:
            atoms.append(_accented(text, argument(), place))
        elif text in (r"\underbrace", r"\overbrace"):
            atoms += argument()
            if stream.accept("_") or stream.accept("^"):
                stream.argument()
        elif text == r"\substack":
            atoms += [Atom(",") if x.head == BREAK else x for x in argument()]
        elif text == r"\xrightarrow":
            notes = [_read(stream.optional() or [], depth + 1, True), argument(True)]
            joined = (*notes[0], Atom(","), *notes[1]) if all(notes) else notes[0] + notes[1]
            atoms.append(Atom(text, (joined,), place=place))
        elif text in _ARGUMENTS and stream.peek() != "[":
            atoms.append(
                Atom(text, tuple(argument() for _ in range(_ARGUMENTS[text])), place=place)
            )
        elif text in (r"\(", r"\)", r"\[", r"\]"):
            raise FormulaError(f"{text} stands inside a formula")
        elif text == BREAK:
            stream.accept("*")
            if _LENGTH.match(stream.ahead(20)):
                stream.optional()
            atoms.append(Atom(BREAK, place=place))
        else:
            atoms.append(Atom(r"\star" if in_script and text == "*" else text, place=place))
    return tuple(atoms) if in_script else _with_names(atoms)


def _attach(atoms: list[Atom], scripts: Atom) -> None:
    """Give the last atom these scripts. One that it has already goes on a group around it."""
    last = atoms.pop() if atoms else Atom("{", ((),))
    if (last.sub and scripts.sub) or (last.sup and scripts.sup):
        if last.head == "{":
            raise FormulaError("a symbol has too many scripts")
        last = Atom("{", ((last,),), place=last.place)
    atoms.append(replace(last, sub=last.sub or scripts.sub, sup=last.sup or scripts.sup))


def _group(inside: Atoms, has_script: bool, place: Place) -> Atoms:
    """Braces do not print, so they are kept only where they change the reading."""
    divides = any(x.head == r"\over" for x in inside)
    if divides or (has_script and len(inside) > 1 and inside[-1].head not in CLOSERS):
        return (Atom("{", (inside,), place=place),)
    return inside


def _accented(accent: str, inside: Atoms, place: Place) -> Atom:
    if len(inside) != 1:
        return Atom(accent, (inside,), place=place)
    letter = inside[0]
    return Atom(accent, ((replace(letter, sub=(), sup=()),),), letter.sub, letter.sup, place=place)


def _in_font(font: str, inside: list[Token], depth: int, in_script: bool, after: str) -> Atoms:
    """Letters in a font are those letters, and running text is words."""
    text = spelled(inside).strip()
    is_operator = text == "V" and font in (r"\mathbb", r"\mathds", r"\operatorname")
    if is_operator and not (after == "a" or _FONT.fullmatch(after) or _TEXT.fullmatch(after)):
        return (Atom("Var", place=inside[0].place),)
    is_name = len(text) < 2 or text in (*_NAMES, "ar") or re.fullmatch("[A-Z]+", text)
    is_prose = _TEXT.fullmatch(font) or re.fullmatch(r"([a-z]{2,}|\\?[\s~,])+", text)
    if in_script or is_name or not is_prose:
        return _read(inside, depth + 1, in_script)
    atoms: list[Atom] = []
    runs = groupby(inside, lambda token: token.text in ("$", r"\(", r"\)"))
    in_maths = False
    for is_delimiter, run in runs:
        part = list(run)
        if is_delimiter:
            in_maths ^= len(part) % 2 == 1
        elif in_maths:
            atoms += _read(part, depth + 1, False)
        elif words := " ".join(re.sub(r"\\[ ,;]|~", " ", spelled(part)).split()):
            atoms.append(Atom(WORDS, words=words, place=part[0].place))
    return tuple(atoms)


def _with_names(atoms: list[Atom]) -> Atoms:
    """The letters of Var, Bias, MSE and Cov as one atom each."""
    joined: list[Atom] = []
    for atom in atoms:
        joined.append(atom)
        for length in (3, 4):
            *start, last = joined[-length:]
            word = "".join(x.head for x in (*start, last))
            if len(word) == length and word in _NAMES and not any(x.sub or x.sup for x in start):
                joined[-length:] = [
                    replace(last, head=_NAMES[word], place=joined[-length:][0].place)
                ]
    return tuple(joined)


def written(atoms: Iterable[Atom]) -> str:
    """The atoms as LaTeX."""
    text = ""
    for atom in atoms:
        if atom.head[:1].isalpha() and re.search(r"\\[A-Za-z]+$", text[-30:]):
            text += " "
        if atom.head == WORDS:
            text += rf"\text{{ {atom.words} }}"
        elif atom.head != "{" or not atom.arguments:
            text += atom.head
        text += "".join(f"{{{written(argument)}}}" for argument in atom.arguments)
        for mark, script in (("_", atom.sub), ("^", atom.sup)):
            if script:
                text += f"{mark}{{{written(script)}}}"
    return text


def everywhere(atoms: Iterable[Atom]) -> Iterator[Atom]:
    """Each atom, and those inside it."""
    for atom in atoms:
        yield atom
        for part in atom.parts:
            yield from everywhere(part)


def outside_brackets(atoms: Sequence[Atom]) -> Iterator[int]:
    """The index of each atom that no bracket encloses, and of each outermost closing bracket."""
    depth = 0
    for index, atom in enumerate(atoms):
        depth = max(depth + (atom.head in OPENERS) - (atom.head in CLOSERS), 0)
        if depth == 0:
            yield index


def split(atoms: Atoms, separators: Sequence[str]) -> tuple[list[Atoms], list[Atom]]:
    """The stretches between the separators that no bracket encloses, and those separators."""
    cuts = [k for k in outside_brackets(atoms) if atoms[k].head in separators]
    bounds = zip([-1, *cuts], [*cuts, len(atoms)], strict=True)
    return [atoms[start + 1 : end] for start, end in bounds], [atoms[k] for k in cuts]


def bracketed(atoms: Atoms, start: int) -> int | None:
    """The index of the bracket that closes one at `start`."""
    if start >= len(atoms) or atoms[start].head not in OPENERS:
        return None
    return next((start + k for k in outside_brackets(atoms[start:])), None)
