"""The author's letters for tavc's symbols, as one claim uses them."""

import sympy as sp

from derivations.symbols import b, m, n
from paper_checks.judge.statement import best_size, covariance, least_mse, mean
from paper_checks.manuscript.meaning.glossary import Glossary, constants_in
from paper_checks.manuscript.meaning.spelling import letter
from paper_checks.manuscript.readings import ClaimReader
from paper_checks.verdicts.letters import Letter


def _inverse(pairs: list[tuple[sp.Expr, sp.Expr]]) -> dict[sp.Symbol, sp.Expr]:
    """From the author's symbols with their values, such as Γ = −γ₁. Later ones count for more."""
    found: dict[sp.Symbol, sp.Expr] = {}
    for theirs, value in pairs:
        offset, term = value.as_independent(*value.free_symbols, as_Add=True)
        slope, ours = term.as_independent(*value.free_symbols, as_Add=False)
        if value == m / n:
            found |= {b: 1 / theirs, m: theirs * next((x for x, y in pairs if y == n), n)}
        elif ours.is_Symbol and (ours in (m, b, n) or constants_in(ours)):
            found[ours] = (theirs - offset) / slope
    return found


def _declared(glossary: Glossary) -> list[tuple[sp.Expr, sp.Expr]]:
    pairs = []
    for rule in glossary.declared.notation:
        if (value := glossary.value(rule.body)) is not None:
            power = glossary.value(rule.pattern.sup) if rule.pattern.sup else 1
            pairs.append((letter(rule.pattern) ** (power or 1), value))
    return pairs


def letters_at(glossary: Glossary, met: dict[sp.Expr, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """`met` has the symbols that a formula uses, which count for more than the rest of the text."""
    constants = sorted(
        glossary.meanings.constants, key=lambda x: -abs(x.rule.piece.at - glossary.piece.at)
    )
    sizes = [(letter(x), glossary.sizes[x]) for one in glossary.in_force for x in one.sizes]
    pairs = [*(x for one in constants for x in one.cases.items()), *sizes, *_declared(glossary)]
    return _inverse([*pairs, *met.items()])


def letters_of(reader: ClaimReader, glossary: Glossary) -> dict[sp.Symbol, sp.Expr]:
    found, frame = letters_at(glossary, reader.met), reader.frame
    if glossary.declared.names:
        if not (reader.statistics or glossary.declared.notation):
            return {}
        unchanged = (x for x in reader.defaults if x not in found)
        found |= {x: x for x in unchanged}
    found |= frame.theirs | reader.fitted
    if (top := frame.top.xreplace(frame.theirs)) != 1:
        found |= {x: found[x] * top**power for x, power in ((m, 1), (b, -1)) if x in found}
    if reader.model and not reader.fitted:
        found |= {ours: theirs for theirs, ours in reader.model.renaming.items()}
    for i, (quantity, name) in enumerate(reader.quantities.items()):
        scale = quantity.scale.xreplace({m * b: n}).xreplace(found)
        found[mean(i)] = scale * Letter(rf"\mathrm{{E}}[{name}]")
        found[least_mse(i)] = scale**2 * Letter(rf"\mathrm{{MSE}}^*[{name}]")
        found[best_size(i)] = top * Letter(rf"{{{sp.latex(found.get(m, m))}}}^*[{name}]")
        for j, other in enumerate(list(reader.quantities.values())[i:], i):
            text = rf"\mathrm{{Var}}[{name}]" if i == j else rf"\mathrm{{Cov}}[{name}, {other}]"
            if not quantity.is_single:
                found[covariance(i, j)] = scale**2 * Letter(text)
    return found
