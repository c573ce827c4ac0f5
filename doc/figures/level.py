"""Draw the false positive rates of the designs A to D, with Gaussian noise."""

import csv
import sys
from pathlib import Path

import matplotlib.pyplot as plt


def rows(name):
    """Return a measured file's rows by their first cell; of equal names, the first."""
    path = Path(sys.argv[0]).resolve().parents[1] / "measured" / f"{name}.rst"
    lines = path.read_text(encoding="utf-8").splitlines()
    cells = csv.reader(line.strip() for line in lines if line.startswith('   "'))
    return {row[0]: row[1:] for row in reversed(list(cells))}


designs = {
    "A": "equal sizes,\nequal spread",
    "B": "unequal sizes,\nequal spread",
    "C": "equal sizes,\nunequal spread",
    "D": "the small group\nvaries most",
}
own = {name[0]: row[0] for name, row in rows("anova_level").items() if name[1] == ":"}
named = rows("size")
rates = {
    "FunctionalANOVA": [own[design] for design in designs],
    "FmaxTest": named["FmaxTest"][::3],
    "GPFTest": named["GPFTest"][::3],
}

figure, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
colours = "#0072B2", "#D55E00", "#E69F00"
for number, (name, cells) in enumerate(rates.items()):
    places = [design + 0.27 * (number - 1) for design in range(4)]
    heights = [float(cell.strip("(*)")) for cell in cells]
    ax.bar(places, heights, 0.25, label=name, color=colours[number])
ax.axhline(5, color="black", linestyle="--", lw=1, label="The level, 5 %")
ax.set_xticks(range(4), [f"{name}: {text}" for name, text in designs.items()])
ax.set_ylabel("False positives (%)")
ax.spines[["top", "right"]].set_visible(False)
ax.legend(frameon=False)
