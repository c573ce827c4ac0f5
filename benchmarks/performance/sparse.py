"""SparseANOVA on few and on many subjects.

It needs bone_density.csv in the folder SKFANOVA_REFERENCE_DATA.
"""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import skfanova as sf

from ..report import table
from ..validation.sparse import Study, draw
from .timing import once, seconds


def timed(values, groups, subjects, times):
    test = sf.SparseANOVA(random_state=0)
    taken, memory = once(
        partial(test.fit, values, groups, subjects=subjects, times=times)
    )
    return [test.n_basis_, seconds(taken), f"{memory / 2**20:.0f} MB"]


def sparse_table():
    d = pd.read_csv(Path(os.environ["SKFANOVA_REFERENCE_DATA"]) / "bone_density.csv")
    rows = [
        ["bone density: 261 subjects, 485 visits", *timed(d.change, d.sex, d.id, d.age)]
    ]
    for n in (1000, 10_000):
        study = draw(Study((n // 2, n // 2), visits=(5, 5)), np.random.default_rng(0))
        rows.append([f"{n:,} subjects of five visits", *timed(*study)])
    header = ["two groups", "B-splines", "time", "memory"]
    return [table([header, *rows], "``SparseANOVA`` with 9,999 resamples")]
