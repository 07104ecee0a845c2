"""Macros replaced by their values, one step at a time, and within limits."""

from derivations.text.tokens import Stream, Token, spelled
from paper_checks.manuscript.text.conditionals import Conditionals
from paper_checks.manuscript.text.meanings import MAX_GROWTH, Macro, Meanings, Unknown

MAX_TOTAL = 2_000_000  # tokens that all macros and inputs together may add


class Expansion:
    def __init__(self, meanings: Meanings) -> None:
        self.meanings = meanings
        self.conditionals = Conditionals(meanings, self.next)
        self.outer = Token("")  # the file's own token that is being expanded
        self._added = self._growth = 0

    def begin(self, token: Token) -> None:
        """Count the growth anew, from a token that is the file's own."""
        self.outer, self._growth = token, 0

    def spend(self, count: int, growth: int = 0) -> None:
        self._added += count
        self._growth += growth
        if self._growth > MAX_GROWTH or self._added > MAX_TOTAL:
            raise self.runaway()

    def runaway(self) -> ValueError:
        name, place, _ = self.outer
        return ValueError(f"{place}: the macro {name} calls itself or grows too large")

    @property
    def is_spent(self) -> bool:
        return self._added > MAX_TOTAL

    def step(self, token: Token, stream: Stream) -> bool:
        """Put a token's expansion in the stream, if it has one."""
        name = token.text
        if name[:1] != "\\" or token.final:
            return False
        if isinstance(meaning := self.meanings.get(name), Macro):
            body = meaning.use(stream, token.place)
            stream.push(body)
            self.spend(len(body) + 1, len(body) + 1)
        elif name == r"\expandafter":
            first, second = stream.argument_token(), stream.argument_token()
            stream.push([first] if self.step(second, stream) else [first, second])
        elif name in (r"\csname", r"\@nameuse", r"\csuse"):
            inside = stream.until(r"\endcsname") if name == r"\csname" else stream.argument()
            stream.push([token._replace(text="\\" + self.text(inside))])
        else:
            return self.conditionals.follow(token, stream)
        return True

    def next(self, stream: Stream) -> Token:
        """The next token that has no expansion. As in TeX, a space after a command is none."""
        while True:
            token = stream.take()
            if token.text[1:2].isalpha() and stream.ahead(1) == " ":
                stream.take()
            if not self.step(token, stream):
                return token

    def text(self, tokens: list[Token]) -> str:
        """A name, such as a file's, that may be made of macros."""
        stream = Stream(tokens)
        return spelled(iter(lambda: self.next(stream), Token(""))).strip()

    def at_once(self, macro: Macro) -> Macro | Unknown:
        r"""The macro as \edef defines it."""
        stream, body, depth = Stream(macro.body), list[Token](), self.conditionals.depth
        was_in_doubt, is_known = self.conditionals.in_doubt, True
        while stream:
            token = stream.take()
            meaning = self.meanings.get(token.text)
            if token.text in (r"\noexpand", r"\unexpanded"):
                body += stream.argument()
            elif (isinstance(meaning, Macro) and meaning.is_robust) or not self.step(token, stream):
                is_known = is_known and not isinstance(meaning, Unknown)
                body.append(token._replace(final=token.final or meaning is None))
            is_known = is_known and self.conditionals.in_doubt == was_in_doubt
        self.conditionals.close_to(depth)
        return macro._replace(body=body) if is_known else Unknown()
