"""The estimators that a manuscript declares, and the moments that are taken of them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from derivations.definitions.terms import free_symbols
from derivations.estimators.estimator import Estimator
from derivations.symbols import b, m, n
from derivations.text.formulas import formula
from derivations.text.latex import to_plain
from paper_checks.manuscript.atoms import (
    ACCENTS,
    CLOSERS,
    MOMENTS,
    OPENERS,
    Atom,
    Atoms,
    bracketed,
    everywhere,
    split,
    written,
)
from paper_checks.manuscript.notation import power_of

_SIZES = {x.name: x for x in (m, b, n)}
_IN_A_MOMENT = {*OPENERS, *CLOSERS, *MOMENTS, *"0123456789.,+-*/{mbnr"}
_IN_A_MOMENT |= {r"\sigma", r"\frac", r"\sqrt", r"\cdot", r"\times", r"\over"}


class Unreadable(ValueError):
    """An equation that looks like a claim, and is not judged. The message is the reason."""


def _arguments(atoms: Atoms) -> list[Atoms]:
    return split(atoms, (",", ";", "|", r"\mid"))[0]


def _is_size(argument: Atoms, parameters: Sequence[str]) -> bool:
    """Whether an argument is a size or a parameter, where f₀ or a word would be a label."""
    if any(x.sub for x in everywhere(argument)):
        return False
    text = re.sub(r"\\frac|\\cdot|\\times", "", written(argument))
    words = re.findall(r"\\[A-Za-z]+|[A-Za-z]", text)
    return all(word.lstrip("\\") in (*"mbnr", *parameters) for word in words)


@dataclass(frozen=True)
class Declared:
    """An estimator and its name. `arguments` are those that the declaration gave it."""

    symbol: Atoms
    arguments: tuple[Atoms, ...]
    estimator: Estimator

    @classmethod
    def of(cls, name: Atoms, estimator: Estimator) -> "Declared":
        opens = next((k for k, x in enumerate(name) if x.head == "("), 0)
        if opens and bracketed(name, opens) == len(name) - 1:
            return cls(name[:opens], tuple(_arguments(name[opens + 1 : -1])), estimator)
        return cls(name, (), estimator)

    @property
    def parameters(self) -> dict[str, sp.Symbol]:
        found = sorted(free_symbols(self.estimator.terms), key=str)
        return {x.name: x for x in found if x.name not in _SIZES}

    def labels(self, arguments: Sequence[Atoms]) -> list[Atoms]:
        return [x for x in arguments if not _is_size(x, list(self.parameters))]

    def sizes(self, arguments: Sequence[Atoms]) -> list[sp.Expr]:
        known = [sp.Symbol("r"), *_SIZES.values(), *self.parameters.values()]
        sizes = (x for x in arguments if _is_size(x, list(self.parameters)))
        return [formula(to_plain(written(x)), known) for x in sizes]

    def at(self, arguments: Sequence[Atoms]) -> Estimator:
        """The estimator that these arguments make of it, as in 𝒩(b/r, rm) or 𝒩_J(b, m, 1/2)."""
        if tuple(arguments) == self.arguments:
            return self.estimator
        given, formal = self.sizes(arguments), self.sizes(self.arguments)
        if fixed := [x for x in formal if not x.is_Symbol]:
            raise ValueError(f"it is declared at {fixed[0]} only")
        roles = formal if len(formal) == len(given) else [self._role(x, given) for x in given]
        if len(set(roles)) < len(roles):
            raise ValueError("two of them stand for the same thing")
        if roles != [x for x in formal if x in roles] and set(roles) <= set(formal):
            raise ValueError("they are not in the order of the declaration")
        values = dict(zip(roles, given, strict=True))
        sizes = {x: values.pop(x) for x in (m, b, n) if x in values}
        own = self.parameters.values()
        if strange := [x for x in values if x not in own and (x != values[x] or x not in formal)]:
            raise ValueError(f"{self.estimator!r} has no {strange[0]}")
        changed = {x: value for x, value in values.items() if x != value}
        if not all(value.is_number for value in changed.values()):
            raise ValueError("a parameter can be given a number only")
        estimator = self.estimator.subs(changed) if changed else self.estimator
        if all(x == value for x, value in sizes.items()):
            return estimator
        ratio = sp.cancel(sizes[m] / m if m in sizes else b / sizes.get(b, b))
        same_run = {m: ratio * m, b: b / ratio, n: n}
        if len(sizes) < 2 or ratio.has(m, b, n) or any(sizes[x] != same_run[x] for x in sizes):
            raise ValueError("other sizes are read only on the same run, as in (b/r, rm)")
        return estimator.at(ratio)

    def _role(self, value: sp.Expr, given: list[sp.Expr]) -> sp.Expr:
        """What an argument stands for, judged by its letters."""
        sizes = value.free_symbols & {m, b, n}
        if value.is_Symbol or len(sizes) == 1:
            return value if value.is_Symbol else sizes.pop()
        unnamed = [x for x in self.parameters.values() if x not in given]
        has_sizes = sum(x.has(m, b, n) for x in given) >= 2
        if value.is_number and has_sizes and len(unnamed) == 1:
            return unnamed[0]
        raise ValueError(f"it is not clear what {value} stands for")


class Use(NamedTuple):
    """A declared name in a formula, which ends before the index `end`."""

    declared: Declared
    arguments: list[Atoms]
    power: Atoms
    end: int


def use_at(atoms: Atoms, at: int, declared: Sequence[Declared]) -> Use | None:
    """The declared name that starts here. The longest wins, and then the latest."""
    found = []
    for one in declared:
        end = at + len(one.symbol)
        if (power := power_of(atoms[at:end], one.symbol)) is None:
            continue
        arguments: list[Atoms] = []
        if (close := bracketed(atoms, end)) and atoms[end].head == "(":
            if atoms[close].sub or (power and atoms[close].sup):
                continue
            arguments, power = _arguments(atoms[end + 1 : close]), power or atoms[close].sup
            end = close + 1
        is_power = all(x.head.isdecimal() for x in power)
        if is_power and one.labels(arguments) == one.labels(one.arguments):
            found.append(Use(one, arguments, power, end))
    return max(
        found[::-1],
        key=lambda x: (x.end, not x.power, tuple(x.arguments) == x.declared.arguments),
        default=None,
    )


def mentions(atoms: Atoms, declared: Sequence[Declared]) -> bool:
    return any(
        use_at(atoms, at, declared) or any(mentions(x, declared) for x in atom.arguments)
        for at, atom in enumerate(atoms)
        if not (atom.head in ACCENTS and use_at(atoms, at, declared) is None)
    )


def _name_end(atoms: Atoms, at: int) -> int:
    """Where a name that starts here ends, with its arguments."""
    end = at + 1
    while end < len(atoms) and atoms[end].head.isupper() and not atoms[end - 1].sub:
        end += 1
    close = bracketed(atoms, end)
    return close + 1 if close and atoms[end].head == "(" else end


def _operand(atoms: Atoms, at: int) -> tuple[int, int] | None:
    """Where the operand starts and ends, if a moment is taken here."""
    is_variance = atoms[at] == Atom("V") and at + 1 < len(atoms) and atoms[at + 1].head == "["
    if atoms[at].head not in MOMENTS and not is_variance:
        return None
    if close := bracketed(atoms, at + 1):
        return at + 2, close
    if at + 1 == len(atoms) or atoms[at + 1].head in "+-/" or atoms[at + 1].head in CLOSERS:
        return None if atoms[at].head == "E" else (at + 1, at + 1)
    return at + 1, _name_end(atoms, at + 1)


def moments(atoms: Atoms) -> Iterator[tuple[Atom, Atoms]]:
    """Each outermost E, Var, Bias, MSE or Cov, with what it is taken of."""
    at = 0
    while at < len(atoms):
        if span := _operand(atoms, at):
            yield atoms[at], atoms[slice(*span)]
        else:
            for argument in atoms[at].arguments:
                yield from moments(argument)
        at = span[1] if span else at + 1


def _looks_like_estimator(atom: Atom) -> bool:
    letter = written(atom.arguments[0]) if atom.head in ACCENTS else atom.head
    if atom.head in (r"\hat", r"\tilde", r"\check"):
        return letter not in (r"\mu", r"\theta", r"\beta", r"\phi", r"\rho", *"XYxyp")
    if letter == r"\sigma":
        return bool(atom.sub)
    is_capital = len(letter) == 1 and letter.isupper() and letter not in "EXYZWBUI"
    return is_capital or letter.startswith(r"\mathcal")


def undeclared(atoms: Atoms, declared: Sequence[Declared]) -> Iterator[str]:
    """The names inside moments that look like an estimator's, without their sizes."""
    for operator, operand in moments(atoms):
        at = 0
        while at < len(operand):
            atom, end = operand[at], at + 1
            is_whole = operator.head in ("Bias", "MSE") and _name_end(operand, 0) == len(operand)
            if use := use_at(operand, at, declared):
                end = use.end
            elif _looks_like_estimator(atom) or (is_whole and not list(moments(operand))):
                end = _name_end(operand, at)
                name = operand[at:end]
                opens = next((k for k, x in enumerate(name) if x.head == "("), len(name))
                labels = [x for x in _arguments(name[opens + 1 : -1]) if not _is_size(x, ())]
                inside = ", ".join(map(written, labels))
                yield written(name[:opens]) + (f"({inside})" if inside else "")
            elif atom.head == r"\frac":
                yield from undeclared(
                    (Atom("E"), Atom("["), *atom.arguments[0], Atom("]")), declared
                )
            at = end


class Subject(NamedTuple):
    """A left side with its one estimator called V."""

    left: Atoms
    name: str
    estimator: Estimator


def subject(left: Atoms, declared: Sequence[Declared]) -> Subject:
    found: dict[Estimator, str] = {}

    def inside(atoms: Atoms) -> Atoms:
        result, at = [], 0
        while at < len(atoms):
            atom = atoms[at]
            if use := use_at(atoms, at, declared):
                name = written(atoms[at : use.end])
                try:
                    found.setdefault(use.declared.at(use.arguments), name)
                except ValueError as error:
                    raise Unreadable(
                        f"the arguments of {name} are not understood: {error}"
                    ) from None
                result.append(Atom("V", sup=use.power))
            elif atom.head in _IN_A_MOMENT and not atom.sub:
                result.append(Atom(atom.head, tuple(map(inside, atom.arguments)), sup=atom.sup))
            else:
                raise Unreadable(f"{written([atom])} stands inside a moment, and is not declared")
            at = use.end if use else at + 1
        return tuple(result)

    def outside(atoms: Atoms) -> Atoms:
        result, at = list[Atom](), 0
        while at < len(atoms):
            atom = atoms[at]
            if not (span := _operand(atoms, at)):
                result.append(
                    Atom(atom.head, tuple(map(outside, atom.arguments)), atom.sub, atom.sup)
                )
                at += 1
                continue
            if atom.sub or not all(x.head.isdecimal() for x in atom.sup):
                raise Unreadable(
                    f"{written([atom])} may differ from {atom.head}; if it does not, add the "
                    f"notation {written([atom])} = {atom.head}"
                )
            start, end = span
            if start == end:
                raise Unreadable(f"{atom.head} names no estimator")
            has_brackets, operand = start == at + 2, inside(atoms[start:end])
            at = end + has_brackets
            is_bare = len(operand) == 1 and not operand[0].sup
            if not has_brackets and not (is_bare and written(atoms[at : at + 1]) in "+-)]"):
                raise Unreadable(f"{atom.head} needs brackets around what it is taken of")
            closer = (
                Atom("]", sub=atoms[end].sub, sup=atoms[end].sup) if has_brackets else Atom("]")
            )
            result += [atom, Atom("["), *operand, closer]
        return tuple(result)

    if names := list(undeclared(left, declared)):
        raise Unreadable(f"{names[0]} is not declared as an estimator")
    named = outside(left)
    if len(found) > 1:
        raise Unreadable(f"it is about more than one estimator: {' and '.join(found.values())}")
    if not found:
        raise Unreadable("no E, Var, Bias or MSE that tavc knows is taken of the estimator")
    ((estimator, name),) = found.items()
    return Subject(named, name, estimator)
