"""The spellings that mathematics may have, in LaTeX, Unicode and plain words."""

import unicodedata

GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
LETTERS = GREEK | {name.capitalize(): letter.upper() for name, letter in GREEK.items()}
LETTERS |= {"ell": "ℓ"}
"""The letters that have a name."""

GAP, BREAK = r"\quad", r"\\"
BRACKETS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}", r"\begin{cases}": r"\end{cases}"}
BRACKETS |= {r"\lvert": r"\rvert", r"\lfloor": r"\rfloor", r"\lceil": r"\rceil"}
BRACKETS |= {r"\langle": r"\rangle", r"\begin{matrix}": r"\end{matrix}"}
CLOSERS = frozenset(BRACKETS.values())
OPERATORS = ("+", "-", "*", "/")
ORDERS = ("<", ">", r"\le", r"\ge", r"\ne")
RELATIONS = frozenset(
    (*ORDERS, "=", r"\equiv", r"\to", r"\approx", r"\sim", r"\Rightarrow", r"\in", r"\propto")
) | {r"\ll", r"\gg", r"\asymp", r"\lesssim", r"\gtrsim", r"\downarrow"}
BIG = (r"\sum", r"\int", r"\lim", r"\prod")
ACCENTS = (r"\hat", r"\tilde", r"\bar", r"\check", r"\breve", r"\dot")
RAISED_MARKS = (r"\prime", r"\star", r"\top", r"\dagger", r"\circ")
"""Superscripts that are never a power."""
DEFINES = ("def", "Def", "Delta", r"\triangle")
"""What stands over an = that defines."""
COMBINING = {"\u0302": r"\hat", "\u0303": r"\tilde", "\u0304": r"\bar", "\u0305": r"\bar"}
SIGNS = {*BRACKETS, *CLOSERS, *OPERATORS, *RELATIONS, *BIG, *"|,;:.&!√^_", GAP, BREAK}
SIGNS |= {r"\implies", r"\forall", r"\over", r"\pm"}

ANALYTIC = ("exp", "log", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh")
FUNCTIONS = (*ANALYTIC, "sqrt", "abs", "min", "max", "piecewise", "floor", "ceil")
MOMENTS = {"var": "Var", "cov": "Cov", "bias": "Bias", "mse": "MSE", "corr": "Corr"}
"""By their names in lower case. E is a letter."""


def _one_spelling(usual: dict[str, str]) -> dict[str, str]:
    return {other: first for first, others in usual.items() for other in others.split()}


SPELLINGS = _one_spelling(
    {
        r"\hat": r"\widehat",
        r"\tilde": r"\widetilde",
        r"\bar": r"\overline \widebar",
        r"\frac": r"\dfrac \tfrac \cfrac \nicefrac \sfrac",
        r"\to": r"\rightarrow \longrightarrow \uparrow \nearrow → ⟶ -> -->",
        r"\Rightarrow": r"\Longrightarrow ⇒ ⟹",
        r"\implies": r"\iff \Leftrightarrow \Longleftrightarrow",
        r"\approx": r"\simeq \doteq \cong \approxeq \thickapprox ≈ ≃",
        r"\sim": r"\thicksim ∼",
        ":": r"\colon",
        r"\check": r"\widecheck",
        r"\equiv": r"\coloneqq \eqqcolon \coloneq \triangleq ≡ ≔ := =:",
        r"\le": r"\leq \leqslant ≤ <=",
        r"\ge": r"\geq \geqslant ≥ >=",
        r"\ne": r"\neq ≠ !=",
        "<": r"\lt",
        ">": r"\gt",
        r"\in": "∈",
        r"\sum": "∑",
        r"\int": "∫",
        r"\top": r"\intercal ⊤",
        "^": "**",
        ",": r"\atop",
        "*": r"\cdot \times \ast · ⋅ ∙ × ∗",
        "/": "÷ ⁄ ∕",
        "-": "− – —",
        "|": r"\vert \mid",
        "[": r"\lbrack",
        "]": r"\rbrack",
        r"\{": r"\lbrace",
        r"\}": r"\rbrace",
        r"\lfloor": "⌊",
        r"\rfloor": "⌋",
        '"': "“ ”",
        "'": "‘ ’ ′",
        GAP: r"\qquad \hfill \eqno \leqno",
        BREAK: r"\cr \newline",
        r"\begin{cases}": r"\begin{dcases} \begin{cases*} \begin{dcases*}",
        r"\end{cases}": r"\end{dcases} \end{cases*} \end{dcases*}",
    }
    | {
        rf"\{side}{{matrix}}": " ".join(rf"\{side}{{{x}matrix}}" for x in (*"pbvBV", "small"))
        for side in ("begin", "end")
    }
)
NAMES = _one_spelling(
    {name: rf"\{name} \var{name} \up{name} {letter}" for name, letter in LETTERS.items()}
    | {name: rf"\{name}" for name in (*ANALYTIC, "min", "max", "E")}
    | {name: rf"\{name} \{lower}" for lower, name in MOMENTS.items()}
    | {"oo": r"\infty ∞", "dots": r"\dots \cdots \ldots \dotsb \dotsc … ⋯ ..."}
) | {"ϕ": "phi", "ϵ": "epsilon", "µ": "mu"}
"""The commands and characters that stand for a name."""


def _commands(names: str) -> frozenset[str]:
    return frozenset(f"\\{name}" for name in names.split())


LAYOUT = {"$", "~", *(f"\\{x}" for x in ",;:!>/ \n\t")} | _commands(
    "displaystyle textstyle scriptstyle limits nolimits nonumber notag xspace allowbreak protect "
    "displaybreak thinspace medspace thickspace enspace negthinspace negmedspace negthickspace "
    "relax qedhere rm bf it sf boldmath mathstrut strut small footnotesize scriptsize tiny large "
    "normalsize scriptscriptstyle tt sc sl em upshape pause nobreak MoveEqLeft IEEEnonumber"
)
ROWS = ("equation", "displaymath", "align", "eqnarray", "multline", "gather", "aligned", "split")
LAYOUT |= {
    rf"\{side}{{{name}{star}}}"
    for side in ("begin", "end")
    for name in (*ROWS, "gathered", "multlined")
    for star in ("", "*")
} | {r"\end{alignedat}", r"\end{array}"}
SIZES = _commands("left right mleft mright middle") | {
    rf"\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")
}
UNSEEN = _commands("phantom hphantom vphantom hspace vspace mspace label tag footnote color")
UNSEEN |= {r"\begin{alignedat}"}
"""Commands whose argument does not print as mathematics."""
UPRIGHT = _commands("mathrm mathsf mathtt operatorname")
FONTS = UPRIGHT | _commands(
    "mathbf mathit mathbb mathbbm mathds mathnormal mathop mathopen mathclose mathrel mathbin "
    "mathord bm boldsymbol pmb Bbb ensuremath boxed lefteqn smash shoveleft shoveright textcolor "
    "mathclap mathllap mathrlap alert uncover visible"
)
SCRIPT_FONTS = _commands("mathcal mathscr cal EuScript")
TEXT_FONTS = _commands(
    "text textrm textup textsf textit textbf textsc texttt textnormal mbox hbox emph intertext "
    "shortintertext"
)
