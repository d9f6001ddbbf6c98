"""Random genealogies under any history."""

import msprime
import numpy as np

from bayescoal.values.demography import Epochs
from bayescoal.values.parameters import FloatArray


def msprime_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**32))


def draw_table(history: Epochs, tips: int, rng: np.random.Generator) -> FloatArray:
    """Draw a `Genealogy.table`, with heights in the units of `history`.

    In rescaled time every history is Kingman's coalescent, so msprime draws that and the history
    maps the times back. Lineages that an endless decline never joins meet at infinite height.
    """
    tree = msprime.sim_ancestry(
        int(tips), ploidy=1, population_size=1, random_seed=msprime_seed(rng), record_provenance=False
    )
    # msprime numbers ancestors by age and sorts edges by parent, then child: our own order.
    return np.column_stack([tree.edges_child.reshape(-1, 2), history.unscale(tree.nodes_time[tips:])])
