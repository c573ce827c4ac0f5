"""Seeded results never change, because people publish them.

Run as a module, this adds the results that record.jsonl lacks. To correct a wrong
result, delete its entry first, and say why in the commit. It also writes printed.txt
afresh: the wording may improve, and the difference shows how it did.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.seeded.analyses import ANALYSES, printed
from tests.seeded.cases import cases

PATH = Path(__file__).with_name("record.jsonl")
CASES = dict(cases())
RECORD = dict(map(json.loads, PATH.read_text(encoding="utf-8").splitlines()))
TEXTS = Path(__file__).with_name("printed.txt")
HEADING = "\n\n#### "
PRINTED = dict(
    section.strip().split("\n", 1)
    for section in TEXTS.read_text(encoding="utf-8").split(HEADING)[1:]
)


def digest(values):
    """Return a short array as it is; of a long one, sums that every entry moves."""
    values = np.asarray(values, dtype=float).ravel()
    if len(values) <= 12:
        return values.tolist()
    finite = np.isfinite(values)
    weights = np.random.RandomState(0).standard_normal((3, len(values)))
    sums = weights[:, finite] @ values[finite]
    return [len(values), np.flatnonzero(~finite).sum().item(), *sums.tolist()]


def results(name):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return {key: digest(value) for key, value in CASES[name]().items()}


def test_every_case_is_recorded():
    assert set(CASES) == set(RECORD)


@pytest.mark.parametrize("name", RECORD)
def test_results_are_those_recorded(name):
    found = results(name)
    for key, expected in RECORD[name].items():
        assert_allclose(found[key], expected, rtol=1e-7, atol=1e-9, err_msg=key)
    if (analysis := name.removeprefix("analysis ")) in ANALYSES:
        assert printed(analysis) == PRINTED[analysis]


if __name__ == "__main__":
    with PATH.open("w", encoding="utf-8") as file:
        for name in CASES:
            found = {
                key: [float(f"{value:.10g}") for value in values]
                for key, values in results(name).items()
            }
            entry = [name, found | RECORD.get(name, {})]
            print(json.dumps(entry, separators=(",", ":")), file=file)
    sections = (f"{HEADING}{name}\n{printed(name)}" for name in ANALYSES)
    text = "What the seeded analyses print." + "".join(sections) + "\n"
    TEXTS.write_text(text, encoding="utf-8")
