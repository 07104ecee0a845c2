"""A run of letters as the names in it: mb is m and b, and 2pit has π and t."""

import re
from collections.abc import Callable

from derivations.text.tokens import Token, spelled
from derivations.text.vocabulary import FUNCTIONS, LETTERS, MOMENTS, SIZES, TEXT_FONTS

IsWord = Callable[[str], bool]
"""Whether a run of letters is one name to the caller, as `obm` is in a spec."""

_WHOLE = {x: x for x in (*FUNCTIONS, "sum", "lim", "oo", "true", "false")} | MOMENTS
_WHOLE |= dict.fromkeys(("inf", "infty", "infinity"), "oo")
"""Words in any letter case."""
_UNSPLIT = {"And", "Or", "Eq", "Ne", "ITE", "asin", "acos", "atan", "asinh", "acosh", "atanh"}
_UNSPLIT |= {"sec", "csc", "cot", "erf", "erfc", "sinc", "sgn", "sign"}
"""Among them are functions that must not be read as products, as a·sin(t) for asin(t)."""
_SHORT = ("mu", "nu", "xi", "Mu", "Nu", "Xi", "Pi")
_NAMED = "|".join(sorted(set(LETTERS) - set(_SHORT), key=len, reverse=True))
_PIECE = re.compile(
    rf"(?:{'|'.join([*FUNCTIONS, *MOMENTS.values()])})$|bar|hat|(?:{_NAMED}|[A-Za-z])[0-9]*"
)
_JOINING = re.compile(
    r"(?i)if|iff|for|and|or|as|at|by|in|is|on|of|to|so|with|whe\w+|then|since|but"
)


def is_prose(font: str, tokens: list[Token], following: str) -> bool:
    r"""Whether text in a font is words, as \text{for} is, and no name, as in \text{Avar}(V)."""
    text = spelled(tokens).strip()
    if len(text) < 2 or text.lower() in (*MOMENTS, "ar") or (text.isupper() and text.isalpha()):
        return False
    is_function = text in (*FUNCTIONS, "lim", "argmin")
    is_applied = following in ("(", "[", "_", "^", *SIZES)
    if font not in TEXT_FONTS:
        return font == r"\mathrm" and text.islower() and not (is_function or is_applied)
    is_one_word = spelled(tokens).isalpha() and not _JOINING.fullmatch(text)
    return not (is_one_word and (is_function or is_applied))


def names_in(word: str, is_word: IsWord, *, tex: bool) -> list[str]:
    """In LaTeX, only a whole run of letters can be a word.

    >>> names_in("mbphi", str.isspace, tex=False), names_in("mbphi", str.isspace, tex=True)
    (['m', 'b', 'phi'], ['m', 'b', 'p', 'h', 'i'])
    """
    if word.lower() in _WHOLE:
        return [_WHOLE[word.lower()]]
    if len(word) == 1 or is_word(word) or word in _UNSPLIT:
        return [word]
    pieces = _PIECE.findall(word)
    if tex:
        is_one_name = len(pieces) == 1 or pieces[1:] in (["bar"], ["hat"])
        return pieces if is_one_name else list(word)
    # A letter that repeats marks a word, such as tent, and not a product.
    repeats = len(set(pieces)) < len(pieces)
    return [word] if repeats or word.rstrip("0123456789") in _SHORT else pieces
