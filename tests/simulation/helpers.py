"""Quick tests whose behaviour is known exactly."""

import numpy as np
from scipy import special, stats
from sklearn.base import BaseEstimator


class MidpointZ(BaseEstimator):
    """The z test of the last group against the first, at t = 0.5, for unit variance."""

    def fit(self, X, y):
        first, last = (X[y == label, X.shape[1] // 2] for label in (0, y.max()))
        z = (last.mean() - first.mean()) / (1 / len(first) + 1 / len(last)) ** 0.5
        self.pvalue_ = 2 * special.ndtr(-abs(z))
        return self


def z_power(effect, first, last, alpha=0.05):
    shift, critical = effect / np.sqrt(1 / first + 1 / last), stats.norm.isf(alpha / 2)
    return stats.norm.sf(critical - shift) + stats.norm.sf(critical + shift)


class Lottery(BaseEstimator):
    """A uniform p-value that depends on the seed alone."""

    def __init__(self, random_state=None):
        self.random_state = random_state

    def fit(self, X, y):
        self.pvalue_ = np.random.default_rng(self.random_state).random()
        return self


class Scripted(BaseEstimator):
    """The p-value that ``script(self, X, y, **params)`` returns."""

    def __init__(self, script, inner=None, random_state=None):
        self.script = script
        self.inner = inner
        self.random_state = random_state

    def fit(self, X, y, **params):
        self.pvalue_ = self.script(self, X, y, **params)
        return self
