"""Draw batches.png, the picture of batches on the page of background."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tavc

n, m = 48, 12
y = tavc.AR1(0.6).sample(n, rng=3)
figure = Figure(figsize=(7.5, 4.6), layout="constrained")
run, layouts = figure.subplots(2, sharex=True, height_ratios=(1, 1.15))

run.plot(np.arange(1, n + 1), y, ".-", color="0.55", linewidth=0.8, label="observations")
starts = np.arange(0, n, m)
means = y.reshape(-1, m).mean(axis=1)
run.hlines(means, starts + 0.7, starts + m + 0.3, color="C0", linewidth=3, label="batch means")
run.axhline(y.mean(), color="black", linestyle=":", label="mean of the run")
run.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
run.set_yticks([])

STRIDES = {"stride m\n(nonoverlapping)": m, "stride m/2": m // 2, "stride 1\n(overlapping)": 1}
for row, stride in enumerate(STRIDES.values()):
    starts = np.arange(0, n - m + 1, stride)
    lanes = m // stride  # batches that share an observation are drawn one below another
    heights = row + (np.arange(len(starts)) % lanes - (lanes - 1) / 2) * min(0.2, 0.9 / lanes)
    width = 3 if stride > 1 else 1.3
    layouts.hlines(heights, starts + 0.7, starts + m + 0.3, color=f"C{row}", linewidth=width)
layouts.set_yticks(range(len(STRIDES)), STRIDES)
layouts.set_ylim(2.6, -0.4)
layouts.set_xticks([1, *range(m, n + 1, m)])
layouts.set_xlabel(f"observation (n = {n}, m = {m}, b = n/m = {n // m})")
for axes in (run, layouts):
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100, metadata={"Software": None})
