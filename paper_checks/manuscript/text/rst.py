"""reStructuredText as Markdown that prints the same, line for line."""

import csv
import re
from itertools import pairwise
from textwrap import dedent

from paper_checks.manuscript.text.markdown import row, tabular

_DIRECTIVE = re.compile(r"\s*\.\.(?:\s+(?:(?P<name>[\w:-]+?)::)?(?P<rest>.*))?")
_OPTION = re.compile(r"\s*:(?P<key>[\w-]+):(?:\s+(?P<value>.*))?")
_RULE = re.compile(r"""([-=~^"'`#*+_.:])\1{2,}\s*""")
_SIMPLE_RULE = re.compile(r"\s*=+( +=+)+\s*")
_GRID_RULE = re.compile(r"\s*\+([-=]+\+)+\s*")
_CODE = re.compile(r".*(code|literal|test|ipython|plot|toctree|image|jupyter|auto|raw|index).*")
_INLINE = re.compile(
    r":math:`(?P<maths>[^`]+)`|`(?P<after>[^`]+)`:math:|(?P<role>``.+?``|(?<![\w:]):[\w:]+:`[^`]+`|\[[^][\s]+\]_)"
    r"|`(?P<link>[^`<]*)(?:<[^`>]*>)?`_+|`(?P<default>[^`]+)`|\\ ",
)


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _end_of_block(lines: list[str], start: int) -> int:
    """After the last line that is indented under this one."""
    end = start + 1
    for index in range(start + 1, len(lines)):
        if lines[index].strip():
            if _indent(lines[index]) <= _indent(lines[start]):
                break
            end = index + 1
    return end


def _formulas(lines: list[str], options: dict[str, str]) -> list[str]:
    """Each paragraph is a display, unless the author has written the environment."""
    if "nowrap" in options or "no-wrap" in options:
        return lines
    name = options.get("label") or options.get("name")
    label = rf"\label{{{name}}}" if name else ""
    around = zip(["", *lines], lines, [*lines[1:], ""], strict=False)
    return [
        line and ("" if before else rf"\[{label}") + line + ("" if after else r" \]")
        for before, line, after in around
    ]


def _table(rows: dict[int, list[str]], length: int) -> list[str]:
    """A table of so many lines, from the cells of the row that starts on each."""
    # A formula keeps its own & signs.
    escaped = {k: [x if "`" in x else x.replace("&", r"\&") for x in v] for k, v in rows.items()}
    return tabular(row(escaped[k]) if k in rows else "" for k in range(length))


def _listed(lines: list[str]) -> dict[int, list[str]]:
    rows: dict[int, list[str]] = {}
    cells = [""]
    for index, line in enumerate(lines):
        if found := re.match(r"\s*(\*\s+)?-(?:\s+|$)", line):
            if found[1]:
                cells = rows[index] = []
            cells.append("")
        cells[-1] += " " + line[found.end() if found else 0 :].strip()
    return rows


def _directive(name: str, rest: str, body: list[str]) -> list[str]:
    """The lines of a directive or a comment, its first among them."""
    options: dict[str, str] = {}
    for index, line in enumerate(body):
        if not (option := _OPTION.fullmatch(line)):
            break
        options[option["key"]], body[index] = (option["value"] or "").strip(), ""
    if name == "math":
        return _formulas([rest, *(x.strip() for x in body)], options)
    if name == "include" or (name, rest) == ("raw", "latex"):
        return [rf"\input{{{rest}}}" if name == "include" else "", *body]
    if not name or _CODE.fullmatch(name):
        comments = (x.strip() for x in (rest, *body))
        return [f"% {x}" if not name and x.startswith("tavc:") else "" for x in comments]
    if not name.endswith("table") or not body:
        return [rf"\par{{}}{rest}\par{{}}", *_blocks(dedent("\n".join(body)).split("\n"))][
            : len(body) + 1
        ]
    label = rf"\label{{{options['name']}}}" if "name" in options else ""
    lines = [rf"\begin{{table}}\caption{{{rest}}}{label}", *_table_body(name, body, options)]
    return [*lines[:-1], lines[-1] + r"\end{table}"]


def _table_body(name: str, body: list[str], options: dict[str, str]) -> list[str]:
    if name == "list-table":
        return _table(_listed(body), len(body))
    if name == "csv-table":
        lines = enumerate([options.get("header") or body[0], *body[1:]])
        rows = {k: next(csv.reader([x.strip()], skipinitialspace=True)) for k, x in lines if x}
        return _table(rows, len(body))
    return _blocks(body)


def _simple_table(lines: list[str]) -> list[str]:
    starts = [x.start() for x in re.finditer("=+", lines[0])]
    rows: dict[int, list[str]] = {}
    for index, line in enumerate(lines):
        if line.strip(" =-"):
            cells = [line[a:b].strip() for a, b in pairwise([*starts, len(line) + starts[-1]])]
            if rows and not cells[0] and index > 1:  # The row above goes on.
                index = max(rows)
                cells = [f"{a} {b}" for a, b in zip(rows[index], cells, strict=True)]
            rows[index] = cells
    return _table(rows, len(lines))


def _grid_table(lines: list[str]) -> list[str]:
    edges = sorted(
        {k for x in lines if _GRID_RULE.fullmatch(x) for k in range(len(x)) if x[k] == "+"}
    )
    rows: dict[int, list[str]] = {}
    for top, bottom in pairwise(k for k, x in enumerate(lines) if x.lstrip()[:1] == "+"):
        own = lines[top + 1 : bottom]
        cuts = [k for k, edge in enumerate(edges) if all(x[edge : edge + 1] == "|" for x in own)]
        rows[top + 1] = [
            (rf"\multicolumn{{{b - a}}}{{c}}" if b > a + 1 else "")
            + " ".join(x[edges[a] + 1 : edges[b]].strip() for x in own)
            for a, b in pairwise(cuts)
        ]
    return _table(rows, len(lines))


def _block(lines: list[str], at: int) -> list[str]:
    """What the lines from this one on come to, as far as they belong together."""
    line, following = lines[at], lines[at + 1] if at + 1 < len(lines) else ""
    if found := _DIRECTIVE.fullmatch(line):
        body = lines[at + 1 : _end_of_block(lines, at)]
        return _directive(found["name"] or "", (found["rest"] or "").strip(), body)
    if _SIMPLE_RULE.fullmatch(line) or _GRID_RULE.fullmatch(line) or line.lstrip()[:3] == ">>>":
        ends = (k for k in range(at + 1, len(lines)) if not lines[k].strip())
        is_simple = line.lstrip()[0] == "="
        end = next((k for k in ends if not is_simple or "==" in lines[k - 1]), len(lines))
        if line.lstrip()[0] == ">":
            return [""] * (end - at)
        return (_simple_table if is_simple else _grid_table)(lines[at:end])
    if _RULE.fullmatch(line):
        return [""]
    if line.strip() and _RULE.fullmatch(following):
        return [f"# {line.strip()}"]
    if line.endswith("::"):
        return [line[:-1], *[""] * (_end_of_block(lines, at) - at - 1)]
    return [line]


def _blocks(lines: list[str]) -> list[str]:
    done: list[str] = []
    while len(done) < len(lines):
        done += _block(lines, len(done))
    return done


def as_markdown(text: str) -> str:
    r"""
    >>> print(as_markdown("Let :math:`m` grow.\n\n.. math:: b = n/m\n   :label: count"))
    Let \(m\) grow.
    <BLANKLINE>
    \[\label{count}b = n/m \]
    <BLANKLINE>
    """
    is_maths_default = bool(re.search(r"\.\. default-role::\s*math", text))

    def inline(match: re.Match[str]) -> str:
        formula = match["maths"] or match["after"] or (is_maths_default and match["default"])
        if formula:
            return rf"\({formula}\)"
        words = match["link"] or match["default"]
        return words or (r"\ref{}" if match["role"] else "") + "\n" * match[0].count("\n")

    lines = [x.rstrip() for x in text.expandtabs().split("\n")]
    return _INLINE.sub(inline, "\n".join(_blocks(lines)))
