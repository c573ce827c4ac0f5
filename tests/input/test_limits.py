"""Requests that cannot fit in the memory of the machine, container or process."""

import subprocess
import sys

import numpy as np
import pytest

import skfanova as sf
from skfanova._estimators import base
from skfanova._utils import limits
from tests.family import data

SCRIPT = """
import resource
import numpy as np
import skfanova as sf

resource.setrlimit(resource.{}, (4 * 2**30, -1))
rows, noise = np.arange(180_000), np.random.default_rng(0).normal(size=(180_000, 3))
table = dict(a=(rows // 2 % 300).astype(str), b=(rows // 600).astype(str))
long = np.broadcast_to(np.arange(2_000_000.0), (50, 2_000_000))
requests = (
    lambda: sf.FactorialTest().fit(noise, table),
    lambda: sf.FactorialTest().fit(noise, table, subjects=rows % 2),
    lambda: sf.FmaxTest().fit(noise[:80_000], rows[:80_000] // 20),
    lambda: sf.GlobalEnvelopeTest().fit(noise[:80_000], rows[:80_000] // 20),
    lambda: sf.RepeatedMeasuresTest().fit(noise, rows // 2, subjects=rows % 2),
    lambda: sf.SplineSmoother().fit(long),
    lambda: sf.GPFTest().fit(np.broadcast_to(long[0], (90, 2_000_000)), rows[:90] % 2),
)
for request in requests[{}]:
    try:
        request()
    except ValueError as error:
        print(error)
print(sf.FmaxTest(n_resamples=19).fit(noise[:600], rows[:600] // 2).pvalue_)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
@pytest.mark.parametrize(
    ("cap", "part", "count"), [("RLIMIT_AS", "::2", 4), ("RLIMIT_DATA", "1::2", 3)]
)
def test_a_cap_on_the_process(cap, part, count):
    command = [sys.executable, "-c", SCRIPT.format(cap, part)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    *refusals, pvalue = done.stdout.splitlines()
    assert len(refusals) == count
    assert all("would need about" in line for line in refusals)
    assert 0 < float(pvalue) <= 1


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": "200000000"}),
        ("0::/jobs/7", {"jobs/memory.max": "200000000", "jobs/7/memory.max": "max"}),
        ("3:cpu:/a\n2:memory:/b", {"memory/b/memory.limit_in_bytes": "200000000"}),
    ],
)
def test_a_container(membership, files, tmp_path, monkeypatch):
    for name, text in (files | {"cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(limits, "_PROCESS", tmp_path)
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(
        limits, "_container_limits", limits._container_limits.__wrapped__
    )
    with pytest.raises(
        ValueError, match=r"0\.4 GB.* of the 0\.2 GB.*Lower n_resamples"
    ):
        sf.FmaxTest(n_resamples=10**7).fit(*data())


def test_memory_that_runs_out_unforeseen(monkeypatch):
    monkeypatch.setattr(base, "read_curves", lambda *_: np.empty(2**55))
    with pytest.raises(ValueError, match=r"Memory ran out.*fewer curves"):
        sf.FmaxTest().fit(*data())
