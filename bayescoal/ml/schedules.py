"""How many chains are run and for how long: the papers' schedules, the user's own, or until stable."""

import re
from dataclasses import dataclass
from numbers import Integral

from bayescoal.data.arrays import require
from bayescoal.data.errors import InputError


def _require_count(name: str, value: int, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


@dataclass(frozen=True)
class Chains:
    """`count` chains. Each drops `discard` steps, then keeps every `spacing`-th of `steps` more."""

    count: int
    steps: int
    spacing: int = 1
    discard: int = 0

    def __post_init__(self) -> None:
        _require_count("The number of chains", self.count, 0)
        _require_count("A chain's spacing", self.spacing, 1)
        _require_count("A chain's steps, of which at least two must be kept,", self.steps, 2 * self.spacing)
        _require_count("A chain's discarded steps", self.discard, 0)

    def __str__(self) -> str:
        return f"{self.count}x{self.steps}/{self.spacing}" + (f"+{self.discard}" if self.discard else "")


@dataclass(frozen=True)
class Schedule:
    """Short chains, which only move the driving values, then long ones, which are pooled.

    With `moves="1995"` a step is one rearrangement of Kuhner et al. (1995). With "all" it is a
    whole draw of every move, and nearly independent of the last.
    """

    short: Chains
    long: Chains
    moves: str = "1995"

    def __post_init__(self) -> None:
        if not isinstance(self.short, Chains) or not isinstance(self.long, Chains):
            raise InputError("Give the short and the long chains as Chains(count, steps, spacing, discard).")
        _require_count("The number of long chains", self.long.count, 1)
        if self.moves not in {"1995", "all"}:
            raise InputError(f'moves must be "1995" or "all", not {self.moves!r}.')

    def __str__(self) -> str:
        written = f"{self.short},{self.long}" + (",all" if self.moves == "all" else "")
        return next((name for name, named in NAMED.items() if named == self), written)


@dataclass(frozen=True)
class Adaptive:
    """Run until each estimate's Monte Carlo error is `precision` standard errors.

    With `intervals`, chains are also driven out to the limits and the 3-unit region's ends.
    `max_genealogies` is for one locus; with more, each gets that number divided by the root of their count.
    """

    precision: float = 0.04
    max_genealogies: int = 20_000
    intervals: bool = True

    def __post_init__(self) -> None:
        require("The precision", self.precision, above=0)
        _require_count("The adaptive schedule's max_genealogies", self.max_genealogies, 500)

    def __str__(self) -> str:
        if self.precision != Adaptive.precision:
            return f"adaptive:{self.max_genealogies},{self.precision}"
        if self.max_genealogies != Adaptive.max_genealogies:
            return f"adaptive:{self.max_genealogies}"
        return "adaptive"


NAMED: dict[str, Schedule | Adaptive] = {
    "adaptive": Adaptive(),
    "1998": Schedule(Chains(10, 1000, 20), Chains(2, 15_000, 20)),
    "1995": Schedule(Chains(10, 500, 10, 1000), Chains(2, 10_000, 20, 2000)),
    "1995-table1": Schedule(Chains(5, 200, 10, 1000), Chains(1, 5000, 20, 1000)),
    "1995-table2": Schedule(Chains(5, 500, 10, 1000), Chains(1, 50_000, 20, 2000)),
}


def as_schedule(schedule: str | Schedule | Adaptive) -> Schedule | Adaptive:
    """Look up a name, or read `adaptive:GENEALOGIES[,PRECISION]` or `SHORT,LONG[,all]`.

    The short and the long chains are each written `COUNTxSTEPS/SPACING[+DISCARD]`.
    """
    if isinstance(schedule, Schedule | Adaptive):
        return schedule
    text = str(schedule).replace(" ", "").lower()
    if text in NAMED:
        return NAMED[text]
    if match := re.fullmatch(r"adaptive:(\d{1,12})(?:,(\d*\.?\d+(?:e-\d+)?))?", text):
        return Adaptive(float(match[2] or Adaptive.precision), int(match[1]))
    part = r"(\d{1,9})x(\d{1,12})(?:/(\d{1,9}))?(?:\+(\d{1,12}))?"
    if not (match := re.fullmatch(f"{part},{part}(?:,(all|1995))?", text)):
        raise InputError(
            f"The schedule {schedule!r} is not known. Use {', '.join(NAMED)}; or adaptive:100000 to allow "
            "that many genealogies; or write the short and the long chains as COUNTxSTEPS/SPACING+DISCARD, "
            "for example 10x1000/20,2x15000/20+1000."
        )
    numbers = [int(group or usual) for group, usual in zip(match.groups(), [0, 0, 1, 0] * 2, strict=False)]
    return Schedule(Chains(*numbers[:4]), Chains(*numbers[4:]), match[9] or "1995")
