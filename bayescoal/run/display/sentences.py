"""The sentences that the terminal, the report and a notebook all show."""

import re
from collections.abc import Mapping
from pathlib import PurePath

import numpy as np

from bayescoal.model.histories import HISTORIES
from bayescoal.model.parameters import (
    ANCESTRAL_THETA,
    DELTA,
    KAPPA,
    MIGRANTS,
    MIGRATION,
    MUTATION_RATE,
    QUANTITIES,
    RATE_SPREAD,
    SPLIT_TIME,
    TAU,
    THETA,
    TIME,
    TMRCA,
    TREE_LENGTH,
    describe,
)
from bayescoal.run.display.numbers import NO_LIMITS, Row, counted, estimate, is_fixed, limits, number, p_value
from bayescoal.run.results.loci import SnpLocus
from bayescoal.run.results.snps import BlockBootstrap
from bayescoal.run.results.summary import Dating, Summary
from bayescoal.run.results.units import RealUnits

_OF_SHAPE = (KAPPA.name, TAU.name, DELTA.name)


def symbol(name: str) -> str:
    return describe(name).symbol


def history_title(summary: Summary) -> str:
    name, structure = summary.demography or "", summary.structure
    title = HISTORIES[name].title if name in HISTORIES else name
    if structure:
        kind = f"{len(structure.populations)} islands"
        if structure.kind != "islands":
            migration = "with" if structure.flows else "without"
            kind = f"two populations split from an ancestor, {migration} migration"
        title = f"{kind}, each of {title}" if name == "constant" else f"{kind}, each with {title}"
    return f"{title}; {summary.dating.clock} clock" if summary.dating else title


def main_parameters(summary: Summary) -> list[str]:
    """Name what the history is made of, in the terms that suit the data best."""
    every = dict.fromkeys([*summary.posterior_rows, *summary.ml_rows])
    names = [name for name in every if name not in (TMRCA.name, TREE_LENGTH.name)]
    own = [name for name in names if describe(name).kind != "other" and not describe(name).per_epoch]
    if summary.dating:
        own = [twin for name in own if (twin := describe(name).in_years.name) in names] or own
    others = [
        name
        for name in names
        if describe(name).stem in (MIGRATION.name, MUTATION_RATE.name, RATE_SPREAD.name)
    ]
    return [name for name in _OF_SHAPE if name in names] + own + others


def title(summary: Summary) -> str:
    if len(loci := summary.loci) != 1:
        return f"{len(loci):,} loci"
    # A spectrum is named by its file's path.
    return PurePath(loci[0].name).name if summary.snps else loci[0].name


def data(summary: Summary) -> str:
    if summary.snps:
        return summary.snps.statement.removeprefix("Using ")
    if not (counts := [locus.sequences for locus in summary.loci]):
        return ""
    sample = f"{min(counts):,} to {max(counts):,}" if min(counts) < max(counts) else f"{counts[0]:,}"
    each, in_all = (" each", " in all") if len(counts) > 1 else ("", "")
    if summary.analysis == "tree":
        return f"{sample} tips{each}, with the genealogy taken as known."
    kind = "unphased diploids" if summary.is_unphased else "sequences"
    sites = sum(locus.sites for locus in summary.sequence_loci)
    variable = sum(locus.segregating_sites for locus in summary.sequence_loci)
    return f"{sample} {kind}{each}, {counted(sites, 'site')}{in_all}, {variable:,} variable."


def model(summary: Summary) -> str:
    if summary.model_file:
        return f"as written in {summary.model_file}."
    chosen = " (rates chosen from the data)" if summary.rate_choice else ""
    return "; ".join(filter(None, [history_title(summary), summary.substitution])) + f"{chosen}."


def priors(summary: Summary) -> str:
    return "; ".join(f"{symbol(name)} ~ {text}" for name, text in (summary.priors or {}).items())


def has_own_time_unit(summary: Summary) -> bool:
    return any(notice.code == "tree_units" for notice in summary.warnings)


def units(summary: Summary) -> str:
    """Say what the estimates mean, since g's sign and scale are so often misread."""
    if has_own_time_unit(summary):
        return "Θ and times are in the tree's unit of time, and g is per that unit; g > 0 means growth."
    stems = {describe(name).stem for name in (*summary.posterior_rows, *summary.ml_rows, *summary.fixed)}
    if summary.dating:
        stems = {describe(name).stem for name in main_parameters(summary)} | (stems & {MIGRANTS.name})
        stems.discard(THETA.name)
    said = [
        each.meaning
        for each in QUANTITIES.values()
        if each.name in stems and each.meaning and each is not ANCESTRAL_THETA
    ]
    if summary.dating:
        said.append("Rates are per year, and ages in years before the latest sample.")
    elif stems & {TMRCA.name, TIME.name}:
        said.append("Times are in substitutions per site.")
    return " ".join(said)


def classical_estimates(summary: Summary) -> dict[str, float]:
    """Return the estimates of Θ that assume constant size, pooled over loci in the units of Θ."""
    if summary.closed_form:
        return {"Felsenstein's": summary.closed_form.estimate}
    for snps in (locus for locus in summary.loci if isinstance(locus, SnpLocus)):
        if snps.watterson is not None and snps.pi is not None:
            return {"Watterson's": snps.watterson, "pairwise": snps.pi}
    if not (loci := summary.sequence_loci) or summary.dating or summary.structure:
        return {}
    sites = np.array([locus.usable_sites or locus.sites for locus in loci])
    weights = sites / (sites @ [locus.relative_size * locus.relative_rate for locus in loci])
    return {
        "Watterson's": float(weights @ [locus.watterson for locus in loci]),
        "pairwise": float(weights @ [locus.pi for locus in loci]),
    }


def classical(summary: Summary) -> str:
    if summary.closed_form:
        text = f"at constant size Θ would be {estimate(summary.closed_form)}."
        if trend := summary.trend:
            leaning = f"towards {trend.direction}" if trend.p_value < 0.05 else "not significant"
            text += f" The trend in k(k−1)u is {leaning} ({p_value(trend.p_value)})."
        return text
    found = [f"{label} Θ {number(value)}" for label, value in classical_estimates(summary).items()]
    return f"{', '.join(found)} (at constant size)." if found and not summary.model_file else ""


def growth(summary: Summary) -> str:
    if summary.growth is None:
        return summary.statement or ""
    if summary.convergence and not summary.convergence.converged:
        return f"Provisional, until the chains converge. {summary.growth.statement}"
    return summary.growth.statement


def bootstrap(summary: Summary) -> str:
    if not isinstance(done := summary.bootstrap, BlockBootstrap):
        return done.statement if done else ""
    unit = "single SNPs" if done.blocks is None else counted(done.blocks, "block")
    rows = [
        f"{symbol(name)} {'not finite' if row.lower is None else limits(row.lower, row.upper)}"
        for name, row in done.limits.items()
    ]
    return f"95% intervals from {counted(done.replicates, 'resample')} of {unit}: {'; '.join(rows)}."


def real_units(summary: Summary) -> str:
    real = summary.real_units or RealUnits()
    rows = [f"{quantity(name)} {estimate(row)}" for name, row in (real.ml or {}).items()]
    return real.statement or (f"By ML: {'; '.join(rows)}." if rows else "")


def quantity(name: str) -> str:
    """Turn a key of the real units, such as `tmrca_years`, into words."""
    return re.sub(r" (generations|years)$", r" in \1", name.replace("_", " ")).replace("tmrca", "TMRCA")


def model_fit(summary: Summary) -> str:
    if summary.predictive_checks:
        return summary.predictive_checks[0].statement
    if (test := summary.goodness_of_fit) is None or test.p_value is None:
        return ""
    return (
        f"Observed against fitted spectrum: χ² = {number(test.statistic)} on "
        f"{counted(test.degrees_of_freedom, 'degree')} of freedom ({p_value(test.p_value)}); "
        f"the fit misplaces {test.misplaced_share:.1%} of the SNPs."
    )


def convergence(summary: Summary) -> str:
    """Return the verdict on the chains or, without any, what is known of ML's precision."""
    if chains := summary.convergence:
        return chains.verdict if chains.converged else f"{chains.verdict} Do not rely on the posterior yet."
    if (ml := summary.ml) is None or not ml.genealogies:
        return "No chains were needed: the likelihood is exact." if ml else ""
    errors = [
        f"{number(row.mc_error, 2)} in {symbol(name)}" for name, row in ml.parameters.items() if row.mc_error
    ]
    text = f"ML rests on {counted(ml.genealogies, 'sampled genealogy', 'sampled genealogies')}"
    return text + (f"; its Monte Carlo error is {' and '.join(errors)}." if errors else ".")


def answer(summary: Summary) -> str:
    """Give the history's parameters in sentences, by each method."""
    names, statement = main_parameters(summary), summary.ml.statement if summary.ml else None
    medians, best = (
        _stated(summary.posterior_rows, names, ", and that of "),
        _stated(summary.ml_rows, names, ", and "),
    )
    posterior = medians and f"The posterior median of {medians}."
    if summary.structure:
        split = [name for name in names if name in (SPLIT_TIME.name, SPLIT_TIME.in_years.name)]
        parted = _stated(summary.posterior_rows, split, "")
        sentences = [parted and f"The posterior median of the {parted}.", flows(summary), statement]
    elif statement and summary.ml and not summary.ml.finite_maximum:
        sentences = [statement, posterior and f"{posterior} These figures therefore rest on the priors."]
    else:
        sentences = [posterior, best and f"By maximum likelihood, {best}.", statement]
    return " ".join(filter(None, sentences))


def _stated(table: Mapping[str, Row], names: list[str], joint: str) -> str:
    parts = [
        f"{symbol(name)} is {estimate(table[name])}"
        for name in names
        if name in table and not is_fixed(table[name])
    ]
    return re.sub(rf" \((?!{NO_LIMITS})", " (95% interval ", joint.join(parts[:2]), count=1)


def flows(summary: Summary) -> str:
    """Say the strongest flows in words, since their direction is so often misread."""
    rows = summary.posterior_rows
    known = [flow for flow in (summary.structure.flows if summary.structure else ()) if flow.migrants in rows]
    known.sort(key=lambda flow: -(rows[flow.migrants].median or 0))
    said = [
        f"{estimate(rows[flow.migrants])} migrants a generation move from {flow.source} into "
        f"{flow.destination}, with M = {estimate(rows[flow.migration])}"
        for flow in known[:2]
    ]
    return f"Forwards in time, {'; and '.join(said)}." if said else ""


def clock_signal(dating: Dating) -> str:
    if (line := dating.root_to_tip) is None:
        return dating.statement
    outliers = (
        f"These lie far from the line: {', '.join(line.outliers)}."
        if line.outliers
        else "No tip lies far from it."
    )
    return (
        f"{dating.statement} The root-to-tip line has a slope of {number(line.rate)} per site and year, "
        f"and R² = {line.r_squared:.2f}. {outliers}"
    )
