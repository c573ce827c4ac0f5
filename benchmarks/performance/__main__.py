"""Write the performance page's figures: python -m benchmarks.performance [PART ...]

It needs the extra 'bench', Linux for the memory figures, and an otherwise idle machine.
"""

import argparse
import os
import sys

# Settings that make OpenBLAS use a slower kernel must go before NumPy is loaded.
if {"OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"} & set(os.environ):
    for variable in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(variable, None)
    os.execv(sys.executable, sys.orig_argv)

from .. import report
from . import (
    cluster,
    crossed,
    measures,
    pairs,
    peers,
    relative,
    scale,
    sparse,
    timing,
    transformers,
)

PARTS = {
    "machine": timing.machine,
    "peers": peers.peer_table,
    "crossed": crossed.crossed_table,
    "sparse_costs": sparse.sparse_table,
    "costs": relative.cost_table,
    "measure_costs": measures.measure_table,
    "limits": relative.limit_table,
    "pairs": pairs.pair_table,
    "transformers": transformers.transformer_table,
    "registration": transformers.registration_table,
    "parallel": scale.parallel_table,
    "cluster": cluster.cluster_table,
    "volumes": scale.volume_table,
    "anova_scale": scale.design_table,
    "scale": scale.family_table,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    for part in parser.parse_args().parts or PARTS:
        report.write(part, f"python -m benchmarks.performance {part}", *PARTS[part]())
