"""Flags that several commands share. Each is defined once, so that it means the same everywhere.

A flag that is not given arrives as None, and `given` drops it: the defaults belong to the analyses.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]
COUNT = click.IntRange(min=1)
POSITIVE = click.FloatRange(min=0, min_open=True)


def together(*flags: Decorator) -> Decorator:
    """Combine flags into one decorator, keeping their order in the help."""

    def apply(command: Any) -> Any:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return apply


def given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None and value != ()}


method = click.option(
    "--method", type=click.Choice(["both", "bayes", "ml"]), help="Which estimates to make.  [default: both]"
)
demography = click.option(
    "--demography",
    type=click.Choice(["exponential", "constant", "stepwise", "expansion", "two-stage", "skygrid"]),
    help="History of population size.  [default: exponential]",
)
change_time = click.option(
    "--change-time",
    type=POSITIVE,
    metavar="T",
    help="When the history changed, in substitutions per site. Without it the posterior estimates the "
    "time, and ML holds it at that estimate.",
)
ts_tv = click.option(
    "--ts-tv", type=POSITIVE, metavar="R", help="Expected ratio of transitions to transversions."
)
site_model = together(
    click.option(
        "--substitution", metavar="NAME", help="JC, K80, F81, F84, HKY, TN93 or GTR.  [default: F84]"
    ),
    ts_tv,
    click.option("--kappas", metavar="AG,CT", help="TN93's two transition rates, relative to transversions."),
    click.option("--exchangeabilities", metavar="AC,AG,AT,CG,CT,GT", help="GTR's six rates."),
    click.option(
        "--frequencies", metavar="A,C,G,T", help="Base frequencies, or equal, empirical or estimate."
    ),
    click.option("--gamma", metavar="SHAPE", help="Gamma rates among sites: the shape, or estimate."),
    click.option("--gamma-classes", type=int, metavar="N", help="Classes of the Gamma.  [default: 4]"),
    click.option("--invariant", metavar="SHARE", help="Share of sites that never change, or estimate."),
    click.option(
        "--category-rates", metavar="R,R...", help="Relative rates of site categories, or estimate."
    ),
    click.option(
        "--category-probabilities", metavar="P,P...", help="The chance of each category, or estimate."
    ),
    click.option(
        "--site-categories",
        metavar="WHICH",
        help="Each site's category: codon, purine-pyrimidine, or one digit a site (or a file of them).",
    ),
    click.option(
        "--block-length", metavar="SITES", help="Mean run of neighbouring sites with one rate, or estimate."
    ),
)
theta_prior = click.option(
    "--theta-prior",
    metavar="SPEC",
    help="Prior on Theta, such as log-uniform:1e-5,10. Also uniform:, normal:, log-normal:, laplace:.",
)
g_prior = click.option("--g-prior", metavar="SPEC", help="Prior on g, such as uniform:-500,1000.")
priors = together(theta_prior, g_prior)
named_prior = click.option(
    "--prior",
    metavar="NAME=SPEC",
    multiple=True,
    help="Prior on another parameter, such as time=log-normal:-5,1. May be repeated.",
)
skygrid = together(
    click.option("--skygrid-epochs", type=int, metavar="N", help="Number of epochs.  [default: 10]"),
    click.option(
        "--skygrid-end",
        type=POSITIVE,
        metavar="T",
        help="Where the oldest epoch starts.  [default: the mean pairwise distance]",
    ),
)

chains = click.option("--chains", type=COUNT, metavar="N", help="Number of chains.  [default: 4]")
cores = click.option("--cores", type=COUNT, metavar="N", help="Cores to use.  [default: all]")
tune = click.option("--tune", type=click.IntRange(min=0), metavar="N", help="Tuning draws per chain.")
draws = click.option(
    "--draws", type=COUNT, metavar="N", help="Draws per chain: exactly N, or with --ess at most N."
)
ess = click.option(
    "--ess", type=COUNT, metavar="N", help="Run until this effective sample size is reached.  [default: 1000]"
)
seed = click.option(
    "--seed", type=click.IntRange(min=0), metavar="N", help="Random seed.  [default: drawn and reported]"
)
sampling = together(chains, cores, tune, draws, ess, seed)

schedule = click.option(
    "--schedule",
    metavar="NAME",
    help="ML's chains: adaptive[:GENEALOGIES[,PRECISION]], 1998, 1995, or SHORT,LONG as in "
    "10x1000/20,2x15000/20.  [default: adaptive]",
)
ml_starts = together(
    click.option(
        "--start-theta", type=POSITIVE, metavar="X", help="ML's first Theta.  [default: Watterson's]"
    ),
    click.option("--start-g", type=float, metavar="X", help="ML's first g."),
)
ml_fixed = together(
    click.option("--fix-theta", type=POSITIVE, metavar="X", help="Hold Theta at this value."),
    click.option("--fix-g", type=float, metavar="X", help="Hold g at this value."),
)
bootstrap = click.option(
    "--bootstrap", type=COUNT, metavar="N", help="Replicates of a parametric bootstrap of the ML estimate."
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run independent work on this Dask cluster.")

relative = together(
    click.option(
        "--relative-size",
        metavar="A[,A...]",
        help="Each locus's relative population size: a number, or autosomal, X, Y or mtDNA.",
    ),
    click.option("--relative-rate", metavar="M[,M...]", help="Each locus's relative mutation rate."),
)

units = together(
    click.option(
        "--mutation-rate", type=POSITIVE, metavar="U", help="Per site, for real units. Needs --per."
    ),
    click.option(
        "--per", type=click.Choice(["year", "generation"]), help="The mutation rate's unit of time."
    ),
    click.option("--generation-time", type=POSITIVE, metavar="YEARS", help="The length of a generation."),
    click.option(
        "--inheritance", metavar="MODE", help="autosomal, X, Y, mtDNA or haploid.  [default: autosomal]"
    ),
)

out = click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Folder for summary.json, posterior.nc and report.html.",
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace earlier results.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON, and nothing else.")
quiet = click.option("--quiet", is_flag=True, help="Show no progress. Warnings still appear.")
output = together(out, overwrite, as_json, quiet)
