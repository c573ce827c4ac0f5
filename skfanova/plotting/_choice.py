"""The choice between panels of curves and maps."""

from typing import Any

import numpy as np

from .._input.domain import Domain
from .._results.confidence import ConfidenceBand
from .._results.envelope import Envelope
from .._results.equivalence import Equivalence
from .._results.panels import domain_of_band
from .._utils.messages import capitalized
from .._utils.typing import Array
from ._components import ComponentsDisplay
from ._envelope import (
    ConfidenceBandDisplay,
    EnvelopeDisplay,
    TestOf,
    band_name,
    comparison_title,
    whose_pvalue,
)
from ._equivalence import EquivalenceDisplay, heading_of
from ._maps import MapDisplay, crowded
from ._panels import format_pvalue


def needs_maps(domain: Domain, n_channels: int, ax: Any) -> bool:
    """Say so for images, and for many channels unless ``ax`` has axes for each."""
    given = 0 if ax is None else np.size(np.asarray(ax, dtype=object))
    return len(domain.axes) > 1 or (crowded(domain, n_channels) and given < n_channels)


def envelope_display(
    envelope: Envelope, ax: Any, test: TestOf | None = None
) -> EnvelopeDisplay | MapDisplay:
    domain, channels = domain_of_band(envelope), envelope._channels
    if not needs_maps(domain, len(channels), ax):
        display = EnvelopeDisplay(envelope)
        display._test = test
        return display
    labels = _labels(envelope)
    pvalues = envelope.panel_pvalues.reshape(len(labels), -1).min(axis=1)
    kind = "adjusted " if envelope._together else ""
    titles = [
        f"{label}\n{kind}{format_pvalue(pvalue)}"
        if len(labels) > 1 or not envelope._together
        else label
        for label, pvalue in zip(labels, pvalues, strict=True)
    ]
    if pairs := envelope._printed_comparisons():
        titles = [
            comparison_title(one.label, one, one.pvalue, envelope.alpha)
            for one in pairs
        ]
    return MapDisplay(
        _by_channel(envelope.observed, channels),
        grid=domain,
        titles=titles,
        quantities=[capitalized(envelope.quantity)] * len(labels),
        regions=_by_channel(envelope.outside, channels),
        outlined=f"Outside the {band_name(envelope)}",
        heading=whose_pvalue(envelope, test),
        channel_names=channels,
    )


def band_display(band: ConfidenceBand, ax: Any) -> ConfidenceBandDisplay | MapDisplay:
    domain, channels = domain_of_band(band), band._channels
    if not needs_maps(domain, len(channels), ax):
        return ConfidenceBandDisplay(band)
    parts = {"lower limit": band.lower, "estimate": band.estimate}
    parts["upper limit"] = band.upper
    maps = np.stack([_by_channel(part, channels) for part in parts.values()], axis=1)
    clear = _by_channel(band._signs != 0, channels).repeat(3, axis=0)
    return MapDisplay(
        maps.reshape(clear.shape),
        grid=domain,
        titles=[f"{label}\n{part}" for label in _labels(band) for part in parts],
        quantities=[band.quantity.capitalize()] * len(clear),
        regions=clear & band._compares,
        outlined=f"The band excludes {band._null_text}",
        heading=band._name,
        channel_names=channels,
    )


def equivalence_display(found: Equivalence, ax: Any) -> EquivalenceDisplay | MapDisplay:
    domain, channels = domain_of_band(found.band), found.band._channels
    if not needs_maps(domain, len(channels), ax):
        return EquivalenceDisplay(found)
    labels = _labels(found.band)
    return MapDisplay(
        _by_channel(found.band.estimate, channels),
        grid=domain,
        titles=labels,
        quantities=["Difference"] * len(labels),
        regions=_by_channel(found.equivalent, channels),
        outlined="Equivalence shown",
        heading=heading_of(found),
        channel_names=channels,
    )


def components_display(
    components: Array, shares: Array, domain: Domain
) -> ComponentsDisplay | MapDisplay:
    """Draw (n_channels, n_components, *shape) components."""
    if len(domain.axes) == 1:
        return ComponentsDisplay(
            grid=domain, components=components, variance_ratios=shares
        )
    titles = []
    for (channel, number), share in np.ndenumerate(shares):
        title = f"PC {number + 1} ({share:.0%})"
        titles.append(f"Channel {channel}, {title}" if len(shares) > 1 else title)
    maps, quantities = components.reshape(-1, *domain.shape), ["Loading"] * len(titles)
    return MapDisplay(maps, grid=domain, titles=titles, quantities=quantities)


def _by_channel(panels: Array, channels: tuple[Any, ...]) -> Array:
    return panels.reshape(-1, len(channels), *panels.shape[1:]) if channels else panels


def _labels(band: Any) -> list[str]:
    """Return the label that all the channels of a panel share."""
    if not band._channels:
        return [str(label) for label in band.labels]
    firsts = (str(label) for label in band.labels[:: len(band._channels)])
    return [x.removesuffix(str(band._channels[0])).removesuffix(", ") for x in firsts]
