"""Subjects and items, beside lme4 at each point, and with ten times the trials.

It needs R with lme4, and mouse_tracking.csv in the folder SKFANOVA_REFERENCE_DATA.
"""

import os
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import skfanova as sf

from ..report import table
from .timing import once, seconds

LME4 = """
suppressMessages(library(lme4))
d <- read.csv(commandArgs(TRUE)[1])
points <- Filter(function(y) sd(y) > 0, d[-(1:3)])
cat(system.time(for (y in points) suppressWarnings(suppressMessages(
  lmer(y ~ condition + (condition | subject) + (1 | item), d))))[["elapsed"]])
"""


def ours(X, labels):
    test = sf.FunctionalANOVA(random_state=0)
    ids = {"subjects": labels["subject"], "items": labels["item"]}
    taken, memory = once(partial(test.fit, X, labels["condition"], **ids))
    return [seconds(taken), f"{memory / 2**20:.0f} MB"]


def crossed_table():
    path = Path(os.environ["SKFANOVA_REFERENCE_DATA"]) / "mouse_tracking.csv"
    data = pd.read_csv(path)
    X, rng = data.iloc[:, 3:].to_numpy(float), np.random.default_rng(0)
    copies = pd.concat(
        [data.assign(subject=data["subject"] + 1000 * at) for at in range(10)]
    )
    more = np.tile(X, (10, 1)) + rng.normal(size=(10 * len(X), X.shape[1]))
    lme4 = subprocess.run(
        ["Rscript", "-e", LME4, path], capture_output=True, check=True
    )
    rows = [
        ["``FunctionalANOVA``, 9,999 resamples", *ours(X, data)],
        ["the same, ten times the subjects", *ours(more, copies)],
        ["lme4, one fit a point and no test", seconds(float(lme4.stdout)), ""],
    ]
    title = "1,064 mouse trajectories of 101 points, of 60 subjects and 19 items"
    return [table([["", "time", "memory"], *rows], title)]
