import numpy as np
import pandas as pd
import polars as pl
import pytest

from skfanova.datasets import sample_groups

CLASSES = np.repeat(["a", "b", "c", "d"], [9, 8, 6, 2])
ROWS = np.arange(25.0)[:, None] * [1, 1]  # each curve holds its own row number


def drawn_classes(**options):
    """Yield the set of classes in each group, for many seeds."""
    for seed in range(150):
        X, y = sample_groups(ROWS, CLASSES, random_state=seed, **options)
        rows = X[:, 0].astype(int)
        assert len(set(rows)) == len(rows)
        assert tuple(np.bincount(y)) == options["group_sizes"]
        yield "-".join("".join(set(CLASSES[rows[y == g]])) for g in np.unique(y))


def test_null_groups_share_a_class_that_is_large_enough():
    assert set(drawn_classes(group_sizes=(3, 3, 2))) == {"a-a-a", "b-b-b"}


def test_alternative_takes_the_last_group_from_another_class():
    drawn = drawn_classes(group_sizes=(4, 4, 3), hypothesis="alternative")
    assert set(drawn) == {"a-a-b", "a-a-c", "b-b-a", "b-b-c"}


def test_the_only_large_class_is_kept_for_a_large_last_group():
    drawn = drawn_classes(group_sizes=(3, 9), hypothesis="alternative")
    assert set(drawn) == {"b-a", "c-a"}


@pytest.mark.parametrize("library", [pd, pl])
def test_tables_keep_their_grid(library):
    table = library.DataFrame({"0.5": ROWS[:, 0], "2": ROWS[:, 1]})
    X, _ = sample_groups(table, CLASSES, group_sizes=(2, 2), random_state=0)
    plain, _ = sample_groups(ROWS, CLASSES, group_sizes=(2, 2), random_state=0)
    assert list(X.columns) == ["0.5", "2"]
    assert np.array_equal(X.to_numpy(), plain)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "a class with 30 curves, but the classes of y have 9, 8, 6, 2"),
        ({"group_sizes": (9, 9), "hypothesis": "alternative"}, "another with 9"),
        ({"group_sizes": (3,)}, "at least two sizes"),
        ({"hypothesis": "S1"}, "hypothesis must be one of"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        sample_groups(ROWS, CLASSES, **options)
