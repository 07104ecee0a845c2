"""Markdown as the LaTeX that prints the same, line for line.

It may be GitHub's, Pandoc's (with Quarto and R Markdown), MyST or Documenter's.
"""

import re
from collections.abc import Iterable
from itertools import takewhile

from paper_checks.manuscript.text.displays import ENVIRONMENTS

END_OF_COMMENT = "\1"
"""Ends a declaration after which its line goes on."""
_KEPT = "\0"  # stands in for a formula, so that its signs are not taken for markup
_SPAN = re.compile(
    rf"""^[ \t>]*(?P<fence>```+|~~~+|:::+(?=\{{math))[ \t]*(?P<info>[^\n`]*)\n
            (?P<code>.*?)(?:^[ \t>]*(?P=fence)[`~]*[ \t]*$|\Z)
      | <!--(?P<comment>.*?)(?:-->|\Z)
      | <(?P<tag>pre|code|script|style|del)\b(?:(?!<(?P=tag)).)*?</(?P=tag)>
      | ^[ \t]*(?P<declaration>%[ \t]*tavc[ \t]*:[^\n]*)
      | (?:\$|\{{math\}})`(?P<quoted>[^`]+)`\$?
      | (?P<ticks>`{{1,3}})(?P<ticked>[^`\n]+)(?P=ticks)
      | \\\\(?P<doubled>\((?:(?!\\\\\()[^\n])*?\\\\\)|\[(?:(?!\\\\\[|\n\n).)+?\\\\\])
      | \$\$(?P<display>(?:(?!\$\$).){{1,20000}})\$\$
            (?:[ \t]*(?:\{{\#|\((?=[A-Za-z][\w:-]{{2,}}\)[ \t]*$))(?P<label>[\w:.-]+)[}})])?
      | (?P<maths>\$(?![0-9][^$]*\s\$[^\s.,;:)|])(?:\\.|(?!\n[ \t]*\n)[^$\\]){{1,2000}}\$(?![0-9])
          | \\\((?:(?!\n\n|\\\().){{1,2000}}?\\\) | \\\[(?:(?!\\\[).){{1,5000}}?\\\]
          | \\begin\{{(?P<name>(?:{ENVIRONMENTS})\*?)\}}
            (?:(?!\\begin\{{(?P=name)\}}).)*?\\end\{{(?P=name)\}})
      | (?P<escaped>\\[^\n]) | (?P<plain>[$%]) | ^(?:[ \t]*>)+""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_PROSE_BLOCK = re.compile(
    r"\{(prf:\w+|note|tip|important|warning|admonition|hint|margin|dropdown|table|block2?|theorem"
    r"|lemma|corollary|proposition|definition|example|remark|proof|exercise|solution)\b"
)
_OPTION = re.compile(r"^[ \t]*:(?P<key>[\w-]+):[ \t]*(?P<value>.*)$", re.MULTILINE)
_FRONT_MATTER = re.compile(r"\A---[ \t]*\n(?=[\w-]+:)(.*?\n)(?:---|\.\.\.)[ \t]*$", re.S | re.M)
_IN_FORMULAS = {
    r"(?m)^(?:[ \t]*>)+": "",
    r"\(\\#(eq:[\w/-]+)\)": r"\\label{\1}",
    r"(?<!\\)\\([_*])": r"\1",
    r"(?<!\\)%(?=[^\n]*\Z)": r"\\%",  # It does not comment out the formula's end.
    "&lt;": "<",
    "&gt;": ">",
    "&amp;": "&",
}
_BULLET = r"[ \t]*(?:[-+*•]|[0-9]{1,2}[.)]|#\.)[ \t]+"
_TAGS = "t[dhr]|thead|tbody|caption|[abiu]|br|em|strong|su[bp]|span|div|img|center|details|summary"
_MARKUP = {
    r"(?m)^[ \t]*#{1,6}[ \t](.*?)(?: #+| ?\{[#.-][^{}]*\})? ?$": r"\\section{}\1\\par{}",
    r"(?m)^(?<![^\n]\n)(?=.*\S)(.+)\n(?:===+|---+)[ \t]*$": r"\\section{}\1\n\\par{}",
    r"(?m)^[ \t]*(?:(?:[-*_][ \t]*){3,}|:::.*|\(.*\)=|!!![ \t].*)$": r"\\par{}",
    r"(?m)^(?:Table)?: +(?=\S)": "Table: ",
    r"\{#(tbl[-:][\w-]+)[^{}\n]*\}": r"\\label{\1}",
    r"\{\{<\s*include\s+(\S+)\s*>\}\}": r"\\input{\1}",
    rf"(?m)^{_BULLET}": r"\\item{}",
    r"\[[^][\n@]*@[^][\n]*\](?!\()|\\@ref\([^()\n]*\)|(?<![\w\\])@\w+(?:[:-]\w+)*": r"\\ref{}",
    r"!?\[([^][\n]*)\]\([^()\s]*(?: [^()\n]*)?\)": r"\1",
    r"<h[1-6]\b[^<>]*>": r"\\section{}",
    r"</h[1-6]>|</?(?:li|p|[ou]l)\b[^<>]*>": r"\\par{}",
    r"<table\b[^<>]*>": r"\\begin{tabular}{}",
    r"""<t[dh]\b[^<>]*colspan=["']?([0-9]+)[^<>]*>""": r"\\multicolumn{\1}{c}",
    r"</t[dh]>": "&",
    r"</tr>": r"\\tabularnewline{}",
    r"</table>": r"\\end{tabular}",
    rf"</?(?:{_TAGS})\b[^<>\n]*>": " ",
    r"~~[^~\n]+~~|&nbsp;": " ",
    r"(?<![\w*])(\*\*|__)(?=\S)((?:.|\n(?!\n)){1,500}?)(?<=\S)\1": r"\2",
    r"(?<![\w*])([*_])(?=[^\s*])((?:[^*\n]|\n(?!\n)){1,500}?)(?<=\S)\1(?!\w)": r"\2",
}
_UNDER_HEADER = re.compile(r"(?=.*\|)(?=.*-)[-:| \t]+")
_TABBED = re.compile(rf"(?!{_BULLET}[^\t]*$)\s*\S.*\t")


def _replaced(text: str, rules: dict[str, str]) -> str:
    for pattern, replacement in rules.items():
        text = re.sub(pattern, replacement, text)
    return text


def blank(text: str) -> str:
    """Nothing, on as many lines."""
    return "\n" * text.count("\n")


def tabular(rows: Iterable[str]) -> list[str]:
    """The lines of a table, from the lines of its rows."""
    lines = list(rows)
    lines[0] = r"\begin{tabular}{}" + lines[0]
    lines[-1] += r"\end{tabular}"
    return lines


def row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r"\tabularnewline{}"


def _pipe_row(line: str) -> str:
    cells = line.replace("&", r"\&").strip().removeprefix("|").split("|")
    return "" if _UNDER_HEADER.fullmatch(line) else row(cells)


def _with_tables(text: str) -> str:
    lines, start = [*text.split("\n"), ""], 0
    while start < len(lines) - 1:
        has_pipes = "|" in lines[start] and _UNDER_HEADER.fullmatch(lines[start + 1])
        end = start
        while "|" in lines[end] if has_pipes else _TABBED.match(lines[end]):
            end += 1
        if end > start + 1:
            rows = lines[start:end]
            tabbed = (row(x.replace("&", r"\&").split("\t")) for x in rows)
            lines[start:end] = tabular(map(_pipe_row, rows) if has_pipes else tabbed)
        start = max(end, start + 1)
    return "\n".join(lines[:-1])


def _display(formula: str, label: str | None) -> str:
    tag = rf"\label{{{label}}}" if label else ""
    return rf"\[{tag}{_replaced(formula, _IN_FORMULAS)} \]"


def child(options: str) -> str:
    """What a chunk of R with these options brings in: a child document, or nothing."""
    found = re.search(r"""child\s*=\s*["']([^"']+)["']""", options)
    is_run = not re.search(r"eval\s*=\s*F", options)
    return rf"\input{{{found[1]}}}" if found and is_run else ""


def _block(info: str, code: str) -> str:
    """What a fenced block prints, from its first line to its last."""
    head = "".join(takewhile(_OPTION.match, code.splitlines(keepends=True)))
    options = {x["key"]: x["value"].strip() for x in _OPTION.finditer(head)}
    body = f"\n{blank(head)}{code[len(head) :]}"
    if re.fullmatch(r"math|\{math\}.*|\{?\.math\}?", info):
        return _display(info.partition("}")[2] + body, options.get("label") or options.get("name"))
    if info in ("{=latex}", "{=tex}"):
        return body
    if info.startswith("{include}"):
        return rf"\input{{{info.partition('}')[2].strip()}}}{blank(body)}"
    return (
        rf"\par{{}}{as_tex(body)}\par{{}}"
        if _PROSE_BLOCK.match(info)
        else child(info) + blank(body)
    )


def _span(match: re.Match[str], is_documenter: bool) -> str:
    if match["fence"]:
        return _block(match["info"].strip(), match["code"])
    if match["comment"] is not None:
        found = (re.match(r"[\s%]*(tavc\s*:.*)", line) for line in match["comment"].split("\n"))
        return "\n".join(f"% {x[1]}{END_OF_COMMENT}" if x else "" for x in found)
    if match["display"]:
        return _display(match["display"], match["label"])
    if match["maths"]:
        return _replaced(match[0], _IN_FORMULAS)
    if match["quoted"] or (is_documenter and match["ticks"] == "``"):
        return rf"\({match['quoted'] or match['ticked']}\)"
    if match["doubled"]:
        return match[0].replace("\\\\", "\\")
    if match["ticks"]:
        return r"\ref{}"
    if match["plain"]:
        return "\\" + match[0]
    return match["escaped"] or match["declaration"] or blank(match[0])


def as_tex(text: str) -> str:
    r"""
    >>> print(as_tex("## The *bias*\n- 5% of $a*b*c$"))
    \section{}The bias\par{}
    \item{}5\% of $a*b*c$
    """
    is_documenter = any(x in text for x in ("```math", "```@", "](@ref"))
    kept: list[str] = []

    def keep(match: re.Match[str]) -> str:
        tex = _span(match, is_documenter)
        kept.append(tex)
        return f"{_KEPT}{len(kept) - 1}{_KEPT}" if tex.strip() else tex

    text = _FRONT_MATTER.sub(r"\n\1\\begin{document}", text.replace(_KEPT, ""))
    text = _replaced(_with_tables(_SPAN.sub(keep, text)), _MARKUP)
    return re.sub(f"{_KEPT}([0-9]+){_KEPT}", lambda x: kept[int(x[1])], text)
