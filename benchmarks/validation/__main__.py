"""Write the figures of the validation page: python -m benchmarks.validation [PART ...]

All parts together take several hours on two cores.
"""

import argparse
import warnings

from joblib import Memory

from skfanova.simulation import rejection_rates

from .. import report
from . import (
    anova_awkward,
    anova_covariates,
    anova_crossed,
    anova_gaps,
    anova_level,
    anova_messy,
    anova_pairs,
    anova_power,
    checks,
    claims,
    designs,
    domains,
    measures,
    papers,
    pilots,
    questions,
    reliability,
    sizes,
    sparse,
    sparse_rules,
)

PARTS = {
    "anova_level": anova_level.level_tables,
    "anova_real": anova_level.real_tables,
    "anova_claims": anova_level.claim_tables,
    "anova_choices": anova_level.choice_tables,
    "anova_messy": anova_messy.messy_tables,
    "anova_gaps": anova_gaps.gap_tables,
    "anova_awkward": anova_awkward.awkward_tables,
    "anova_crossed": anova_crossed.crossed_tables,
    "anova_covariates": anova_covariates.covariate_tables,
    "anova_pairs": anova_pairs.pair_tables,
    "anova_power": anova_power.power_tables,
    "domains": domains.domain_tables,
    "equivalence": questions.equivalence_table,
    "normative": questions.normative_table,
    "reliability": reliability.reliability_table,
    "sparse": sparse.sparse_tables,
    "sparse_rules": sparse_rules.rule_table,
    "measures": measures.measure_tables,
    "size": sizes.size_tables,
    "power": sizes.power_table,
    "factorial": designs.factorial_table,
    "bands": designs.band_table,
    "spread": designs.spread_table,
    "claims": claims.claim_tables,
    "pilots": pilots.pilot_table,
    "zhang": papers.zhang_table,
    "mrkvicka": papers.mrkvicka_tables,
    "checks": checks.check_table,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--jobs", type=int, default=-1, help="worker processes")
    parser.add_argument(
        "--cache",
        help="a folder of finished cells to resume from; empty it after edits",
    )
    arguments = parser.parse_args()
    cached = Memory(arguments.cache, verbose=0).cache(
        rejection_rates, ignore=["n_jobs"]
    )

    def rates(tests, generator, n_runs, seed):
        return cached(
            tests, generator, n_runs=n_runs, random_state=seed, n_jobs=arguments.jobs
        )["rate"]

    # The liberal published calibrations warn; they are run here on purpose.
    warnings.simplefilter("ignore", UserWarning)
    for part in arguments.parts or PARTS:
        report.write(
            part, f"python -m benchmarks.validation {part}", *PARTS[part](rates)
        )


if __name__ == "__main__":
    main()
