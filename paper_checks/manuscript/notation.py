"""An author's symbols, replaced by tavc's: whole symbols only, and all at once."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from derivations.symbols import b, kappa, m, n, phi, r, rho, sigma2
from derivations.text.formulas import formula
from derivations.text.latex import is_latex, to_plain
from derivations.text.printing import latex
from paper_checks.manuscript.atoms import ACCENTS, Atom, Atoms, read_atoms, written

Notation = Mapping[Atoms, Atoms]
Pairs = Mapping[str, Any] | str | Iterable[str] | None
"""Declarations, as a dict or as they are typed."""

_SYMBOLS = (m, b, n, r, phi, rho, sigma2, kappa)
_PLAIN_NAME = re.compile(r"(?<![\\A-Za-z_])([^\W\d_]+)(_\{\w+\}|_[^\W_]+|[0-9₀-₉]+)?")


def _cut(text: str, separator: str) -> list[str]:
    """The parts between the separators that no bracket encloses."""
    parts, depth = [""], 0
    for token in re.findall(r"\\.|.", text, re.DOTALL):
        depth += (token in "([{") - (token in ")]}")
        if token == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return parts


def pairs(given: Pairs, option: str) -> list[tuple[str, Any]]:
    r"""Each symbol and what it stands for. One line of notation may hold several.

    >>> pairs("V_{m,b} = area(1, overlap=True)", "let")
    [('V_{m,b}', 'area(1, overlap=True)')]
    """
    example = r"\ell = m" if option == "notation" else "V = nbm"
    if given is None:
        return []
    if not isinstance(given, Iterable) or not all(isinstance(x, str) for x in given):
        raise TypeError(f"{option} must be a dict by symbol, or text such as '{example}'")
    if isinstance(given, Mapping):
        return list(given.items())
    found = []
    for line in [given] if isinstance(given, str) else given:
        for item in _cut(line.strip(" ,"), ",") if option == "notation" else [line]:
            name, *rest = _cut(item, "=")
            meaning = "=".join(rest).strip()
            if not (name.strip() and meaning) or (option == "notation" and len(rest) > 1):
                raise ValueError(f"{option} takes the form '{example}', got '{item.strip()}'")
            found.append((name.strip(), meaning))
    return found


def _meaning(value: Any) -> Atoms:
    if isinstance(value, str) and (is_latex(value) or len(value.strip()) == 1):
        return read_atoms(value)
    return read_atoms(latex(formula(value, _SYMBOLS, gammas=True, name="notation", free=True)))


def read_notation(given: Pairs, read: Callable[[str], Atoms] = read_atoms) -> dict[Atoms, Atoms]:
    notation: dict[Atoms, Atoms] = {}
    for name, value in pairs(given, "notation"):
        symbol, meaning = read(name), _meaning(value)
        if not (symbol and meaning) or not re.match(r"\\|[^\W\d]", symbol[0].head):
            raise ValueError(f"notation gives a symbol a meaning, got '{name} = {value}'")
        if notation.setdefault(symbol, meaning) != meaning:
            raise ValueError(f"notation gives {name} two meanings")
    return notation


def power_of(atoms: Atoms, symbol: Atoms) -> Atoms | None:
    r"""The exponent, empty for 1, if the atoms are a power of the symbol: τ⁴ is (τ²)²."""
    if len(atoms) != len(symbol) or atoms[:-1] != symbol[:-1]:
        return None
    last, own = atoms[-1], symbol[-1]
    if last.head != own.head or replace(last, sup=own.sup) != own:
        return None
    if last.sup == own.sup or not own.sup:
        return () if last.sup == own.sup else last.sup
    power, unit = written(last.sup), written(own.sup)
    if re.fullmatch("-?[0-9]{1,3}", power) and unit == "2" and int(power) % 2 == 0:
        return read_atoms(str(int(power) // 2))
    return None


def rewritten(atoms: Atoms, notation: Notation) -> Atoms:
    r"""
    >>> written(rewritten(read_atoms(r"b^2/m + b_1"), read_notation("b = m, m = b")))
    'm^{2}/b+b_{1}'
    """
    if not notation:
        return atoms
    longest_first = sorted(notation, key=lambda x: (-len(x), not x[-1].sup))
    result: list[Atom] = []
    at = 0
    while at < len(atoms):
        atom = atoms[at]
        for symbol in longest_first:
            if (power := power_of(atoms[at : at + len(symbol)], symbol)) is not None:
                alone = len(atoms) == len(symbol)
                meaning = _raised(notation[symbol], rewritten(power, notation), alone)
                result += [replace(x, place=atom.place) for x in meaning]
                at += len(symbol)
                break
        else:
            *arguments, sub, sup = (rewritten(part, notation) for part in atom.parts)
            kept = atom.arguments if atom.head in ACCENTS else tuple(arguments)
            result.append(replace(atom, arguments=kept, sub=sub, sup=sup))
            at += 1
    return tuple(result)


def _raised(meaning: Atoms, power: Atoms, alone: bool) -> Atoms:
    first = meaning[0]
    is_symbol = len(meaning) == 1 and not (first.head.isdecimal() or first.head == r"\frac")
    if not power and (alone or is_symbol):
        return meaning
    if is_symbol and not first.sup:
        return (replace(first, sup=power),)
    return (Atom("("), *meaning, Atom(")", sup=power))


def clash(atoms: Atoms, notation: Notation) -> str:
    r"""A symbol of tavc's that stands beside another for it, and so must mean something else.

    >>> clash(read_atoms(r"\ell/m"), read_notation(r"\ell = m"))
    'm'
    """
    used = (x for key, x in notation.items() if rewritten(atoms, {key: x}) != atoms)
    taken = {(x[0].head, x[0].sub) for x in used if len(x) == 1}
    rest = list(rewritten(atoms, dict.fromkeys(notation, (Atom("+"),))))
    for atom in rest:
        if (atom.head, atom.sub) in taken and atom.head in (
            *"mbnr",
            r"\sigma",
            r"\gamma",
            r"\kappa",
        ):
            return written([atom])
        if atom.head not in ACCENTS:
            rest += [x for argument in atom.arguments for x in argument]
    return ""


def _plain_name(text: str) -> str:
    return re.sub(r"[\\{}\s]", "", written(read_atoms(text)))


def in_our_notation(value: Any, given: Pairs) -> Any:
    """One formula, as LaTeX, plain text or a SymPy expression, with the symbols replaced."""
    notation = read_notation(given)
    if not notation:
        return value
    if isinstance(value, str) and re.search(r"[\\$]", value):
        inner = re.sub(r"\\[\[\]()]|\\(begin|end)\s*\{[a-z]+\*?\}", " ", value)
        return written(rewritten(read_atoms(inner), notation))
    meanings = {_plain_name(written(k)): to_plain(written(v)) for k, v in notation.items()}
    if isinstance(value, sp.Expr):
        named = {x: meanings.get(_plain_name(str(x))) for x in value.free_symbols}
        return value.xreplace({x: formula(v, _SYMBOLS, gammas=True) for x, v in named.items() if v})
    if not isinstance(value, str):
        return value
    if powered := [name for name in meanings if re.search(r"[^\w]", name)]:
        raise ValueError(f"in a plain formula, notation replaces names only, got {powered[0]}")

    def meaning(name: str) -> str:
        text = meanings.get(name, name)
        return text if len(text) == 1 and text.isalpha() else f"({text})"

    def replaced(match: re.Match[str]) -> str:
        if (name := _plain_name(match[0])) in meanings:
            return f" {meaning(name)} "
        if len(set(name)) == len(name) and set(name) <= {*meanings, *"mbnr"}:
            return " ".join(map(meaning, name))
        return match[0]

    return _PLAIN_NAME.sub(replaced, value)
