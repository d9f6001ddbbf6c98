"""How much of each move goes into a draw. Nothing here affects what the chain converges to."""

import numpy as np

from bayescoal.kernel import stages
from bayescoal.kernel.chain import Chain
from bayescoal.kernel.locus import CLUSTER, NEIGHBOURHOOD, REGRAFT, SLIDE, LocusSpec
from bayescoal.kernel.patterns import informative_sites
from bayescoal.values.alignment import BASES

ROUNDS = 6


def use_all_moves(chain: Chain, specs: list[LocusSpec], rounds: int = ROUNDS) -> None:
    for locus, spec in zip(chain.loci, specs, strict=True):
        conflicts = _conflicting_sites(spec)
        locus.plan[NEIGHBOURHOOD] = 1 + min(conflicts // 4, spec.tips)
        locus.plan[REGRAFT] = 1 + min(conflicts, spec.tips)
        locus.plan[SLIDE], locus.plan[CLUSTER] = spec.tips - 1, spec.tips
    chain.set_script(
        [
            *(stages.PRUNED_PARAMETERS, stages.PRUNED_MOVES, stages.MAP),
            *(stages.SWEEP, stages.MAPPED_PARAMETERS) * rounds,
            *(stages.EXPORT, stages.LOAD),
        ]
    )


def _conflicting_sites(spec: LocusSpec) -> int:
    """Count the sites that fail the four-gamete test against another: only pruning resolves them."""
    if not spec.segments:
        return 0
    sites = informative_sites(spec.segments, 512)
    commonest = BASES[np.argmax([(sites == base).sum(axis=0) for base in BASES], axis=0)]
    major = (sites == commonest).astype(np.float32)
    minor = np.isin(sites, BASES).astype(np.float32) - major
    gametes = [first.T @ second > 0 for first in (major, minor) for second in (major, minor)]
    return int(np.all(gametes, axis=0).any(axis=0).sum())
