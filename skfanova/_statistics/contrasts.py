"""Studentised estimates of single contrasts, for post-hoc tests and bands."""

import numpy as np

from .._input.limits import check_memory
from .._input.typing import Array, Index
from .linear import Exchange, Fit, LinearModel, LinearStatistic, inflate


class ContrastT(LinearStatistic):
    """The t statistics of q estimands, each a panel.

    Estimand i averages the cells of the (n, n_cells, p) ``cube`` with
    ``cell_weights[i]``, and takes ``contrasts[i]`` of the model's coefficients.

    To test, each panel resamples the residuals under its own null hypothesis, so that
    a true difference in one panel cannot lower the critical value for the others. For
    a confidence band (``under_null=False``) the model's own residuals are resampled.
    """

    signed = True

    def __init__(
        self,
        model: LinearModel,
        cube: Array,
        cell_weights: Array,
        contrasts: Array,
        exchange: Exchange,
        under_null: bool,
    ) -> None:
        super().__init__(model, exchange, len(contrasts))
        self.contrasts = model.rotate(contrasts)
        self.shapes = np.einsum(
            "qi,cij,qj->cq", self.contrasts, model.grams, self.contrasts
        )
        responses = cell_weights @ cube
        fit, self._residuals = model.fit(responses)
        if under_null:
            for panel, contrast in enumerate(self.contrasts):
                one = slice(panel, panel + 1)
                self._residuals[:, one] = model.null_residuals(
                    responses[:, one], contrast[None], fit, exchange
                )
        else:
            inflate(self._residuals, model.leverage)
        # With the resamples' floor, a constant difference ties with its mirror image.
        fit = fit._replace(floor=self.floor(model.cell_squares(self._residuals)))
        self.errors = self._errors(fit)[..., 0]
        self.observed = self._estimates(fit)[..., 0] / self.errors

    def residuals(self, points: Index) -> Array:
        return self._residuals[:, :, points]

    def formula(self, fit: Fit) -> Array:
        return self._estimates(fit) / self._errors(fit)

    def _estimates(self, fit: Fit) -> Array:
        return np.einsum("qm,mqpb->qpb", self.contrasts, fit.coefficients)

    def _errors(self, fit: Fit) -> Array:
        variances = np.maximum(fit.variances, fit.floor)
        return np.sqrt(np.einsum("cq,cqpb->qpb", self.shapes, variances))


def check_contrast_size(n_panels: int, cube: Array) -> None:
    """Refuse more comparisons than there is memory for."""
    check_memory(
        32 * n_panels * len(cube) * cube.shape[-1],
        f"{n_panels:,} comparisons",
        "Compare with a control= only, or use fewer groups.",
    )
