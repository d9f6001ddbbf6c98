"""What a user can choose about the analysis of SNPs, and its default priors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from bayescoal.data import options as read
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.spectrum import SnpDesign
from bayescoal.formats.snps.options import SELECTION
from bayescoal.model.histories import HISTORIES
from bayescoal.model.parameters import DELTA, KAPPA, TAU, THETA, Diversity, G
from bayescoal.model.priors import Prior, parse_prior
from bayescoal.run.options.settings import Settings
from bayescoal.snp.likelihood import Tally
from bayescoal.snp.options import SHARED, SnpOptions

READING = (*SELECTION, "sample_size", "ancestral")
_DESIGN = [field.name for field in fields(SnpDesign) if field.name != "folded"]

_ANY_DATA = Diversity(1.0, 1.0)  # a shape's priors need no scale
SHAPE_PRIORS = {
    kind.name: {pure.name: pure.default_prior(_ANY_DATA) for pure, _ in kind.snp_shape if pure.default_prior}
    for kind in HISTORIES.values()
    if kind.snp_shape is not None
}


@dataclass(frozen=True)
class SnpSettings:
    """`shared` holds the options that mean the same as in `fit`, and `reading` those of `read_snps`."""

    demography: str
    design: SnpDesign
    shared: Settings
    reading: dict[str, Any]
    given_priors: dict[str, Prior]
    callable_sites: float | None
    bootstrap: int | None
    block_size: int | None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        read.refuse_unknown(
            options, {*SELECTION, *SHARED, *SnpOptions.names(), "design"}, "an option of fit_snps"
        )
        given = {name: value for name, value in options.items() if value is not None}
        own = SnpOptions(**read.among(given, SnpOptions.names()))
        given |= {name: getattr(own, name) for name in SnpOptions.names() if name in given}
        design = _design(given)
        if own.ancestral and design.folded:
            raise InputError("--ancestral polarises SNPs for an unfolded analysis: add --unfolded.")
        shared = Settings(**read.among(given, SHARED))
        return cls(
            own.demography,
            design,
            shared,
            read.among(given, READING),
            _given_priors(own, given),
            own.callable_sites,
            own.bootstrap,
            own.block_size,
        )

    def notices(self, data: Tally) -> list[Notice]:
        """Name the options that this run has no use for."""
        idle = {
            "--bootstrap has no effect with --method bayes": self.bootstrap and self.shared.method == "bayes",
            "--block-size has no effect: the SNPs have no positions": (
                self.block_size and data.spectrum.positions is None
            ),
        }
        return [Notice("options_ignored", f"{why}. Leave it out.") for why, given in idle.items() if given]

    def priors(self, data: Tally) -> dict[str, Prior]:
        """Return the prior of each parameter that is sampled."""
        priors = dict(SHAPE_PRIORS[self.demography])
        allowed = set(priors)
        if sites := data.spectrum.callable_sites:
            # As in `fit`: growth puts Θ above the estimate at constant size, which here is Watterson's.
            per_site = data.snps_per_site(data.cells.expect(1 / data.cells.pairs)[1])
            watterson = 2 * data.snps / (sites * float(per_site))
            priors[THETA.name] = Prior("log-normal", round(math.log(2 * watterson), 2), 2.5, positive=True)
            allowed |= {THETA.name, G.name} if KAPPA.name in priors else {THETA.name}
        for name in self.given_priors.keys() - allowed:
            needs_sites = not sites and name in (THETA.name, G.name)
            why = "without --callable-sites" if needs_sites else f"with --demography {self.demography}"
            raise InputError(f"There is no {name} to give a prior {why}. Leave that prior out.")
        if G.name in self.given_priors:
            del priors[KAPPA.name]
        return priors | self.given_priors


def _design(given: Mapping[str, Any]) -> SnpDesign:
    parts = read.among(given, _DESIGN) | ({"folded": False} if given.get("unfolded") else {})
    return replace(given.get("design", SnpDesign()), **parts)


def _given_priors(own: SnpOptions, given: Mapping[str, str]) -> dict[str, Prior]:
    specs = dict(own.prior or {})
    specs |= {name: given[f"{name}_prior"] for name in (THETA.name, G.name) if f"{name}_prior" in given}
    read.refuse_unknown(
        specs, (KAPPA.name, TAU.name, DELTA.name, THETA.name, G.name), "a parameter whose prior can be set"
    )
    if {KAPPA.name, G.name} <= set(specs):
        raise InputError("κ = gΘ/2, so give a prior on κ or on g, not on both.")
    return {
        name: _growth_prior(spec) if name == G.name else parse_prior(spec, name, positive=True)
        for name, spec in specs.items()
    }


def _growth_prior(spec: str) -> Prior:
    """Cut the prior at 0: endless decline has no spectrum, so the likelihood there is 0 anyway."""
    prior = parse_prior(spec, G.name)
    if prior.family == "asinh-normal" or prior.cdf(0) > 0.999:
        raise InputError(
            f"The prior on g, {spec!r}: SNPs need g ≥ 0. Give a uniform, log-uniform, normal, log-normal or "
            "Laplace prior that reaches above 0, or use --demography stepwise for decline."
        )
    return replace(
        prior, positive=True, first=max(prior.first, 0.0) if prior.family == "uniform" else prior.first
    )
