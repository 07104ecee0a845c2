"""A printed sum over the data as an estimator, with the sizes that its letters turn out to be."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import permutations

import sympy as sp

from derivations.algebra.rational import limit, tidy
from derivations.definitions.refusals import BadStatistic, NotShiftInvariant, ReachesOutside
from derivations.definitions.shape import check_quadratic
from derivations.estimators import trials
from derivations.estimators.estimator import Estimator
from derivations.estimators.over_run import family, over_run
from derivations.symbols import b, m, n, sigma2
from derivations.text.lookup import Expansion, substituted
from derivations.text.notation import tree_for
from derivations.text.rules import Bindings, Rule, Use, bound_names, free_names, ranges
from derivations.text.statistic import StatisticReader
from derivations.text.sums import Datum, Mean, Observation, RunMean, Total, uncentred
from derivations.text.tokens import FormulaError
from derivations.text.tree import (
    Add,
    Big,
    Cases,
    Label,
    Name,
    Node,
    Power,
    Product,
    Reciprocal,
    children,
    names,
    shown,
    unwrapped,
    walk,
)
from derivations.text.vocabulary import FUNCTIONS
from paper_checks.manuscript.meaning.definitions import (
    BAR,
    MAX_DEPTH,
    Definitions,
    Printed,
    is_transpose,
    untransposed,
)
from paper_checks.manuscript.meaning.functions import Function
from paper_checks.manuscript.meaning.negative_lags import even, two_sided
from paper_checks.manuscript.meaning.spelling import letter as parameter

MAX_LETTERS = 6
Sizes = Mapping[Name, sp.Expr]
_CONSTANTS = (*FUNCTIONS, "pi", "e", "oo", "true", "And", "I", "sigma")
_SCALES = (sp.S.One, m * b, m, b)


@dataclass(frozen=True)
class Statistic:
    """What a printed formula is: `estimator`/`scale`, where the estimator's mean has a limit."""

    estimator: Estimator
    scale: sp.Expr
    level: sp.Expr
    """The limit of the estimator's mean, over σ²."""
    sizes: Sizes
    data: Name
    function: Name | None = None
    """The weight or kernel that the text leaves open."""
    is_single: bool = False
    """Whether it is of the first batch alone. The estimator is then its mean over batches."""
    assumed: tuple[tuple[Name, str], ...] = ()
    """What was taken for the symbols that the text does not define."""
    is_rough: bool = False
    """Whether that may have changed its terms in 1/b."""


class Helpers(Expansion):
    """Looks each helper up from the place of the definition that uses it."""

    def __init__(self, definitions: Definitions, root: Printed) -> None:
        super().__init__((), _is_run_mean)
        self.definitions, self.root = definitions, root

    def rule_for(self, name: Name, enclosing: tuple[Rule, ...]) -> tuple[Rule, Use] | None:
        inner = enclosing[-1] if enclosing else self.root
        assert isinstance(inner, Printed)
        if len(enclosing) > MAX_DEPTH:
            raise FormulaError(f"its helpers rest on one another more than {MAX_DEPTH} deep")
        found = [] if name.ours else self.definitions.uses(name, inner.piece)
        found = [x for x in found if x[0] not in (self.root, *enclosing)]
        for rule, use in found:
            if BAR in name.marks and _has_no_bounds(rule):
                return None
            if self.definitions.is_of_data(rule) or self.is_fixed(rule, inner, found):
                return rule, use._replace(power=None) if is_transpose(use.power) else use
        return None

    def is_fixed(self, rule: Printed, user: Printed, found: list[tuple[Printed, Use]]) -> bool:
        """Whether a weight is the one that is meant, and not an example of it."""
        places = [x for name in names(rule.body) for x in name.sub]
        if not rule.formals or any(free_names(x) & rule.formals for x in places):
            return False
        is_only = all(x.body == rule.body for x, _ in found if x.formals)
        is_given = rule.piece.at < user.piece.at or rule.pattern.bare not in free_names(user.body)
        return rule.piece.sentence == user.piece.sentence or (is_only and is_given)


def _has_no_bounds(rule: Rule) -> bool:
    """Whether it is a plain mean over a set, as Σ_{t∈B} Y_t/m is. Its user's bounds say which."""
    totals = [x for x in walk(rule.body) if isinstance(x, Big)]
    return len(totals) == 1 and isinstance(totals[0].body, Name) and not bound_names(totals[0])


def _is_run_mean(name: Name) -> bool:
    is_plain = all(isinstance(x, Name) and not x.ours and not x.meaning for x in name.sub)
    return BAR in name.marks and len(name.sub) < 2 and is_plain and not name.args


def without_length(name: Name, sizes: Sizes) -> Name:
    """A size b(n) is a function of the run's length, and no product."""
    is_function = name.bare in sizes and name.args in [(x,) for x in sizes if sizes[x] == n]
    return replace(name, args=None) if is_function else name


def _has_index(node: Node) -> bool:
    return any(x.ours and x.name not in "mbn" for x in names(node))


def _head(name: Name) -> Name:
    return Name(name.name, untransposed(name).marks, source=name.source[:1])


def _datum(name: Name) -> Name | None:
    """The observation that a name is, or is a function of, as g(X_i) is."""
    if name.meaning or name.ours or name.name in _CONSTANTS:
        return None
    if name.sub and (_has_index(name.sub[-1]) or (BAR in name.marks and _has_index(name.sub[0]))):
        return name
    match name.args:
        case (Name() as inside,) if inside.sup is None and BAR not in inside.marks:
            return _datum(inside)
    return None


def _outer(node: Node) -> Iterator[Name]:
    """The names of a tree, but for those in an observation's scripts."""
    if isinstance(node, Name):
        yield node
        if _datum(node):
            return
    for part in children(node):
        yield from _outer(part)


def _letters(node: Node) -> list[Name]:
    """The free letters, in the order of the text. A subscript such as the n of b_n is not one."""
    if isinstance(node, Name) and not (node.meaning or node.name in _CONSTANTS):
        if node.ours:
            own = [node.bare] if node.name in "mbn" else []
        elif inside := _datum(node):
            return [x for part in (*inside.sub, *(inside.args or ())) for x in _letters(part)]
        elif BAR in node.marks:
            return [x for part in node.sub for x in _letters(part)]
        else:
            own = [node.bare]
        rest = [x for x in (node.sup, *(node.args or ())) if x and not is_transpose(x)]
        return own + [x for part in rest for x in _letters(part)]
    parts = (
        (node.base,) if isinstance(node, Power) and is_transpose(node.exponent) else children(node)
    )
    return [x for part in parts for x in _letters(part)]


@dataclass(frozen=True)
class Formula:
    """A definition with its helpers written out, in the author's letters."""

    tree: Node
    rule: Printed
    definitions: Definitions

    @cached_property
    def heads(self) -> list[Name]:
        """The letters that have an index: the data first, since they stand in a product."""
        found = [_head(x) for x in _outer(self.tree) if _datum(x)]
        barred = {x.name for x in names(self.tree) if BAR in x.marks}
        ranked = sorted(found, key=lambda x: (x.name in barred, found.count(x)), reverse=True)
        return list(dict.fromkeys(ranked))

    @cached_property
    def in_places(self) -> list[Name]:
        """The letters in bounds and subscripts, those of the innermost sums first."""
        parts: list[Node] = []
        for node in walk(self.tree):
            if isinstance(node, Big):
                parts += [x for _, *ends in ranges(node) for x in ends]
            elif isinstance(node, Name) and (inside := _datum(node)):
                parts += inside.sub
        means = [x for name in names(self.tree) if _is_run_mean(name) for x in name.sub]
        return list(dict.fromkeys(x for part in (*parts[::-1], *means) for x in _letters(part)))

    @cached_property
    def function(self) -> Name | None:
        """A weight or a kernel that the text leaves open."""
        for name in _outer(self.tree):
            is_open = not (name.meaning or name.ours or name.name in _CONSTANTS or _datum(name))
            inside = [x for part in name.args or () for x in _outer(part)]
            has_data = any(_datum(x) or BAR in x.marks for x in inside)
            if is_open and any(map(_has_index, inside)) and not has_data:
                is_factor = name.bare in self.in_places or name.marks
                if not is_factor:
                    return name.bare
        return next((x for x in self.heads[1:] if not x.marks), None)

    @cached_property
    def letters(self) -> list[Name]:
        others = (x for x in _letters(self.tree) if x != self.function)
        return list(dict.fromkeys((*self.in_places, *others)))

    def tied(self, letter: Name, known: Sizes) -> Node | None:
        """What a letter is in terms of the sizes, or by the sentence of the definition."""
        is_free = letter in self.rule.formals and letter in self.rule.pattern.sub
        for rule, _ in () if is_free else self.definitions.uses(letter, self.rule.piece):
            own = set(_letters(rule.body))
            is_near = rule.piece.sentence == self.rule.piece.sentence
            if not rule.is_fundamental and own <= set(known) and (own or is_near):
                return rule.body
        return None

    def assignments(self) -> Iterator[dict[Name, sp.Expr]]:
        """The ways to take its letters for the sizes, the likeliest first."""
        letters = self.letters[:MAX_LETTERS]
        ours = {x: {"m": m, "b": b, "n": n}[x.name] for x in letters if x.ours}
        for roles in ((m, n, b), (m, n), (m, b), (m,)):
            for chosen in permutations(letters, len(roles)):
                sizes = dict(zip(chosen, roles, strict=True))
                is_placed = all(x in self.in_places for x in chosen[1:])
                is_placed = is_placed and (b not in roles or self._counts(chosen[-1], chosen[0]))
                ties = (self.tied(x, sizes) for x in self.in_places if x not in sizes)
                if is_placed and ours.items() <= sizes.items() and all(ties):
                    yield from self._shifted(sizes, chosen[0])

    def _counts(self, count: Name, size: Name) -> bool:
        """Whether some sum has that many terms, whatever the size."""
        tops = (_letters(x.high) for y in walk(self.tree) if isinstance(y, Big) for x in ranges(y))
        return any(count in x and size not in x for x in tops)

    def _shifted(self, sizes: dict[Name, sp.Expr], size: Name) -> Iterator[dict[Name, sp.Expr]]:
        """In 1 − j/(L + 1), L is one less than the size. In k(j/(bT)), b is a share of the run."""
        products = [x.factors for x in walk(self.tree) if isinstance(x, Product)]
        shares = sum(size in x and any(sizes.get(y) == n for y in names(Add(x))) for x in products)
        if shares == [x.bare for x in names(self.tree)].count(size) and len(sizes) == 2:
            yield sizes | {size: m / n}
        divisors = (unwrapped(x.operand) for x in walk(self.tree) if isinstance(x, Reciprocal))
        if any(isinstance(x, Add) and set(x.terms) == {size, tree_for(sp.S.One)} for x in divisors):
            yield sizes | {size: m - 1}
        yield sizes


class _Reader(StatisticReader):
    """Reads a formula with one choice of its data, its sizes and its open function."""

    def __init__(self, formula: Formula, sizes: Sizes, function: Function | None) -> None:
        super().__init__(substituted(formula.tree, {Name("kappa"): Name("k")}), "", whole_run=True)
        self.formula, self.sizes, self.trial = formula, sizes, function
        self.data = formula.heads[0]
        self.assumed: dict[Name, str] = {}
        self.batches: tuple[sp.Expr, sp.Expr] | None = None  # the first index, and the count

    def name(self, node: Name) -> list[sp.Expr]:
        if node.meaning or node.name in _CONSTANTS or (node.ours and node.bare not in self.sizes):
            return super().name(node)
        if self.is_function(node):
            return [self.raised(self.tried(node), node.sup)]
        if _datum(node) or BAR in node.marks:
            value, bracket = self.observed(untransposed(node)), _datum(node) in (node, None)
            value = self.raised(value, node.sup)
            if BAR in node.marks and node.args in [(x,) for x in self.sizes if self.sizes[x] == m]:
                return [value]
            return self.with_bracket(value, node) if bracket and not value.has(Mean) else [value]
        value = self.raised(self.letter_value(node.bare), node.sup)
        return self.with_bracket(value, without_length(node, self.sizes))

    def raised(self, base: sp.Expr, exponent: Node | None) -> sp.Expr:
        is_idle = is_transpose(exponent) and base.has(Datum)
        return super().raised(base, None if is_idle else exponent)

    def letter_value(self, letter: Name) -> sp.Expr:
        if letter in self.sizes:
            return self.sizes[letter].xreplace({n: m * b})
        if (body := self.formula.tied(letter, self.sizes)) is not None:
            return self.value(body).replace(sp.floor, lambda x: x)
        if letter.marks or letter.name.startswith("\\"):
            raise FormulaError(f"{shown(letter)} is not defined")
        return parameter(letter)

    def is_function(self, node: Name) -> bool:
        return self.formula.function in ((node.bare,) if node.args else (_head(node),))

    def tried(self, node: Name) -> sp.Expr:
        """A function of the lag alone, such as w_n(s), is the kernel at s/m."""
        assert self.trial is not None
        place = self.value((node.args or node.sub)[-1])
        place = place if place.has(m) else place / m
        self.symbols = (outer := self.symbols) | {"x#": place}
        try:
            variable: Bindings = {self.trial.variable: Name("x#", ours=True)}
            return self.value(substituted(self.trial.body, variable))
        finally:
            self.symbols = outer

    def observed(self, node: Name) -> sp.Expr:
        inside = _datum(node)
        if BAR in node.marks and not inside:
            length = self.value(node.sub[0]) if node.sub else m * b
            return RunMean() if length == m * b else Mean(length)
        assert inside is not None
        if _head(node) != self.data:
            raise FormulaError(f"{shown(_head(node))} is not defined")
        if BAR in node.marks or self.is_unbarred_mean(node):
            return self.batch_mean(node)
        if node.marks and node.name not in "uvegx":
            return self.autocovariance(node)
        return Observation(self.value(inside.sub[-1]))

    def is_unbarred_mean(self, node: Name) -> bool:
        """Whether it is the Y_j of Σ(Y_j − X̄_n)², in a sum with one term for each batch."""
        means = {x.name for x in names(self.formula.tree) if _is_run_mean(x) and x.sub}
        is_each = self.batches and self.batches[1] == b and not (node.marks or node.args)
        return bool(is_each and means and node.name not in means and len(node.sub) == 1)

    def may_overlap(self, mean: Name) -> bool:
        """Whether the text has a sum for the mean that was not read, or a count that is not n/m."""
        others = {x: size for x, size in self.sizes.items() if size != b}
        ties = (self.formula.tied(x, others) for x in self.sizes if x not in others)
        counts = {self.value(x).replace(sp.floor, lambda y: y) for x in ties if x}
        rules = self.formula.definitions.uses(mean, self.formula.rule.piece)
        return bool(counts - {b}) or any(_has_no_bounds(x) for x, _ in rules)

    def batch_mean(self, node: Name) -> sp.Expr:
        """A mean that is not defined is of a batch, if the sum has one term for each."""
        first, count = self.batches or (0, 0)
        steps = {b: m, m * b - m + 1: sp.S.One}
        if count == m and len(self.sizes) == 1 and len(node.sub) == 1:
            self.assumed[node.bare] = "the mean of that many first observations"
            return Mean(self.value(node.sub[0]))
        if (step := steps.get(sp.expand(count))) is None:
            raise FormulaError(f"{shown(_head(node))} is not defined")
        if step == m and self.may_overlap(node):
            raise FormulaError(
                f"it is not clear whether the batches of {shown(_head(node))} overlap"
            )
        kind = "an overlapping" if step == 1 else "a"
        self.assumed[node.bare] = f"the mean of {kind} batch, to judge by the bounds of its sum"
        k, start = sp.Symbol("k_", integer=True), (self.value(node.sub[0]) - first) * step
        return Total(Observation(start + k), k, 1, m) / m

    def autocovariance(self, node: Name) -> sp.Expr:
        self.assumed[node.bare] = "the sample autocovariance, with the divisor n"
        k, lag = sp.Symbol("k_", integer=True), abs(self.value(node.sub[-1]))
        term = (Observation(k) - RunMean()) * (Observation(k + lag) - RunMean())
        return Total(term, k, 1, m * b - lag) / (m * b)

    def other(self, node: Node) -> sp.Expr:
        if isinstance(node, Label):
            raise FormulaError(node.cause or f"cannot read {node}")
        if isinstance(node, Big) and node.operator == r"\sum":
            low, high = map(self.value, ranges(node)[0][1:])
            self.batches = low, high - low + 1
        value = super().other(node)
        return two_sided(value) if isinstance(node, Cases) else value


def _from_zero(statistic: sp.Expr) -> sp.Expr:
    return statistic.replace(Observation, lambda place: Observation(place + 1))


def _over_batches(first: sp.Expr) -> sp.Expr:
    i, k = sp.symbols("i_ k_", integer=True)
    plain = first.replace(Mean, lambda count: Total(Observation(k), k, 1, count) / count)
    moved = plain.replace(Observation, lambda place: Observation(place + (i - 1) * m))
    return Total(moved, i, 1, b) / b


def _fills_run(printed: sp.Expr) -> bool:
    statistic = getattr(over_run(printed), "statistic", printed)
    used = abs(trials.tried(uncentred(statistic), *trials.sizes(statistic)[1])).sum(axis=1)
    half = len(used) // 2
    return bool(used[:half].any() and used[half:].any())


@lru_cache(maxsize=256)
def _estimator(statistic: sp.Expr) -> tuple[Estimator, bool]:
    """The estimator, and whether it had to be centred, as terms with a known mean of 0 are not."""
    first: BadStatistic | None = None
    for reading in dict.fromkeys((statistic, even(statistic), _from_zero(statistic))):
        try:
            try:
                found = over_run(reading), False
            except NotShiftInvariant:
                if reading.has(RunMean):
                    raise
                reading = reading.replace(Observation, lambda x: Observation(x) - RunMean())
                found = over_run(reading), True
        except ReachesOutside as error:
            first = first or error
            continue
        if not _fills_run(reading):
            raise BadStatistic("it uses only a part of the run")
        return found
    assert first is not None
    raise first


@lru_cache(maxsize=256)
def _scaled(estimator: Estimator) -> tuple[Estimator, sp.Expr, sp.Expr]:
    """The multiple of it whose mean has a limit, that factor, and the limit over σ²."""
    for scale in _SCALES:
        scaled = Estimator((estimator * scale).terms)
        try:
            level = tidy(limit(limit(scaled.bias(0) + sigma2, m), b) / sigma2)
        except ValueError:
            continue
        if not level.is_nonpositive and not level.has(m, b, sigma2, sp.zoo, sp.oo, sp.nan):
            return scaled, scale, level
    raise BadStatistic("its mean does not tend to a multiple of the long-run variance")


def read_as(formula: Formula, sizes: Sizes, function: Function | None) -> Statistic:
    reader = _Reader(formula, sizes, function)
    statistic = reader.value(formula.tree)
    if statistic.has(sigma2):
        raise FormulaError("σ does not cancel, so it cannot be computed from the data")
    check_quadratic(statistic)
    is_single = len(sizes) == 1 and not statistic.has(b, RunMean)
    estimator, is_centred = _estimator(_over_batches(statistic) if is_single else statistic)
    assumed = reader.assumed
    if is_centred and is_single:
        raise BadStatistic("it has no batch size or bandwidth")
    if is_centred:
        assumed[reader.data] = "the data less their mean"
    is_rough = is_centred or any(set(x.marks) - {BAR} for x in assumed)
    if assumed and not family(estimator):
        raise FormulaError(f"{shown(next(iter(assumed)))} is not defined")
    letters = sizes, reader.data, formula.function
    return Statistic(*_scaled(estimator), *letters, is_single, tuple(assumed.items()), is_rough)


def written_out(rule: Printed, bindings: Bindings, definitions: Definitions) -> Formula:
    tree = Helpers(definitions, rule)(substituted(rule.body, bindings))
    if label := next((x for x in walk(tree) if isinstance(x, Label) and x.cause), None):
        raise FormulaError(label.cause)
    formula = Formula(tree, rule, definitions)
    if not formula.heads:
        raise FormulaError("it has no sum over the data")
    return formula
