"""Refusing a run that cannot fit in memory, before it starts."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import psutil

from bayescoal.data.errors import InputError
from bayescoal.kernel.sites.holes import is_holed
from bayescoal.kernel.sites.patterns import patterns_of
from bayescoal.model.locus import Locus
from bayescoal.model.site_rates import SiteRates
from bayescoal.run.options.settings import Settings
from bayescoal.run.sampling.stopping import Target

LIBRARIES = 600 << 20
COPIES_OF_DRAWS = 4
"""The chains' own, the trace, and two while a file is written."""
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_memory() -> int:
    """Return the bytes of memory that this machine, or this container, has."""
    limits = [psutil.virtual_memory().total]
    for path in map(Path, _CONTAINER_LIMITS):
        try:
            limits.append(int(path.read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def memory_of_a_chain(loci: Sequence[Locus]) -> int:
    """Return about how many bytes the kernel needs for these loci, and for their starting trees."""
    total = 20 * max(locus.whole.copies for locus in loci) ** 2
    for locus in loci:
        for segment in locus.segments:
            data, rates = segment.alignment, segment.starting_model().rates
            patterns = patterns_of(data, SiteRates())
            columns = float(len(patterns.counts))
            is_simple = getattr(rates, "block_length", 1) == 1 and rates.assignment(data.sites) is None
            if is_simple and len(locus.segments) == 1 and not data.unphased:
                # Such a locus is narrowed, so its holed patterns take only a few copies of their codes.
                columns -= 0.95 * np.count_nonzero(is_holed(patterns.codes))
            total += int(data.copies * (rates.count * (66 * columns + 400) + 600)) + 8 * data.sites
    return total


def require_memory(loci: Sequence[Locus], settings: Settings) -> None:
    one_chain = memory_of_a_chain(loci)
    chains = 1 if settings.method == "ml" else settings.chains
    draws = chains * Target.of(settings).first_goal() * (20 + 3 * len(loci)) * 8 * COPIES_OF_DRAWS
    needed, available = LIBRARIES + chains * one_chain + draws, machine_memory()
    if needed > available:
        remedy = "fewer --draws" if draws > chains * one_chain else "fewer --chains, sequences or loci"
        raise InputError(
            f"This run needs about {needed / 2**30:,.1f} GB of memory, and the machine has "
            f"{available / 2**30:,.1f} GB. Use {remedy}, or a larger machine."
        )
