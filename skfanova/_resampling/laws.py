"""P-values from closed-form approximations."""

import math
from dataclasses import dataclass
from typing import Any

from scipy import special, stats

SMALLEST = 1e-300


@dataclass(frozen=True)
class ClosedForm:
    """A p-value, its logarithm (finite where it underflows), and their source.

    That is the ``value`` referred to a law, and the law's parameters.
    """

    pvalue: float
    log_pvalue: float
    value: float
    params: dict[str, float]

    @property
    def law(self) -> Any:
        """The frozen distribution, or None."""
        if "beta" in self.params:
            return stats.chi2(self.params["df"], scale=self.params["beta"])
        return stats.f(**self.params) if self.params else None


def scaled_chi2(statistic: float, beta: float, df: float) -> ClosedForm:
    """Refer a statistic to beta times a chi-squared variable."""
    shape, x = df / 2, statistic / beta / 2
    pvalue = float(special.gammaincc(shape, x))
    if pvalue > SMALLEST:
        log_pvalue = math.log(pvalue)
    else:  # the first term of the tail's continued fraction
        log_pvalue = shape * math.log(x) - x - math.log(x - shape + 1)
        log_pvalue -= math.lgamma(shape)
    return _result(pvalue, log_pvalue, statistic, beta=beta, df=df)


def fisher(statistic: float, dfn: float, dfd: float) -> ClosedForm:
    """Refer a statistic to an F distribution."""
    pvalue = float(special.fdtrc(dfn, dfd, statistic))
    if pvalue > SMALLEST:
        log_pvalue = math.log(pvalue)
    else:  # the same for the incomplete beta function
        a, b, x = dfd / 2, dfn / 2, dfd / (dfd + dfn * statistic)
        log_pvalue = a * math.log(x) + b * math.log1p(-x) - special.betaln(a, b)
        log_pvalue -= math.log(a * (1 - x * (a + b) / (a + 1)))
    return _result(pvalue, log_pvalue, statistic, dfn=dfn, dfd=dfd)


def plain(pvalue: float) -> ClosedForm:
    """Wrap a p-value that has no single law."""
    return _result(pvalue, math.log(max(pvalue, SMALLEST)), pvalue)


def _result(
    pvalue: float, log_pvalue: float, value: float, **params: float
) -> ClosedForm:
    law = {name: float(value) for name, value in params.items()}
    return ClosedForm(max(pvalue, SMALLEST), float(log_pvalue), value, law)
