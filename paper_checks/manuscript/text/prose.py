"""Prose as a reader sees it: without markup, and in sentences."""

import re

from derivations.text.tokens import PARAGRAPH, Stream, Token

REFERENCE = "[ref]"
"""Stands for a citation, for the number of something else, or for some code."""

_REFERS = re.compile(r"\\(\w*[cC]ite(?!style)\w*|(eq|page|auto|name|[cCv])?ref|code)")
_SETTINGS = {
    0: "toprule midrule bottomrule addlinespace item linebreak pagebreak hyperref",
    1: "vspace hspace includegraphics bibliography bibliographystyle index color cellcolor rowcolor"
    " textcolor colorbox cline cmidrule hhline noalign scalebox rotatebox raisebox parbox bibitem"
    " pagestyle thispagestyle hyperlink hypertarget phantom vphantom hphantom foreignlanguage"
    " selectlanguage pagenumbering nocite SweaveOpts",
    2: "setlength addtolength multirow resizebox rule fontsize",
    3: "specialrule addcontentsline definecolor",
}
_UNPRINTED = {f"\\{name}": count for count, names in _SETTINGS.items() for name in names.split()}
"""Commands with the number of their first arguments that are no text."""
_SIGNS = {"~": "\xa0", r"\ ": "\xa0", "{": "", "}": "", "&": " ", PARAGRAPH: PARAGRAPH}
_SIGNS |= dict.fromkeys((r"\,", r"\;", r"\:", r"\quad", r"\qquad", r"\\", "\\\n", r"\newline"), " ")
_SIGNS |= {f"\\{x}": x for x in "%&$#_{}*|"} | {r"\ldots": "…", r"\dots": "…", r"\i": "i"}
_SIGNS |= {r"\S": "§", r"\times": "×", r"\texttimes": "×", r"\pm": "±", r"\textminus": "−"}
_ABBREVIATIONS = "e.g i.e i.d al cf Eq Eqs eq Eqn Fig Sec Thm vs resp p pp"
_FULL_STOP = re.compile(
    "".join(rf"(?<!\b{re.escape(x)})" for x in _ABBREVIATIONS.split())
    + r"[.?!](?:[ \n]+(?![a-z ])|$)"
)


def _skip_arguments(name: str, count: int, stream: Stream) -> None:
    stream.accept("*")
    if name == r"\cmidrule" and stream.accept("("):
        stream.until(")")
    for index in range(max(count, 1)):
        while stream.ahead(1) == "[":
            stream.optional()
        if index < count:
            stream.argument()


def without_settings(token: Token, stream: Stream) -> Token:
    """The token, with those of its arguments taken away that are no text."""
    name = token.text
    is_reference = name[:1] == "\\" and bool(_REFERS.fullmatch(name))
    if name == r"\texorpdfstring":
        text, _ = stream.argument(), stream.argument()
        stream.push(text)
    elif name in _UNPRINTED or is_reference:
        _skip_arguments(name, _UNPRINTED.get(name, 1), stream)
    return token._replace(text=REFERENCE) if is_reference else token


def printed(tokens: list[Token]) -> str:
    r"""
    >>> from derivations.text.tokens import tokenise
    >>> printed(list(tokenise(r"a \emph{na\"\i{}ve} 5\%")))
    'a naive 5%'
    """
    return "".join(_SIGNS.get(x.text, "" if x.text[:1] == "\\" else x.text) for x in tokens)


def sentences(text: str) -> list[str]:
    """The stretches between full stops. A blank line is kept only where it stands alone.

    >>> sentences(" for i.i.d. data.  See Fig. 2.")
    [' for i.i.d. data', 'See Fig. 2', '']
    """
    parts = _FULL_STOP.split(text)
    return [PARAGRAPH if PARAGRAPH in x and x.isspace() else re.sub(r"\s+", " ", x) for x in parts]
