"""The block bootstrap: uncertainty that allows for linkage, by resampling stretches of the genome."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayescoal.ml.spectrum_fit import SpectrumFit
from bayescoal.snp.likelihood import Tally
from bayescoal.values.parameters import FloatArray

DEFAULT_BLOCK_SIZE = 1_000_000


@dataclass(frozen=True)
class BlockBootstrap:
    """`replicates` holds each parameter's estimates, and `inflation` the variance over that of unlinked SNPs."""

    replicates: dict[str, FloatArray]
    inflation: float

    def interval(self, name: str) -> tuple[float, float]:
        """Return the central 95% of the estimates. One that is undetermined counts against both limits."""
        values = self.replicates[name]
        lower = np.quantile(np.where(np.isnan(values), 0, values), 0.025, method="lower")
        upper = np.quantile(np.where(np.isnan(values), np.inf, values), 0.975, method="higher")
        return float(lower), float(upper)


def counts_by_block(data: Tally, block_size: int = DEFAULT_BLOCK_SIZE) -> sparse.csr_array | None:
    """Return the SNPs in each block (rows) and cell (columns), or None if their places are unknown.

    A block is a window of `block_size` base pairs on one chromosome, or a whole locus.
    """
    spectrum, used = data.spectrum, data.cell_of_row >= 0
    if spectrum.loci is None and spectrum.positions is None:
        return None
    block = np.zeros(int(used.sum()), dtype=np.int64)
    if spectrum.positions is not None:
        block = np.unique(spectrum.positions[used] // block_size, return_inverse=True)[1]
    if spectrum.loci is not None:
        locus = np.unique(spectrum.loci[used], return_inverse=True)[1]
        block = np.unique(locus * (block.max() + 1) + block, return_inverse=True)[1]
    shape = (block.max() + 1, len(data.counts))
    return sparse.csr_array((spectrum.counts[used], (block, data.cell_of_row[used])), shape=shape)


def block_bootstrap(
    fit: SpectrumFit,
    blocks: sparse.csr_array,
    replicates: int,
    rng: np.random.Generator,
    progress: Callable[[int], None] = lambda done: None,
) -> BlockBootstrap:
    """Refit data sets made of as many blocks as there are, drawn with replacement."""
    count, estimates = blocks.shape[0], []
    for done in range(1, replicates + 1):
        uses = np.bincount(rng.integers(count, size=count), minlength=count)
        estimates.append(SpectrumFit(fit.data.with_counts(uses @ blocks), fit.demography).estimates)
        progress(done)
    table = {name: np.array([row[name] for row in estimates]) for name in fit.estimates}
    return BlockBootstrap(table, _inflation(fit, blocks))


def _inflation(fit: SpectrumFit, blocks: sparse.csr_array) -> float:
    """Compare the score's variance among blocks with that among SNPs, in the direction of the maximum."""
    score = fit.scores[np.abs(fit.model.grid[: len(fit.scores)] - fit.place).argmin()]
    among_snps, count = float(score**2 @ fit.data.counts), blocks.shape[0]
    among_blocks = float(((blocks @ score) ** 2).sum()) * count / (count - 1)
    return max(1.0, among_blocks / among_snps) if among_snps > 0 else 1.0
