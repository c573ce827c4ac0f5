"""The results of all terms of a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._design.formula import find_name
from .._design.terms import TermDesign
from .._results.envelope import Envelope
from .._results.summary import Table
from .._statistics.effect_size import domain_mean, omega_squared
from .problem import Problem
from .result import Result, lazy


@dataclass(frozen=True, eq=False)
class TermsResult(Result):
    """The result of the chosen term, with a row for every term and their results."""

    rows: Sequence[dict[str, Any]] = ()
    terms: Sequence[Result] = ()

    @property
    def problems(self) -> list[Problem]:
        return [one.problem for one in self.terms]

    @property
    def by_name(self) -> dict[str, Any]:
        """Each term's result; the chosen one's is this, so nothing is done twice."""
        results = (self if one.outcome is self.outcome else one for one in self.terms)
        return {row["term"]: one for row, one in zip(self.rows, results, strict=True)}

    def named(self, term: Any) -> Any:
        """Return the result of the term that the user names."""
        return self.by_name[find_name(term, list(self.by_name))]

    def warn(self, subject: str = "the test") -> None:
        for row, one in zip(self.rows, self.terms, strict=True):
            one.warn(f"{subject} of {row['term']!r}")

    @lazy
    def envelopes(self) -> dict[str, Envelope]:
        return {name: one.located.envelope for name, one in self.by_name.items()}


def collect_terms(problem: Problem, results: Sequence[Result]) -> dict[str, Any]:
    """Return the fields of a ``TermsResult`` for the problem's own term."""
    design, rows = problem.design, [_row(one) for one in results]
    assert isinstance(design, TermDesign)
    # The last term's model has all the others, also if factors are nested.
    whole = results[-1].problem
    assert isinstance(whole.design, TermDesign)
    names, effects = whole.design.effects(whole.sample)
    return {
        "problem": problem,
        "outcome": results[[row["term"] for row in rows].index(design.name)].outcome,
        "attributes": {
            "term_": design.name,
            "coef_names_": names,
            "coef_": problem.sample.shaped(effects.reshape(len(names), -1)),
        },
        "tables": [_table(rows)],
        "rows": rows,
        "terms": results,
    }


def _row(result: Result) -> dict[str, Any]:
    design, sample = result.problem.design, result.problem.sample
    assert isinstance(design, TermDesign)
    hypothesis = result.problem.hypothesis()
    return {
        "term": design.name,
        "statistic": float(result.outcome.statistic),
        "pvalue": result.outcome.calibration.pvalue,
        "effect_size": domain_mean(
            omega_squared(hypothesis, result.problem.errors), sample
        ),
        "df": hypothesis.df,
        "df_error": hypothesis.df_error,
        "stratum": design.stratum_name,
    }


def _table(rows: Sequence[dict[str, Any]]) -> Table:
    cells = "{term}|{df}, {df_error}|{statistic:.5g}|{pvalue:.4g}|{effect_size:.3f}"
    lines = [[cell.format(**row) for cell in cells.split("|")] for row in rows]
    header = ("term", "pointwise df", "statistic", "p-value", "effect size")
    return Table("All terms", [header, *lines])
