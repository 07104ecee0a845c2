"""A manuscript's files, macros and layout, as running text.

The values that macros are expected to have are those that pdfTeX gives them.
"""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derivations.text.grammar import parse
from derivations.text.lexemes import no_words
from derivations.text.tree import Label, walk
from paper_checks.manuscript.text.layout import Cell
from paper_checks.manuscript.text.macros import Expander
from paper_checks.manuscript.text.passages import passages
from paper_checks.manuscript.text.pieces import pieces


@pytest.fixture
def read(tmp_path):
    def read(text, name="draft.tex", files=None):
        for file, content in {name: text, **(files or {})}.items():
            (path := tmp_path / "paper" / file).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        read.expander = Expander(tmp_path / "paper" / name)
        return pieces(passages(read.expander.manuscript()), no_words)

    return read


def is_sure(piece):
    return not piece.doubt and not any(isinstance(x, Label) for x in walk(piece.tree))


def equations(found):
    """Each as it is read, or a ? if it is in doubt."""
    related = [x for x in found if x.is_related and not x.is_loose]
    return [str(x).replace(" ", "") if is_sure(x) else "?" for x in related]


def sentences(found):
    joined = {}
    for x in found:
        joined[x.sentence] = joined.get(x.sentence, "") + (x.words if x.tree is None else f"${x}$")
    return [" ".join(x.split()) for x in joined.values() if x.strip()]


def cells(found):
    numbers = dict.fromkeys(x.cell for x in found if x.cell)
    texts = {cell[:3]: sentences([x for x in found if x.cell == cell]) for cell in numbers}
    return {cell: ". ".join(text) for cell, text in texts.items() if text}


def document(preamble, body):
    return f"\\documentclass{{article}}\n{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}"


VALUES = [
    r"\def\k{1}\edef\v{\k}\def\k{2}",
    r"\def\k{2}\edef\v{\noexpand\k}\def\k{1}",
    r"\def\k{1}{\xdef\v{\k}}\def\k{2}",
    r"\DeclareRobustCommand\k{1}\edef\v{\k}\DeclareRobustCommand\k{2}",
    r"\NewDocumentCommand\k{}{2}\edef\v{\k}\RenewDocumentCommand\k{}{1}",
    r"\def\k{1}\expandafter\def\expandafter\v\expandafter{\k}\def\k{2}",
    r"\def\v{2}\expandafter\def\csname v\endcsname{1}",
    r"\makeatletter\def\v{2}\@namedef{v}{1}\makeatother",
    r"\def\final{}\ifdefined\final\def\v{1}\else\def\v{2}\fi",
    r"\def\final{}\ifx\final\undefined\def\v{2}\else\def\v{1}\fi",
    r"\def\one{x}\def\two{x}\unless\ifx\one\two\def\v{2}\else\def\v{1}\fi",
    r"\def\blind{1}\if1\blind\def\v{1}\fi\if0\blind\def\v{2}\fi",
    r"\def\blind{0}\if\blind 0\def\v{1}\else\def\v{2}\fi",
    r"\def\k{3}\ifnum\k>2 \def\v{1}\else\def\v{2}\fi",
    r"\def\k{12}\ifnum\k=1\relax\def\v{2}\else\def\v{1}\fi",
    r"\def\k{1}\ifcase\k\def\v{2}\or\def\v{1}\or\def\v{3}\else\def\v{4}\fi",
    r"\ifodd3 \def\v{1}\else\def\v{2}\fi",
    r"\def\v{\ifmmode1\else2\fi}",
    r"\def\w#1{\ifx\relax#1\relax1\else2\fi}\def\v{\w{}}",
    r"\newif\iflong\longtrue\iflong\iffalse\def\v{3}\else\def\v{1}\fi\else\def\v{2}\fi",
    r"\def\v{1}\iffalse\ifx\a\b\fi\def\v{2}\fi",
    r"\usepackage{ifthen}\newboolean{q}\setboolean{q}{true}"
    r"\ifthenelse{\boolean{q}}{\def\v{1}}{\def\v{2}}",
    r"\usepackage{ifthen}\def\k{a}\ifthenelse{\equal{\k}{b}}{\def\v{2}}{\def\v{1}}",
    r"\usepackage{etoolbox}\newtoggle{f}\togglefalse{f}\iftoggle{f}{\def\v{2}}{\def\v{1}}",
    r"\makeatletter\def\k{}\@ifundefined{k}{\def\v{2}}{\def\v{1}}\makeatother",
    r"\NewDocumentCommand\w{s o O{1}}{\IfBooleanTF{#1}{2}{\IfNoValueTF{#2}{#3}{3}}}\def\v{\w}",
    r"\AtBeginDocument{\def\v{1}}\def\v{2}",
    r"\def\v{1}\providecommand\v{2}",
    r"\IfFileExists{absent.tex}{\def\v{2}}{\def\v{1}}",
    r"\def\v{1}{\def\v{2}{\def\v{3}}}",
    r"\def\v{1}\begingroup\let\v\relax\def\v{2}\endgroup",
    r"\def\v{1}\newif\ifq{\qtrue}\ifq\def\v{2}\fi",
    r"\def\v{2}{\def\v{3}{\gdef\v{1}}}",
    r"\def\v{2}{\global\long\def\v{1}}",
    r"\newcommand{\bm}{1}\def\v{\bm}",
]


@pytest.mark.parametrize("preamble", VALUES)
def test_a_macro_has_the_value_that_tex_gives_it(read, preamble):
    assert equations(read(document(preamble, r"$x = \v$"))) == ["x=1"]


@pytest.mark.parametrize(
    "preamble",
    [
        r"\ifdefined\fromapackage\def\v{1}\else\def\v{2}\fi",
        r"\ifnum\value{page}>1 \def\v{1}\fi",
        r"\ifnum1<1\the\count0 \def\v{1}\fi",
        r"\newif\iflong\ifpdf\longtrue\fi\iflong\def\v{1}\fi",
        r"\ifthenelse{\boolean{a}\or\boolean{b}}{\def\v{1}}{}",
        r"\ifpdf\def\k{1}\fi\edef\v{\k}",
        r"\ifpdf\def\k{1}\fi\let\v\k",
        r"\edef\v{\ifpdf1\else2\fi}",
        r"\def\v{\ifpdf1\fi}",
        r"\maybe{\def\v{1}}",
        r"\appto\v{+1}",
        r"\makeatletter\def\v{\@ifstar{1}{2}}\makeatother",
        r"\makeatletter\def\set{\@bsphack\def\v{1}}\makeatother\set",
        r"\ifpdf\def\gamma{1}\fi\def\v{\gamma}",
        r"\def\v{\Sexpr{1 + 1}}",
    ],
)
def test_a_macro_that_only_tex_could_tell_is_never_misread(read, preamble):
    assert equations(read(document(r"\def\v{0}" + preamble, r"$x = \v$ and $y = 1$"))) == [
        "?",
        "y=1",
    ]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"\begin{proof} \renewcommand{\v}{2} \end{proof}", 1),
        (r"$\def\v{2}$ $$\def\v{2}$$ \[\def\v{2}\]", 1),
        (r"\newenvironment{e}{\def\v{2}}{} \begin{e} \end{e}", 1),
        (r"\begin{proof} \def\v{0} {\gdef\v{2}} \end{proof}", 2),
        (r"\begin{proof} \def\v{2} {\def\v{0}}", 2),
    ],
)
def test_a_definition_lasts_to_the_end_of_its_group(read, text, value):
    assert equations(read(rf"\def\v{{1}} {text} So $x = \v$")) == [f"x={value}"]


def test_a_definition_in_markdown_outlasts_its_formula(read):
    assert equations(read(r"$\def\v{1}$ So $x = \v$", "draft.md")) == ["x=1"]


@pytest.mark.parametrize(
    "text",
    [
        "% $X$",
        r"\iffalse $X$ \ifx\a\b \fi $X$ \fi",
        r"\iftrue \else $X$ \fi",
        "\\if0\n$X$ \\fi \\if0\\begin{equation}X\\end{equation}\\fi",
        r"\newif\iflong \longfalse \iflong $X$ \fi",
        r"\begin{verbatim} $X$ \end{verbatim} \verb|$X$|",
        r"\begin{comment} \[X\] \end{comment}",
        r"\excludecomment{old} \begin{old} \[X\] \begin{proof}\end{proof} $X$ \end{old}",
        r"\NewEnviron{old}{} \begin{old} $X$ \end{old}",
        r"\newenvironment{old}{\comment}{\endcomment} \begin{old} $X$ \end{old}",
        r"\newcommand{\unused}{$X$} \newcommand{\todo}[1]{} \todo{$X$} \sout{$X$} \phantom{$X$}",
        r"\url{a%b} costs \$5, or 5\%",
    ],
)
def test_what_is_not_typeset_is_not_read(read, text):
    whole = document(r"\title{$X$}", text + "\n$y = 1$") + " $X$"
    assert equations(read(whole.replace("X", "x = 0"))) == ["y=1"]


def test_what_may_not_be_typeset_is_in_doubt(read):
    text = r"\ifpdf \begin{alignat}{1} x = 1 \\ x = 2 \end{alignat} \else $$x = 3$$ \fi $y = 1$"
    assert equations(read(text)) == ["?", "?", "?", "y=1"]


SUBFILE = r"\documentclass[../draft]{subfiles}\def\v{2}\begin{document}BODY\end{document}"
SUBFILE += "\n$x = 0$"
PROJECTS = [
    (
        r"\usepackage{import}",
        r"\import{a/}{one}",
        {"a/one.tex": r"\subimport{b/}{two}", "a/b/two.tex": r"\input{three}"}
        | {"a/b/three.tex": "$x = 1$", "three.tex": "$x = 2$"},
    ),
    (
        r"\usepackage{subfiles}\def\v{1}",
        r"\subfile{a/one}",
        {"a/one.tex": SUBFILE.replace("BODY", r"\input{two}"), "a/two.tex": r"$x = \v$"},
    ),
    (
        r"\usepackage{subfiles}\def\v{1}",
        r"\subfileinclude{a/one} $x = \v$",
        {"a/one.tex": SUBFILE.replace("BODY", "")},
    ),
    (r"\makeatletter\def\input@path{{a/}}\makeatother", r"\input{one}", {"a/one.tex": "$x = 1$"}),
    (r"\InputIfFileExists{one}{\def\v{2}}{}", r"$x = \v$", {"one.tex": r"\def\v{1}"}),
    ("", r"\input one $x = 0$", {"one.tex": r"$x = 1$ \end{document}"}),
    ("", r"\input{one}", {"one.tex": "\\endinput $x = 1$\n$x = 0$"}),
    (r"\includeonly{one}", r"\include{one}\include{two}", {"one.tex": "$x=1$", "two.tex": "$x=0$"}),
    (r"\usepackage{my}\def\v{1}\usepackage{my}", r"$x = \v$", {"my.sty": r"\def\v{2}"}),
    (
        r"\usepackage[one]{my}",
        r"$x = \v$",
        {
            "my.sty": r"\newif\if@one\DeclareOption{one}{\@onetrue}\DeclareOption{two}{\@onefalse}"
            r"\ExecuteOptions{two}\ProcessOptions\if@one\RequirePackage{other}\else\def\v{2}\fi",
            "other.sty": r"\def\v{1}\def\section{\@startsection{section}{1}{0pt}{1ex}{1ex}{}}",
        },
    ),
]


@pytest.mark.parametrize(("preamble", "body", "files"), PROJECTS)
def test_files_are_read_as_tex_reads_them(read, preamble, body, files):
    assert equations(read(document(preamble, body), files=files)) == ["x=1"]
    assert not read.expander.unread


def test_a_class_defines_macros_and_one_that_cannot_be_followed_stops_nothing(read):
    text = r"\documentclass{my}\usepackage{odd}\begin{document}$x = \v$, $y = \w$"
    files = {
        "my.cls": r"\LoadClass{article}\def\v{1}",
        "odd.sty": r"\def\w{2}\def\a{\a}\a\def\w{3}",
    }
    assert equations(read(text, files=files)) == ["x=1", "?"]


def test_a_subfile_on_its_own_has_the_main_preamble(read):
    text = r"\documentclass[main]{subfiles}\begin{document}$x = \v$\end{document}"
    assert equations(read(text, files={"main.tex": document(r"\def\v{1}", "$x = 0$")})) == ["x=1"]


def test_nothing_outside_the_folder_is_read(read, tmp_path):
    (outside := tmp_path / "outside.tex").write_text("$x = 0$")
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper" / "link.tex").symlink_to(outside)
    text = rf"""\input{{../outside}} \include{{link}} \input{{{outside}}} \import{{../}}{{outside}}
        \subfile{{../outside}} \makeatletter\def\input@path{{{{../}}}} \input{{outside}}
        \input{{parts/one}}"""
    found = read(text, files={"parts/one.tex": "\n$x = 1$"})
    assert equations(found) == ["x=1"] and len(read.expander.unread) == 6
    assert [str(x.place) for x in found if x.tree] == ["parts/one.tex, line 2"]


BOMB = "".join(
    rf"\def\{x}{{\{y}\{y}\{y}\{y}}}" for x, y in zip("abcdefghijkl", "bcdefghijklz", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\def\a{\a} $\a$", r"line 1: the macro \\a calls itself"),
        (r"\def\a#1{\a{#1#1}} $\a x$", "calls itself"),
        (r"\def\a{\expandafter\a\a} \a", "calls itself"),
        (r"\def\a{\if\a} \a", "calls itself"),
        (r"\def\a{x}" + r"\edef\a{\a\a}" * 40, "grows too large"),
        (BOMB + r"\a", "grows too large"),
        (r"\input{draft}", "from inside itself"),
        (r"\iffalse", "never closed"),
        (bytes(range(256)) * 9, "is not text"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    found = read(end.join(["% ü", "Cramér % ü", "$x = 1$"]).encode(encoding))
    assert [(str(x).strip(), x.place.line) for x in found[-1:]] == [("x = 1", 3)]
    assert sentences(found) == ["Cramér $x = 1$"]


MARKUPS = {
    "a.md": """It costs $5, and 5% of $x = 1$ is `$x = 0$`. <!-- $x = 0$ -->
```
$$x = 0$$
```
> $$
> x = 2
> $$
(3)

~~$x = 0$~~ $5%$ and $`x = 3`$
""",
    "documenter.md": "So ``x = 1``.\n\n!!! note\n\n    ```math\n    x = 2\n    ```\n\n\n``x = 3``",
    "myst.md": "{math}`x = 1`\n````{prf:theorem} A\n```{math}\n:label: two\n\nx = 2\n```\n````\n"
    "```{code-cell}\n$x = 0$\n```\n$$x = 3$$ (three)",
    "a.qmd": "$x = 1$\n\n::: {#thm-a}\n\n$$\nx = 2\n$$ {#eq-two}\n:::\n{{< include part.qmd >}}",
    "a.Rmd": "---\nheader-includes:\n- \\newcommand{\\v}{1}\n---\n$x = \\v$ \\begin{equation}\n"
    "x = 2 (\\#eq:two)\n\\end{equation}\n```{r}\nf$x = 0$y\n```\n```{r, child='part.qmd'}\n```",
    "a.Rnw": "$x = 1$\n<<a, echo=FALSE>>=\nf$x = 0$y %*% z\n@\n"
    "\\begin{equation}\\label{two}\nx = 2\n"
    "\\end{equation}\n<<child='part.qmd'>>=\n@",
    "a.rst": ":math:`x = 1`, ``$x = 0$``\n\n.. math::\n   :label: two\n\n   x = 2\n\n.. comment\n"
    "   :math:`x = 0`\n\nCode::\n\n   :math:`x = 0`\n\n.. note:: See\n\n   .. math:: x = 3\n",
}


@pytest.mark.parametrize("name", MARKUPS)
def test_other_markup(read, name):
    found = read(MARKUPS[name], name, {"part.qmd": "$x = 3$"})
    assert equations(found) == ["x=1", "x=2", "x=3"]
    second = [x.place for x in found if x.is_related][1]
    assert second.line == 6
    assert re.sub("eq.", "", second.label) == {"a.md": "(3)", "documenter.md": ""}.get(name, "two")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.md", "Text <!-- tavc: let V = nbm --> $x = 1$"),
        ("a.rst", ".. tavc: let V = nbm\n\n:math:`x = 1`"),
        ("a.tex", document("% tavc: let V = nbm", "$x = 1$")),
    ],
)
def test_a_declaration_in_each_kind_of_comment(read, name, text):
    assert equations(read(text, name)) == ["x=1"]
    found = passages(Expander(read.expander.path).manuscript())
    declared = [x.tokens[0].text.strip() for x in found if x.kind == "declaration"]
    assert declared == ["% tavc: let V = nbm"]


OUTLINES = {
    "a.tex": r"""\section*{The \emph{bias}}\label{s} For \textbf{large} $m$~\cite[p.~2]{key}, as
        in i.i.d.\ data,\footnote{Or not. See below.} it falls

        \[ x = 1 \]

        and stops. \begin{itemize} \item one $a$ \item $-b$ \end{itemize}
        \subsection{Next} \begin{theorem}[Title] So. \end{theorem}""",
    "a.md": "# The *bias*\nFor **large** $m$ [@key], as\nin i.i.d. data, it falls\n\n$$x = 1$$\n\n"
    "and stops.\n\nOr not. See [below](#b).\n- one $a$\n- $-b$\n\nNext\n----\n__Title__\n\nSo.",
    "a.rst": "==========\nThe *bias*\n==========\nFor **large** :math:`m` [key]_, as\n"
    "in i.i.d. data, "
    "it falls\n\n.. math:: x = 1\n\nand stops.\n\nOr not. See `below <b>`_.\n\n* one :math:`a`\n"
    "* :math:`-b`\n\nNext\n~~~~\n.. admonition:: Title\n\n   So.",
}


@pytest.mark.parametrize("name", OUTLINES)
def test_words_sentences_paragraphs_and_sections(read, name):
    found = [x for x in read(OUTLINES[name], name) if str(x).strip()]
    paragraphs = [[y for y in found if y.paragraph == k] for k in {x.paragraph: 0 for x in found}]
    assert [(x[0].section, sentences(x)) for x in paragraphs] == [
        (1, ["The bias"]),
        (1, ["For large $m$ [ref], as in i.i.d. data, it falls $x = 1$ and stops"]),
        (1, ["Or not", "See below"]),
        (1, ["one $a$"]),
        (1, ["$-b$"]),
        (2, ["Next"]),
        (2, ["Title"]),
        (2, ["So"]),
    ]


ROWS = r"\toprule V & Bias \\ \cmidrule(lr){1-2} $|x|$ & $-y$ \\[2pt] \hline 4/3 & $-$0.5 \\"
TABLES = [
    ("a.tex", r"\begin{table}[h]\caption{CAP}\label{Table 2}BODY\end{table}"),
    ("a.tex", r"\begin{table*}BODY\caption[short]{CAP\label{Table 2}}\end{table*}"),
    (
        "a.tex",
        rf"\begin{{longtable}}{{ll}}\caption{{CAP}}\label{{Table 2}}\\ {ROWS}\end{{longtable}}",
    ),
    ("a.md", "**Table 2:** CAP\n\n| V | Bias |\n|:--|--:|\n| $|x|$ | $-y$ |\n| 4/3 | −0.5 |"),
    ("a.md", "V | Bias\n--|--\n$|x|$ | $-y$\n4/3 | -0.5\n\nTable 2. CAP"),
    ("a.md", "V\tBias\n$|x|$\t$-y$\n4/3\t-0.5\n\nTable 2: CAP"),
    (
        "a.rst",
        ".. list-table:: CAP\n   :name: Table 2\n\n   * - V\n     - Bias\n   * - :math:`|x|`\n"
        "     - :math:`-y`\n   * - 4/3\n     - -0.5",
    ),
    (
        "a.rst",
        ".. table:: CAP\n   :name: Table 2\n\n   =========== ====\n   V           Bias\n"
        "   =========== ====\n   :math:`|x|` :math:`-y`\n   4/3         -0.5\n   =========== ====",
    ),
    (
        "a.rst",
        "Table 2: CAP\n\n+-----------+----------+\n|V          |Bias      |\n"
        "+===========+==========+\n"
        "|:math:`|x|`|:math:`-y`|\n+-----------+----------+\n|4/3        |-0.5      |\n"
        "+-----------+----------+",
    ),
    (
        "a.rst",
        ".. csv-table:: CAP\n   :name: Table 2\n   :header: V, Bias\n\n"
        "   :math:`|x|`, :math:`-y`\n   4/3, -0.5",
    ),
]


@pytest.mark.parametrize(("name", "text"), TABLES)
def test_tables(read, name, text):
    body = rf"\centering\begin{{tabularx}}{{\textwidth}}{{lX}}{ROWS}\bottomrule\end{{tabularx}}"
    found = read(f"Before.\n\n{text.replace('BODY', body)}\n\nAfter $z$.", name)
    grid = cells(found)
    assert grid.pop((1, -1, 0)).endswith("CAP")
    assert grid == {
        **{(1, 0, 0): "V", (1, 0, 1): "Bias", (1, 1, 0): "$|x|$", (1, 1, 1): "$-y$"},
        **{(1, 2, 0): "$4/3$", (1, 2, 1): "$-0.5$"},
    }
    assert {x.place.label for x in found if x.cell} == {"Table 2"}
    assert sentences([x for x in found if not x.cell]) == ["Before", "After $z$"]


def test_spans_and_what_stands_inside_a_cell(read):
    found = read(
        r"""\begin{tabular}{l>{$}c<{$}c} \multicolumn{2}{c}{Both} & \shortstack{a \\ b} \\
        \multirow{2}{*}{2E-06} & m^2 & \begin{tabular}{c} c \\ d \end{tabular} \\ & & 1 2
        \end{tabular} \begin{figure}\caption{No table's}\end{figure}"""
    )
    assert cells(found) == {
        **{(1, 0, 0): "Both", (1, 0, 2): "a b", (1, 1, 0): r"$2\times10^{-6}$"},
        **{(1, 1, 1): "$m^{2}$", (1, 1, 2): "c d", (1, 2, 2): "1 2"},
    }
    assert next(x.cell for x in found if x.cell) == Cell(1, 0, 0, span=2)


@pytest.mark.parametrize(
    ("text", "label", "equation"),
    [
        *[(rf"\[ x = 1{x}\]", "(3)", "x=1") for x in (r"\quad (3)", ", (3)", r"\; (3)", "~(3).")],
        *[(f"$$x = 1$${x}", "(3)", "x=1") for x in (" (3)", "\n(3)\nwhere", " (3) where")],
        (r"\[ x = 1 + o(1) \]", "", "x=1+o(1)"),
        (r"\[ x = 1 + o\;(1) \]", "", "x=1+o(1)"),
        (r"\[ x = 1 + o\left(1\right), \quad (3) \]", "(3)", "x=1+o(1)"),
        (r"\[ x = f_0(1) \]", "", "x=f_{0}(1)"),
        ("$$x = 1$$\n(3) follows", "", "x=1"),
        (r"\[ x = \frac{2\sigma^4}{b} (3) \]", "", "?"),
        (r"\[ x = O(1/m)(3) \]", "", "?"),
        (r"\[ x = \sigma^2 (3) \]", "", "?"),
        (r"\[ x = 10,000 \]", "", "?"),
        (r"\begin{equation}\label[equation]{a} x = 1 \end{equation}", "a", "x=1"),
        (
            r"\newcommand\numberthis{\addtocounter{equation}{1}\tag{\theequation}}"
            r"\begin{align*} x &= 1 \numberthis\label{a} \end{align*}",
            "a",
            "x=1",
        ),
        (r"So \ensuremath{x = 1}", "", "x=1"),
        (r"\[ \Rightarrow x = 1 \]", "", "x=1"),
    ],
)
def test_where_an_equation_ends_and_what_it_is_called(read, text, label, equation):
    found = read(text)
    assert equations(found) == [equation]
    assert next(x.place.label for x in found if x.is_related) == label


@pytest.mark.parametrize(
    ("written", "usual"),
    [
        (r"\text{Avar}(V)", r"\operatorname{Avar}(V)"),
        (r"{\rm Avar}(V)", r"\operatorname{Avar}(V)"),
        (r"\mbox{lim}_{n\to\infty} x", r"\lim_{n\to\infty} x"),
        (r"\widehat{LRV}_T", r"\hat{\mathrm{LRV}}_T"),
        (r"V_{\mbox{\scriptsize BM}}", r"V_{BM}"),
        (r"x \stackrel{\text{def}}{=} 1", r"x \equiv 1"),
        (r"\mathbf{1}_{\{|x| \le 1\}}", r"I(|x| \le 1)"),
        (r"[\hat\Sigma]_{ij}", r"\hat\Sigma_{ij}"),
        (r"\abs{k}^q", r"|k|^q"),
    ],
)
def test_spellings(read, written, usual):
    found = read(rf"\usepackage{{commath}}${written}$")
    assert [x.tree for x in found if x.tree] == [parse(usual)]


FRAGMENTS = re.findall(
    r"[^ ]+",
    r"""$ $$ \[ { } [ ] x = 1 & \\ | ` ``` * # \if \ifx \ifnum \ifcase \else \fi \def \edef \let \x
    \expandafter \csname \ifthenelse \newenvironment \begin{tabular} \end{tabular} \begin{table}
    \caption \footnote \section \label \item \multicolumn \cite \input \usepackage .. math:: ===
    +-+ list-table:: \begin{document} \documentclass \NewEnviron""".replace("\n", " "),
)
FRAGMENTS += ["\n", "\n\n", "\t", "\n   "]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(FRAGMENTS), max_size=16), st.sampled_from(["tex", "md", "rst"]))
def test_any_text_is_read_or_refused(tmp_path_factory, fragments, suffix):
    path = tmp_path_factory.getbasetemp() / f"any.{suffix}"
    path.write_text(" ".join(fragments))
    try:
        found = pieces(passages(Expander(path).manuscript()), no_words)
    except ValueError as error:
        assert f"any.{suffix}, line" in str(error)
    else:
        order = [(x.section, x.paragraph, x.sentence) for x in found]
        assert order == sorted(order)
