"""The plot of a comparison."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from numeric import display

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Rows = list[dict[str, Any]]
_NAMES = {
    "m": "batch size m",
    "n": "run length n",
    "bias": "|bias|",
    "mse": "MSE",
    "half_width": "mean half-width",
}


def _panel(axes: "Axes", curves: list[Rows], x: str, y: str, starred: bool) -> list:
    """A line for each estimator, and a star at its least MSE."""
    lines = []
    for k, rows in enumerate(curves):
        across, up = (np.array([abs(row[key] or np.nan) for row in rows]) for key in (x, y))
        lines += axes.plot(across, up, ("-", "--", ":")[k % 3], marker=".", color=f"C{k % 10}")
        if starred and any(best := [row["best"] for row in rows]):
            axes.plot(across[best], up[best], "*", ms=13, color=f"C{k % 10}", mec="k")
    axes.grid(alpha=0.3)
    axes.set_xscale("log")
    if y == "coverage":
        return lines
    if any(row[y] for rows in curves for row in rows):
        axes.set_yscale("log")
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "0 at every size", ha="center", transform=axes.transAxes)
    return lines


def draw(
    rows: Rows, against: str, variance_kind: str, title: str, nominal: float | None
) -> "Figure":
    """Three panels of moments; and three of intervals, if the rows have them."""
    panels = [(against, y) for y in ("bias", "variance", "mse")]
    if "coverage" in rows[0]:
        panels += [(against, "coverage"), (against, "half_width"), ("half_width", "coverage")]
    labels = list(dict.fromkeys(row["estimator"] for row in rows))
    curves = [[row for row in rows if row["estimator"] == label] for label in labels]
    starred = against == "m" and any(row["best"] for row in rows)
    names = _NAMES | {"variance": f"{variance_kind} variance"}
    figure = display.figure(11, 1.4 + len(panels))
    levels = []
    for k, (x, y) in enumerate(panels, 1):
        shared = figure.axes[0] if k > 1 and x == against else None
        axes = figure.add_subplot(len(panels) // 3, 3, k, sharex=shared)
        lines = _panel(axes, curves, x, y, starred)
        axes.set(xlabel=names[x], ylabel=names.get(y, y))
        if y == "coverage" and nominal:
            levels = [axes.axhline(nominal, color="k", lw=0.8)]
    texts = [textwrap.fill(display.cell(label), 44, max_lines=3) for label in labels]
    if starred:
        lines += axes.plot([], [], "*", ms=13, color="w", mec="k")
        texts.append("m of least MSE" if len(panels) > 3 else "best m")
    texts += ["nominal coverage"] * len(levels)
    legend = figure.legend(lines + levels, texts, loc="outside lower center", ncols=3)
    for text in (*legend.get_texts(), figure.suptitle(title, wrap=True)):
        text.set(parse_math=False, usetex=False)
    return figure
