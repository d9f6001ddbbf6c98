"""What the papers' scripts share: saved studies, and tables that set our figures beside theirs."""

import math
from dataclasses import dataclass
from pathlib import Path

import bayescoal as bc

NOTABLE = 3
"""Differences of more than this many standard errors are printed in bold."""


@dataclass
class Run:
    """`share` scales every number of replicates."""

    out: Path
    share: float = 1.0
    seed: int = 0
    cores: int | None = None
    scheduler: str | None = None

    def count(self, replicates):
        return max(2, round(replicates * self.share))

    def study(self, name, replicates, seed, **options):
        """Studies with one seed analyse the same data in the cells that they share."""
        where = {"out": self.out / name, "resume": True, "cores": self.cores, "scheduler": self.scheduler}
        result = bc.study(replicates=self.count(replicates), seed=self.seed + seed, **where, **options)
        if any(notice.code == "interrupted" for notice in result.warnings):
            raise KeyboardInterrupt
        return result


def where(frame, **values):
    for name, value in values.items():
        frame = frame[frame[name] == value]
    return frame


def measured(value, error):
    """Round to the error's second digit."""
    if not (math.isfinite(value) and error > 0 and math.isfinite(error)):
        return f"{value:.3g}"
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def beside(published, value, error, their_error=None):
    """Unless it is given, the published figure's error is taken to equal ours."""
    ours = measured(value, error)
    if published is None:
        return f"ND / {ours}"
    allowed = NOTABLE * math.hypot(error, error if their_error is None else their_error)
    return f"{published:g} / " + (f"**{ours}**" if abs(value - published) > allowed else ours)


def from_row(published, row, statistic):
    return beside(published, row[statistic], row[f"{statistic}_se"])


def share_error(share, count):
    return math.sqrt(share * (1 - share) / count)


def _entry(value):
    return f"{value:g}" if isinstance(value, float) else str(value)


def table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(map(_entry, line))} |\n" for line in lines)
