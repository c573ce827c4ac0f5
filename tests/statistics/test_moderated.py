"""The moderated F and t, against a plain version that forms every resample."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfanova as sf
from skfanova._fields.moderated import means
from skfanova._fields.moderated.choice import Moderation
from skfanova.datasets import make_curves

SIZES = np.array([7, 9, 6])
Y = np.repeat([0, 1, 2], SIZES)
AGE = np.random.default_rng(1).normal(size=len(Y))
MEANS, SLOPES = np.eye(3)[Y], np.c_[np.eye(3)[Y], AGE]
CONTRASTS = np.array([[1.0, -1, 0, 0], [0, 1, -1, 0]])


def curves(n_points, skewed=False):
    Z = make_curves(group_sizes=SIZES, n_points=n_points, random_state=3)[0]
    return (np.exp(Z) if skewed else Z) * (1 + Y[:, None])


def by_group(values):
    return np.array([values[g == Y].sum(axis=0) for g in range(3)])


class Plain:
    """Moderation as the manual gives it, for one model matrix."""

    def __init__(self, X, matrix, n_rounds=1):
        self.X, self.matrix, self.estimator = X, matrix, np.linalg.pinv(matrix)
        self.room = 1 - np.diag(matrix @ self.estimator)[:, None]
        self.dfs = by_group(self.room)
        self.rows = self.residuals(X) / np.sqrt(self.room)
        p = X.shape[1]
        knots = np.linspace(0, 1, 3 if p >= 12 else 1)
        hats = [np.interp(np.linspace(0, 1, p), knots, e) for e in np.eye(len(knots))]
        self.hats, own = np.array(hats), by_group(self.rows**2) / SIZES[:, None]
        self.levels = np.ones((3, 1))
        for _ in range(n_rounds):
            self.profile = self.pool(own / self.levels)
            self.levels = self.levels_of(own)
        self.prior = self.levels * self.pool(own / self.levels)

    def residuals(self, X):
        return X - self.matrix @ self.estimator @ X

    def pool(self, variances):
        return (self.dfs * variances).sum(axis=0) / self.dfs.sum()

    def knots_of(self, variances):
        return variances / self.profile @ self.hats.T / self.hats.sum(axis=1)

    def levels_of(self, variances):
        return self.knots_of(variances) @ self.hats

    def covariances(self, X, levels, factors=1.0):
        own = by_group(self.residuals(X) ** 2) / self.dfs * factors
        prior = levels * self.pool(own / levels)
        shrunk = (20 * prior + self.dfs * own) / (20 + self.dfs)
        return [self.estimator * v[Y] @ self.estimator.T for v in shrunk.T]

    def f(self, X, levels, factors=1.0):
        C = CONTRASTS[:, : self.matrix.shape[1]]
        pairs = zip(
            (C @ self.estimator @ X).T,
            self.covariances(X, levels, factors),
            strict=True,
        )
        return [e @ np.linalg.solve(C @ V @ C.T, e) / 2 for e, V in pairs]

    def flipped(self, signs):
        """Return the flipped residuals, and the variances about their groups' means."""
        X = self.rows * signs[:, None]
        return X, np.array([X[g == Y].var(axis=0, ddof=1) for g in range(3)])


def moderated_field(hypothesis, about_null=False):
    return Moderation(hypothesis).field(about_null)


def problem_of(X, matrix=MEANS):
    table = {"group": Y.astype(str)} | ({} if matrix is MEANS else {"age": AGE})
    test = sf.FunctionalANOVA(term="group", statistic="l2", n_resamples=99)
    return test.fit(X, table)._result.problem


def resamples(field):
    signs = field.scheme.draw(np.random.default_rng(0), 4)
    field.blocks = lambda *_: [slice(0, 3), slice(3, None)]
    return zip(signs, field.whole(signs).transpose(2, 0, 1), strict=True)


@pytest.mark.parametrize("n_points", [7, 40])
@pytest.mark.parametrize("matrix", [MEANS, SLOPES], ids=["means", "covariate"])
def test_f_and_its_resamples(matrix, n_points):
    plain = Plain(X := curves(n_points), matrix)
    field = moderated_field(problem_of(X, matrix).hypothesis())
    assert field.coupling is None
    assert_allclose(field.observed[0], plain.f(X, plain.levels))
    for signs, found in resamples(field):
        flipped, variances = plain.flipped(signs)
        assert_allclose(found[0], plain.f(flipped, plain.levels_of(variances)))


@pytest.mark.filterwarnings("ignore:The group .r. has only 1 level")
@pytest.mark.parametrize("about_null", [False, True])
def test_a_nested_factor_needs_no_matrix(about_null, monkeypatch):
    inner = np.repeat(np.arange(8), [4, 6, 5, 4, 7, 5, 4, 6])
    table = {"a": np.array(list("pqprpqqp"))[inner], "b": inner.astype(str)}
    X = np.random.default_rng(0).normal(size=(len(inner), 150)) * (1 + inner[:, None])
    test = sf.FunctionalANOVA(formula="a / b", term="a:b", n_resamples=99)
    hypothesis = test.fit(X, table)._result.problem.hypothesis()
    quick = moderated_field(hypothesis, about_null)
    monkeypatch.setattr(means, "pools_of", lambda *_: [])
    general = moderated_field(hypothesis, about_null)
    assert sorted(map(len, quick.formula.pools)) == [3, 4]
    signs = quick.scheme.draw(np.random.default_rng(0), 20)
    assert_allclose(quick.observed, general.observed)
    assert_allclose(quick.whole(signs), general.whole(signs))
    assert_allclose(quick.maximum(signs), general.maximum(signs))


def test_resamples_about_the_null_fit():
    plain = Plain(X := curves(20), MEANS)
    field = moderated_field(problem_of(X).hypothesis(), about_null=True)
    n = SIZES[:, None]
    squares = by_group((X - np.average(X, 0, 1 / plain.levels[Y])) ** 2) / n
    knots = squares / plain.pool(squares) @ plain.hats.T / plain.hats.sum(axis=1)
    rows = X - np.average(X, 0, 1 / (knots @ plain.hats)[Y])
    for signs, found in resamples(field):
        lost = (1 - (by_group(signs[:, None]) / n) ** 2) * n / (n - 1)
        levels = plain.levels_of(plain.flipped(signs)[1] * (n - 1) / (n - lost))
        assert_allclose(found[0], plain.f(rows * signs[:, None], levels))


def test_skew_couples_the_variances_to_the_means():
    plain = Plain(X := curves(20, skewed=True), MEANS)
    field, n = moderated_field(problem_of(X).hypothesis()), SIZES[:, None]
    units = plain.rows / np.sqrt(plain.prior[Y])
    spread = (units**2).mean()
    moments = (units * (units**2 - 1 - 2 * spread)).mean(axis=1)
    moments *= (np.sqrt(n * (n - 1)) / (n - 2))[Y, 0]
    kept = 1 - 1.8**2 * moments.var() / len(Y) / moments.mean() ** 2
    gain = 2 / 3 + 12 / (SIZES.mean() - 1)
    slope = kept * min(gain * moments.mean() / spread, 3 / spread**0.5)
    assert slope > 0.3
    assert_allclose(field.observed[0], plain.f(X, plain.levels))
    own = by_group(plain.rows**2) / n
    for signs, found in resamples(field):
        flipped, variances = plain.flipped(signs)
        shifts = slope * by_group(flipped) / n / np.sqrt(own)
        moved = np.exp(plain.knots_of(own * shifts) / plain.knots_of(own))
        levels = (plain.knots_of(variances) * moved) @ plain.hats
        assert_allclose(
            found[0], plain.f(flipped, levels, np.exp(shifts - slope**2 / n / 2))
        )


@pytest.mark.parametrize("matrix", [MEANS, SLOPES], ids=["means", "covariate"])
def test_the_t_of_pairs(matrix):
    plain, problem = Plain(X := curves(20), matrix), problem_of(curves(20), matrix)
    field = problem.errors.draws(problem.pairs("group")).t
    C = np.vstack([CONTRASTS[0], CONTRASTS.sum(axis=0), CONTRASTS[1]])
    C = C[:, : matrix.shape[1]]

    def t(X, levels):
        errors = [np.diag(C @ V @ C.T) for V in plain.covariances(X, levels)]
        return C @ plain.estimator @ X / np.sqrt(errors).T

    assert_allclose(field.observed, t(X, plain.levels))
    assert_allclose(field.layout.restore(field.observed), C @ plain.estimator @ X)
    for signs, found in resamples(field):
        flipped, variances = plain.flipped(signs)
        assert_allclose(found, t(flipped, plain.levels_of(variances)))


def test_channels_are_moderated_apart():
    first, second = curves(20), curves(20, skewed=True)[:, ::-1] * (3 - Y[:, None])
    both = moderated_field(problem_of(np.stack([first, second], axis=1)).hypothesis())
    alone = [moderated_field(problem_of(X).hypothesis()) for X in (first, second)]
    signs = both.scheme.draw(np.random.default_rng(0), 4)
    assert_allclose(both.whole(signs), np.hstack([one.whole(signs) for one in alone]))


@pytest.mark.parametrize("test", [sf.L2NormTest(), sf.FactorialTest(statistic="l2")])
def test_it_locates_for_the_tests_without_pointwise_variances(test):
    plain = Plain(X := curves(20), MEANS, n_rounds=3)
    test.set_params(equal_var=False, n_resamples=99).fit(X, Y)
    assert_allclose(test.envelope_.observed[0], plain.f(X, plain.levels))
