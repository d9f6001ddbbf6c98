"""The stages of a draw, and the one function through which Python runs them.

A full draw makes the moves that need pruning, maps the mutations, alternates cheap sweeps of the
trees with moves of the parameters, and then drops the map and prunes afresh. It therefore depends
only on the trees, the position, the learnt proposals and its seed.
"""

import math

from bayescoal.kernel.history import set_history
from bayescoal.kernel.jit import compiled, entry
from bayescoal.kernel.locus import CLUSTER, JOINT, MOVES, NEIGHBOURHOOD, PARAMETERS, REGRAFT, SLIDE, Locus
from bayescoal.kernel.mapping import map_mutations
from bayescoal.kernel.moves.cluster import regraft_in_cluster
from bayescoal.kernel.moves.neighbourhood import rearrange_neighbourhood
from bayescoal.kernel.moves.parameters import move_parameters
from bayescoal.kernel.moves.regraft import prepare_guide, regraft
from bayescoal.kernel.moves.slide import slide
from bayescoal.kernel.numerics import below, next_bits
from bayescoal.kernel.pruning import prune_all
from bayescoal.kernel.segment import set_model
from bayescoal.kernel.state import State
from bayescoal.kernel.structs import call_model, offset
from bayescoal.kernel.tree import log_prior, rank, read_table, write_table

# Stages from SET_MODELS on treat each locus on its own, so threads can share them out.
DRAWS, EVALUATE, SEED, PRUNED_PARAMETERS, MAPPED_PARAMETERS, RECORD = range(6)
SET_MODELS, LOAD, PRUNED_MOVES, MAP, SWEEP, EXPORT = range(6, 12)
_MOVE_COUNT = len(MOVES)


@entry
def run(state: State, stage: int, start: int, stop: int) -> None:
    """Run one stage on the loci from `start` to `stop`; or, for DRAWS, the script `stop` times."""
    scripted = stage == DRAWS
    if scripted:
        state.draw = 0
    for step in range(stop * state.stages if scripted else 1):
        if scripted:
            stage, start, stop = state.script[step % state.stages], 0, state.locus_count
        if stage >= SET_MODELS:
            for number in range(start, stop):
                _run_on_locus(state, state.loci[number], stage)
        elif stage == EVALUATE:
            state.values[0] = math.nan
            call_model(state.model, state.position, state.context, state.values)
        elif stage == SEED:
            _seed(state)
        elif stage == RECORD:
            _record(state)
        else:
            _move_blocks(state, stage == MAPPED_PARAMETERS)


@compiled
def _run_on_locus(state: State, locus: Locus, stage: int) -> None:
    table = offset(state.table, 3 * locus.first_row)
    if stage == SET_MODELS:
        locus.log_likelihood = 0.0
        for number in range(locus.segment_count):
            if not set_model(locus.segments[number], state.values):
                locus.log_likelihood = -math.inf
    elif stage == LOAD:
        read_table(locus.tree, table)
        rank(locus.tree)
        valid = set_history(locus.history, state.values, locus.history_index)
        locus.log_prior = log_prior(locus.tree, locus.history, locus.tree.rescaled) if valid else -math.inf
        if locus.log_likelihood > -math.inf:
            locus.log_likelihood = prune_all(locus, False)
    elif locus.fixed:
        return
    elif stage == PRUNED_MOVES:
        _pruned_moves(locus)
    elif stage == MAP:
        map_mutations(locus)
        _shuffle_visits(locus)
    elif stage == SWEEP:
        _sweep(locus, state.random_scan)
    else:
        write_table(locus.tree, table)


@compiled
def _seed(state: State) -> None:
    state.round, state.stream.state = 0, state.seeds[state.draw]
    for number in range(state.locus_count):
        state.loci[number].stream.state = next_bits(state.stream)


@compiled
def _pruned_moves(locus: Locus) -> None:
    for _ in range(locus.plan[NEIGHBOURHOOD]):
        locus.accepted[NEIGHBOURHOOD] += rearrange_neighbourhood(locus)
    if locus.plan[REGRAFT] > 0:
        prepare_guide(locus)
        for _ in range(locus.plan[REGRAFT]):
            locus.accepted[REGRAFT] += regraft(locus)
        rank(locus.tree)
    locus.tried[NEIGHBOURHOOD] += locus.plan[NEIGHBOURHOOD]
    locus.tried[REGRAFT] += locus.plan[REGRAFT]
    locus.log_prior = math.nan


@compiled
def _shuffle_visits(locus: Locus) -> None:
    """Nodes are numbered by height, and a sweep whose order depends on the state would be biased."""
    tips, visits = locus.tree.tips, locus.visits
    for node in range(2 * tips - 1):
        first = 0 if node < tips else tips
        place = first + below(locus.stream, node - first + 1)
        visits[node] = visits[place]
        visits[place] = node


@compiled
def _sweep(locus: Locus, random_scan: int) -> None:
    if not locus.is_mapped:
        return
    tips, nodes = locus.tree.tips, 2 * locus.tree.tips - 1
    place = below(locus.stream, nodes)
    for _ in range(locus.plan[CLUSTER]):
        place = below(locus.stream, nodes) if random_scan else place - 1 if place > 0 else nodes - 1
        if locus.visits[place] != locus.tree.root:
            locus.accepted[CLUSTER] += regraft_in_cluster(locus, locus.visits[place])
    place = 0
    for _ in range(locus.plan[SLIDE]):
        place = below(locus.stream, tips - 1) if random_scan else place - 1 if place > 0 else tips - 2
        locus.accepted[SLIDE] += slide(locus, locus.visits[tips + place])
    locus.tried[CLUSTER] += locus.plan[CLUSTER]
    locus.tried[SLIDE] += locus.plan[SLIDE]
    rank(locus.tree)
    locus.log_prior = math.nan


@compiled
def _move_blocks(state: State, uses_map: bool) -> None:
    for number in range(state.block_count):
        block = state.blocks[number]
        if block.uses_map != uses_map or state.round % block.period != 0:
            continue
        for index in range(0 if block.carries else state.locus_count):
            locus = state.loci[index]
            if math.isnan(locus.log_prior):
                locus.log_prior = log_prior(locus.tree, locus.history, locus.tree.rescaled)
        move = JOINT if block.carries else PARAMETERS
        for _ in range(block.repeats):
            state.loci[0].accepted[move] += move_parameters(state, block)
        state.loci[0].tried[move] += block.repeats
    state.round += uses_map


@compiled
def _record(state: State) -> None:
    for coordinate in range(state.dimension):
        state.positions[state.draw * state.dimension + coordinate] = state.position[coordinate]
    table, copy = state.table, offset(state.tables, state.draw * 3 * state.rows)
    for cell in range(3 * state.rows):
        copy[cell] = table[cell]
    statistics = offset(state.statistics, state.draw * (1 + _MOVE_COUNT))
    statistics[0] = 0
    for number in range(state.locus_count):
        statistics[0] += state.loci[number].log_likelihood
    for move in range(_MOVE_COUNT):
        tried, accepted = 0, 0
        for number in range(state.locus_count):
            locus = state.loci[number]
            tried, accepted = tried + locus.tried[move], accepted + locus.accepted[move]
            locus.tried[move] = locus.accepted[move] = 0
        statistics[1 + move] = accepted / tried if tried > 0 else math.nan
    state.draw += 1
