"""One small data set for each kind of design, with an effect on the points 4 to 7."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

import skfanova as sf
from skfanova.datasets import make_curves

RANDOM = np.random.default_rng(0)
BUMP = 4.0 * np.isin(np.arange(16), [4, 5, 6, 7])
IDS, TWO = np.divmod(np.arange(32), 2)
HALF, AGE = IDS >= 8, RANDOM.normal(size=32)


def curves(effect):
    return RANDOM.normal(size=(32, 16)) + np.outer(effect, BUMP)


# The curves, y, the subjects and the parameters. Every effect is positive.
DESIGNS = {
    "two groups": (curves(HALF), np.where(HALF, "treated", "control"), None, {}),
    "one sample": (curves(np.ones(32)) + 2, None, None, {"popmean": 2}),
    "trials of one sample": (curves(np.ones(32)), None, IDS, {"popmean": 0}),
    "paired": (curves(TWO), TWO, IDS, {}),
    "factorial": (curves(HALF * TWO * 2), {"a": HALF, "b": TWO}, None, {}),
    "mixed": (curves(HALF * TWO * 2), {"arm": HALF, "time": TWO}, IDS, {}),
    "between": (curves(HALF), {"arm": HALF, "time": TWO}, IDS, {"term": "arm"}),
    "covariate": (curves(AGE), {"arm": HALF, "age": AGE}, None, {"term": "age"}),
    "regression": (curves(AGE), {"age": AGE}, None, {}),
    "slopes": (
        curves(2 * AGE * HALF),
        {"arm": HALF, "age": AGE},
        None,
        {"formula": "arm * age"},
    ),
}
THREE = np.arange(30) % 3
LEVELS = {
    "three groups": (curves(np.arange(32) % 3 == 2)[:30], THREE, None, {}),
    "repeated": (curves(np.arange(32) % 3 == 2)[:30], THREE, np.arange(30) // 3, {}),
}


def gaps(X):
    """Cut a different stretch out of every fourth curve."""
    X = X.copy()
    for row in range(0, len(X), 4):
        X[row + row % 8 // 4, ..., row // 4 : row // 4 + 5] = np.nan
    return X


def trials(effect):
    return (
        RANDOM.normal(size=(96, 16))
        + RANDOM.normal(size=(12, 16))[OWNER]
        + np.outer(effect, BUMP)
    )


OWNER, SPEED = np.arange(96) // 8, RANDOM.normal(size=96)
KEPT, ORDER = np.arange(32) % 10 != 3, (IDS + TWO) % 2
LAST = np.arange(96) < 89  # the last subject has one trial
DESIGNS |= {
    "gaps": (gaps(curves(HALF)), HALF, None, {}),
    "one sample with gaps": (gaps(curves(np.ones(32))), None, None, {"popmean": 0}),
    "paired with gaps": (gaps(curves(TWO)), TWO, IDS, {}),
    "dropout": (curves(TWO)[KEPT], TWO[KEPT], IDS[KEPT], {}),
    "crossover": (
        curves(ORDER) + 9 * TWO[:, None],
        {"treatment": ORDER, "period": TWO},
        IDS,
        {"formula": "treatment + period"},
    ),
    "trials": (trials(SPEED), {"speed": SPEED}, OWNER, {}),
    "uneven trials": (trials(SPEED)[LAST], {"speed": SPEED[LAST]}, OWNER[LAST], {}),
    "nested": (
        trials(1.5 * (OWNER >= 6)),
        {"diet": OWNER >= 6, "litter": OWNER % 6},
        None,
        {"formula": "diet / litter"},
    ),
}


def fit(design, change=None, **params):
    X, y, subjects, own = (DESIGNS | LEVELS)[design]
    test = sf.FunctionalANOVA(**{"n_resamples": 499, "random_state": 0} | own | params)
    return test.fit(X if change is None else change(X), y, subjects=subjects)


def three_groups(seed=0, sizes=(12, 12, 12)):
    """B differs from A by a faint ripple, and C from both by far."""
    X, y = make_curves(group_sizes=sizes, n_points=60, random_state=seed)
    X = (
        gaussian_filter1d(X, 2, axis=1)
        + 0.05
        * make_curves(
            group_sizes=sizes, n_points=60, correlation_length=0, random_state=seed
        )[0]
    )
    X += np.outer(y == 1, 0.25 * np.sin(np.arange(60) * 2 * np.pi / 6))
    return X + 9 * (y == 2)[:, None], np.array([*"ABC"])[y]


def anova(X, y, subjects=None, **params):
    test = sf.FunctionalANOVA(**{"n_resamples": 499, "random_state": 0} | params)
    return test.fit(X, y, subjects=subjects)
