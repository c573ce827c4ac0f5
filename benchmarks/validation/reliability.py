"""How often the intervals, the band and the limits of CurveReliability hold."""

from typing import NamedTuple

import numpy as np

import skfanova as sf

from ..report import table
from .anova_designs import T, errors
from .anova_messy import frequencies

N_RUNS, N_SUBJECTS = 1000, 15
SUBJECT = 0.3 + 3 * T  # its variance; that of a trial is 1


class Study(NamedTuple):
    """``session`` and ``interaction`` are variances; each run has new sessions."""

    name: str
    n_sessions: int = 2
    n_trials: int = 1
    session: float = 0.0
    interaction: float = 0.0
    noise: str = "gaussian"
    length: float = 0.1
    missing: float = 0.0
    params: tuple = ()


STUDIES = [
    Study("2 sessions"),
    Study("very smooth", length=2),
    Study("white", length=0),
    Study("t", noise="t"),
    Study("log-normal", noise="log-normal"),
    Study("sessions vary by 0.2", session=0.2),
    Study("4 sessions that vary by 0.5", 4, session=0.5),
    Study("the same, consistency", 4, session=0.5, params=(("kind", "consistency"),)),
    Study("3 sessions, averaged", 3, params=(("average", True),)),
    Study("3 × 3 trials, 30 % missing", 3, 3, 0.1, 0.3, missing=0.3),
]


def holds(study, seed):
    """Say whether the interval and the band hold, and how often the limits do."""
    rng, k, params = np.random.default_rng(seed), study.n_sessions, dict(study.params)

    def curves(count, variance=1.0):
        return np.sqrt(variance) * errors(study.noise, count, rng, length=study.length)

    ids, y, _ = np.indices((N_SUBJECTS, k, study.n_trials)).reshape(3, -1)
    shifts = curves(k, study.session)
    X = curves(N_SUBJECTS, SUBJECT)[ids] + shifts[y] + curves(len(y))
    X += curves(N_SUBJECTS * k, study.interaction)[ids * k + y]
    kept = rng.random(len(y)) >= study.missing
    found = sf.CurveReliability(n_resamples=199, random_state=seed, **params)
    found.fit(X[kept], y[kept], subjects=ids[kept])
    error = 1 + study.interaction + (0 if "kind" in params else study.session)
    error /= k if "average" in params else 1
    whole, icc = SUBJECT.mean() / (SUBJECT.mean() + error), SUBJECT / (SUBJECT + error)
    (low, high), band = found.icc_interval_, found.confidence_bands()
    new = curves(20, 1 + study.interaction) - curves(20, 1 + study.interaction)
    new, limits = new + shifts[0] - shifts[1], found.limits_of_agreement((0, 1))
    return [
        low <= whole <= high,
        ((band.lower <= icc) & (icc <= band.upper)).all(),
        ((limits.lower <= new) & (new <= limits.upper)).all(axis=1).mean(),
    ]


def reliability_table(rates):
    found = frequencies(holds, STUDIES, N_RUNS)
    rows = [[study.name, *(f"{100 * x:.1f}" for x in each)] for study, each in found]
    header = ["study", "overall ICC", "band of the ICC", "limits of agreement"]
    title = f"``CurveReliability`` with {N_SUBJECTS} subjects: covered at 95 %, in %"
    yield table([header, *rows], title)
