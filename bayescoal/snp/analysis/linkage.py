"""What linkage does to the intervals: blocks, their bootstrap, and the warnings."""

import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayescoal.data.errors import Notice
from bayescoal.run.progress import Narrator
from bayescoal.run.results.snps import BlockBootstrap, Limits
from bayescoal.snp.analysis.settings import SnpSettings
from bayescoal.snp.likelihood import Tally
from bayescoal.snp.ml.bootstrap import (
    bootstrap,
    counts_by_block,
    percentile_interval,
    variance_inflation,
)
from bayescoal.snp.ml.fit import SpectrumFit

DEFAULT_REPLICATES = 200
BLOCK_SIZES = (1_000_000, 100_000, 10_000, 1_000)
ENOUGH_BLOCKS = 20
FEWEST_BLOCKS = 5
SURELY_LINKED = 10_000
"""So many SNPs from one genome cannot all be independent."""
_TOO_NARROW = "so this is a composite likelihood: the profile intervals and the posterior are too narrow"


@dataclass(frozen=True)
class Linkage:
    """`section` is summary["bootstrap"], and `inflation` the variance over that of unlinked SNPs."""

    section: BlockBootstrap | None
    inflation: float
    notices: list[Notice]
    seconds: float


def assess_linkage(fit: SpectrumFit, settings: SnpSettings, narrator: Narrator) -> Linkage:
    began = time.perf_counter()
    blocks, block_size = _blocks(fit.data, settings.block_size)
    notices, count = [], None if blocks is None else blocks.shape[0]
    if blocks is not None and blocks.sum(axis=1).max() <= 1:
        blocks = None
    elif count is not None and count < ENOUGH_BLOCKS:
        notices.append(_few_blocks(count))
        blocks = blocks if count >= FEWEST_BLOCKS else None
    elif count is None and fit.data.snps > SURELY_LINKED:
        message = (
            f"{fit.data.snps:,.0f} SNPs are unlikely all to be unlinked, and the file does not give their "
            "places. If they are linked, the intervals are too narrow and the p-value too small: give a VCF "
            "or a table with loci for a block bootstrap."
        )
        notices.append(Notice("linkage_unknown", message))
    inflation = 1.0 if blocks is None else variance_inflation(fit, blocks)
    replicates = (
        DEFAULT_REPLICATES * (blocks is not None) if settings.bootstrap is None else settings.bootstrap
    )
    section = None
    if replicates and settings.shared.method != "bayes":
        section = BlockBootstrap(
            limits=_resample(fit, blocks, replicates, settings.shared.seed, narrator),
            replicates=replicates,
            blocks=None if blocks is None else count,
            block_size=None if blocks is None else block_size,
            variance_inflation=inflation,
            p_value=None if fit.demography == "constant" else fit.p_value(inflation),
        )
    if blocks is not None:
        notices.append(_linked(blocks.shape[0], block_size, inflation, section))
    return Linkage(section, inflation, notices, time.perf_counter() - began)


def _blocks(data: Tally, given: int | None) -> tuple[sparse.csr_array | None, int | None]:
    """Use the longest of the usual sizes that gives enough blocks, or else the shortest that gives more."""
    if data.spectrum.positions is None:
        return counts_by_block(data, 1), None
    best, best_size = None, None
    for size in [given] if given else BLOCK_SIZES:
        blocks = counts_by_block(data, size)
        assert blocks is not None
        if best is None or blocks.shape[0] > best.shape[0]:
            best, best_size = blocks, size
        if blocks.shape[0] >= ENOUGH_BLOCKS:
            break
    return best, best_size


def _resample(
    fit: SpectrumFit, blocks: sparse.csr_array | None, replicates: int, seed: int, narrator: Narrator
) -> dict[str, Limits]:
    with narrator.bar("Bootstrap") as update:
        rng = np.random.default_rng([seed, 1])
        estimates = bootstrap(fit, blocks, replicates, rng, lambda done: update(done, replicates, ""))
    return {name: Limits(*percentile_interval(values)) for name, values in estimates.items()}


def _few_blocks(count: int) -> Notice:
    outcome = (
        "too few to resample" if count < FEWEST_BLOCKS else "so few that its intervals are too narrow also"
    )
    message = (
        f"The SNPs lie in {count} block(s), {outcome}. They may be linked, {_TOO_NARROW}. Add loci, or lower "
        "--block-size if linkage decays sooner. For one unrecombined locus, use `bayescoal fit`."
    )
    return Notice("few_blocks", message)


def _linked(count: int, block_size: int | None, inflation: float, section: BlockBootstrap | None) -> Notice:
    units = f"{count:,} loci" if block_size is None else f"{count:,} blocks of {block_size:,} bp"
    remedy = "Report the block-bootstrap intervals" if section else "Run ML with its block bootstrap"
    message = (
        f"SNPs within the {units} may be linked, {_TOO_NARROW} (for the history's shape, about "
        f"{inflation**0.5:.1f} times). {remedy}, with blocks longer than linkage reaches."
    )
    return Notice("linked_snps", message)
