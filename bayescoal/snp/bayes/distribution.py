"""SNP frequencies as a PyMC distribution.

Whatever depends on the data is a shared variable, so that compiled code is reused for other data.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor import shared

from bayescoal.data.arrays import FloatArray, IntArray, Parameter, is_symbolic, require
from bayescoal.data.errors import InputError
from bayescoal.data.spectrum import SnpDesign, Spectrum
from bayescoal.model.demography import Demography
from bayescoal.snp.bayes.symbolic_times import symbolic_times
from bayescoal.snp.likelihood import TINY, Cells, Tally, mirrored_cells, tally


def Snps(
    name: str,
    demography: Demography,
    *,
    observed: Spectrum,
    design: SnpDesign | None = None,
    relative_size: Parameter = 1.0,
    relative_rate: Parameter = 1.0,
) -> Any:
    """Add unlinked SNPs to the current model, under a history whose parameters may be PyMC variables.

    Their frequencies inform the history's shape. If `observed.callable_sites` is set, their number
    informs Θ too. The relative size and mutation rate are as for a locus. The design's
    `mispolarisation` may be a variable. A history that has declined for ever has probability 0.

    The value is the number of SNPs in each frequency class in use. It is held in the `pm.Data`
    `<name>_counts`, so `pm.set_data` can replace it without compiling again.
    """
    if not isinstance(observed, Spectrum):
        raise InputError(f"{name}: observed must be a Spectrum, from read_snps or Spectrum.from_classes.")
    require(f"{name}: relative_size", relative_size, above=0)
    require(f"{name}: relative_rate", relative_rate, above=0)
    design = design or SnpDesign()
    unknown_error = is_symbolic(design.mispolarisation)
    data = tally(observed, replace(design, mispolarisation=0.0) if unknown_error else design)
    # Multiplying every size by a is the same as having 1/a as many pairs.
    times = symbolic_times(demography, shared(data.cells.pairs) / relative_size) * relative_rate
    expected = _cell_expectations(data.cells, times)
    if unknown_error:
        mirrored = _cell_expectations(mirrored_cells(data.cells), times)
        expected += design.mispolarisation * (mirrored - expected)
    return _observe(name, data, pm.Data(f"{name}_counts", data.counts), expected)


def _cell_expectations(cells: Cells, times: Parameter) -> Parameter:
    """Return each cell's expected SNPs per site."""
    return pt.maximum(pt.dot(shared(cells.matrix, borrow=True), times), TINY)


def _snps_per_site(counts: Parameter, expected: Parameter, group: IntArray) -> Parameter:
    """The graph of `Tally.snps_per_site`."""
    if group[-1] == 0:
        return expected.sum()
    return counts.sum() / (_group_sums(counts, group) / _group_sums(expected, group)).sum()


def _observe(name: str, data: Tally, counts: Parameter, expected: Parameter) -> Any:
    """Make the counts of each sample size multinomial and, given callable sites, their total Poisson."""
    group, sites = data.cells.group, data.spectrum.callable_sites
    mean = shared(np.float64(sites)) * _snps_per_site(counts, expected, group) if sites else np.float64(0)
    return pm.CustomDist(
        name,
        expected,
        counts,
        mean,
        logp=partial(_logp, group, bool(sites)),
        random=partial(_draw, group, bool(sites)),
        signature="(k),(k),()->(k)",
        dtype="float64",
        observed=counts,
    )


def _group_sums(values: Parameter, group: IntArray) -> Parameter:
    return (
        values.sum(keepdims=True)
        if group[-1] == 0
        else pt.zeros(shared(group[-1] + 1))[shared(group)].inc(values)
    )


def _logp(
    group: IntArray, poisson: bool, value: Parameter, expected: Parameter, _: Parameter, mean: Parameter
) -> Parameter:
    by_group = _group_sums(value, group)
    logp = (value * pt.log(expected) - pt.gammaln(value + 1)).sum()
    logp += (pt.gammaln(by_group + 1) - by_group * pt.log(_group_sums(expected, group))).sum()
    if poisson:
        logp += value.sum() * pt.log(mean) - mean - pt.gammaln(value.sum() + 1)
    return pt.switch(pt.isnan(logp), -np.inf, logp)


def _draw(
    group: IntArray,
    poisson: bool,
    expected: FloatArray,
    observed: FloatArray,
    mean: FloatArray,
    rng: np.random.Generator,
    size: Any = None,
) -> FloatArray:
    """Draw counts with as many SNPs of each sample size as were seen, or a Poisson number in all."""
    shape = (*(size or expected.shape[:-1]), len(group))
    expected, means = np.broadcast_to(expected, shape), np.broadcast_to(mean, shape[:-1])
    seen = np.bincount(group, observed.reshape(-1, len(group))[0])
    counts = np.empty(shape)
    for index, snps in enumerate(seen):
        part = expected[..., group == index]
        number = rng.poisson(means * snps / seen.sum()) if poisson else round(snps)
        counts[..., group == index] = rng.multinomial(number, part / part.sum(axis=-1, keepdims=True))
    return counts
