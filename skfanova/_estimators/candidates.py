"""The candidates of a search, whose steps never see the labels."""

import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.utils import get_tags

from .._input.ids import Ids
from .._input.origin import trace
from .._input.sample import Curves
from .._resampling.parallel import map_tasks
from .._utils.steps import apply_step, is_frozen, seed_step
from .base import BaseTest
from .pipelines import earlier_steps, final_step, last_step

# Another library's step may need labels though its tags do not say so. Its error has no
# type of its own; matching the text only adds a remedy to it.
_ASKS_FOR_LABELS = re.compile(r"requires y|argument: 'y'|y should be")


@dataclass(frozen=True, eq=False)
class Candidates:
    """Unfitted tests or Pipelines, and a private copy of the data.

    scikit-learn's ``config`` belongs to a thread, and a table's ``origin`` does not
    survive a copy, so both are kept for every worker and for later refits.
    """

    estimators: list[Any]
    X: Any
    y: Any
    ids: Ids
    origin: Curves | None
    config: dict[str, Any]
    n_jobs: int | None
    verbose: int

    def map(self, keep: Callable[[Any], Any] | None = None) -> Iterator[Any]:
        """Fit a copy of each, and yield it or what ``keep`` makes of it."""
        n_resamples = final_step(self.estimators[0]).n_resamples
        return map_tasks(
            partial(self._fit, keep),
            range(len(self.estimators)),
            n_jobs=self.n_jobs,
            verbose=self.verbose,
            unit="candidate",
            heavy=len(self.estimators) < 8 and n_resamples > 999,
        )

    def _fit(self, keep: Callable[[Any], Any] | None, index: int) -> Any:
        with config_context(**self.config):
            fitted = self._fit_steps(clone(self.estimators[index]))
            return fitted if keep is None else keep(fitted)

    def _fit_steps(self, fitted: Any) -> Any:
        X = trace(self.X, self.origin)
        for name, step in earlier_steps(fitted):
            try:
                X = apply_step(step, X)
            except (TypeError, ValueError) as error:
                if _ASKS_FOR_LABELS.search(str(error)):
                    raise _supervised(name) from error
                raise
        test = final_step(fitted)
        takes = inspect.signature(test.fit).parameters
        for name in ("items", "covariates"):
            if getattr(self.ids, name) is not None and name not in takes:
                raise ValueError(
                    f"{type(test).__name__} takes no {name}. Use FunctionalANOVA."
                )
        if self.ids.subjects is not None and "subjects" not in takes:
            raise ValueError(
                f"{type(test).__name__} is for independent curves and takes no "
                "subjects. Use FunctionalANOVA, RepeatedMeasuresTest or FactorialTest."
            )
        test._run(X, self.y, self.ids, test.random_state)
        return fitted


def prepare(estimator: Any, params: dict[str, Any], shared: dict[str, Any]) -> Any:
    """Return an unfitted candidate whose test has the search's ``shared`` settings."""
    candidate = clone(estimator).set_params(**clone(params, safe=False))
    test, prefix = last_step(candidate)
    if not isinstance(test, BaseTest) or hasattr(test, "param_grid"):
        raise TypeError(
            "estimator must be a skfanova test, or a Pipeline that ends in one; it "
            f"ends in {test!r}."
        )
    for key in shared:
        if prefix + key in params:
            raise ValueError(f"All candidates share {key}; take it out of param_grid.")
    test.set_params(**shared)
    for name, step in earlier_steps(candidate):
        if not is_frozen(step) and _needs_labels(step):
            raise _supervised(name)
        seed_step(step, shared["random_state"])
    return candidate


def _needs_labels(step: Any) -> bool:
    parts = [step, *step.get_params().values()]
    tagged = (part for part in parts if isinstance(part, BaseEstimator))
    return any(get_tags(part).target_tags.required for part in tagged)


def _supervised(name: str) -> ValueError:
    return ValueError(
        f"The step {name!r} uses the labels, so it would have to be fitted again in "
        "every resample, which GridSearchTest does not do. Use steps that ignore y, or "
        "fit that one on separate data and wrap it in FrozenEstimator."
    )
