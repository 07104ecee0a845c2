"""An author's symbol as LaTeX and as a SymPy symbol, and the parts of it that are labels."""

from dataclasses import replace

from derivations.text.tree import Group, Name, Node, Number, Product, shown, unwrapped
from paper_checks.verdicts.letters import Letter

_INDICES = ("ijkl", "pq", "uv", "123456789")


def as_latex(script: Node) -> str:
    """A script or an argument, which may have had a number put in it."""
    if isinstance(script, Number):
        return str(script) or str(script.value)
    if isinstance(script, Group) and isinstance(script.items[0], Number):
        return f"({', '.join(map(as_latex, script.items))})"
    return str(script) or (shown(script) if isinstance(script, Name) else "")


def typeset(name: Name) -> str:
    """With its scripts, but without its arguments."""
    text = shown(replace(name, sub=()))
    text += f"_{{{','.join(map(as_latex, name.sub))}}}" if name.sub else ""
    return text if name.sup is None else f"{text}^{{{as_latex(name.sup)}}}"


def letter(name: Name) -> Letter:
    """The space keeps a parameter apart from the symbol of tavc's that has its letter."""
    text = typeset(name.bare)
    return Letter(f"{text} " if text in "mbnrth" else text)


def text_of(script: Node) -> str:
    return "".join(x.text for x in script.source if x.text.isalnum())


def labels(name: Name) -> list[str]:
    """The text of each subscript, and of a superscript that is no power."""
    is_label = name.sup is not None and not isinstance(name.sup, Number)
    return [text_of(x) for x in (*name.sub, *[name.sup] * is_label) if x is not None]


def _indices(scripts: tuple[Node, ...]) -> tuple[str, str] | None:
    text = "".join(map(text_of, scripts))
    is_plain = all(isinstance(unwrapped(x), Name | Number | Product | Group) for x in scripts)
    is_pair = len(text) == 2 and any(set(text) <= set(x) for x in _INDICES)
    return (text[0], text[1]) if is_plain and is_pair else None


def entry_of(name: Name) -> tuple[Name, tuple[str, str]] | None:
    r"""The matrix and the indices, if a name is like \Sigma_{ij}, V_{w,i,j} or V_L^{ij}."""
    for count in (1, 2):
        if len(name.sub) >= count and (found := _indices(name.sub[-count:])):
            return replace(name, sub=name.sub[:-count]), found
    if name.sup and not isinstance(name.sup, Number) and (found := _indices((name.sup,))):
        return replace(name, sup=None), found
    return None
