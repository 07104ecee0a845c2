"""What the symbols of a manuscript mean at one place, and the kinds of name in a formula."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from derivations.text.notation import renamed
from derivations.text.reader import spelling
from derivations.text.tree import Label, Name, Node, Product, children, names, shown, walk
from paper_checks.judge.moments import is_remainder, operator_of
from paper_checks.manuscript.declarations import Declarations
from paper_checks.manuscript.named import Mention, Named, is_size, mention

_NO_ESTIMATES = ("mu", "theta", "beta", "phi", "rho", *"XYxyp")


def moments(node: Node) -> Iterator[tuple[Name, tuple[Node, ...]]]:
    """Each outermost E, Var, Bias, MSE or Cov, with what it is taken of."""
    if isinstance(node, Name) and (operator := operator_of(node)):
        if node.args is not None or operator != "E":
            yield node, node.args or ()
        return
    parts = list(children(node))
    for at, part in enumerate(parts):
        is_bare = isinstance(part, Name) and part.args is None and operator_of(part)
        if (
            isinstance(part, Name)
            and is_bare
            and isinstance(node, Product | Label)
            and parts[at + 1 :]
        ):
            yield part, (parts[at + 1],)
        else:
            yield from moments(part)


def looks_like_estimator(name: Name) -> bool:
    if {r"\hat", r"\tilde", r"\check"} & set(name.marks):
        return name.name not in _NO_ESTIMATES
    if name.name == "sigma":
        return bool(name.sub)
    is_capital = name.name.isupper() and name.name not in "EXYZWBUI" and name.name.isalpha()
    return (is_capital or name.name.startswith(r"\mathcal")) and not (
        operator_of(name) or is_remainder(name)
    )


def _outer_names(node: Node) -> Iterator[Name]:
    """The names that are in no other name's scripts or arguments, but for those of moments."""
    if isinstance(node, Name) and not operator_of(node):
        yield node
    else:
        for child in children(node):
            yield from _outer_names(child)


@dataclass(frozen=True)
class Glossary:
    declared: Declarations

    def read(self, node: Node) -> Node:
        """The tree in tavc's symbols."""
        return renamed(node, self.declared.notation)

    @cached_property
    def estimators(self) -> list[Named]:
        read = ((self.read(name), x) for name, x in self.declared.names.items())
        return [Named(name, x) for name, x in read if isinstance(name, Name)]

    def mention(self, name: Name) -> Mention | None:
        return mention(name, self.estimators)

    def mentions(self, node: Node) -> bool:
        return any(map(self.mention, names(node)))

    def has_moment(self, node: Node) -> bool:
        """Whether a moment is taken of a known estimator."""
        return any(self.mentions(x) for _, operands in moments(node) for x in operands)

    def has_constant(self, node: Node) -> bool:
        """Whether it has σ², a γ or κ."""
        return any(
            x.name in ("gamma", "kappa", "sigma2") or (x.name == "sigma" and x.sup and not x.marks)
            for x in names(node)
        )

    def has_terms(self, node: Node) -> bool:
        return self.has_constant(node) or any(map(is_remainder, names(node)))

    def undeclared(self, node: Node) -> Iterator[str]:
        """The names inside moments that look like an estimator's, without their sizes."""
        for operator, operands in moments(node):
            is_error = operator_of(operator) in ("Bias", "MSE")
            for operand in operands:
                for name in _outer_names(operand):
                    is_likely = looks_like_estimator(name) or (is_error and name is operand)
                    if is_likely and not self.mention(name):
                        yield _without_sizes(name)

    def clash(self, node: Node) -> str:
        """A symbol of tavc's that stands beside another for it, and so must mean something else."""
        letters = [x for x in walk(node) if isinstance(x, Name) and x.name in _OURS]
        taken = {spelling(x) for x in letters if x.ours}
        return next((shown(x) for x in letters if not x.ours and spelling(x) in taken), "")


_OURS = (*"mbnr", "sigma", "gamma", "kappa")


def _without_sizes(name: Name) -> str:
    labels = ", ".join(str(x) for x in name.args or () if not is_size(x))
    power = f"^{{{name.sup}}}" if name.sup else ""
    return shown(replace(name, args=None)) + power + (f"({labels})" if labels else "")
