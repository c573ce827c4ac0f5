"""Draw the ratios of the table of peers."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

path = Path(sys.argv[0]).resolve().parents[1] / "measured" / "peers.rst"
table = pd.read_csv(path, skiprows=5, skipinitialspace=True)
table = table.drop_duplicates(["peer", "data"]).sort_values("times faster")
names = (
    table["peer"] + " (" + table["data"] + ")\n" + table["test"].str.replace("`", "")
)

figure, ax = plt.subplots(figsize=(7, 4.6), layout="constrained")
ax.hlines(names, 1, table["times faster"], color="#D0D0D0")
ax.plot(table["times faster"], names, "o", color="#0072B2")
ax.set(xscale="log", xlim=(1, None), xlabel="Their time over skfanova's")
ax.xaxis.set_major_formatter("{x:g} ×")
ax.tick_params(axis="y", labelsize="small")
ax.spines[["top", "right"]].set_visible(False)
