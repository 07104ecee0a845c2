"""Linear equations and least squares over rational functions."""

from collections.abc import Sequence

import sympy as sp

from derivations.algebra.rational import tidy, vanishes

Vector = list[sp.Expr]


class Infeasible(ValueError):
    """The equations contradict each other."""


class Singular(ValueError):
    """The minimum is not unique: the form is flat along `direction` from `minimum`."""

    def __init__(self, minimum: Vector, direction: Vector) -> None:
        super().__init__("the minimum is not unique")
        self.minimum, self.direction = minimum, direction


def solve(rows: Sequence[Sequence[sp.Expr]], right: Sequence) -> tuple[Vector, list[Vector]]:
    """One solution of rows·x = right, and a basis of the directions in which it can move."""
    table = [[sp.sympify(x) for x in (*row, value)] for row, value in zip(rows, right, strict=True)]
    width = len(table[0]) - 1
    pivots: list[int] = []
    for column in range(width + 1):
        top = len(pivots)
        found = next((i for i in range(top, len(table)) if not vanishes(table[i][column])), None)
        if found is None:
            continue
        if column == width:
            raise Infeasible
        table[top], table[found] = table[found], table[top]
        lead = table[top] = [tidy(x / table[top][column]) for x in table[top]]
        for i, row in enumerate(table):
            if i != top:
                table[i] = [tidy(x - row[column] * y) for x, y in zip(row, lead, strict=True)]
        pivots.append(column)
    solved = dict(zip(pivots, table, strict=False))
    spare = [
        [-solved[k][free] if k in solved else sp.S(int(k == free)) for k in range(width)]
        for free in range(width)
        if free not in solved
    ]
    return [solved[k][width] if k in solved else sp.S.Zero for k in range(width)], spare


def least_quadratic(
    gram: Sequence[Sequence[sp.Expr]], start: Vector, spare: list[Vector]
) -> Vector:
    """The x = start + Σ c_k·spare_k that minimises xᵀ·gram·x."""
    form, moves = sp.Matrix(gram), sp.Matrix(spare)
    pulled = (moves * form).applyfunc(tidy)
    steps, flat = solve((pulled * moves.T).tolist(), list(-pulled * sp.Matrix(start)))
    found = [tidy(x) for x in sp.Matrix(start) + moves.T * sp.Matrix(steps)]
    if flat:
        raise Singular(found, [tidy(x) for x in moves.T * sp.Matrix(flat[0])])
    return found
