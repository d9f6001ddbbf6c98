"""The models that calibration.py checks. Each returns {quantity: (truth, posterior draws)} for fresh data.

The truth comes from SciPy and msprime, so it shares neither PyMC's priors nor the kernel's moves.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from calibration_draws import DRAWS, FREQUENCIES, paired, paired_draws
from calibration_samples import SAMPLE_CASES

import bayescoal as bc
from bayescoal.data.alignment import MISSING
from bayescoal.kernel.fixed_parameters import log_likelihood
from bayescoal.model.histories import HISTORIES
from bayescoal.model.locus import Locus
from bayescoal.model.priors import parse_prior
from bayescoal.run.building.histories import history
from bayescoal.run.building.standard_model import standard_design
from bayescoal.run.options.settings import Settings
from bayescoal.snp.analysis.posterior import sample_snp_posterior
from bayescoal.snp.analysis.settings import SHAPE_PRIORS
from bayescoal.snp.likelihood import tally

MOST_DISCARDS = 100
THETA = {"theta": "log-normal:-3.5,0.8"}
GROWTH = THETA | {"g": "normal:100,100"}


@dataclass(frozen=True)
class Sequences:
    """The model that `fit` builds for `options`. `spoil` may add something to it, to see a failure."""

    priors: dict
    options: dict = field(default_factory=dict)
    sequences: int = 12
    sites: int = 300
    loci: int = 1
    tune: int = 150
    thin: int = 3
    missing: float = 0.0
    spoil: Callable | None = None

    def __call__(self, rng):
        options = {"ts_tv": None if "ts_tv" in self.priors else 2, "frequencies": FREQUENCIES} | self.options
        settings = Settings(prior=self.priors, **options)
        truth, data = self._simulate(settings, rng)
        design = standard_design([Locus.single(each, settings.sites) for each in data.alignments], settings)
        if self.spoil:
            with design.model as model:
                self.spoil(model)
        names = [*design.parameters, "tree_tmrca", "tree_length", "data_log_likelihood"]
        return paired_draws(design.model, truth, names, self.tune, self.thin, rng)

    def _simulate(self, settings, rng):
        """If a decline leaves lineages apart for ever, the replicate goes whole, parameters included."""
        for _ in range(MOST_DISCARDS):
            truth = self._parameters(settings, rng)
            rates = bc.GammaRates(truth["gamma_shape"]) if "gamma_shape" in truth else None
            given = {} if rates is None else {"rates": rates}
            model = bc.F84(truth.get("ts_tv", 2), frequencies=FREQUENCIES, **given)
            demography, rate = history(settings.demography, truth), truth.get("locus_rates", 1)
            sample = {"sequences": self.sequences, "sites": self.sites, "loci": self.loci}
            # A decline so steep that nothing ever coalesces is refused.
            with suppress(bc.InputError):
                data = bc.simulate(demography, model=model, relative_rate=rate, seed=rng, **sample)
                if not data.discarded:
                    break
        else:
            raise RuntimeError("These priors give no data.")
        for each in data.alignments if self.missing else ():
            each.codes[rng.random(each.codes.shape) < self.missing] = MISSING
        pairs = list(zip(data.genealogies, data.alignments, strict=True))
        truth["tree_tmrca"] = [tree.tmrca for tree in data.genealogies]
        truth["tree_length"] = [tree.length for tree in data.genealogies]
        # This one depends on the data, so a sampler that ignored them would fail on it.
        truth["data_log_likelihood"] = sum(log_likelihood(tree, each, model) for tree, each in pairs)
        # The analysis must not learn the loci's rates from the alignments' labels.
        unlabelled = [bc.Alignment(each.names, each.codes, each.name) for each in data.alignments]
        return truth, type(data)(unlabelled, data.genealogies, 0)

    def _parameters(self, settings, rng):
        priors = settings.given_priors()
        truth = {name: float(prior.quantile(rng.random())) for name, prior in priors.items()}
        if shape := truth.get("locus_shape"):
            truth["locus_rates"] = rng.gamma(shape, 1 / shape, self.loci)
        if settings.demography == "skygrid":
            steps = priors["skygrid_step"].quantile(rng.random(settings.skygrid_epochs - 1))
            truth["thetas"] = truth["theta"] * np.exp(np.cumsum([0, *steps]))
            truth["skygrid_times"] = np.linspace(0, settings.skygrid_end, settings.skygrid_epochs)[1:]
        return truth


@dataclass(frozen=True)
class Snps:
    """SNPs in 20 gene copies, discovered in a panel of two. `priors` replace the default ones."""

    demography: str
    snps: int = 200
    priors: dict = field(default_factory=dict)
    tune: int = 150
    thin: int = 3

    def data(self, truth, rng):
        design = bc.SnpDesign(panel=2)
        kind = HISTORIES[self.demography]
        spectrum = bc.simulate_snps(
            kind.of(kind.values_of_shape(truth)), 20, self.snps, design=design, seed=rng
        )
        return tally(spectrum, design)

    def __call__(self, rng):
        given = {name: parse_prior(text, name, positive=True) for name, text in self.priors.items()}
        priors = SHAPE_PRIORS[self.demography] | given
        truth = {name: float(prior.quantile(rng.random())) for name, prior in priors.items()}
        settings = Settings(chains=1, tune=self.tune, draws=DRAWS * self.thin, seed=int(rng.integers(2**31)))
        values = sample_snp_posterior(self.data(truth, rng), priors, settings).values
        return paired(truth, {name: values[name][0, self.thin - 1 :: self.thin] for name in priors})


CASES = {
    "constant": Sequences(THETA, {"demography": "constant"}),
    "growth": Sequences(GROWTH),
    "loci": Sequences(
        GROWTH | {"locus_shape": "log-normal:1.2,0.5"},
        {"locus_gamma": "estimate"},
        sequences=8,
        loci=3,
        tune=250,
        thin=4,
    ),
    "substitution": Sequences(
        GROWTH | {"ts_tv": "log-uniform:1,20", "gamma_shape": "log-normal:-0.5,0.7"},
        {"gamma": "estimate"},
        tune=200,
    ),
    "expansion": Sequences(GROWTH | {"time": "log-normal:-4.8,0.6"}, {"demography": "expansion"}, tune=200),
    "skygrid": Sequences(
        THETA | {"skygrid_step": "laplace:0,0.6"},
        {"demography": "skygrid", "skygrid_epochs": 4, "skygrid_end": 0.015},
        tune=250,
        thin=4,
    ),
    "snps": Snps("exponential"),
    "snps_stepwise": Snps("stepwise"),
    "snps_on_a_ridge": Snps("stepwise", 3_000_000),
    "snps_within_bounds": Snps("stepwise", 30_000, {"tau": "log-uniform:1e-4,30", "delta": "uniform:0,1"}),
    **SAMPLE_CASES,
    # So deep, and with so much missing, that the columns are narrowed.
    "narrowed": Sequences(
        {"theta": "log-normal:-0.7,0.3", "gamma_shape": "log-normal:-0.7,0.4"},
        {"gamma": "estimate", "demography": "constant"},
        sequences=14,
        sites=150,
        tune=200,
        thin=6,
        missing=0.15,
    ),
}
