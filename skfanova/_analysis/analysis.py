"""All that a fit found: one result, or one for each term of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

from .._design.formula import find_name
from .._results.envelope import Envelope
from .._results.findings import Selection
from .._utils.messages import inference_checks, warn
from .problem import Problem
from .result import Result
from .rows import Given

AnyResult = TypeVar("AnyResult", bound=Result, covariant=True)


@dataclass(frozen=True, eq=False)
class Analysis(Generic[AnyResult]):
    """The ``lead`` is the result that is published; it is one of any ``terms``.

    A search has a ``selection``, which it also gives to its best candidate. ``fault``
    says what is wrong with the rows, and the front door keeps what it was ``given``.
    """

    lead: AnyResult
    terms: Mapping[str, AnyResult] = field(default_factory=dict)
    selection: Selection | None = None
    fault: str | None = None
    given: Given | None = None

    @property
    def has_assumptions_to_check(self) -> bool:
        """A fault in the rows would also show as skew, or as unequal spread."""
        return inference_checks.get() and self.fault is None

    @property
    def problems(self) -> list[Problem]:
        """All that was tested."""
        return [one.problem for one in self.terms.values()] or [self.lead.problem]

    def named(self, term: Any) -> AnyResult:
        """Return the result of the term that the user names; None is the lead."""
        if term is None:
            return self.lead
        return self.terms[find_name(term, list(self.terms))]

    def led_by(self, term: Any) -> Self:
        """Return the analysis as if that term had been chosen."""
        return replace(self, lead=self.named(term))

    def envelopes(self) -> dict[str, Envelope]:
        return {name: one.located.envelope for name, one in self.terms.items()}

    def warn(self) -> None:
        """Warn of faulty rows, of p-values out of reach, and of doubtful regions."""
        if self.fault is not None:
            warn(self.fault)
        if not self.terms:
            self.lead.warn()
        for name, result in self.terms.items():
            result.warn(f"the test of {name!r}")

    def published(self) -> dict[str, Any]:
        """Return the estimator's fitted attributes."""
        if not self.terms:
            return self.lead.published()
        # The last term's model has all the others, also if factors are nested.
        lead, whole = self.lead.problem, self.problems[-1]
        names, effects = whole.term.effects(whole.sample)
        return self.lead.published() | {
            "term_": lead.term.name,
            "coef_names_": names,
            "coef_": lead.sample.shaped(effects.reshape(len(names), -1)),
        }
