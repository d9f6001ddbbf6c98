"""The methods paragraph: what was done, in words that can go into a paper."""

from bayescoal.run.display import sentences as words
from bayescoal.run.display.numbers import counted
from bayescoal.run.results.snps import SnpsRead
from bayescoal.run.results.summary import Summary
from bayescoal.run.results.units import RealUnits

REFERENCES = {
    "Abril-Pla et al. 2023": "Abril-Pla O et al. (2023) PyMC: a modern, and comprehensive probabilistic "
    "programming framework in Python. PeerJ Computer Science 9:e1516.",
    "Felsenstein 1992": "Felsenstein J (1992) Estimating effective population size from samples of "
    "sequences: inefficiency of pairwise and segregating sites as compared to phylogenetic estimates. "
    "Genetical Research 59:139.",
    "Kuhner et al. 1995": "Kuhner MK, Yamato J, Felsenstein J (1995) Estimating effective population size "
    "and mutation rate from sequence data using Metropolis-Hastings sampling. Genetics 140:1421.",
    "Kuhner et al. 1998": "Kuhner MK, Yamato J, Felsenstein J (1998) Maximum likelihood estimation of "
    "population growth rates based on the coalescent. Genetics 149:429.",
    "Kumar et al. 2019": "Kumar R, Carroll C, Hartikainen A, Martin O (2019) ArviZ a unified library for "
    "exploratory analysis of Bayesian models in Python. Journal of Open Source Software 4:1143.",
    "Polanski and Kimmel 2002": "Polanski A, Kimmel M (2002) Inference about population growth from single "
    "nucleotide polymorphisms frequencies. Technical report, Rice University.",
    "Polanski and Kimmel 2003": "Polanski A, Kimmel M (2003) New explicit expressions for relative "
    "frequencies of single-nucleotide polymorphisms with application to statistical inference on "
    "population growth. Genetics 165:427.",
    "Vehtari et al. 2021": "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C (2021) "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of MCMC. "
    "Bayesian Analysis 16:667.",
}


def paragraph(summary: Summary) -> str:
    parts = [_data_and_model(summary), _posterior(summary), _likelihood(summary), _units(summary)]
    return " ".join([*filter(None, parts), f"The random seed was {summary.seed}."])


def references(text: str) -> list[str]:
    return [entry for key, entry in REFERENCES.items() if key in text]


def _data_and_model(summary: Summary) -> str:
    text = f"The data were analysed with bayescoal {summary.versions['bayescoal']}"
    if summary.model_file:
        return f"{text}, under the PyMC model {words.model(summary)}"
    kind = "exact structured coalescent" if summary.structure else "coalescent of one unstructured population"
    text += f" under the {kind} ({words.history_title(summary)})"
    if snps := summary.snps:
        return f"{text}, treating {snps.used:,.0f} SNPs as unlinked{_ascertainment(snps)}."
    if summary.analysis == "fit":
        text += f", with no recombination within a locus. The substitution model was {summary.substitution}"
    else:
        text += ", with the genealogies taken as known (Felsenstein 1992)"
    if any(locus.gene_copies for locus in summary.sequence_loci):
        text += ". The phase of heterozygous sites was sampled together with the genealogies"
    held = [f"{words.symbol(name)} at {value:g}" for name, value in summary.fixed.items()]
    return f"{text}. We fixed {' and '.join(held)}." if held else f"{text}."


def _ascertainment(snps: SnpsRead) -> str:
    design = snps.design
    parts = ["folded" if design.folded else f"unfolded, with mispolarisation {design.mispolarisation:g}"]
    if design.panel:
        apart = " apart from the sample" if design.panel_apart else ""
        parts.append(f"discovered in a panel of {design.panel}{apart}")
    if masked := [count for count in design.mask if 0 < count < snps.sample_size]:
        parts.append(f"without the allele counts {', '.join(map(str, masked))}")
    if design.min_frequency:
        parts.append(f"without frequencies under {design.min_frequency:g}")
    sources = "Polanski and Kimmel 2002; Polanski and Kimmel 2003"
    return f" ({'; '.join(parts)}), with the exact expected spectrum ({sources})"


def _posterior(summary: Summary) -> str:
    if not (chains := summary.convergence):
        return ""
    sampled = {
        "fit": "of the parameters and genealogies was sampled by MCMC",
        "snp": "was sampled by MCMC (NUTS)",
    }
    how = f"{sampled.get(summary.analysis, 'was sampled by MCMC')} with PyMC (Abril-Pla et al. 2023)"
    if summary.sampler == "independence":
        how = "was sampled by Metropolis–Hastings, with independent proposals from rough quadrature"
    tuning = f", after {chains.tune:,} of tuning" if chains.tune else ""
    text = (
        f"The posterior {how}, in "
        f"{counted(chains.chains, 'chain')} of {counted(chains.draws, 'draw')}{tuning}."
    )
    if priors := words.priors(summary):
        text += f" The priors were {priors}."
    if chains.min_ess is not None:
        text += (
            f" The least bulk effective sample size was {int(chains.min_ess):,} and the greatest R-hat "
            f"{chains.max_r_hat:.3f} (Vehtari et al. 2021), by ArviZ (Kumar et al. 2019)."
        )
    return f"{text} We report medians and central 95% intervals."


def _likelihood(summary: Summary) -> str:
    if not (ml := summary.ml):
        return ""
    drawn = f"{ml.genealogies:,} genealogies"
    if not ml.genealogies:
        text = "The likelihood was maximised exactly"
    elif any(locus.segregating_sites for locus in summary.sequence_loci):
        text = (
            f"Maximum-likelihood estimates came from importance sampling of {drawn} "
            f"(Kuhner et al. 1995; Kuhner et al. 1998; schedule: {ml.schedule})"
        )
    else:
        text = f"With no variable site, the likelihood was averaged over {drawn} from the coalescent"
    text += ", with 95% limits where the profile has fallen by 1.92 log units."
    return " ".join(filter(None, [text, ml.held_statement]))


def _units(summary: Summary) -> str:
    real = summary.real_units or RealUnits()
    if dating := summary.dating:
        held = f"held at {dating.rate:g} per site and year" if dating.rate_is_held else "estimated from them"
        return f"The tips were placed at their sampling times, and the mutation rate was {held}."
    if not real.mutation_rate:
        return ""
    generation = f", a generation time of {real.generation_time:g} years" if real.generation_time else ""
    return (
        f"Real units assume exactly {real.mutation_rate:g} mutations per site per {real.per}"
        f"{generation} and {real.inheritance} inheritance."
    )
