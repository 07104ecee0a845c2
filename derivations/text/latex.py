"""LaTeX from a manuscript, as plain formula text. What could be read in two ways is refused."""

import re

from derivations.text.syntax import GREEK, MAX_LENGTH, MAX_NESTING, FormulaError

_LAYOUT = re.compile(
    r"""(?<!\\)%[^\n]*
      | \\(?:begin|end)\s*
        \{(?:equation|align(?:ed)?|eqnarray|multline|split|gather|displaymath)\*?\}
      | \\(?:label|tag\*?|hspace\*?)\s*\{[^{}]*\}
      | \\(?:left|right|[bB]igg?[lr]?)\s*\.
      | \\(?:left|right|[bB]igg?[lr]?|q?quad|displaystyle|textstyle|nonumber|notag)(?![A-Za-z])
      | \\[,;:!\s\[\]()] | [$&~] | \{\s*\}(?!\s*[\^_{])
      | (?P<line>\\\\(?:\[[0-9.]+(?:pt|ex|em|mm)\])?)""",
    re.VERBOSE,
)
_FONT = re.compile(
    r"\\(?:math(?:rm|cal|bb|bf|sf|it|scr)|operatorname|text(?:rm|up)?|mbox)(?![A-Za-z])\s*"
    r"(?:\{\s*(?P<braced>[A-Za-z]+)\s*\}|(?P<bare>[A-Za-z]))"
    r"|\{\s*\\(?:cal|rm)\s+(?P<old>[A-Za-z]+)\s*\}"
)
NEWLINE = "\0"
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\s+|.", re.DOTALL)
_LETTERS = {f"\\{name}": name for name in GREEK} | {r"\varphi": "phi", r"\varrho": "rho"}
_LETTERS |= {letter: name for name, letter in GREEK.items()} | {"ϕ": "phi"}
OPERATORS = {r"\cdot": "*", r"\times": "*", r"\ast": "*", "−": "-"} | {x: x for x in "+-*/"}
BRACKETS = {"(": ")", "[": "]", r"\{": r"\}", r"\lbrace": r"\rbrace", r"\lbrack": r"\rbrack"}
_BARS = {"|": "|", r"\lvert": r"\rvert"}
_FRACTIONS = (r"\frac", r"\dfrac", r"\tfrac", r"\cfrac", r"\nicefrac")
_FUNCTIONS = (r"\exp", r"\log", r"\ln", r"\sin", r"\cos", r"\tan", r"\sinh", r"\cosh", r"\tanh")
_DIGITS = frozenset("0123456789.")


def is_latex(text: str) -> bool:
    return bool(re.search(r"[\\${}]", text))


def without_layout(text: str) -> str:
    """LaTeX without its delimiters, spacing, alignment, fonts and closing punctuation."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the text has {len(text)} characters; the limit is {MAX_LENGTH}")
    if len(re.findall(r"\$+", text)) not in (0, 2):
        raise FormulaError("the dollar signs do not enclose one formula")
    if NEWLINE in text:
        raise FormulaError(f"cannot read {NEWLINE!r}")
    text = _FONT.sub(lambda match: f" {match[str(match.lastgroup)]}", text)
    text = _LAYOUT.sub(lambda match: NEWLINE if match["line"] else " ", text)
    return text.strip(f" \t\r\n{NEWLINE}").rstrip(f".,; \t\r\n{NEWLINE}")


def to_plain(text: str) -> str:
    r"""The plain text of a LaTeX formula.

    >>> to_plain(r"$-\frac{\gamma_1}{mb}$")
    '- ((gamma_1)/(m b))'
    """
    return translate(without_layout(text))


def translate(text: str) -> str:
    """As `to_plain`, for text whose layout is gone already."""
    if match := re.search(r"[0-9][eE][-+]?[0-9]+", text):
        raise FormulaError(rf"{match[0]} is ambiguous in LaTeX: write a power of 10 with \times")
    return " ".join(Translator(text).items(""))


class Translator:
    def __init__(self, text: str) -> None:
        self.tokens = ["", *_TOKEN.findall(text)[::-1]]
        self.depth = 0

    def peek(self) -> str:
        while self.tokens[-1].isspace():
            self.tokens.pop()
        return self.tokens[-1]

    def take(self) -> str:
        return self.tokens.pop() if self.peek() else ""

    def items(self, closer: str) -> list[str]:
        """The operators and factors up to the closer."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise FormulaError(f"the text is nested over {MAX_NESTING} deep")
        items: list[str] = []
        while (token := self.take()) != closer:
            last = items[-1] if items else ""
            if not token:
                raise FormulaError(f"unbalanced braces or brackets: a {closer} is missing")
            if token == NEWLINE:
                if items and (last in OPERATORS) == (self.peek() in OPERATORS):
                    raise FormulaError(r"a line break \\ needs an operator on exactly one side")
            elif token in OPERATORS:
                items.append(OPERATORS[token])
            elif token == r"\over" and closer == "}":
                self.depth -= 1
                return [f"(({' '.join(items)})/({' '.join(self.items(closer))}))"]
            else:
                item = self.scripted(token)
                if last.isdecimal() and re.fullmatch(r"\(\(\d+\)/\(\d+\)\)", item):
                    raise FormulaError(rf"{last}\frac may be a mixed number: put + or \cdot in it")
                items.append(item)
        self.depth -= 1
        if not items:
            raise FormulaError("a pair of braces or brackets is empty" if closer else "it is empty")
        return items

    def scripted(self, token: str) -> str:
        base = self.atom(token)
        scripts: dict[str, str] = {}
        while self.peek() in ("^", "_"):
            if (mark := self.take()) in scripts:
                raise FormulaError(f"a double {mark} is ambiguous: add brackets")
            braced = self.peek() == "{"
            scripts[mark] = script = self.argument(mark)
            after = self.tokens[-1]
            # TeX raises one character only, which is seldom what m^10 or \phi^mr was meant as.
            exponential = mark == "^" and (base in ("phi", "e", "delta") or script.isalpha())
            if not braced and (after in _DIGITS or (exponential and after.isalpha())):
                written = f"{token}{mark}{script}{after}"
                raise FormulaError(
                    f"{written} is ambiguous without braces: write {mark}{{{script}{after}}} "
                    f"or {mark}{{{script}}}{after}"
                )
        if "_" in scripts:
            if not (base.isalpha() and scripts["_"].isdecimal()):
                raise FormulaError(r"a subscript must be a number on a letter, as in \gamma_1")
            base += "_" + scripts["_"]
        elif base == "gamma":
            raise FormulaError(r"\gamma needs a subscript, as in \gamma_1")
        if "^" in scripts and (token in _FRACTIONS or token in _FUNCTIONS):
            raise FormulaError(f"a power of {token} is ambiguous: put brackets around its base")
        return f"{base}^({scripts['^']})" if "^" in scripts else base

    def argument(self, owner: str) -> str:
        """A group in braces, or one character."""
        if (token := self.take()) == "{":
            return " ".join(self.items("}"))
        if token in _LETTERS or (token.isascii() and token.isalnum()):
            return _LETTERS.get(token, token)
        raise FormulaError(f"{owner} needs an argument in braces, found {token or 'the end'}")

    def atom(self, token: str) -> str:
        if token in _DIGITS:
            while self.tokens[-1] in _DIGITS:
                token += self.tokens.pop()
            return token
        if token in _LETTERS or (token.isascii() and token.isalpha()):
            return _LETTERS.get(token, token)
        if token in BRACKETS:
            return f"({' '.join(self.items(BRACKETS[token]))})"
        if token in _BARS:
            return f"abs({' '.join(self.items(_BARS[token]))})"
        if token == "{":
            # Braces do not show on the page, so {b - 1}^2 is printed as b − 1².
            items = self.items("}")
            if len(items) > 1 and (self.peek() == "^" or {"+", "-"} & set(items)):
                raise FormulaError("braces around several terms do not print: use brackets")
            return " ".join(items)
        if token in _FUNCTIONS:
            if self.peek() not in ("{", *BRACKETS):
                raise FormulaError(f"{token} needs brackets straight after it, as in {token}(x)")
            return f"{token[1:]}({self.atom(self.take())})"
        if token in _FRACTIONS:
            return f"(({self.argument(token)})/({self.last_argument(token)}))"
        if token == r"\sqrt":
            index = self.atom(self.take()) if self.peek() == "[" else "2"
            return f"(({self.last_argument(token)})^(1/{index}))"
        if token == "}" or token in BRACKETS.values():
            raise FormulaError(f"unbalanced braces or brackets: {token} closes nothing")
        if token.startswith("\\"):
            raise FormulaError(f"unknown macro {token[:40]}; write out what it stands for")
        raise FormulaError(f"cannot read {token!r} in LaTeX")

    def last_argument(self, owner: str) -> str:
        bare, text = self.peek() != "{", self.argument(owner)
        if bare and self.tokens[-1] in _DIGITS:
            raise FormulaError(f"the digits after {owner} are ambiguous without braces")
        return text
