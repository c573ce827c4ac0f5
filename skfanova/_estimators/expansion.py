"""What the tests on basis coefficients share."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from .._input.sample import Sample, standardize
from .._input.typing import Array
from .._preprocessing import FourierProjector
from .._results.summary import Row
from .._statistics.formulas import f_statistic
from .calibration import Located
from .independent import IndependentTest


def fit_projector(projector: Any, sample: Sample, seed: int) -> tuple[Any, Array]:
    """Fit a copy of a projector on the curves and their grid, without the labels."""
    if not (hasattr(projector, "get_params") and hasattr(projector, "transform")):
        raise TypeError(
            f"A projector such as FourierProjector() is needed; got {projector!r}."
        )
    projector = clone(projector)
    unset = {name for name, value in projector.get_params().items() if value is None}
    defaults = {"grid": sample.grid.points, "random_state": seed % 2**32}
    projector.set_params(**{name: defaults[name] for name in unset & set(defaults)})
    if hasattr(projector, "set_output"):
        projector.set_output(transform="default")
    return projector, np.asarray(projector.fit_transform(sample.curves))


class ExpansionTest(IndependentTest):
    """A test on the coefficients of the curves in an orthonormal ``basis``.

    Its envelope is that of the pointwise F of the curves as the basis represents them.
    """

    basis: Any

    def _coefficients(self) -> Array:
        basis = FourierProjector() if self.basis is None else self.basis
        self.basis_, coefficients = fit_projector(basis, self._sample, self._seed)
        self._expanded = coefficients
        return coefficients

    def _locate(self, alpha: float) -> Located:
        sample = self._sample
        if not hasattr(self.basis_, "inverse_transform"):
            return super()._locate(alpha)
        smooth = self.basis_.inverse_transform(self._expanded)
        scaled = standardize(smooth.reshape(len(smooth), -1) * sample.varying)
        statistic = f_statistic(self._moments(scaled.values), True)
        layout = replace(self._layout("F"), varying=scaled.varying)
        return self._rank_envelope(statistic, layout, alpha, "erl", scaled.resolution)

    def _design_rows(self) -> list[Row]:
        size = getattr(self.basis_, "n_basis_", self._expanded.shape[-1])
        basis = f"{type(self.basis_).__name__}, K = {size}"
        return [*super()._design_rows(), ("basis", basis)]
