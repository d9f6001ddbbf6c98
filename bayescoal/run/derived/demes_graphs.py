"""A history as a demes graph, for msprime and other simulators."""

import re
from typing import TYPE_CHECKING

import numpy as np

from bayescoal.data.alignment import distinct_names
from bayescoal.data.arrays import require
from bayescoal.model.demography import Demography
from bayescoal.model.structure import ANCESTOR, Structure
from bayescoal.model.units import INHERITANCE, Units

if TYPE_CHECKING:
    import demes


def to_demes(history: Demography | Structure, units: Units, oldest_root: float) -> "demes.Graph":
    """Return a history of numbers, `Islands` or a `Split` as a demes graph, in individuals and generations.

    The data say nothing of times before `oldest_root` (in substitutions per site), so the size is
    held constant from there back. Simulate from it with the ploidy that its description gives.
    """
    import demes

    require("The oldest root", oldest_root, above=0)
    copies, counted = INHERITANCE[units.inheritance]
    description = (
        f"Estimated by bayescoal, with {units.rates.get('generation', 0):g} mutations per site per "
        "generation. Sizes count "
        f"{counted}; gene copies in each: {copies:g}. "
        + (
            f"In msprime, give ploidy={copies:g}."
            if copies % 1 == 0
            else f"In msprime, multiply the sizes by {copies:g} and give ploidy=1."
        )
    )
    if not isinstance(history, Structure):
        builder = demes.Builder(description=description, time_units="generations")
        builder.add_deme("population", epochs=_demes_epochs(history, units, 0.0, oldest_root, True))
        return builder.resolve()
    builder = demes.Builder(
        description=description + " Migrants move from source into dest, forwards in time.",
        time_units="generations",
    )
    labels = distinct_names(re.sub(r"\W|^(?=\d)", "_", name) for name in (*history.names, ANCESTOR))
    label, split = dict(zip(history.names, labels, strict=False)), history.split_time
    if split is not None:
        builder.add_deme(
            labels[-1],
            epochs=_demes_epochs(
                history.histories[-1], units, float(split), max(oldest_root - split, split), True
            ),
        )
    for name, own in history.populations.items():
        epochs = _demes_epochs(own, units, 0.0, oldest_root if split is None else float(split), split is None)
        builder.add_deme(label[name], epochs=epochs, ancestors=None if split is None else [labels[-1]])
    for (source, into), rate in history.rates.items():
        builder.add_migration(
            source=label[source], dest=label[into], rate=float(rate) * units.rates["generation"]
        )
    return builder.resolve()


def _demes_epochs(
    history: Demography, units: Units, since: float, length: float, is_endless: bool
) -> list[dict[str, float]]:
    epochs = history.epochs()
    # Of epochs that start together, the last is the one in force.
    starts = np.unique(epochs.starts[epochs.starts < length])
    growth = epochs.growth[np.searchsorted(epochs.starts, starts, side="right") - 1]
    recent = units.individuals(np.exp(epochs.log_size(starts)))
    ancient, rate = (
        recent * np.exp(-growth * (np.append(starts[1:], length) - starts)),
        units.rates["generation"],
    )
    listed = [
        {"end_time": float((since + start) / rate), "start_size": float(older), "end_size": float(newer)}
        for start, older, newer in zip(starts, ancient, recent, strict=True)
    ]
    if is_endless and growth[-1] != 0:
        listed.append({"end_time": float((since + length) / rate), "start_size": float(ancient[-1])})
    return listed[::-1]


def demes_file(
    history: Demography | Structure, units: Units, oldest_root: float, rate_is_assumed: bool = False
) -> dict[str, str]:
    """Return the graph's text by file name, or nothing if `units` cannot give individuals."""
    if "generation" not in units.rates:
        return {}
    import demes

    try:
        graph = to_demes(history, units, oldest_root)
    except ValueError:
        return {}  # demes refuses more immigrants than a population has members
    remark = (
        "# No mutation rate per generation was given, so one is assumed. "
        "Only products with it are estimates.\n"
    )
    return {"history.yaml": (remark if rate_is_assumed else "") + demes.dumps(graph)}
