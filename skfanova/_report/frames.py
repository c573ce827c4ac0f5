"""The tables of a fitted test, as DataFrames. Their columns are promised to stay."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._results.effects import PartFindings, Space
from .._results.findings import RegionRow, TermFindings
from .._results.panels import size_columns
from .._results.places import extent, point_value
from .._utils.optional import require
from .parts import feature_text
from .regions import direction_of


def terms_frame(terms: Sequence[TermFindings], statistic: str) -> Any:
    rows = []
    for term in terms:
        assert term.effect_size is not None
        row = {
            "term": term.name,
            "statistic": term.verdict.statistic,
            "pvalue": term.verdict.pvalue,
            "effect_size": term.effect_size.tested,
            "df": term.dfs[0],
            "df_error": term.dfs[1],
            "stratum": term.stratum,
            "pointwise_df": term.dfs[0],
            "pointwise_df_error": term.dfs[1],
            "omega_squared": term.effect_size.tested,
            "statistic_name": statistic,
        }
        rows.append(row)
    return require("pandas", "table_").DataFrame(rows).set_index("term")


def parts_frame(space: Space, parts: Sequence[PartFindings]) -> Any:
    rows = []
    for part in parts:
        feature, columns = part.feature, np.arange(len(space.grid))
        local = feature is not None and feature.kind not in ("integral", "cosines")
        if local and feature is not None:
            columns = feature.columns
        start, end = extent(space.grid, columns)
        row = {"part": part.name, "statistic": part.statistic, "pvalue": part.adjusted}
        row |= {"start": start, "end": end, "tests": feature_text(space, feature)}
        if space.apart:
            row["channel"] = space.channels_of(columns)[0] if local else None
        rows.append(row)
    return require("pandas", "parts_").DataFrame(rows).set_index("part")


def regions_frame(space: Space, regions: Mapping[str, list[RegionRow]]) -> Any:
    """Give a row to each of the ``regions``, which come by the name of their term."""
    places = ["start", "end", "n_points"]
    if space.apart:
        places.append("channels")
    rows, sizes = [], []
    for term, own in regions.items():
        for one, two_sided in own:
            where = [*extent(space.grid, one.columns), len(one.columns)]
            if space.apart:
                where.append(tuple(space.channels_of(one.columns)))
            peak = point_value(space.grid, one.peak)
            size = two_sided[:4] if two_sided else (None, np.nan, np.nan, np.nan)
            rows.append(
                [term, *where, direction_of(space, one), one.pvalue, peak, *size]
            )
            sizes.append(one.size)
    columns = ["term", *places, "direction", "pvalue", "peak"]
    columns += ["effect", "estimate", "lower", "upper"]
    frame = require("pandas", "regions_").DataFrame(rows, columns=columns)
    frame = frame.astype(dict.fromkeys(("pvalue", "estimate", "lower", "upper"), float))
    ends = size_columns(sizes)
    return frame.assign(
        strongest_at=frame["peak"],
        ci_lower=ends["ci_lower"],
        ci_upper=ends["ci_upper"],
        ci_excludes_zero=np.array([bool(one and one.is_clear) for one in sizes], bool),
    )
