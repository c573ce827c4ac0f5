"""The tables of a fitted test, as DataFrames. Their columns are promised to stay."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._results.findings import EffectRegion, PartFindings, Space, TermFindings
from .._results.places import extent, point_value
from .._utils.optional import require
from .parts import looks_at
from .regions import direction_of


def terms_frame(terms: Sequence[TermFindings]) -> Any:
    rows = []
    for term in terms:
        assert term.effect_size is not None
        test = term.verdict.statistic, term.verdict.pvalue
        rows.append(
            [term.name, *test, term.effect_size.tested, *term.dfs, term.stratum]
        )
    columns = [
        "term",
        "statistic",
        "pvalue",
        "effect_size",
        "df",
        "df_error",
        "stratum",
    ]
    return (
        require("pandas", "table_").DataFrame(rows, columns=columns).set_index("term")
    )


def parts_frame(space: Space, parts: Sequence[PartFindings]) -> Any:
    rows = []
    for part in parts:
        columns = np.arange(len(space.grid)) if part.columns is None else part.columns
        start, end = extent(space.grid, columns)
        row = {"part": part.name, "statistic": part.statistic, "pvalue": part.adjusted}
        row |= {"start": start, "end": end, "tests": looks_at(space, part)}
        if space.apart:
            local = part.columns is not None
            row["channel"] = space.channels_of(columns)[0] if local else None
        rows.append(row)
    return require("pandas", "parts_").DataFrame(rows).set_index("part")


def regions_frame(space: Space, regions: Mapping[str, list[EffectRegion]]) -> Any:
    """Give a row to each of the ``regions``, which come by the name of their term."""
    places = ["start", "end", "n_points"]
    if space.apart:
        places.append("channels")
    rows = []
    for term, own in regions.items():
        for one in own:
            where = [*extent(space.grid, one.columns), len(one.columns)]
            if space.apart:
                where.append(tuple(space.channels_of(one.columns)))
            peak = point_value(space.grid, one.peak)
            size = one.size or (None, np.nan, np.nan, np.nan)
            rows.append(
                [term, *where, direction_of(space, one), one.pvalue, peak, *size]
            )
    sizes = ["effect", "estimate", "lower", "upper"]
    columns = ["term", *places, "direction", "pvalue", "peak", *sizes]
    return require("pandas", "regions_").DataFrame(rows, columns=columns)
