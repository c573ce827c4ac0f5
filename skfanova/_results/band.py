"""Bands on the standardised scale, and their way back to the user's units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.domain import Domain
from .._resampling.pvalues import Ranked
from .._utils.typing import Array
from .envelope import Envelope
from .panels import placed


@dataclass(frozen=True)
class Band:
    """An envelope over the varying columns; curves are (n_panels, n_varying).

    ``point_pvalues`` are adjusted, and the smallest in a panel is the panel's.
    ``exposed`` is the share of resamples that form or leave the edge of a hull, at
    points where the data are inside it.
    """

    observed: Array
    central: Array
    lower: Array
    upper: Array
    outside: Array
    point_pvalues: Array
    alpha: float
    ranking: Ranked
    exposed: float = 0.0


@dataclass(frozen=True)
class Layout:
    """How the columns of a band become the panels of an ``Envelope``.

    Values are multiplied by ``scale`` and moved by ``offset``. The columns that are
    not ``varying`` get the offset alone, and ``channels`` become panels of their own.
    """

    grid: Domain
    labels: tuple[Any, ...]
    quantity: str
    varying: Array
    scale: Array | float = 1.0
    offset: Array | float = 0.0
    channels: tuple[Any, ...] = ()

    @property
    def weights(self) -> Array:
        """The quadrature weights of the varying columns."""
        return self.grid.weights_at(self.varying)

    def envelope(self, band: Band) -> Envelope:
        observed = self.restore(band.observed)
        lower, upper = self.restore(band.lower), self.restore(band.upper)
        for edge, original in ((lower, band.lower), (upper, band.upper)):
            if np.isinf(original).all():
                edge[:] = original.flat[0]
        outside = self.spread(band.outside, False)
        unfold, pvalues = self.grid.unfold, self.spread(band.point_pvalues, 1.0)
        return Envelope(
            labels=self.labels,
            observed=unfold(observed),
            central=unfold(self.restore(band.central)),
            # A value that ties with an edge must not stick out by rounding error.
            lower=unfold(np.where(outside, lower, np.minimum(lower, observed))),
            upper=unfold(np.where(outside, upper, np.maximum(upper, observed))),
            outside=unfold(outside, False),
            alpha=band.alpha,
            pvalue=band.ranking.pvalue,
            panel_pvalues=pvalues.min(axis=1),
            quantity=self.quantity,
            _point_pvalues=unfold(pvalues, 1.0),
            **placed(self.grid, self.channels),
        )

    def restore(self, values: Array) -> Array:
        """Return (n_panels, n_varying) values as whole panels in the user's units."""
        offset = np.broadcast_to(self.offset, (len(values), len(self.varying)))
        panels = self.spread(values * self.scale, 0.0)
        return panels + offset.reshape(panels.shape)

    def spread(self, values: Array, fill: float) -> Array:
        """Return (n_panels, n_varying) values as whole panels, filled in between."""
        full = np.full((len(values), len(self.varying)), fill, values.dtype)
        full[:, self.varying] = values
        return full.reshape(-1, len(self.grid))
