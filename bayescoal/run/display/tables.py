"""A result's tables, as text cells. The terminal and the report each lay them out."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import NamedTuple

from bayescoal.classical.differentiation import Differentiation
from bayescoal.model.parameters import ROOT_AGE, ROOT_DATE, TMRCA, describe
from bayescoal.run.display import sentences as words
from bayescoal.run.display.numbers import Row, date, estimate, mean, number
from bayescoal.run.results.evidence import WidenedFactor
from bayescoal.run.results.summary import Summary
from bayescoal.run.results.units import RealUnits

_POSTERIOR, _ML = "Posterior median (95%)", "Maximum likelihood (95%)"
_DIAGNOSTIC = ("tree_length", "data_log_likelihood")


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def _table(header: list[str], rows: list[list[str]]) -> Table:
    """Leave out the columns, after the first, that have nothing in them."""
    kept = [place for place in range(len(header)) if place == 0 or any(row[place] for row in rows)]
    return Table([header[place] for place in kept], [[row[place] for place in kept] for row in rows])


def estimates(summary: Summary) -> Table:
    """The two methods side by side, with the history's parameters first."""
    drawn, ml, fixed = summary.posterior_rows, summary.ml_rows, summary.fixed
    held = (summary.ml.held if summary.ml else None) or {}
    dated = [*words.main_parameters(summary), ROOT_DATE.name, ROOT_AGE.name] if summary.dating else []
    dated += [name for name in drawn if dated and describe(name).per_epoch]
    rows = []
    for name in dict.fromkeys([*(name for name in dated if name in {*ml, *drawn}), *ml, *fixed, *drawn]):
        write = date if name == ROOT_DATE.name else estimate
        posterior, likelihood = write(drawn.get(name)), write(ml.get(name))
        if name in fixed:
            text = f"{number(fixed[name])} (fixed)"
            posterior, likelihood = text if drawn else "", text if ml else ""
        elif isinstance(held.get(name), float):
            likelihood = f"{number(held[name])} (held)"
        if name not in _DIAGNOSTIC:
            of_first = name in (TMRCA.name, ROOT_AGE.name, ROOT_DATE.name) and len(summary.loci) > 1
            label = f"{words.symbol(name)}, locus 1" if of_first else words.symbol(name)
            rows.append([label, posterior, likelihood])
    return _table(["", _POSTERIOR, _ML], rows)


def own_estimates(summary: Summary) -> list[dict[str, Mapping[str, Row]]]:
    """Return, for each locus, its own rows by method and parameter; nothing if no locus has any."""
    own: list[dict[str, Mapping[str, Row]]] = [
        {"ML": ml.parameters if ml else {}, "posterior": getattr(locus, "posterior", None) or {}}
        for locus, ml in zip_longest(summary.loci, summary.ml.loci if summary.ml else ())
    ]
    return own if any(rows for methods in own for rows in methods.values()) else []


def loci(summary: Summary) -> Table:
    """What each locus holds. A kind of locus that lacks a figure leaves its cell empty."""
    sampled = "Diploids" if summary.is_unphased else "Sequences"
    counts = {"sequences": sampled, "sites": "Sites", "segregating_sites": "Variable"}
    figures = {"watterson": "Watterson's Θ", "pi": "Pairwise Θ", "tajimas_d": "Tajima's D", "tmrca": "TMRCA"}
    every = [vars(locus) for locus in summary.loci]
    for key in ("relative_size", "relative_rate"):
        if any(locus.get(key, 1) != 1 for locus in every):
            figures[key] = key.replace("_", " ").capitalize()
    rows = [
        [
            locus["name"],
            *("" if locus.get(key) is None else f"{locus[key]:,.0f}" for key in counts),
            *("" if locus.get(key) is None else number(locus[key]) for key in figures),
        ]
        for locus in every
    ]
    return _table(["Locus", *counts.values(), *figures.values()], rows)


def each_locus(summary: Summary) -> Table:
    own = own_estimates(summary)
    columns = list(
        dict.fromkeys((method, name) for methods in own for method, rows in methods.items() for name in rows)
    )
    rows = [
        [locus.name, *(estimate(methods[method].get(name)) for method, name in columns)]
        for locus, methods in zip(summary.loci, own, strict=False)
    ]
    return _table(["Locus", *(f"{words.symbol(name)}, {method}" for method, name in columns)], rows)


def real_units(summary: Summary) -> Table:
    real = summary.real_units or RealUnits()
    posterior, ml = real.quantities, real.ml or {}
    rows = [
        [words.quantity(name), estimate(posterior.get(name)), estimate(ml.get(name))]
        for name in dict.fromkeys([*posterior, *ml])
    ]
    return _table(["", _POSTERIOR, _ML], rows)


def diagnostics(summary: Summary) -> Table:
    """ArviZ's figures for every variable, as the verdict on convergence used them."""

    def shown(value: float | None, form: str) -> str:
        return "none" if value is None else format(value, form)

    rows = [
        [name, mean(row), number(row.sd), estimate(row), shown(row.ess_bulk, ",.0f"), shown(row.r_hat, ".3f")]
        for name, row in summary.posterior_rows.items()
    ]
    return _table(["Variable", "Mean", "SD", "Median (95%)", "Bulk ESS", "R-hat"], rows)


def bayes_factors(summary: Summary) -> Table:
    """The Bayes factor against constant size under narrower and wider priors on g."""
    rows = []
    if summary.growth and (factor := summary.growth.bayes_factor):
        used = WidenedFactor(width=1, log10=factor.log10, at_least=factor.at_least)
        for row in sorted([*factor.sensitivity, used], key=lambda row: row.width):
            value = (
                "unknown" if row.log10 is None else f"{'at least ' if row.at_least else ''}{row.log10:.2f}"
            )
            error = f" ± {factor.mc_error:.2f}" if row is used and factor.mc_error >= 0.005 else ""
            rows.append(["as used" if row is used else f"× {row.width:g}", value + error])
    return _table(["Width of the prior on g", "log₁₀ Bayes factor"], rows)


def predictive_checks(summary: Summary) -> Table:
    """Each locus's tail probabilities, if there are several."""
    checks, rows = summary.predictive_checks or [], []
    for check in checks if len(checks) > 1 else []:
        chances = [each.p_value for each in check.statistics.values()]
        chances.append(check.mismatch.p_value if check.mismatch else None)
        rows.append([check.name, *("" if chance is None else number(chance, 2) for chance in chances)])
    return _table(["Locus", "Segregating sites", "Haplotypes", "Tajima's D", "Mismatch"], rows)


def flows(summary: Summary) -> Table:
    known: dict[str, Row] = {**summary.ml_rows, **summary.posterior_rows}
    rows = [
        [flow.direction, estimate(known.get(flow.migration)), estimate(known.get(flow.migrants))]
        for flow in (summary.structure.flows if summary.structure else ())
    ]
    return _table(["Migration", "M = m/μ (95%)", "Migrants a generation (95%)"], rows)


def differentiation(found: Differentiation) -> tuple[Table, Table]:
    each = [[p.name, str(p.sequences), number(p.watterson), number(p.pi)] for p in found.populations]
    pairs = [[f"{p.first} and {p.second}", number(p.fst), number(p.p_value, 2)] for p in found.pairs]
    return Table(["Population", "Gene copies", "Watterson's Θ", "Pairwise Θ"], each), Table(
        ["Pair", "FST", "p"], pairs
    )


def worst_loci(summary: Summary) -> Table:
    rows = [
        [
            fit.name,
            str(fit.observed),
            number(fit.expected),
            number(fit.p_value, 2),
            "outlier" if fit.outlying else "",
        ]
        for fit in summary.worst_loci or []
    ]
    return _table(["Locus", "Variable sites", "Expected", "p", "Verdict"], rows)
