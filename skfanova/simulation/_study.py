"""The engine of every simulation: draw samples, fit tests, count rejections."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import betaincinv
from sklearn import config_context, get_config

from .._resampling.parallel import map_tasks
from .._utils.messages import quote
from .._utils.params import check_fraction, check_n_jobs, resolve_seed
from .._utils.typing import Array, Seed
from ._candidates import Candidate, name_tests
from ._warnings import Notice, record_warnings

# Enough chunks to balance the workers, each long enough to outweigh its dispatch.
_N_CHUNKS = 40
_MOST_RUNS_A_CHUNK = 100
_TAIL = 0.025  # on each side of a binomial interval


@dataclass(frozen=True)
class Scenario:
    """A generator, and the words that tell it from the others in a message."""

    generator: Callable[..., Any]
    description: str = ""


class Study:
    """Tests, a level and a seed, to be run on any number of scenarios."""

    def __init__(
        self,
        tests: Any,
        *,
        alpha: float,
        random_state: Seed,
        n_jobs: int | None,
        verbose: int,
    ) -> None:
        check_n_jobs(n_jobs)
        self.candidates = name_tests(tests)
        self.names = tuple(candidate.name for candidate in self.candidates)
        self.alpha = check_fraction("alpha", alpha)
        self.seed = resolve_seed(random_state)
        self.n_jobs = n_jobs
        self.verbose = verbose

    def count_rejections(
        self, scenarios: Sequence[Scenario], runs: range
    ) -> tuple[Array, Counter[Notice]]:
        """Return counts of shape (n_tests, n_scenarios), and the warnings raised.

        What happens in a run follows from the seed and the run's number alone.
        """
        size = int(np.clip(len(runs) // _N_CHUNKS, 1, _MOST_RUNS_A_CHUNK))
        chunks = [
            (position, runs[start : start + size])
            for position in range(len(scenarios))
            for start in range(0, len(runs), size)
        ]
        # Workers do not inherit scikit-learn's settings. Without routing, subjects
        # reach a Pipeline's last step whether or not that step has requested them.
        config = get_config() | {"enable_metadata_routing": False}
        results = map_tasks(
            partial(_run_chunk, self.candidates, scenarios, self.seed, config),
            chunks,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
            unit="chunk",
            prefer="processes",  # small fits hold the GIL
        )
        counts = np.zeros((len(self.candidates), len(scenarios)), dtype=np.int64)
        notices: Counter[Notice] = Counter()
        for (position, _), (pvalues, raised) in zip(chunks, results, strict=True):
            counts[:, position] += (pvalues <= self.alpha).sum(axis=0)
            notices.update(raised)
        return counts, notices


def binomial_interval(successes: Any, trials: Any) -> tuple[Array, Array]:
    """Return Clopper and Pearson's exact 95 % interval."""
    failures = trials - successes
    low = betaincinv(np.maximum(successes, 1), failures + 1, _TAIL)
    high = betaincinv(successes + 1, np.maximum(failures, 1), 1 - _TAIL)
    return np.where(successes > 0, low, 0.0), np.where(failures > 0, high, 1.0)


def check_generator(generator: Any) -> None:
    """Require something that draws samples, rather than a sample."""
    if not callable(generator):
        raise TypeError(
            "generator must be a function that draws a new sample at each call, such "
            "as functools.partial(make_curves, effect=1.0); got a "
            f"{type(generator).__name__}. To simulate from curves at hand, pass "
            "pilot_generator(X, y)."
        )


def draw(generator: Callable[..., Any], seed: int) -> Sequence[Any]:
    """Return one sample."""
    sample = generator(random_state=seed)
    if not isinstance(sample, tuple | list) or len(sample) not in (2, 3):
        raise TypeError(
            "generator must return (X, y) or (X, condition, subjects); got "
            f"{sample!r:.60}."
        )
    return sample


def _run_chunk(
    candidates: list[Candidate],
    scenarios: Sequence[Scenario],
    seed: int,
    config: dict[str, Any],
    chunk: tuple[int, range],
) -> tuple[Array, Counter[Notice]]:
    """Return p-values of shape (n_runs, n_tests), and the warnings raised."""
    scenario, runs = scenarios[chunk[0]], chunk[1]
    n_seeds = 1 + max(len(candidate.random_parts) for candidate in candidates)
    sources = [f"test {quote(candidate.name)}" for candidate in candidates]
    pvalues = np.empty((len(runs), len(candidates)))
    notices: Counter[Notice] = Counter()

    def attempt(source: str, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            result = action(*arguments)
        except Exception as error:
            raise _error_type(error)(
                f"In run {run}{scenario.description}, whose sample has random_state="
                f"{sample_seed}, {source} failed with {type(error).__name__}: {error}"
            ) from error
        while log:
            notices[Notice(source, *log.pop(0))] += 1
        return result

    with config_context(**config), record_warnings() as log:
        for row, run in enumerate(runs):
            # A longer state begins with the shorter one, so a test's seeds do not
            # depend on how many the other tests need.
            state = np.random.SeedSequence(seed, spawn_key=(run,))
            sample_seed, *seeds = state.generate_state(n_seeds).tolist()
            sample = attempt("the generator", draw, scenario.generator, sample_seed)
            pvalues[row] = [
                attempt(source, candidate.pvalue, sample, seeds)
                for source, candidate in zip(sources, candidates, strict=True)
            ]
    return pvalues, notices


def _error_type(error: Exception) -> type[Exception]:
    kinds = (ValueError, TypeError, ImportError)
    return next((kind for kind in kinds if isinstance(error, kind)), RuntimeError)
