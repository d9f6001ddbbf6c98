"""The stages of a draw, and the one function through which Python runs them.

A full draw narrows the columns where that pays, makes the moves that need pruning, maps the mutations,
alternates cheap sweeps of the trees with moves of the parameters, and then drops the map and prunes afresh.
It therefore depends only on the trees, the position, the learnt proposals and its seed.
"""

import math

import numpy as np

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.kernel.checks import check_densities
from bayescoal.kernel.likelihood.mapping import map_mutations
from bayescoal.kernel.likelihood.narrowing import narrow, widen
from bayescoal.kernel.likelihood.phases import read_phase, write_phase
from bayescoal.kernel.likelihood.pruning import fetch_partials, prune_all
from bayescoal.kernel.lowlevel.calls import call_model
from bayescoal.kernel.lowlevel.jit import CHECKED, compiled, entry
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.random_numbers import next_bits
from bayescoal.kernel.lowlevel.thread_team import Member, await_helpers, await_job, post_job, take_locus
from bayescoal.kernel.moves.following import fresh_log_prior, settle, try_locus
from bayescoal.kernel.moves.parameters import decide, propose
from bayescoal.kernel.priors.clock import read_paces, write_paces
from bayescoal.kernel.priors.history import set_history
from bayescoal.kernel.priors.patches import take_refusals
from bayescoal.kernel.priors.populations import set_populations
from bayescoal.kernel.priors.structured import read_migrations, write_migrations
from bayescoal.kernel.records.locus import (
    JOINT,
    MOVES,
    PARAMETERS,
    LocusState,
)
from bayescoal.kernel.records.state import Block, State
from bayescoal.kernel.sites.site_model import set_model
from bayescoal.kernel.sweeps import pruned_moves, shuffle_visits, sweep
from bayescoal.kernel.tree import rank, read_table, write_table

# These two stand for the moves of every block of that kind, and `script_of` spells them out.
PRUNED_PARAMETERS, MAPPED_PARAMETERS = -2, -1
EVALUATE, SEED, PROPOSE, DECIDE, RECORD = range(5)
# These treat each locus on its own, so threads can share them out. They are bits: several in this order
# make one job, which is done while the locus is in the processor's cache.
TRY, SET_MODELS, PRUNED_MOVES, MAP, SWEEP, EXPORT, LOAD = (8 << bit for bit in range(7))
_MOVE_COUNT = len(MOVES)
_LOCI_IN_CACHE = 100


def script_of(stages: list[int], blocks: list[Block]) -> IntArray:
    """Return what `run` takes: rows of a stage or a job and, where it concerns one, a block's number."""
    rows: list[tuple[int, int]] = []
    rounds = 0
    for stage in stages:
        if stage < 0:
            for number, block in enumerate(blocks):
                if block.uses_map == (stage == MAPPED_PARAMETERS) and rounds % block.period == 0:
                    rows += [(part, number) for part in (PROPOSE, TRY, DECIDE)] * block.repeats
            rounds += stage == MAPPED_PARAMETERS
        elif rows and TRY <= rows[-1][0] < stage:
            rows[-1] = (rows[-1][0] | stage, 0)
        else:
            rows.append((stage, 0))
    return np.array(rows, dtype=np.int64).reshape(-1, 2)


@entry
def run(state: State, member: Member, script: IntArray, repeats: int) -> None:
    """Go through the script as the leader of a team; or, without a script, help until dismissed."""
    while len(script) == 0 and await_job(member):
        while take_locus(member):
            _run_on_locus(state, member.locus)
    backwards = False
    for _ in range(repeats):
        for row in range(len(script)):
            if script[row, 0] < TRY:
                _run_on_chain(state, script[row, 0], script[row, 1])
                continue
            state.job = script[row, 0]
            if member.is_alone:
                # To and fro, so that each job begins with the loci that the last one left in the cache.
                backwards = not backwards
                for number in range(state.locus_count):
                    _run_on_locus(state, state.locus_count - 1 - number if backwards else number)
            else:
                post_job(member)
                while take_locus(member):
                    _run_on_locus(state, member.locus)
                await_helpers(member)


@compiled
def _run_on_chain(state: State, stage: int, block: int) -> None:
    if stage == EVALUATE:
        state.values[0] = math.nan
        call_model(state.model, state.position, state.context, state.values)
    elif stage == SEED:
        _seed(state)
    elif stage == PROPOSE:
        state.block = state.blocks[block]
        propose(state, state.block)
    elif stage == DECIDE:
        decide(state, state.block)
        move = JOINT if state.block.carries else PARAMETERS
        state.loci[0].tried[move] += 1
        state.loci[0].accepted[move] += state.accepted
    else:
        _record(state)


@compiled
def _run_on_locus(state: State, number: int) -> None:
    locus, job = state.loci[number], state.job
    if locus.proposal.changes:
        settle(state, locus)
        if CHECKED:
            check_densities(locus)
    if job & (MAP | LOAD) and state.locus_count > _LOCI_IN_CACHE:
        fetch_partials(locus)
    if job & TRY:
        state.log_ratios[number] = try_locus(state, locus, state.block)
    if job & SET_MODELS:
        locus.log_likelihood = 0.0
        for segment in range(locus.segment_count):
            if not set_model(locus.segments[segment], state.values):
                locus.log_likelihood = -math.inf
    if job & (PRUNED_MOVES | MAP) and locus.narrowing.is_wanted and not locus.narrowing.is_active:
        narrow(locus)
    if job & PRUNED_MOVES and not locus.fixed:
        pruned_moves(locus)
    if job & MAP and not locus.fixed:
        map_mutations(locus)
        shuffle_visits(locus)
        locus.mapped.log_likelihood = math.nan
    if job & SWEEP and not locus.fixed:
        sweep(locus, state.random_scan)
    if job & EXPORT and not locus.fixed:
        _export(locus, state.table)
    if job & LOAD:
        _load(locus, state.table, state.values)


@compiled
def _export(locus: LocusState, table: FloatArray) -> None:
    write_table(locus.tree, offset(table, 3 * locus.first_row))
    if locus.clock.is_relaxed:
        write_paces(locus.tree, offset(table, 3 * locus.clock.first_row))
    if locus.structure.is_present:
        write_migrations(locus.structure.migrations, locus.tree, offset(table, 3 * locus.structure.first_row))
    if locus.phase.columns.count:
        write_phase(locus, table)


@apart("densities")
def _load(locus: LocusState, table: FloatArray, values: FloatArray) -> None:
    tree, structure = locus.tree, locus.structure
    if locus.narrowing.is_active:
        widen(locus)
    valid = set_history(locus.history, values, locus.history_index)
    for tip in range(tree.tips if tree.is_dated else 0):
        tree.height[tip] = values[locus.tip_index[tip]]
    valid &= read_table(tree, offset(table, 3 * locus.first_row))
    rank(tree)
    if locus.clock.is_relaxed:
        read_paces(tree, offset(table, 3 * locus.clock.first_row))
        locus.clock.spread = values[locus.clock.spread_index]
        valid &= locus.clock.spread > 0
    if structure.is_present:
        read_migrations(structure.migrations, offset(table, 3 * structure.first_row))
        valid &= set_populations(structure.populations, values, structure.index)
    if locus.phase.columns.count:
        read_phase(locus, table)
    locus.log_prior = -math.inf
    if valid:
        locus.log_prior = fresh_log_prior(locus, locus.history, structure.populations, tree.rescaled)
    locus.mapped.log_likelihood = math.nan
    if locus.log_likelihood > -math.inf:
        locus.log_likelihood = prune_all(locus, False)


@compiled
def _seed(state: State) -> None:
    state.stream.state = state.seeds[state.draw]
    for number in range(state.locus_count):
        state.loci[number].stream.state = next_bits(state.stream)


@compiled
def _record(state: State) -> None:
    for coordinate in range(state.dimension):
        state.positions[state.draw * state.dimension + coordinate] = state.position[coordinate]
    table, copy = state.table, offset(state.tables, state.draw * 3 * state.rows)
    for cell in range(3 * state.rows):
        copy[cell] = table[cell]
    statistics = offset(state.statistics, state.draw * (2 + _MOVE_COUNT))
    statistics[0] = statistics[1 + _MOVE_COUNT] = 0
    for number in range(state.locus_count):
        locus = state.loci[number]
        statistics[0] += locus.log_likelihood
        if locus.structure.is_present:
            own = locus.structure
            statistics[1 + _MOVE_COUNT] += take_refusals(own.patch, own.paths, own.populations, locus.tree)
    for move in range(_MOVE_COUNT):
        tried, accepted = 0, 0
        for number in range(state.locus_count):
            locus = state.loci[number]
            tried, accepted = tried + locus.tried[move], accepted + locus.accepted[move]
            locus.tried[move] = locus.accepted[move] = 0
        statistics[1 + move] = accepted / tried if tried > 0 else math.nan
    state.draw += 1
