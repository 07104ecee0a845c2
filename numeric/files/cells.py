"""What a cell holds, and so what a column holds."""

import re
import unicodedata
from collections.abc import Iterable

# A spreadsheet's error value in any language: #N/A, #DIV/0!, #NAME?, #WERT!
ERROR = r"#(?:N/?[AVDB]\b|Н/Д|[¡¿]?[A-ZА-Я/0]+[!?])"
UNCALCULATED = "#UNCALCULATED!"  # stands for a formula whose result the workbook does not hold
_GAP = re.compile(
    rf"|[-+]?(?:nan(?:\(\w*\))?|inf|infinity|∞|1\.#\w+)|n/?a|<na>|null|none|missing|[-–—?.]+|{ERROR}",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"(?:\d{1,4}([-/.])\d\d?\1\d{1,4}|\d{4}-\d\d|\d\d?[ -][^\W\d]{3,9}\.?[ -]\d{2,4}"
    r"|[^\W\d]{3,9} \d\d?,? \d{4}|\d+:\d\d(?::\d\d(?:[.,]\d+)?)?)(?:,?[ T_Z+].*)?"
)
# Meant as a number, though not readable as one: $3, 12%, (0.25), 0.25-, 3 ms.
_DRESSED = re.compile(r"[-+(<>~$€£¥ ]*[.,]?\d[\d.,' ]*(?:[-)%$€£*]| ?[mµμn]?s| [^\W\d]{1,3})?")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|\d{{1,3}}(?:[ '’]\d{{3}})+"
        rf"|(?P<grouped>[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+))"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
TRUTH = {
    spelling: value
    for word, value in (("true", 1.0), ("false", 0.0))
    for spelling in (word, word.title(), word.upper())
}


def is_percentage(text: str) -> bool:
    return text.endswith("%") and sort_of(text) == "dressed"


def clean(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\ufeff", "")
    return text.strip()


def number(text: str, decimal: str, *, certain: bool = True) -> float | None:
    """The cell's value, or None. 1,234 is a thousand and more only if `decimal` is certain."""
    text = clean(text)
    match = _NUMBER[decimal].fullmatch(text)
    if not match or (match["grouped"] and not certain and decimal not in text):
        return None
    text = re.sub("[ '’,]" if decimal == "." else "[ '’.]", "", text)
    return float(text.replace(",", ".").lower().replace("d", "e"))


def sort_of(text: str) -> str:
    """One of number, gap, time, dressed (a number with something attached) and text."""
    text = clean(text)
    if _NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text):
        return "number"
    if _GAP.fullmatch(text):
        return "gap"
    return "time" if _DATE.fullmatch(text) else "dressed" if _DRESSED.fullmatch(text) else "text"


def is_missing(text: str) -> bool:
    """Whether a cell says that it has no value. An infinity is a value, and so is a formula."""
    is_infinite = "inf" in text.lower() or "∞" in text
    return sort_of(text) == "gap" and not is_infinite and text != UNCALCULATED


def kind_of(cells: Iterable[str]) -> str:
    """One of number, time, text and empty.

    A word counts once however often it occurs, so that many cells of "timeout" do not turn a column
    of numbers into text.
    """
    numbers, times, words, gaps = 0, 0, set(), set()
    for cell in cells:
        sort = sort_of(cell)
        numbers += sort in ("number", "dressed")
        times += sort == "time"
        if sort == "text":
            words.add(cell)
        elif sort == "gap":
            gaps.add(cell.strip().lower())
        if numbers >= 20 and not words and not times:
            break
    if times > max(numbers, len(words) - 1):
        return "time"
    if numbers >= max(len(words), 1):
        return "number"
    if words:
        return "text"
    return "number" if any("nan" in gap or "inf" in gap or "#" in gap for gap in gaps) else "empty"
