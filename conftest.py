"""Settings and fixtures shared by the tests and the doctests."""

import os
import signal
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

collect_ignore = [
    "doc/conf.py",
    "doc/_build",
    "doc/auto_examples",
    "doc/generated",
    "doc/figures",
]

matplotlib.use("Agg")
settings.register_profile(
    "quick", max_examples=25, derandomize=True, deadline=None, database=None
)
settings.load_profile("quick")

if "PYTEST_XDIST_WORKER" in os.environ:
    # The workers already fill the cores.
    threadpool_limits(1)


@pytest.fixture(autouse=True)
def _fixed_global_seed():
    """Make ``random_state=None`` repeatable, so that no test fails by chance."""
    np.random.seed(0)  # noqa: NPY002


@pytest.fixture(autouse=True)
def _pages_write_elsewhere(request):
    if request.path.suffix == ".rst":
        request.getfixturevalue("monkeypatch").chdir(
            request.getfixturevalue("tmp_path")
        )


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture
def ctrl_c_works():
    """Restore the handler, which a process that runs in the background lacks."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(scope="session")
def reference_folder():
    folder = os.environ.get("SKFANOVA_REFERENCE_DATA")
    if not folder:
        pytest.skip("SKFANOVA_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def reference(reference_folder):
    """Return a reader of the reference data, whose licence keeps it out of the tree.

    ``reference("gait_hip")`` has the curves ``X``, their ``grid``, and the table of
    ``labels``.
    """

    def read(name):
        table = pd.read_csv(reference_folder / f"{name}.csv")
        points = [column for column in table if column[0].isdigit()]
        return SimpleNamespace(
            X=table[points].to_numpy(dtype=float),
            grid=np.array(points, dtype=float),
            labels=table.drop(columns=points),
        )

    return read
