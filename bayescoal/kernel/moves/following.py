"""How each locus follows a move of the parameters, with its tree held or carried along (see `carry`).

The likelihood is that of the mapped mutations when the block uses the map, and comes from pruning otherwise.
After `try_locus` a locus must `settle`, which it does at the start of its next job.
"""

import math

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.kernel.likelihood.mapped_likelihood import (
    edge_log_ratio,
    gather_terms,
    mapped_log_likelihood,
    speed_up,
)
from bayescoal.kernel.likelihood.mapping import mapping_ceiling
from bayescoal.kernel.likelihood.pruning import prune_all, undo
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.moves.carry import keep_rescaled_gaps, keep_rescaled_times, stretch_with_populations
from bayescoal.kernel.priors.clock import pace_of, paces_log_density, score_of
from bayescoal.kernel.priors.coalescent import log_prior
from bayescoal.kernel.priors.history import History, set_history
from bayescoal.kernel.priors.populations import Populations, set_populations
from bayescoal.kernel.priors.structured import structured_log_prior
from bayescoal.kernel.records.locus import LocusState
from bayescoal.kernel.records.state import Block, State
from bayescoal.kernel.sites.site_model import set_model, set_speed
from bayescoal.kernel.tree import rank

# What a proposal has changed. Heights, migration times and paces are swapped in while it is tried.
_HISTORY, _RESCALED, _HEIGHTS, _MIGRATIONS, _MODEL, _SPEED, _SPREAD, _PACES, _PRUNED = (
    1 << n for n in range(9)
)


@apart("densities")
def try_locus(state: State, locus: LocusState, block: Block) -> float:
    """Return a ranked locus's share of the log ratio."""
    new, tree = locus.proposal, locus.tree
    new.speed, uses_map = 1.0, block.uses_map != 0 and locus.is_mapped != 0
    if not state.new_values[0] > -math.inf or (state.models_vary and not _try_models(state, locus, uses_map)):
        return -math.inf
    if locus.clock.is_relaxed and state.new_values[locus.clock.spread_index] != locus.clock.spread:
        return _try_spread(locus, state.new_values[locus.clock.spread_index], block.carries != 0, uses_map)
    if (
        uses_map
        and (block.carries or tree.is_dated or new.changes)
        and math.isnan(locus.mapped.log_likelihood)
    ):
        gather_terms(locus)
        locus.mapped.log_likelihood = mapped_log_likelihood(locus, tree.height, 1.0)
    log_ratio = _try_history(state, locus, block.carries != 0 and not locus.fixed)
    if not (log_ratio > -math.inf and new.changes & (_HEIGHTS | _MODEL | _SPEED)):
        return log_ratio
    if not uses_map:
        return log_ratio + _pruned_log_ratio(locus, block)
    if not tree.height[tree.root] * new.speed < locus.mapped.ceiling:
        return -math.inf
    new.log_likelihood = mapped_log_likelihood(locus, tree.height, new.speed)
    return log_ratio + new.log_likelihood - locus.mapped.log_likelihood


@compiled
def _pruned_log_ratio(locus: LocusState, block: Block) -> float:
    """Between a map and the next, a tree that was too high to be mapped must stay so."""
    if block.uses_map and locus.tree.height[locus.tree.root] < mapping_ceiling(locus) < math.inf:
        return -math.inf
    locus.proposal.changes |= _PRUNED
    locus.proposal.log_likelihood = prune_all(locus, True)
    return locus.proposal.log_likelihood - locus.log_likelihood


@compiled
def _differs(state: State, index: IntArray, count: int) -> bool:
    differs = False
    for place in range(count):
        differs |= state.values[index[place]] != state.new_values[index[place]]
    return differs


@compiled
def _try_models(state: State, locus: LocusState, uses_map: bool) -> bool:
    """A map serves only while every segment's rates change by one factor."""
    new = locus.proposal
    for number in range(locus.segment_count):
        segment = locus.segments[number]
        if uses_map:
            speed = state.new_values[segment.index[segment.parameters - 1]] / segment.speed
            new.speed = new.speed if number else speed
            if (
                _differs(state, segment.index, segment.parameters - 1)
                or not abs(speed / new.speed - 1) < 1e-9
            ):
                return False
            new.changes |= _SPEED if speed != 1 else 0
        elif _differs(state, segment.index, segment.parameters):
            new.changes |= _MODEL
            if not set_model(segment, state.new_values):
                return False
    return new.speed > 0


@compiled
def fresh_log_prior(
    locus: LocusState, history: History, populations: Populations, rescaled: FloatArray
) -> float:
    if locus.structure.is_present:
        return structured_log_prior(locus.tree, locus.structure.migrations, populations)
    return log_prior(locus.tree, history, rescaled)


@compiled
def _try_history(state: State, locus: LocusState, carries: bool) -> float:
    """Return the log ratio of the genealogy's prior, with the Jacobian of any new heights."""
    tree, new, structure = locus.tree, locus.proposal, locus.structure
    tips_move = tree.is_dated and _differs(state, locus.tip_index, tree.tips)
    if not (
        tips_move
        or _differs(state, locus.history_index, 3 * locus.history.count + 2)
        or _differs(state, structure.index, structure.parameters)
    ):
        return 0.0
    if not set_history(new.history, state.new_values, locus.history_index):
        return -math.inf
    if structure.is_present and not set_populations(
        structure.new_populations, state.new_values, structure.index
    ):
        return -math.inf
    new.changes |= _HISTORY
    if carries and not (tree.is_dated or structure.is_present):
        if not keep_rescaled_times(locus):
            return -math.inf
        _swap(locus, _HEIGHTS)
        new.log_prior = math.nan
        return 0.0

    if math.isnan(locus.log_prior):
        locus.log_prior = fresh_log_prior(locus, locus.history, structure.populations, tree.rescaled)
    carries = carries and not (tips_move and structure.is_present)
    log_jacobian = _try_heights(state, locus, carries) if carries or tips_move else 0.0
    if not log_jacobian > -math.inf:
        return -math.inf
    new.changes |= _RESCALED
    new.log_prior = fresh_log_prior(locus, new.history, structure.new_populations, new.rescaled)
    return new.log_prior - locus.log_prior + log_jacobian


@compiled
def _try_heights(state: State, locus: LocusState, carries: bool) -> float:
    tree, heights, log_jacobian = locus.tree, locus.proposal.height, 0.0
    for tip in range(tree.tips if tree.is_dated else 0):
        heights[tip] = state.new_values[locus.tip_index[tip]]
    if not carries:
        for node in range(tree.tips, 2 * tree.tips - 1):
            heights[node] = tree.height[node]
    elif locus.structure.is_present:
        log_jacobian = stretch_with_populations(locus)
    else:
        log_jacobian = keep_rescaled_gaps(locus)
    for node in range(tree.tips, 2 * tree.tips - 1):
        if not max(heights[tree.left[node]], heights[tree.right[node]]) < heights[node] < math.inf:
            return -math.inf
    if log_jacobian > -math.inf:
        _swap(locus, _HEIGHTS | _MIGRATIONS if carries and locus.structure.is_present else _HEIGHTS)
    return log_jacobian


@compiled
def _try_spread(locus: LocusState, spread: float, carries: bool, uses_map: bool) -> float:
    """Hold the edges' paces, or carry them by holding their normal scores. Nothing else may change too."""
    tree, new, log_ratio = locus.tree, locus.proposal, 0.0
    if not spread > 0 or (carries and not uses_map):
        return -math.inf
    new.changes |= _SPREAD
    if not carries:
        return paces_log_density(tree, spread) - paces_log_density(tree, locus.clock.spread)
    for edge in range(2 * tree.tips - 1):
        new.pace[edge] = pace_of(score_of(tree.pace[edge], locus.clock.spread), spread)
        if edge != tree.root:
            length = tree.height[tree.parent[edge]] - tree.height[edge]
            log_ratio += edge_log_ratio(locus, edge, length, length * new.pace[edge] / tree.pace[edge])
    _swap(locus, _PACES)
    return log_ratio


@compiled
def _swap(locus: LocusState, parts: int) -> None:
    tree, new = locus.tree, locus.proposal
    new.changes |= parts
    if parts & _PACES:
        tree.pace, new.pace = new.pace, tree.pace
    if parts & _MIGRATIONS:
        migrations = locus.structure.migrations
        migrations.time, migrations.new_time = migrations.new_time, migrations.time
    if parts & _HEIGHTS:
        tree.height, new.height = new.height, tree.height
        if tree.is_dated:
            rank(tree)


@apart("densities")
def settle(state: State, locus: LocusState) -> None:
    changes = locus.proposal.changes
    if state.accepted:
        _keep(state, locus, changes)
    else:
        if changes & _PRUNED:
            undo(locus)
        _swap(locus, changes)
        for number in range(locus.segment_count if changes & _MODEL else 0):
            set_model(locus.segments[number], state.values)
    locus.proposal.changes = 0


@compiled
def _keep(state: State, locus: LocusState, changes: int) -> None:
    tree, new, structure = locus.tree, locus.proposal, locus.structure
    if changes & _HISTORY:
        locus.history, new.history, locus.log_prior = new.history, locus.history, new.log_prior
        structure.populations, structure.new_populations = structure.new_populations, structure.populations
    if changes & _RESCALED:
        tree.rescaled, new.rescaled = new.rescaled, tree.rescaled
    if changes & _PRUNED:
        locus.log_likelihood = new.log_likelihood
    elif changes & _HEIGHTS:
        locus.mapped.log_likelihood = new.log_likelihood
    if changes & _SPEED:
        speed_up(locus, new.speed)
        for number in range(locus.segment_count):
            set_speed(locus.segments[number], state.values)
    if changes & _SPREAD:
        locus.clock.spread, locus.mapped.log_likelihood = state.values[locus.clock.spread_index], math.nan
    for edge in range(2 * tree.tips - 1 if changes & _PACES else 0):
        locus.mapped.edge_rate[edge] *= tree.pace[edge] / new.pace[edge]
