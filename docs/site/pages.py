"""A Sphinx extension that adds what only the site has, so that the pages stay plain Markdown."""

import base64
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import click
from docutils import nodes
from interface import CLASSES
from sphinx.application import Sphinx

from tavc.cli import main

ROOT = Path(__file__).parents[2]
NAVIGATION = """
```{toctree}
:hidden:

Guides <docs/guides/index>
Background <docs/background>
Notebooks <notebooks/README>
Reference <docs/reference/index>
Python <docs/python>
Results <docs/results/index>
Architecture <docs/architecture>
```
"""
GALLERY = """
```{{eval-rst}}
.. toctree::
   :glob:
   :hidden:

   *

.. grid:: 1 2 3 3
   :gutter: 3
   :class-container: gallery

{cards}
```
"""
ANCHOR = re.compile(r'^<a id="([^"]+)"></a>$', re.MULTILINE)
FOLDER = re.compile(r"\]\((?:\.\./|docs/)*(guides|notebooks|reference|results)/?\)")
# R_h, Σ_{h≥1}, Y_(i−k) or m^k, but not a name such as max_n.
SCRIPT = re.compile(
    r"(?<=\S)(?:(?<![A-Za-z_]{2})_|\^)(?:\{([^{}]+)\}|\(([^()]+)\)|([A-Za-zℓ]|\d+)(?![A-Za-z_]))"
)
PROSE = (nodes.paragraph, nodes.strong, nodes.emphasis)


def helps(command: click.Command, name: str) -> Iterator[str]:
    context = click.Context(command, info_name=name, terminal_width=84, **main.context_settings)
    yield f"## {name}\n\n```text\n{command.get_help(context)}\n```\n"
    for child, each in sorted(getattr(command, "commands", {}).items()):
        yield from helps(each, f"{name} {child}")


def cards(folder: Path) -> Iterator[str]:
    """A card for each notebook, with its title and its first plot, which is saved in `folder`."""
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
        plots = ["".join(data["image/png"]) for data in outputs if "image/png" in data]
        title = "".join(cells[0]["source"]).splitlines()[0].lstrip("# ")
        yield f"   .. grid-item-card:: {title}"
        if plots:
            thumbnail = folder / f"{path.stem}.png"
            thumbnail.write_bytes(base64.b64decode(plots[0]))
            yield f"      :img-top: /{os.path.relpath(thumbnail, ROOT)}"
        yield f"      :link: /notebooks/{path.stem}\n      :link-type: doc\n"


def index_of(folder: re.Match) -> str:
    """A link to a folder leads to its index on the site."""
    return (
        "](/notebooks/README.md)" if folder[1] == "notebooks" else f"](/docs/{folder[1]}/index.rst)"
    )


def complete(app: Sphinx, page: str, source: list[str]) -> None:
    text = FOLDER.sub(index_of, ANCHOR.sub(r"(\1)=", source[0]))
    if page == "README":
        text += NAVIGATION
    elif page == "docs/reference/commands":
        text = "\n".join([text, *helps(main, "tavc")])
    elif page == "notebooks/README":
        opening, heading, rest = text.partition("\n## ")
        text = opening + GALLERY.format(cards="\n".join(cards(app.doctreedir))) + heading + rest
    source[0] = text


def prose(text: str) -> str:
    """Plain text, where * and | are mathematics, as reStructuredText."""
    return re.sub(r"[\\*|]|_(?![A-Za-z])", r"\\\g<0>", text)


def code(text: str) -> str:
    """A link, if it names a class that has a page."""
    return f":class:`~{CLASSES[text]}`" if text in CLASSES else f"`{text}`"


def mark_up(app: Sphinx, what: str, name: str, thing: object, options: object, lines: list) -> None:
    for i, line in enumerate(lines):
        if line.lstrip().startswith(">>>"):
            break
        label, rest = re.fullmatch(r"( +[\w*]+: |)(.*)", line).groups()
        parts = enumerate(rest.split("`"))
        lines[i] = label + "".join(code(part) if k % 2 else prose(part) for k, part in parts)


def with_scripts(text: str) -> Iterator[nodes.Node]:
    start = 0
    for found in SCRIPT.finditer(text):
        yield nodes.Text(text[start : found.start()])
        script = nodes.subscript if found[0][0] == "_" else nodes.superscript
        yield script(text=found[found.lastindex])
        start = found.end()
    yield nodes.Text(text[start:])


def typeset(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Set the subscripts and powers of prose, and drop the blank line that ends a doctest."""
    for block in tree.findall(nodes.literal_block):
        if block.astext().endswith("\n"):
            block.rawsource = block.astext().rstrip()
            block[:] = [nodes.Text(block.rawsource)]
    for text in list(tree.findall(nodes.Text)):
        if text == " -- ":  # between a parameter and its description
            text.parent.replace(text, nodes.Text(" – "))
        elif isinstance(text.parent, PROSE):
            text.parent.replace(text, list(with_scripts(text.astext())))


def copy_home(app: Sphinx, error: Exception | None) -> None:
    if not error:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> dict[str, bool]:
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("source-read", complete)
    app.connect("autodoc-process-docstring", mark_up, priority=100)
    app.connect("doctree-resolved", typeset)
    app.connect("build-finished", copy_home)
    return {"parallel_read_safe": True}
