"""Everything that a user can choose about an analysis, named as the flags are."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayescoal.data import options as read
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.options import (
    FILE,
    NUMBER,
    POSITIVE,
    TEXT,
    YES_OR_NO,
    Options,
    option,
    several,
    whole,
    word,
)
from bayescoal.formats.alignments.options import ReadOptions
from bayescoal.ml.schedules import Adaptive, Schedule, as_schedule
from bayescoal.model.histories import HISTORIES
from bayescoal.model.history import History
from bayescoal.model.parameters import THETA, TIME, G, can_have_a_prior, describe
from bayescoal.model.priors import Prior, parse_prior
from bayescoal.model.site_options import SiteSettings
from bayescoal.model.units import INHERITANCE, Units

MIGRATION_PATTERNS = ("full", "symmetric", "single", "none")
_NEEDS = {"g_prior": G, "start_g": G, "fix_g": G, "change_time": TIME}


def named_specs(value: Any) -> dict[str, str]:
    """Read a mapping, or texts such as `time=log-normal:-5,1`."""
    texts = [value] if isinstance(value, str) else value
    pairs = value.items() if isinstance(value, Mapping) else (str(text).split("=") for text in texts)
    return {str(name).strip().replace("-", "_"): str(spec) for name, spec in pairs}


def _schedule(value: Any) -> str | Schedule | Adaptive:
    """Return the schedule's name, or the schedule itself if no text stands for it."""
    schedule = as_schedule(value)
    return str(schedule) if as_schedule(str(schedule)) == schedule else schedule


HISTORY = read.Reader(word(*HISTORIES).wanted, lambda value: word(*HISTORIES).convert(value))


@dataclass(frozen=True, kw_only=True)
class LocusOptions(Options):
    relative_size: tuple[float, ...] | None = option(
        several(read.RELATIVE_SIZE),
        "Each locus's relative size: a number, or autosomal, X, Y or mtDNA.",
        "A[,A...]",
    )
    relative_rate: tuple[float, ...] | None = option(
        several(POSITIVE), "Each locus's relative mutation rate.", "M[,M...]"
    )


@dataclass(frozen=True, kw_only=True)
class ModelFileOption(Options):
    model: str | None = option(FILE, "A Python file that states the whole PyMC model.", "FILE", is_path=True)


@dataclass(frozen=True, kw_only=True)
class Settings(SiteSettings):
    """A seed is drawn when none is given, so that it can be reported."""

    method: str = option(word("both", "bayes", "ml"), "Which estimates to make.", "both|bayes|ml", "both")
    demography: str = option(
        HISTORY,
        f"History of population size: {', '.join(HISTORIES)}. With --structure, constant.",
        "NAME",
        "exponential",
    )
    change_time: float | None = option(
        POSITIVE,
        "When the history changed, in substitutions per site; with dates, in years before the latest sample. "
        "Without it the posterior estimates the time, and ML holds it at that estimate.",
        "T",
    )
    skygrid_epochs: int = option(whole(2, 200), "Number of epochs.", "N", 10)
    skygrid_end: float | None = option(
        POSITIVE,
        "Where the oldest epoch starts, in the units of --change-time.  [default: near the root]",
        "T",
    )
    fix_theta: float | None = option(POSITIVE, "Hold Theta at this value.", "X")
    fix_g: float | None = option(NUMBER, "Hold g at this value.", "X")
    locus_gamma: float | str | None = option(
        POSITIVE | read.OR_ESTIMATE, "Gamma rates among loci: the shape, or estimate.", "SHAPE"
    )
    each_locus: bool | None = option(
        YES_OR_NO, "Estimate from each locus alone too.  [default: if they are few]"
    )
    clock: str = option(
        word("strict", "relaxed"), "One rate, or a log-normal rate on each edge.", "strict|relaxed", "strict"
    )
    structure: str | None = ReadOptions.same("structure")
    migration: str = option(
        word(*MIGRATION_PATTERNS) | FILE,
        "Which migration rates are free, or a matrix: rows are from, and columns into.",
        "full|symmetric|single|none|FILE",
        "full",
        is_path=True,
    )
    max_migrations: int | None = option(
        whole(1, 10**6), "Room for each locus's migration events.  [default: 1000 or more]", "N"
    )

    theta_prior: str | None = option(
        TEXT,
        "Prior on Theta, such as log-uniform:1e-5,10. Also uniform:, normal:, log-normal:, laplace:.",
        "SPEC",
    )
    g_prior: str | None = option(TEXT, "Prior on g, such as uniform:-500,1000.", "SPEC")
    prior: dict[str, str] | None = option(
        read.Reader("NAME=SPEC", named_specs),
        "Prior on another parameter, such as time=log-normal:-5,1.",
        "NAME=SPEC",
        repeats=True,
    )

    chains: int = option(whole(1, 1024), "Number of chains.", "N", 4)
    cores: int | None = option(whole(1), "Cores to use.  [default: all]", "N")
    tune: int | None = option(whole(0), "Tuning draws per chain.", "N")
    draws: int | None = option(whole(1), "Draws per chain: exactly N, or with --ess at most N.", "N")
    ess: int | None = option(
        whole(1), "Run until this effective sample size is reached.  [default: 1000]", "N"
    )
    seed: int = option(whole(0, 2**63 - 1), "Random seed.  [default: drawn and reported]", "N")

    schedule: str | Schedule | Adaptive = option(
        read.Reader("a schedule", _schedule),
        "ML's chains: adaptive[:GENEALOGIES[,PRECISION]], 1998, 1995, "
        "or SHORT,LONG as in 10x1000/20,2x15000/20.",
        "NAME",
        "adaptive",
    )
    start_theta: float | None = option(POSITIVE, "ML's first Theta.  [default: Watterson's]", "X")
    start_g: float | None = option(NUMBER, "ML's first g.", "X")
    bootstrap: int | None = option(whole(1), "Replicates of a parametric bootstrap of the ML estimate.", "N")
    scheduler: Any = option(
        read.Reader("an address or a Dask client", lambda value: value),
        "Run independent work on this Dask cluster.",
        "ADDRESS",
    )
    checks: bool = option(YES_OR_NO, "Screen the data and check the model's fit.", default=True)

    mutation_rate: float | None = option(
        POSITIVE, "Per site, for real units; it needs --per. With dates it holds the clock's rate.", "U"
    )
    per: str | None = option(
        word("year", "generation"), "The mutation rate's unit of time.", "year|generation"
    )
    generation_time: float | None = option(POSITIVE, "The length of a generation.", "YEARS")
    inheritance: str = option(word(*INHERITANCE), "autosomal, X, Y, mtDNA or haploid.", "MODE", "autosomal")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.seed is None:
            object.__setattr__(self, "seed", secrets.randbelow(2**31))
        self.given_priors()
        if self.method == "ml" and (reason := self.without_ml):
            raise InputError(f"{reason} Use --method bayes, or another model.")
        if self.method == "ml" and TIME in self.history.parameters and self.change_time is None:
            raise InputError(
                f"ML needs --change-time for --demography {self.demography}: with a free time the likelihood "
                "has no maximum. Give the time, or let the posterior estimate it with --method both."
            )
        if self.bootstrap and not self.wants_ml:
            raise InputError("--bootstrap repeats the ML estimate, which this run does not make.")
        if len(self.history.parameters) == len(self.fixed) and not self.structure:
            raise InputError("Every parameter of the history is fixed, which leaves nothing to estimate.")
        self._check_structure()

    def _check_structure(self) -> None:
        chosen = self.chosen()
        if self.structure is None:
            if idle := list(read.among(chosen, ("migration", "max_migrations"))):
                raise InputError(f"{read.flag(idle[0])} needs --structure islands or --structure split.")
            return
        if not self.each_locus:
            chosen.pop("each_locus", None)
        if refused := list(
            read.among(chosen, ("bootstrap", "schedule", "start_theta", "start_g", "each_locus"))
        ):
            raise InputError(
                f"{read.flag(refused[0])} cannot be used with --structure. Leave one of them out."
            )
        if self.history.grid:
            raise InputError(
                f"--demography {self.demography} cannot be used with --structure. Choose another history."
            )

    @property
    def history(self) -> type[History]:
        return HISTORIES[self.demography]

    @property
    def without_ml(self) -> str | None:
        """Why this model has no ML estimator, if it has none."""
        if self.history.posterior_only:
            return f"A {self.history.title} has a posterior only."
        if self.structure == "split" or (self.structure and (len(self.history.parameters) > 1 or self.fixed)):
            return "Of structured models, only islands of free and constant sizes have an ML estimator."
        return None

    @property
    def wants_ml(self) -> bool:
        return self.method != "bayes" and not self.without_ml

    @property
    def fixed(self) -> dict[str, float]:
        """The history's parameters that are held at given values."""
        given = {THETA: self.fix_theta, G: self.fix_g, TIME: self.change_time}
        return {
            each.name: value for each in self.history.parameters if (value := given.get(each)) is not None
        }

    def given_priors(self) -> dict[str, Prior]:
        specs = {THETA.name: self.theta_prior, G.name: self.g_prior}
        texts = (self.prior or {}) | {name: spec for name, spec in specs.items() if spec is not None}
        read.refuse_unknown(
            (name.partition("[")[0] for name in texts),
            can_have_a_prior(),
            "a parameter whose prior can be set",
        )
        priors = {
            name: parse_prior(text, name, positive=describe(name).is_positive) for name, text in texts.items()
        }
        for name, prior in priors.items():
            least, most = describe(name).limits or (None, 0)
            if least is not None and not (
                prior.family.endswith("uniform") and least <= prior.first < prior.second <= most
            ):
                raise InputError(
                    f"The prior on {name} must be uniform or log-uniform within {least} to {most}."
                )
        return priors

    def units(self, is_dated: bool = False) -> Units | None:
        """With dates the rate is per year unless said otherwise, and may be left to be estimated."""
        if self.mutation_rate is None:
            needs_rate = {"per"}
            if not is_dated:
                needs_rate |= {"generation_time"} if self.structure else {"generation_time", "inheritance"}
            if extra := sorted(needs_rate & set(self.chosen())):
                raise InputError(f"{read.flag(extra[0])} is for real units, which need --mutation-rate too.")
            return None
        if self.per is None and not is_dated:
            raise InputError("Say what --mutation-rate is measured in: --per year or --per generation.")
        units = Units(self.mutation_rate, self.per or "year", self.generation_time, self.inheritance)
        if is_dated and "year" not in units.rates:
            raise InputError(
                "Dates are in years, so a --mutation-rate per generation needs --generation-time too."
            )
        return units

    def notices(self) -> list[Notice]:
        """Name the options that this history has no use for."""
        idle = [name for name in self.chosen() if _NEEDS.get(name, THETA) not in self.history.parameters]
        idle += [] if self.history.grid else read.among(self.chosen(), ("skygrid_epochs", "skygrid_end"))
        return ignored(idle, f"with --demography {self.demography}")


def ignored(names: list[str], when: str) -> list[Notice]:
    message = f"No effect {when}: {', '.join(map(read.flag, names))}. Leave out, or change the model."
    return [Notice("options_ignored", message)] if names else []


def cores_of(options: Mapping[str, object]) -> int | None:
    """Read that option alone, for the work that follows an analysis."""
    return Settings(**read.among(options, ["cores"])).cores
