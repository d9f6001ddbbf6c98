"""Population size (Θ) and growth (g) from genealogies.

The names listed here are the public interface. Each is imported on first use, so that
commands that need no sampler start without loading PyMC.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "analyses.derived.exports": ["to_demes"],
    "analyses.derived.units": ["Units", "real_units"],
    "analyses.evidence.bootstrap": ["bootstrap"],
    "analyses.evidence.comparison": ["compare"],
    "analyses.saved.result": ["Result", "load"],
    "analyses.studies.study": ["study"],
    "bayes.coalescent": ["Coalescent"],
    "bayes.sampling": ["sample"],
    "bayes.sequences": ["Sequences"],
    "bayes.step": ["GenealogyStep"],
    "bayes.trace": ["genealogies"],
    "classical.estimators": ["locus_summary"],
    "simulation.loci": ["simulate"],
    "formats.loci": ["read_alignment", "read_loci", "write_alignment"],
    "formats.trees": ["read_genealogies"],
    "ml.estimator": ["maximum_likelihood"],
    "ml.schedules": ["Adaptive", "Chains", "Schedule"],
    "bayes.spectrum": ["Snps"],
    "formats.snps": ["read_snps", "write_snps"],
    "simulation.snps": ["simulate_snps"],
    "snp.expected": ["expected_spectrum"],
    "report.page": ["plots", "write_report"],
    "report.saving": ["fit", "fit_snps", "fit_trees"],
    "values.spectrum": ["SnpDesign", "Spectrum"],
    "values.alignment": ["Alignment"],
    "values.demography": [
        "Constant",
        "Epochs",
        "Expansion",
        "ExponentialGrowth",
        "Skygrid",
        "Stepwise",
        "TwoStage",
    ],
    "values.errors": ["InputError"],
    "values.genealogy": ["Genealogy"],
    "values.site_rates": ["AssignedRates", "GammaRates", "InvariantSites", "RateCategories"],
    "values.substitution": ["F81", "F84", "GTR", "HKY", "JC", "K80", "TN93"],
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'bayescoal' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"bayescoal.{_MODULE_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
