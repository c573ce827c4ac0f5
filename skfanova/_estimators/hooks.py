"""All that leans on scikit-learn's internals."""

import copy
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils import metadata_routing

from .._results.absent import Class, explains_absence
from .absent import absence_error


def with_hooks(cls: Class) -> Class:
    """Prepare the base class of all tests for routing, notebooks and absent names."""
    # Otherwise the ids meant for a group-aware splitter would replace the labels.
    _request(cls, "fit", groups=metadata_routing.UNUSED)
    delattr(cls, "set_fit_request")
    # Pipeline.score always passes sample_weight on.
    _request(cls, "score", groups=metadata_routing.UNUSED, sample_weight=None)
    hooks: dict[str, Any] = {
        "__dir__": _names,
        "_get_fitted_attr_html": _attributes_html,
    }
    for name, hook in hooks.items():
        setattr(cls, name, hook)
    return explains_absence(cls, absence_error)


def routes_subjects(cls: Class) -> Class:
    """Have metadata routing pass ``subjects`` to a test without being asked."""
    _request(cls, "fit", subjects=True)
    _request(cls, "score", subjects=True)
    return cls


def routes_items(cls: Class) -> Class:
    """Do the same for ``subjects``, ``items`` and ``covariates``."""
    _request(cls, "fit", subjects=True, items=True, covariates=True)
    _request(cls, "score", subjects=True, items=True, covariates=True)
    return cls


def routes_times(cls: Class) -> Class:
    """Do the same for ``subjects`` and ``times``."""
    _request(cls, "fit", subjects=True, times=True)
    _request(cls, "score", subjects=True, times=True)
    return cls


def _request(cls: type, method: str, **requests: Any) -> None:
    setattr(cls, f"_{cls.__name__}__metadata_request__{method}", requests)


# scikit-learn reads every attribute to list them, and to show an estimator in a
# notebook. That would compute the results that are meant to wait for first use.


def _names(self: Any) -> list[str]:
    names = object.__dir__(self)
    if "_stored_only" not in vars(self):
        return list(names)
    return [n for n in names if not isinstance(getattr(type(self), n, 0), property)]


def _attributes_html(self: Any, *args: Any, **kwargs: Any) -> Any:
    twin = copy.copy(self)
    twin._stored_only = True
    return BaseEstimator._get_fitted_attr_html(twin, *args, **kwargs)
