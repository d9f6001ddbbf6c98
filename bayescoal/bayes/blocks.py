"""Decide which parameters move together, and how often. Only speed depends on it."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from bayescoal.bayes.target import Target, depends_on
from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.data.errors import InputError
from bayescoal.kernel.chain import Chain
from bayescoal.kernel.records.state import Block
from bayescoal.kernel.schedule import ROUNDS

_LARGEST_BLOCK = 40
_WIDEST_START, _WIDEST_CLOCK = 2.5, 0.5


@dataclass(frozen=True)
class BlockPlan:
    """A `Block` before it has learnt anything."""

    coordinates: IntArray
    scales: FloatArray
    settings: dict[str, int]

    def build(self) -> Block:
        return Block(self.coordinates, self.scales, **self.settings)


def plan_blocks(target: Target, chain: Chain) -> list[BlockPlan]:
    """`chain` must hold a position with a finite density."""
    in_history, in_model, in_dates, in_spread = _roles(target)
    scales = np.array([_prior_scale(chain, coordinate) for coordinate in range(target.dimension)])
    local = _belongs_to_one_locus(target, chain, scales)
    kinds = (0, 1) if target.trees else (0,)
    plans = []

    def add(chosen: IntArray, carries: int, uses_map: int, repeats: int, period: int = 1) -> None:
        if 0 < len(chosen) <= _LARGEST_BLOCK:
            settings = {"carries": carries, "uses_map": uses_map, "repeats": repeats, "period": period}
            plans.append(BlockPlan(chosen, scales[chosen] / np.sqrt(len(chosen)), settings))

    # A change of substitution model needs pruning, so these come once in a draw. Loci that are narrowed
    # have many columns and a slow topology, which is then what the time is better spent on.
    tries = 1 if any(spec.narrows for spec in target.specs) else 2
    for alone in np.flatnonzero(in_model)[:, None]:
        add(alone, 0, 0, tries)
    if (in_model & ~local).any():
        add(np.flatnonzero((in_model | in_history) & ~local), kinds[-1], 0, tries)

    shared = np.flatnonzero(in_history & ~in_model & ~local)
    hyperparameters = np.flatnonzero(~(in_history | in_model | in_dates | in_spread))
    for chosen, carries in [(hyperparameters, 0), *((shared, kind) for kind in kinds)]:
        add(chosen, carries, 1, 2 * len(chosen) + (not carries))
        for alone in chosen[:, None] if len(chosen) > 2 else []:
            add(alone, carries, 1, 1)
    for alone, carries in product(np.flatnonzero(in_history & ~in_model & local)[:, None], kinds):
        add(alone, carries, 1, 1, ROUNDS)
    for alone, carries in product(np.flatnonzero(in_dates & ~in_model)[:, None], kinds):
        add(alone, carries, 1, 1, ROUNDS)
    for alone, carries in product(np.flatnonzero(in_spread)[:, None], kinds):
        add(alone, carries, 1, 1)
    return plans


def _roles(target: Target) -> np.ndarray:
    """Say which coordinates change a history or clock, a substitution model, a date, and a spread."""
    trees = target.tree_inputs
    histories = [each for tree in trees for each in (*tree[:6], tree.flows)]
    # A clock changes all of a locus's rates by one factor, which needs no pruning.
    clocks = [
        each
        for tree, layout in zip(trees, target.layouts, strict=True)
        if layout.has_clock
        for each in (tree.time_unit, tree.relative_rate)
        if each.owner
    ]
    models = [each for pair in target.sequence_inputs for each in pair]
    roles = np.zeros((4, target.dimension), dtype=bool)
    for slot in target.parameters:
        own = [slot.variable]
        is_date, is_spread = (
            depends_on([getattr(tree, name) for tree in trees], own) for name in ("tip_heights", "spread")
        )
        others = [depends_on(histories, own) and not is_date, depends_on(models, own, clocks), is_date]
        if is_spread and any(others):
            raise InputError(
                f"{slot.variable.name} sets rate_spread and something else too. "
                "Give it a variable of its own."
            )
        roles[:, slot.part] = np.array([*others, is_spread])[:, None]
    return roles


def _values_at(chain: Chain, coordinate: int, step: float) -> FloatArray:
    position = chain.state.position
    kept = position[coordinate]
    position[coordinate] = kept + step
    values = chain.evaluate().copy()
    position[coordinate] = kept
    return values


def _prior_scale(chain: Chain, coordinate: int) -> float:
    """Return about the step over which the prior's log density bends by a half. Tuning does the rest."""
    centre = _values_at(chain, coordinate, 0)[0]

    def is_small(step: float) -> bool:
        return (
            centre - (_values_at(chain, coordinate, step)[0] + _values_at(chain, coordinate, -step)[0]) / 2
            < 0.5
        )

    grows = is_small(1.0)
    for step in 4.0 ** (np.arange(1, 16) * (1 if grows else -1)):
        if is_small(step) != grows:
            return step / 4 if grows else step
    return max(1.0, abs(chain.state.position[coordinate]))


def _belongs_to_one_locus(target: Target, chain: Chain, scales: FloatArray) -> np.ndarray:
    """Find the coordinates, such as one locus's rate, that change only one of several loci."""
    reads = np.zeros((target.outputs, len(target.specs)), dtype=bool)
    for locus, spec in enumerate(target.specs):
        index = np.concatenate(
            [spec.structure.index if spec.structure else spec.history_index, *spec.model_indices]
        )
        reads[index[index < target.outputs], locus] = True
    here = chain.evaluate()[: target.outputs].copy()
    counts = [
        reads[_values_at(chain, coordinate, scale)[: target.outputs] != here].any(axis=0).sum()
        for coordinate, scale in enumerate(scales)
    ]
    return (np.array(counts) == 1) & (len(target.specs) > 3)


def disperse(chain: Chain, blocks: list[BlockPlan], rng: np.random.Generator) -> None:
    """Move each parameter of a loaded chain away from its start, so that R-hat can see a second mode.

    A step is up to twice the prior's scale, halved until the trees are still possible and nothing that the
    loci read has changed more than about twelvefold. A clock's rate sets a tree's whole length, and moves
    less.
    """
    position = chain.state.position
    scales = {
        c: s * np.sqrt(len(b.scales)) for b in blocks for c, s in zip(b.coordinates, b.scales, strict=True)
    }
    limits = np.full(len(chain.state.values) - 1, _WIDEST_START)
    limits[[segment.index[-1] - 1 for locus in chain.loci for segment in locus.segments]] = _WIDEST_CLOCK
    kept = position.copy()
    for coordinate, scale in sorted(scales.items()):
        before = chain.evaluate()[1:].copy()
        for step in rng.uniform(-2, 2) * scale * 0.5 ** np.arange(8):
            with np.errstate(all="ignore"):
                folds = np.abs(np.log(_values_at(chain, coordinate, step)[1:] / before))
            if not np.any((before > 0) & (folds > limits)):
                position[coordinate] += step
                break
    for _ in range(8):
        if chain.load() > -np.inf:
            return
        position[:] = (position + kept) / 2
    position[:] = kept
    chain.load()
