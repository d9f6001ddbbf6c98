"""The analysis of SNP frequencies: Polanski and Kimmel's ML, with a posterior beside it."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayescoal.data.errors import InputError
from bayescoal.data.spectrum import Spectrum
from bayescoal.formats.snps.files import read_snps, with_callable_sites
from bayescoal.model.parameters import ANCESTRAL_THETA, DELTA, KAPPA, TAU, THETA, TIME, G
from bayescoal.model.priors import Prior
from bayescoal.model.units import Units
from bayescoal.run.background import Background
from bayescoal.run.derived.units import ANCESTRAL_SIZE, labelled, ml_in_real_units, posterior_in_real_units
from bayescoal.run.progress import SILENT, Narrator
from bayescoal.run.results.loci import SnpLocus
from bayescoal.run.results.snps import SnpLikelihood, SnpsRead
from bayescoal.run.results.summary import Summary, Timing
from bayescoal.run.results.units import RealUnits
from bayescoal.run.storage.result import Result
from bayescoal.snp import screening
from bayescoal.snp.analysis import ml as snp_ml
from bayescoal.snp.analysis.linkage import Linkage, assess_linkage
from bayescoal.snp.analysis.posterior import SnpPosterior, sample_snp_posterior
from bayescoal.snp.analysis.settings import SnpSettings
from bayescoal.snp.likelihood import Tally, tally
from bayescoal.snp.ml.fit import SpectrumFit

_FEW_CELLS = 200


def analyse_snps(
    data: Spectrum | str | os.PathLike[str], options: Mapping[str, Any], narrator: Narrator
) -> Result:
    began, settings = time.perf_counter(), SnpSettings.of(options)
    return _analyse(tally(_spectrum(data, settings), settings.design), settings, narrator, began)


def _spectrum(data: Spectrum | str | os.PathLike[str], settings: SnpSettings) -> Spectrum:
    if isinstance(data, str | os.PathLike):
        data = read_snps(data, **{"ancestral": None if settings.design.folded else "AA", **settings.reading})
    elif not isinstance(data, Spectrum):
        raise InputError("Give one SNP file, or a Spectrum from read_snps or Spectrum.from_classes.")
    elif settings.reading:
        raise InputError(f"{', '.join(settings.reading)}: these apply to a file. Give them to read_snps.")
    spectrum = data if settings.callable_sites is None else with_callable_sites(data, settings.callable_sites)
    if settings.shared.units() and spectrum.callable_sites is None:
        raise InputError("Real units need Θ, and so --callable-sites as well as --mutation-rate.")
    return spectrum


def _analyse(data: Tally, settings: SnpSettings, narrator: Narrator, began: float) -> Result:
    method, read = settings.shared.method, _data_section(data)
    ml_began = time.perf_counter()
    # The maximum takes milliseconds, and the checks and plots need it whatever the method.
    fit = SpectrumFit(data, settings.demography)
    priors = settings.priors(data)
    narrator.say(read.statement)
    ml, ml_notices = (None, []) if method == "bayes" else snp_ml.ml_section(fit)
    ml_seconds = 0.0 if ml is None else time.perf_counter() - ml_began
    linkage, posterior = _linkage_and_posterior(fit, priors, settings, narrator)
    datasets = snp_ml.datasets(fit)
    classes, parameters = datasets["spectrum"], len({KAPPA.name, TAU.name, DELTA.name} & set(fit.estimates))
    goodness = screening.goodness_of_fit(
        classes.observed.values, classes.expected.values, parameters, linkage.inflation
    )
    notices = [*data.spectrum.notices, *screening.rare_variant_notices(data), *ml_notices, *linkage.notices]
    notices += screening.misfit_notices(goodness, settings.demography) + settings.notices(data)
    summary = Summary(
        analysis="snp",
        method=method,
        demography=settings.demography,
        seed=settings.shared.seed,
        statement=snp_ml.verdict(fit, fit.p_value(linkage.inflation)),
        loci=(_classical(data),),
        snps=read,
        ml=ml,
        bootstrap=linkage.section,
        goodness_of_fit=goodness,
        real_units=_real_units(settings.shared.units(), posterior, ml),
        timing=Timing(ml_s=ml_seconds + linkage.seconds if ml else 0.0, total_s=time.perf_counter() - began),
        warnings=(*notices, *(posterior.notices if posterior else ())),
    )
    if posterior is None:
        return Result(summary.as_json(), None, datasets)
    summary = replace(
        summary,
        sampler="independence",
        posterior=posterior.table,
        convergence=posterior.convergence,
        priors={name: str(prior) for name, prior in priors.items()},
        timing=replace(summary.timing, sampling_s=posterior.seconds),
    )
    return Result(summary.as_json(), posterior.trace(), datasets)


def _linkage_and_posterior(
    fit: SpectrumFit, priors: dict[str, Prior], settings: SnpSettings, narrator: Narrator
) -> tuple[Linkage, SnpPosterior | None]:
    """A bootstrap that is too quick to need a progress bar runs beside the posterior."""
    if settings.shared.method == "ml":
        return assess_linkage(fit, settings, narrator), None
    sample = partial(sample_snp_posterior, fit.data, priors, settings.shared, narrator)
    if settings.bootstrap or len(fit.data.counts) > _FEW_CELLS:
        return assess_linkage(fit, settings, narrator), sample()
    with Background(partial(assess_linkage, fit, settings, SILENT), settings.shared.cores) as linkage:
        posterior = sample()
        return linkage.result(), posterior


def _data_section(data: Tally) -> SnpsRead:
    spectrum, design = data.spectrum, data.cells.design
    least, most = int(data.cells.sizes[0]), int(data.cells.sizes[-1])
    skipped = {**spectrum.skipped, **data.unused()}
    copies = f"{least:,} to {most:,}" if least < most else f"{most:,}"
    statement = (
        f"Using {data.snps:,.0f} SNPs among {copies} gene copies, "
        f"{'folded' if design.folded else 'unfolded'}."
    )
    if skipped:
        statement += f" Skipped: {'; '.join(f'{count:,.0f} {why}' for why, count in skipped.items())}."
    return SnpsRead(
        name=spectrum.name,
        used=data.snps,
        sample_size=most,
        min_sample_size=least,
        callable_sites=spectrum.callable_sites,
        skipped=skipped,
        design=design,
        statement=statement,
    )


def _classical(data: Tally) -> SnpLocus:
    spectrum, design = data.spectrum, data.cells.design
    sites, sizes, copies = spectrum.callable_sites, spectrum.sizes, spectrum.copies
    locus = SnpLocus(
        name=spectrum.name, sequences=spectrum.sample_size, sites=sites, segregating_sites=spectrum.snps
    )
    if not sites or design.panel is not None or any(0 < n < spectrum.sample_size for n in spectrum.masked):
        return locus
    harmonic = np.cumsum(1 / np.arange(1, spectrum.sample_size))[sizes - 2]
    return replace(
        locus,
        watterson=float(spectrum.counts @ (((copies > 0) & (copies < sizes)) / harmonic) / sites),
        pi=float(spectrum.counts @ (2 * copies * (sizes - copies) / (sizes * (sizes - 1))) / sites),
    )


def _real_units(
    units: Units | None, posterior: SnpPosterior | None, ml: SnpLikelihood | None
) -> RealUnits | None:
    if units is None:
        return None
    section = labelled(units)
    if posterior is not None:
        theta, g, ancestral, time = (posterior.values.get(q.name) for q in (THETA, G, ANCESTRAL_THETA, TIME))
        section = posterior_in_real_units(
            units, theta=theta, g=g, sizes={ANCESTRAL_SIZE: ancestral}, times={"change_time": time}
        )
    return replace(section, ml=ml_in_real_units(units, ml.parameters) if ml else None)
