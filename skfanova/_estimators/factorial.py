"""The test of a factorial design."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._design.formula import Term, default_terms, find_term, parse_formula, term_name
from .._design.subjects import INCOMPLETE
from .._design.variables import read_columns, read_variable
from .._input.groups import Groups, code_labels
from .._input.messages import listing
from .._input.optional import require
from .._input.params import check_option
from .._input.sample import Sample
from .._input.typing import Array, Seed
from .._results.band import Layout
from .._results.envelope import Envelope
from .._results.summary import Row, Table
from .._statistics.skewness import warn_if_skewed
from .._statistics.terms import IntegratedTerm
from .arrange import arrange
from .calibration import Located, Outcome
from .effects import EffectsTest, Marginals
from .strata import Strata, TermFit
from .subjects import SubjectsTest


class FactorialTest(SubjectsTest, EffectsTest):
    """Test each term of a design with several factors, covariates or repeated measures.

    Call it as ``fit(X, design)``, with a DataFrame that has a row a curve; a plain
    vector of labels is the one-way case. Numeric columns with more than two values are
    covariates, and are centred; all others are factors, coded to sum to zero. Sums of
    squares are of Type III, so the design need not be balanced.

    With ``subjects=ids``, factors that vary within subjects are repeated measures,
    trials in one cell are averaged, and each term is tested in its own error stratum.
    Terms with a between-subject part permute whole subjects' residuals (Freedman and
    Lane); the others flip their signs, and so do not assume sphericity.

    Parameters
    ----------
    formula : str, default=None
        The model, such as ``"group * sex + age"``. None crosses the factors and adds
        the covariates. ``C(dose)`` makes a numeric column a factor. Names may hold
        spaces, with or without backticks. Nothing is evaluated as code.
    term : str, default=None
        The term that ``statistic_``, ``pvalue_``, ``envelope_`` and ``effect_size_``
        describe, such as ``"group:sex"``. None is the first of the highest order.
    statistic : {"gpf", "l2", "fmax", "erl"}, default="gpf"
        The mean of the pointwise F over the domain, the integral of the term's sum of
        squares, the largest F, or the global envelope test of F (whose ``statistic_``
        is an extreme rank). For the last two, ``envelope_`` is the test itself.
    equal_var : bool, default=True
        Whether the cells of the between-subject factors are assumed to vary alike. If
        False, F is Welch and James's, with each cell's variance pooled over a stratum's
        contrasts, and is calibrated by the wild bootstrap.
    {incomplete}
    method : {"auto", "permutation", "wild_bootstrap"}, default="auto"
        ``"auto"`` is the permutation test if ``equal_var``.
    {parameters}

    Attributes
    ----------
    {attributes}
    term_ : str
        The term that the attributes above describe.
    coef_ : ndarray of shape (n_effects, n_points)
        The effect curves: the intercept, one for each level or combination of levels
        of each term (these sum to zero), and the slope of each covariate.
    coef_names_ : list of str
        Their names, such as ``"group[control]"``.
    {subject_attributes}

    References
    ----------
    Freedman and Lane (1983). A nonstochastic interpretation of reported significance
    levels. Journal of Business & Economic Statistics 1, 292-298.

    Examples
    --------
    >>> import pandas as pd
    >>> from skfanova import FactorialTest
    >>> from skfanova.datasets import make_curves
    >>> X, group = make_curves(group_sizes=(14, 18), effect=3.0, random_state=0)
    >>> design = pd.DataFrame({"group": group, "sex": ["f", "m"] * 16})
    >>> FactorialTest(random_state=0).fit(X, design).table_["pvalue"] < 0.01
    term
    group         True
    sex          False
    group:sex    False
    Name: pvalue, dtype: bool
    """

    _title = "Factorial test"
    _methods = ("permutation", "wild_bootstrap")
    _options: ClassVar = {"statistic": ("gpf", "l2", "fmax", "erl")}

    def __init__(
        self,
        *,
        formula: str | None = None,
        term: str | None = None,
        statistic: str = "gpf",
        equal_var: bool = True,
        incomplete: str = "raise",
        method: str = "auto",
        n_resamples: int = 9999,
        alpha: float = 0.05,
        grid: Any = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            method, n_resamples, alpha, grid, random_state, n_jobs, verbose
        )
        self.formula = formula
        self.term = term
        self.statistic = statistic
        self.equal_var = equal_var
        self.incomplete = incomplete

    @property
    def table_(self) -> Any:
        """A DataFrame with a row a term.

        Its columns are ``statistic``, ``pvalue``, ``effect_size`` (integrated partial
        ω²), the degrees of freedom ``df`` and ``df_error`` of the classical pointwise
        F, and the error ``stratum``. Each p-value stands alone, as in any ANOVA table.
        """
        check_is_fitted(self)
        frame = require("pandas", "table_").DataFrame(self._rows)
        return frame.set_index("term")

    @property
    def envelopes_(self) -> dict[str, Envelope]:
        """The envelope of every term, by name."""
        check_is_fitted(self)
        return {term_name(t): self._term_envelope(t) for t in self._design.terms}

    def _term_envelope(self, term: Term) -> Envelope:
        located = self._cached(self._key(term), lambda t: t._locate_term(term, t.alpha))
        return located.envelope

    def _key(self, term: Term) -> str:
        return "located" if term == self._term else f"located {term!r}"

    def _check_params(self) -> None:
        super()._check_params()
        check_option("incomplete", self.incomplete, INCOMPLETE)
        if self.method == "permutation" and not self.equal_var:
            raise ValueError(
                "Residuals with unequal variances cannot be permuted. With "
                "equal_var=False use method='auto', the wild bootstrap."
            )

    def _read(self, X: Any, y: Any, **design: Any) -> Sample:
        curves, grid = self._read_curves(X)
        columns, plain = read_columns(y)
        terms: list[Term] = []
        marked = set(columns) if plain else set()
        if self.formula is not None:
            terms, explicit = parse_formula(self.formula, list(columns))
            columns = {n: c for n, c in columns.items() if any(n in t for t in terms)}
            marked |= explicit
        variables = {
            name: read_variable(name, column, name in marked, X, curves.shape)
            for name, column in columns.items()
        }
        factors = [n for n, v in variables.items() if isinstance(v, Groups)]
        terms = terms or default_terms(
            factors, [n for n in variables if n not in factors]
        )
        self._term = find_term(self.term, terms)
        ids = design["subjects"]
        ids = None if ids is None else code_labels(ids, X, curves.shape, "subjects")
        cube, self._design, self._subjects = arrange(
            curves, terms, variables, ids, self.incomplete
        )
        if self._subjects is not None:
            self.subjects_ = self._subjects.labels
            self.dropped_subjects_ = self._subjects.dropped
        return Sample(cube.reshape(-1, len(grid)), grid, self._design.row_groups())

    def _test(self) -> Outcome:
        if not self.equal_var and self.statistic != "l2":
            warn_if_skewed(self._sample)
        self._outcomes: dict[Term, Outcome] = {}
        self._observed: dict[Term, tuple[Array, Array]] = {}
        self._rows = [self._test_term(term) for term in self._design.terms]
        self.term_ = term_name(self._term)
        self.coef_names_, self.coef_ = self._strata.effects()
        return self._outcomes[self._term]

    def _test_term(self, term: Term) -> dict[str, Any]:
        sample = self._sample
        f, usable, scale = stratum = self._fit_term(term)
        self._observed[term] = f.observed, usable
        if self.statistic == "gpf":
            weights = sample.weights[usable]
            outcome = self._resample_integral(f, weights / weights.sum())
        elif self.statistic == "fmax":
            outcome = self._resample_maximum(f)
        elif self.statistic == "l2":
            l2 = IntegratedTerm(f, sample.square_weights[usable] * scale**2)
            ratio = l2.observed / l2.error
            outcome = self._resample(l2.observed, l2, f.scheme, 3 * f.width, ratio)
        else:
            located = self._rank_term(term, stratum, self.alpha)
            self._cache[self._key(term)] = located
            outcome = self._envelope_outcome(located, f.scheme)
        self._outcomes[term] = outcome
        omega = self._strata.omega_squared(term, stratum if self.equal_var else None)
        return {
            "term": term_name(term),
            "statistic": float(outcome.statistic),
            "pvalue": outcome.calibration.pvalue,
            "effect_size": float(np.average(omega, weights=sample.weights)),
            "df": f.df,
            "df_error": round(f.df_error),
            "stratum": ":".join(("subject", *self._design.split(term)[1]))
            if self._subjects
            else "residual",
        }

    @property
    def _strata(self) -> Strata:
        return Strata(self._design, self._sample.scaled)

    def _fit_term(self, term: Term) -> TermFit:
        return self._strata.fit(term, self.equal_var, self.method_ == "wild_bootstrap")

    def _omega_squared(self) -> Array:
        return self._strata.omega_squared(self._term)

    def _term_layout(self, term: Term, usable: Array) -> Layout:
        name = "F" if self.equal_var else "Welch and James's F"
        varying = self._sample.scaled.expand(usable, False)
        return replace(self._layout(name), labels=(term_name(term),), varying=varying)

    def _rank_term(self, term: Term, stratum: TermFit, alpha: float) -> Located:
        f, usable, scale = stratum
        resolution = self._sample.scaled.resolution[usable] / scale
        return self._rank_envelope(
            f, self._term_layout(term, usable), alpha, "erl", resolution
        )

    def _locate_term(self, term: Term, alpha: float) -> Located:
        if self.statistic != "fmax":
            return self._rank_term(term, self._fit_term(term), alpha)
        observed, usable = self._observed[term]
        layout = self._term_layout(term, usable)
        return self._maximum_envelope(observed, self._outcomes[term], layout, alpha)

    def _locate(self, alpha: float) -> Located:
        return self._locate_term(self._term, alpha)

    def _marginals(self, factor: Any, by: Any, differences: bool) -> Marginals:
        factors = self._design.factors
        if factor is None and len(factors) == 1:
            (factor,) = factors
        for name, value in [
            ("factor", factor),
            *([("by", by)] if by is not None else []),
        ]:
            if str(value) not in factors or (name == "by" and by == factor):
                raise ValueError(
                    f"{name} must name a factor of its own, one of {listing(factors)}; "
                    f"got {value!r}."
                )
        by = None if by is None else str(by)
        return self._strata.marginals(str(factor), by, differences, self.equal_var)

    def _design_rows(self) -> list[Row]:
        design = self._design
        covariates = [name for name in design.between if name not in design.factors]
        between = [name for name in design.factors if name not in design.within]
        kinds = {
            "factors": between,
            "within subjects": design.within,
            "covariates": covariates,
        }
        rows = [(kind, ", ".join(names)) for kind, names in kinds.items() if names]
        subjects = self._subjects.summary_rows() if self._subjects else []
        return [*super()._design_rows(), *rows, *subjects, ("term", self.term_)]

    def _summary_tables(self) -> list[Table]:
        rows = [("term", "df", "statistic", "p-value", "effect size")]
        rows += [
            (
                row["term"],
                f"{row['df']}, {row['df_error']}",
                f"{row['statistic']:.5g}",
                f"{row['pvalue']:.4g}",
                f"{row['effect_size']:.3f}",
            )
            for row in self._rows
        ]
        return [Table("All terms", rows), *super()._summary_tables()]
