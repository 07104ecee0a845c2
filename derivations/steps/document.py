"""A derivation as text, as JSON, in a notebook, and as a LaTeX document."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from derivations.steps.layout import PAGE
from derivations.steps.lines import BREAK, Equation, Line, Step, Text
from numeric.display import markdown_text, printable
from numeric.typesetting import escaped

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=1in]{geometry}
\usepackage{amsmath,amsthm}
\newtheorem{theorem}{Theorem}
\allowdisplaybreaks
\setlength{\jot}{6pt}
\emergencystretch=3em
\begin{document}"""
_DECLARATION = """\
% A folded series is not read from its formula. If you change V, change the next line too.
% tavc: let V = {}"""
_COLUMNS = 96
_SOURCE = textwrap.TextWrapper(_COLUMNS, break_long_words=False, break_on_hyphens=False)


def _paragraphs(lines: list[Line]) -> Iterator[Text | list[Equation]]:
    """Sentences that follow each other as one text, and equations that do as one group."""
    for (is_break, is_text), run in groupby(lines, lambda x: (x is BREAK, isinstance(x, Text))):
        group = list(run)
        if is_text and not is_break:
            yield Text(" ".join("#" * len(group)), *group)
        elif not is_text:
            yield [line for line in group if isinstance(line, Equation)]


def _rows(equations: list[Equation]) -> list[str]:
    """Short equations stand side by side, unless they say where they hold."""
    rows, used = [""], float(PAGE)
    for equation in equations:
        is_alone = equation.after or equation.rest or equation.value is None
        width = PAGE if is_alone else equation.width + 5
        if used + width <= PAGE:
            rows[-1] += r", \qquad " + equation.latex()
            used += width
        else:
            rows.append(equation.latex())
            used = width
    return rows[1:]


def _as_text(heading: str, lines: list[Line]) -> str:
    rows = [heading]
    for part in _paragraphs(lines):
        if isinstance(part, Text):
            words = part.plain().replace("--", "–")
            rows += textwrap.wrap(words, _COLUMNS, initial_indent="  ", subsequent_indent="  ")
        else:
            rows += ["      " + equation.plain() for equation in part]
    return "\n".join(rows)


def _as_markdown(heading: str, lines: list[Line]) -> str:
    parts = [f"**{heading}.**"]
    for part in _paragraphs(lines):
        if isinstance(part, Text):
            parts.append(part.latex().replace("--", "–"))
        else:
            parts += [f"$$\n{row}\n$$" for row in _rows(part)]
    return "\n\n".join(parts)


def _as_latex(lines: list[Line], labelled: bool = False) -> str:
    parts: list[str] = []
    follows_text = False
    for part in _paragraphs(lines):
        if isinstance(part, Text):
            parts += [""] * follows_text + _SOURCE.wrap(part.latex())
        elif labelled:
            for equation in part:
                label = rf"\begin{{equation}} \label{{eq:{equation.name}}}"
                parts += [label, equation.latex(), r"\end{equation}"]
        else:
            parts += [r"\begin{gather*}", " \\\\\n".join(_rows(part)), r"\end{gather*}"]
        follows_text = isinstance(part, Text)
    return "\n".join(parts)


@printable
@dataclass(frozen=True, repr=False)
class Steps:
    """A theorem and the steps of its proof. It prints, and typesets in a notebook.

    `steps["Bias"].values` holds the formulas of one step, as SymPy expressions.
    """

    estimator: str
    theorem: Step
    steps: tuple[Step, ...]
    _is_folded: bool = False

    def __getitem__(self, title: str) -> Step:
        titles = {step.title: step for step in self.steps}
        if title not in titles:
            raise KeyError(f"the steps are {', '.join(titles)}; got {title!r}")
        return titles[title]

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def _sections(self) -> Iterator[tuple[str, list[Line]]]:
        definition, *proof = self.steps
        yield definition.title, definition.shown(in_full=True)
        yield self.theorem.title, self.theorem.shown(in_full=True)
        for k, step in enumerate(proof, 1):
            yield f"Step {k}. {step.title}", step.shown()

    def text(self) -> str:
        """The theorem and its proof.

        Returns:
            Plain text.

        Examples:
            >>> import tavc
            >>> "Theorem" in tavc.NBM().steps().text()
            True
        """
        return "\n\n".join([self.estimator, *(_as_text(*x) for x in self._sections())])

    def latex(self) -> str:
        """The theorem and its proof as LaTeX.

        Returns:
            A whole document for pdflatex, which `tavc check` can read back.

        Examples:
            >>> import tavc
            >>> "documentclass" in tavc.NBM().steps().latex()
            True
        """
        (_, definition), (_, theorem), *proof = self._sections()
        name = escaped(self.estimator).replace("{*}", r"{*}\allowbreak{}")
        steps = (rf"\medskip\noindent\emph{{{x}.}}" + f"\n{_as_latex(lines)}" for x, lines in proof)
        parts = [
            _PREAMBLE,
            *([_DECLARATION.format(self.estimator)] if self._is_folded else []),
            r"\section*{The bias and variance of an estimator}",
            rf"\begin{{flushleft}}\texttt{{{name}}}\end{{flushleft}}",
            _as_latex(definition),
            f"\\begin{{theorem}}\n{_as_latex(theorem, labelled=True)}\n\\end{{theorem}}",
            "\\begin{proof}\nThe bias comes from the lag window, and the variance from the kernel.",
            *steps,
            "This proves the theorem.\n\\end{proof}\n\\end{document}\n",
        ]
        return "\n\n".join(parts)

    def json(self) -> dict[str, object]:
        """The theorem and its proof as plain data.

        Returns:
            A dict, with each line as text and as LaTeX.

        Examples:
            >>> import tavc
            >>> list(tavc.NBM().steps().json())
            ['estimator', 'theorem', 'steps']
        """
        steps = [step.json() for step in self.steps]
        return {"estimator": self.estimator, "theorem": self.theorem.json(), "steps": steps}

    def __repr__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        sections = (_as_markdown(*x) for x in self._sections())
        return "\n\n".join([markdown_text(self.estimator), *sections])
