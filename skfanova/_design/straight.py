"""The covariates that a model takes as straight lines, and how each could bend."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._input.groups import Groups
from .._utils.typing import Array
from .cells import varies_within
from .strata import Strata, rowwise_product
from .variables import Numeric, covariates_of


class StraightLine(NamedTuple):
    """A covariate, in the user's rows.

    Attributes
    ----------
    name : str
    n_values : int
        The number of its distinct values.
    matrix, bends : (n, m) and (n, b)
        The model's columns; and the covariate's square and cube, in each of its terms.
    kinds : list of (n,)
        Whom each row belongs to, for each kind of random unit.
    within : (n,) or None
        The subjects, if it changes within them.
    """

    name: str
    n_values: int
    matrix: Array
    bends: Array
    kinds: list[Array]
    within: Array | None


class ByRow(NamedTuple):
    """A model before any rows are averaged, and their subjects and items, if any."""

    strata: Strata
    units: tuple[Groups, ...]

    def straight_lines(self, rows: Array) -> Iterator[StraightLine]:
        """Yield each covariate that is alone with its column, in some of the rows."""
        strata, variables = self.strata, self.strata.between
        uses = Counter(v.source for v in variables.values() if isinstance(v, Numeric))
        units = [one.take(rows) for one in self.units]
        for name, covariate in covariates_of(variables).items():
            x = covariate.values[rows]
            if uses[covariate.source] > 1 or (n_values := len(np.unique(x))) < 3:
                continue
            scaled = (x - x.mean()) / np.ptp(x)
            powers = np.linalg.qr(np.vander(scaled, min(n_values, 4), True))[0][:, 2:]
            others = (
                tuple(one for one in part if one != name)
                for part in strata.parts()
                if name in part
            )
            bends = [
                rowwise_product(strata.columns(one)[rows], powers) for one in others
            ]
            is_within = bool(units) and varies_within(x, units[0]).any()
            yield StraightLine(
                name,
                n_values,
                strata.matrix(strata.parts())[rows],
                np.hstack(bends),
                [one.codes for one in units] or [np.arange(len(rows))],
                units[0].codes if is_within else None,
            )
