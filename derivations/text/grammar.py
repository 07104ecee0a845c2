"""The one parser, for LaTeX and plain text. What people read in two ways is refused.

Nothing here is run as Python.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from derivations.text import vocabulary as v
from derivations.text.braces import can_lose_braces, check_base, check_braces, is_in_braces, visible
from derivations.text.cursor import END, Cursor
from derivations.text.lexemes import (
    MARK,
    NAME,
    NUMBER,
    STRING,
    WORDS,
    Lexeme,
    Lexemes,
    no_words,
    read_lexemes,
    split,
)
from derivations.text.tokens import MAX_DIGITS, MAX_NESTING, FormulaError
from derivations.text.tree import (
    Add,
    Big,
    Cases,
    Group,
    Label,
    Marked,
    Method,
    Name,
    Negative,
    Node,
    Nodes,
    Number,
    Power,
    Product,
    Reciprocal,
    Relation,
    Sign,
    Text,
    unwrapped,
)
from derivations.text.words import IsWord

_FUNCTIONS = {"|": "abs", r"\lvert": "abs", r"\lfloor": "floor", r"\lceil": "ceil"}
_FENCES = ("(", "[", r"\{")
_DEVIATIONS = ("sd", "std", "stdev")
_OTHERWISE = ("otherwise", "else", "elsewhere", "o.w", "o/w", "other")


def parse(text: str, is_word: IsWord = no_words) -> Node:
    r"""The tree of a formula or a spec. Its layout and closing punctuation mean nothing.

    >>> parse("2φ") == parse(r"$2\,\varphi$.")
    True
    """
    if not isinstance(text, str):
        raise TypeError(f"text must be a string, got {type(text).__name__}")
    return tree_of(on_one_line(read_lexemes(text, is_word)))


def on_one_line(lexemes: Lexemes) -> Lexemes:
    """A formula that stands alone, without its spacing, line breaks and closing punctuation."""
    rows = [x for x in split(lexemes, [v.BREAK])[0] if any(y.kind != v.GAP for y in x)]
    joins = (*v.OPERATORS, *v.RELATIONS)
    line: Lexemes = ()
    for row in (sum(split(x, [v.GAP])[0], ()) for x in rows):
        if line and line[-1].kind == row[0].kind != "-" and row[0].kind in joins:
            row = row[1:]
        elif line and (line[-1].kind in joins) == (row[0].kind in joins):
            raise FormulaError(r"a line break \\ needs an operator on exactly one side")
        line += row
    while line and line[-1].kind in ".,;":
        line = line[:-1]
    return line


def tree_of(lexemes: Lexemes, nesting: int = 0) -> Node:
    if not lexemes:
        raise FormulaError("the text is empty")
    parser = _Parser(lexemes, nesting)
    tree = parser.condition()
    if parser.next.kind != END:
        raise parser.unexpected("an operator or the end of the text")
    return tree


def loose_tree(lexemes: Lexemes) -> Node:
    """The tree of a formula in which each side that cannot be read is a Label."""
    stretches, separators = split(lexemes, v.RELATIONS)
    sides, signs = [_loose_side(stretches[0])], []
    for separator, stretch in zip(separators, stretches[1:], strict=True):
        parser = _Parser((separator, *stretch), 0)
        try:
            signs.append(parser.sign())
        except FormulaError:
            signs.append(Sign(separator.kind, source=(separator,)))
        sides.append(_loose_side(stretch[len(signs[-1].source) - 1 :]))
    return Relation(tuple(sides), tuple(signs), source=lexemes) if signs else sides[0]


def _loose_side(lexemes: Lexemes) -> Node:
    try:
        return tree_of(lexemes)
    except FormulaError as error:
        inside = _Parser(lexemes, 0).salvaged() if lexemes else ()
        return Label("".join(x.text for x in lexemes), error.cause, inside, source=lexemes)


def _number(lexeme: Lexeme) -> Fraction:
    if "/" in lexeme.text:
        return Fraction(lexeme.text)
    digits, _, exponent = lexeme.text.lower().partition("e")
    if len(digits) + abs(float(exponent or 0)) > MAX_DIGITS:
        raise FormulaError(f"the number has more than {MAX_DIGITS} digits", lexeme.place.position)
    # Decimal reads any number of digits; int stops at 4300.
    return Fraction(Decimal(lexeme.text))


def _is_numeric_fraction(node: Node) -> bool:
    kinds = [x.kind for x in node.source]
    return kinds == [r"\frac", "{", NUMBER, "}", "{", NUMBER, "}"]


class _Parser(Cursor):
    """Recursive descent, with one method for each precedence from the loosest down."""

    def condition(self) -> Node:
        start, parts = self.at, [self.relation()]
        while self.take("&"):
            parts.append(self.relation())
        return parts[0] if len(parts) == 1 else self.made(start, Name("And", args=tuple(parts)))

    def relation(self) -> Node:
        start, sides, signs = self.at, [self.sum()], []
        while self.next.kind in v.RELATIONS:
            signs.append(self.sign())
            sides.append(self.sum())
        return self.made(start, Relation(tuple(sides), tuple(signs))) if signs else sides[0]

    def sign(self) -> Sign:
        start, kind = self.at, self.step().kind
        below, above = self.bounds()
        return self.made(start, Sign(kind, below + above))

    def salvaged(self) -> Nodes:
        """Each name, with as much as can be read of what is attached to it."""
        found = []
        while (first := self.next).kind != END:
            start, self.open, self.nesting = self.at, [], 0
            try:
                found.append(self.scripted(tight=False))
            except FormulaError:
                self.at = start + 1
                found += [self.made(start, Name(first.text))] if first.kind == NAME else []
        return tuple(found)

    def sum(self) -> Node:
        start, terms = self.at, [self.product()]
        while found := self.take("+", "-"):
            opening, term = self.at - 1, self.product()
            if found.kind == "-":
                check_braces(term)
                term = self.made(opening, Negative(term))
            terms.append(term)
        return terms[0] if len(terms) == 1 else self.made(start, Add(tuple(terms)))

    def product(self) -> Node:
        start, factors = self.at, [self.signed()]
        while (found := self.take("*", "/")) or self.factor_follows():
            opening, factor = self.at, self.signed()
            if found and found.kind == "/":
                if self.factor_follows():
                    raise self.ambiguous(start, opening)
                if is_in_braces(factor) and isinstance(unwrapped(factor), Product):
                    raise FormulaError(f"/{factor} is ambiguous, as braces do not print")
                check_braces(factor)
                factor = self.made(opening, Reciprocal(factor))
            elif not found and isinstance(factors[-1], Number) and _is_numeric_fraction(factor):
                raise FormulaError(
                    rf"{factors[-1]}\frac may be a mixed number: put + or \cdot in it"
                )
            factors.append(factor)
        if len(factors) == 1:
            return factors[0]
        for factor in factors:
            check_braces(factor)
        return self.made(start, Product(tuple(factors)))

    def ambiguous(self, start: int, operand: int) -> FormulaError:
        """A factor follows a divisor, an exponent or a root, and might belong to it."""
        position, middle = self.next.place.position, self.at
        head, before, inner = self.since(start, operand), self.since(start), self.since(operand)
        first = before if self.next.word and self.lexemes[middle - 1].word else f"({before})"
        self.signed()
        readings = f"{first}*{self.since(middle)} or {head}({inner}*{self.since(middle)})"
        return FormulaError(f"{self.since(start)} is ambiguous: write {readings}", position)

    def signed(self, tight: bool = False) -> Node:
        """A `tight` one is a plain exponent or under a √, where m(1 − t) is m and then a factor."""
        if self.nesting > MAX_NESTING:
            raise FormulaError(
                f"the text is nested over {MAX_NESTING} deep", self.next.place.position
            )
        self.nesting += 1
        start, found = self.at, self.take("-", "+", "√")
        node = self.signed(tight or found.kind == "√") if found else self.scripted(tight)
        if found and found.kind == "-":
            check_braces(node)
            node = self.made(start, Negative(node))
        elif found and found.kind == "√":
            if self.is_mid_word():
                raise self.ambiguous(start, start + 1)
            node = self.made(start, Power(Group((node,)), Number(Fraction(1, 2))))
        self.nesting -= 1
        return node

    def scripted(self, tight: bool) -> Node:
        start, node = self.at, self.atom()
        for _ in range(MAX_NESTING):
            if (longer := self.attached(start, node, tight)) is None:
                return node
            node = self.made(start, longer)
        raise FormulaError(f"a symbol has too many scripts, nested over {MAX_NESTING} deep")

    def attached(self, start: int, node: Node, tight: bool) -> Node | None:
        """The node with the next script, mark, bracket or method on it, if one follows."""
        name = node if isinstance(node, Name) and node.args is None else None
        if found := self.take(MARK):
            return _marked(node, found.text)
        if self.take("^"):
            return self.raised(start, node)
        if self.next.kind == "_" and (whole := self.indicator(node) or self.entry(node)):
            return whole
        if self.next.kind == "_":
            if name is None or name.sub:
                cause = "a double _ is ambiguous" if name else "only a letter can have a subscript"
                raise FormulaError(cause, self.next.place.position)
            return self.lowered(name)
        if name and self.takes_arguments(name, tight):
            if name.is_upright and name.is_simple and name.name.lower() in _DEVIATIONS:
                variance = self.made(start, Name("Var", args=self.arguments()))
                return Group((Power(Group((variance,)), Number(Fraction(1, 2))),))
            return replace(name, args=self.arguments())
        if self.next.kind == "." and self.lexemes[self.at + 1].kind == NAME:
            return self.method(node)
        return None

    def indicator(self, base: Node) -> Node | None:
        """A 1 or an I with a condition below it is I(condition)."""
        start = self.at
        if base in (Number(Fraction(1)), Name("I")) and self.take("_"):
            below = [unwrapped(x) for x in self.script()]
            if len(below) == 1 and isinstance(below[0], Relation):
                return Name("I", args=(below[0],))
        self.at = start
        return None

    def entry(self, base: Node) -> Node | None:
        """[Σ]_ij is Σ_ij."""
        is_bracket = isinstance(base, Group) and not is_in_braces(base) and len(base.items) == 1
        match base.items[0] if isinstance(base, Group) and is_bracket else None:
            case Name(args=None, sup=None) as name if name.name[0].isupper() and self.take("_"):
                return replace(name, sub=(*name.sub, *self.script()))
        return None

    def lowered(self, name: Name) -> Name:
        self.take("_")
        return replace(name, sub=self.script())

    def takes_arguments(self, name: Name, tight: bool) -> bool:
        if self.next.kind == "{":
            return name.name in (*v.ANALYTIC, *v.MOMENTS.values(), "E")
        return self.next.kind in _FENCES and not (tight and len(name.name) == 1)

    def arguments(self) -> Nodes:
        kinds = [x.kind for x in self.lexemes[self.at : self.at + 3]]
        if kinds == ["[", NUMBER, "]"]:
            raise FormulaError("indexing is Python, not a formula", self.next.place.position)
        return self.items(v.BRACKETS[self.step().kind])

    def method(self, target: Node) -> Node:
        position = self.step().place.position
        start, call = self.at, Name("")
        while found := self.take(NAME):
            call = replace(call, name=call.name + found.text)
        if self.next.kind != "(" or call.name in v.FUNCTIONS:
            raise FormulaError("attribute access is Python, not a formula", position)
        return Method(target, self.made(start, replace(call, args=self.arguments())))

    def raised(self, start: int, base: Node) -> Node:
        opening = self.at
        if self.next.kind == "{":
            items = self.script()
            exponent = items[0] if len(items) == 1 else self.made(opening, Group(items, True))
        else:
            exponent = self.signed(tight=True)
            # m^2b is plainly m²·b, but e^2t and φ^2m are often meant as e^(2t) and φ^(2m).
            exponential = isinstance(base, Number) or base in (Name("e"), Name("phi"))
            touches = not self.next.spaced and self.lexemes[self.at - 1].kind not in v.CLOSERS
            if self.is_mid_word() or (exponential and touches and self.next.kind == NAME):
                raise self.ambiguous(start, opening)
        if isinstance(base, Name) and base.args is None and base.sup is None:
            return replace(base, sup=exponent)
        check_base(base)
        return Power(base, exponent)

    def script(self) -> Nodes:
        """What a script holds. A part of it that is no formula is a label."""
        if self.next.kind not in "{(":
            return (self.atom(),)
        parts = split(self.enclosed(), (",", ";", WORDS))[0]
        return tuple(self.formula_or_label(part) for part in parts)

    def formula_or_label(self, lexemes: Lexemes) -> Node:
        try:
            return tree_of(lexemes, self.nesting)
        except FormulaError as error:
            return Label("".join(x.text for x in lexemes), error.cause, source=lexemes)

    def bounds(self) -> tuple[Nodes, Nodes]:
        """The subscript and the superscript that follow, in either order."""
        found: dict[str, Nodes] = {}
        while self.next.kind in "^_" and self.next.kind not in found:
            mark = self.step().kind
            found[mark] = self.script()
        return found.get("_", ()), found.get("^", ())

    def atom(self) -> Node:
        start, found = self.at, self.next
        if found.kind == r"\begin{cases}":
            return self.made(start, self.cases(self.enclosed()))
        if found.kind == "*" and self.lexemes[start + 1].kind in (")", ",", ";"):
            self.at += 1
            return self.made(start, Label("*"))
        if (read := _ATOMS.get(found.kind)) is None:
            raise self.unexpected("a number, a name or a bracket")
        self.at += 1
        return self.made(start, read(self, found))

    def bracket(self, opener: Lexeme) -> Node:
        start, items = self.at - 1, self.items(v.BRACKETS.get(opener.kind, "|"))
        if opener.kind in _FUNCTIONS:
            return Name(_FUNCTIONS[opener.kind], args=items)
        if opener.kind == r"\langle":  # a physicist's mean, with any power outside it
            if len(items) != 1:
                raise FormulaError("an inner product is not read")
            return Group((self.made(start, Name("E", args=items)),))
        if opener.kind == "{" and len(items) != 1:
            raise FormulaError("a pair of braces is empty, or has a list in it")
        if (
            opener.kind == "{"
            and isinstance(items[0], Name)
            and can_lose_braces(items[0], self.next.kind)
        ):
            return items[0]
        ends_in_comma = self.lexemes[self.at - 2].kind == ","
        return Group(items, opener.kind == "[" or len(items) != 1 or ends_in_comma)

    def items(self, closer: str) -> Nodes:
        """What stands between commas, up to the closer."""
        self.open.append(closer)
        items = []
        while self.next.kind != closer or closer == "|":
            items.append(self.condition())
            if not self.take(",", ";"):
                break
        if not self.take(closer):
            raise self.unexpected(f"an operator or {closer!r}")
        self.open.pop()
        return tuple(items)

    def argument(self) -> Node:
        start = self.at
        self.take("{")
        if len(items := self.items("}")) != 1:
            raise FormulaError("a pair of braces is empty, or has a list in it")
        return replace(Group(items), source=self.lexemes[start + 1 : self.at - 1])

    def fraction(self, command: Lexeme) -> Node:
        top, bottom = visible(self.argument()), visible(self.argument())
        return Group((Product((top, Reciprocal(bottom, source=bottom.source))),))

    def root(self, command: Lexeme) -> Node:
        order = self.atom() if self.next.kind == "[" else Number(Fraction(2))
        return Group((Power(visible(self.argument()), Reciprocal(order)),))

    def accented(self, accent: Lexeme) -> Node:
        return _marked(unwrapped(self.argument()), accent.kind)

    def big(self, operator: Lexeme) -> Node:
        """A sum reaches to the next + or − outside brackets, as ∫f² does; a limit to the =."""
        if operator.shown == "sum" and self.take("("):
            return _plain_sum(self.items(")"), operator)
        below, above = self.bounds()
        top = above[0] if len(above) == 1 else None
        if operator.kind == r"\lim":
            return Big(operator.kind, below or self.growth(), None, self.sum())
        has_differential = any(x.text == "d" for x in self.lexemes[self.at :])
        if operator.kind != r"\int" or not has_differential:
            return Big(operator.kind, below, top, self.product())
        if self.next.kind == NAME and all(x.text != "d" for x in self.lexemes[self.at :]):
            return Big(operator.kind, below, top, self.scripted(tight=True))  # as in ∫k²
        self.open.append("d")
        body = self.sum()
        self.take(",")
        if not self.differential_follows():
            raise self.unexpected("the dx of an integral")
        self.open.pop()
        self.at += 1
        return Big(operator.kind, below, top, body, self.scripted(tight=True))

    def growth(self) -> Nodes:
        """What a plain lim says beside it, as in lim m→∞ or lim(m, b→∞)."""
        ahead = self.lexemes[self.at : self.at + 12]
        end = next((k for k, x in enumerate(ahead) if x.text == "oo"), 0) + 1
        if {x.kind for x in ahead[:end]} - {"(", ",", NAME, WORDS} != {r"\to"}:
            return ()
        if self.next.kind == "(":
            return self.script()
        self.at += end
        return tuple(map(self.formula_or_label, split(ahead[:end], (",", WORDS))[0]))

    def cases(self, lexemes: Lexemes) -> Node:
        values, conditions = [], []
        for row in filter(None, split(lexemes, [v.BREAK])[0]):
            parts, separators = split(row, (v.GAP, WORDS, ",", ";", "."))
            value, *rest = [tree_of(part, self.nesting) for part in parts if part] or [Label("")]
            words = " ".join(x.text for x in separators if x.kind == WORDS).lower().strip(" .,")
            if words in _OTHERWISE and not rest:
                rest = [Name("true")]
            elif not rest or not set(words.split()) <= {"if", "for", "when", "and"}:
                raise FormulaError(f"cannot read the condition of the case {value}")
            values.append(value)
            conditions.append(rest[0] if len(rest) == 1 else Name("And", args=tuple(rest)))
        return Cases(tuple(values), tuple(conditions))


def _marked(node: Node, mark: str) -> Node:
    if isinstance(node, Name):
        return replace(node, marks=tuple(sorted((*node.marks, mark))))
    return Marked(node, mark)


def _plain_sum(args: Sequence[Node], operator: Lexeme) -> Node:
    if len(args) != 4:
        raise FormulaError("a sum is sum(term, k, low, high)", operator.place.position)
    term, index, low, high = args
    return Big(operator.kind, (Relation((index, low), (Sign("="),)),), high, term)


_ATOMS: dict[str, Callable[[_Parser, Lexeme], Node]] = {
    NUMBER: lambda parser, found: Number(_number(found)),
    STRING: lambda parser, found: Text(found.text),
    NAME: lambda parser, found: Name(found.text),
    r"\frac": _Parser.fraction,
    r"\sqrt": _Parser.root,
    **dict.fromkeys((*_FENCES, "{", r"\langle", *_FUNCTIONS), _Parser.bracket),
    **dict.fromkeys(v.ACCENTS, _Parser.accented),
    **dict.fromkeys(v.BIG, _Parser.big),
}
