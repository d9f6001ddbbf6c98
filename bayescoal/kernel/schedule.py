"""How much of each move goes into a draw. Nothing here affects what the chain converges to."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from bayescoal.data.alignment import BASES, shared_bases
from bayescoal.data.arrays import Codes, FloatArray, IntArray
from bayescoal.data.heterozygotes import Heterozygotes
from bayescoal.kernel import stages
from bayescoal.kernel.chain import Chain
from bayescoal.kernel.moves.regraft import RELUCTANCE
from bayescoal.kernel.records.locus import (
    CLUSTER,
    EDGE_RATE,
    FLIP,
    MOVES,
    NEIGHBOURHOOD,
    RECOLOUR,
    REGRAFT,
    REPHASE,
    SLIDE,
)
from bayescoal.kernel.records.spec import LocusSpec
from bayescoal.kernel.sites.patterns import commonest_bases, informative_sites
from bayescoal.model.substitution import SITE_RATES

ROUNDS = 3
_MOVES_WORTH_NARROWING, _HOLED_WORTH_NARROWING = 20, 200
_COLUMNS_WORTH_A_SWEEP, _MOST_SWEEPS = 600, 8
# Chains share their specs. Planning multiplies matrices, after which BLAS's threads hold the cores a while.
_plans: WeakKeyDictionary[LocusSpec, IntArray] = WeakKeyDictionary()


def use_all_moves(chain: Chain, specs: list[LocusSpec]) -> None:
    for locus, spec in zip(chain.loci, specs, strict=True):
        locus.plan[:] = _remembered_plan(spec)
    chain.set_script(
        [
            *(stages.PRUNED_PARAMETERS, stages.PRUNED_MOVES, stages.MAP),
            *(stages.SWEEP, stages.MAPPED_PARAMETERS) * ROUNDS,
            *(stages.EXPORT, stages.LOAD),
        ]
    )


def _plan(spec: LocusSpec) -> IntArray:
    """The moves that prune cost ten times the others or more, and matter most where there is homoplasy."""
    sites = informative_sites(spec.segments, 512) if spec.segments else np.ones((spec.tips, 0), np.uint8)
    # In a large tree, more than this would only make each draw, and so the tuning, longer.
    most = min(spec.tips, 64 + spec.tips // 8)
    homoplasies, plan = min(_homoplasies(sites), most), np.zeros(len(MOVES), dtype=np.int64)
    # `regraft` goes ahead with about this share of its picks: two edges for each informative site.
    share = min(1.0, RELUCTANCE + sites.shape[1] / spec.tips) if sites.size else 1.0
    plan[NEIGHBOURHOOD], plan[REGRAFT] = 1 + homoplasies // 3, (1 + 2 * homoplasies) / share
    # Where pruning takes most of a draw, longer sweeps come almost free.
    pruning_cost = spec.first_columns[-1] * (1 + homoplasies / 16)
    sweeps = 1 if spec.structure else int(np.clip(pruning_cost / _COLUMNS_WORTH_A_SWEEP, 1, _MOST_SWEEPS))
    plan[SLIDE], plan[CLUSTER] = sweeps * (spec.tips // 2), sweeps * spec.tips
    if spec.clock is not None:
        # Regrafts take the place of the cluster move, which needs one rate along all of a cluster's edges.
        plan[CLUSTER], plan[SLIDE], plan[EDGE_RATE] = 0, sweeps * spec.tips, sweeps * spec.tips
        plan[NEIGHBOURHOOD] += spec.tips // 2
        plan[REGRAFT] += 2 * spec.tips
    if spec.structure is not None:
        # The neighbourhood move draws from the coalescent of one population.
        plan[REGRAFT] += 2 * plan[NEIGHBOURHOOD]
        plan[NEIGHBOURHOOD], plan[RECOLOUR] = 0, 2 + spec.tips // 5
    groups = [each.individual[np.unique(each.group, return_index=True)[1]] for each in _heterozygotes(spec)]
    if len(owners := np.concatenate([np.zeros(0, dtype=np.int64), *groups])):
        plan[FLIP] = 1
        plan[REPHASE] = -(-np.count_nonzero(np.bincount(owners) > 1) // 2) if spec.tips > 2 else 0
    return plan


def narrowed_where_it_pays(spec: LocusSpec, values: FloatArray, varying: int = 0) -> LocusSpec:
    """It costs as much as a few moves that prune, and speeds each up by the columns that it saves.

    The first `varying` of the chain's `values` are not constants.
    """
    if spec.fixed or len(spec.segments) != 1 or _heterozygotes(spec):
        return spec
    [patterns], block_length = spec.segments, spec.model_indices[0][SITE_RATES]
    if block_length < varying or values[block_length] != 1:
        return spec
    plan, variable = _remembered_plan(spec), shared_bases(patterns.codes) == 0
    saved = 1 - (np.count_nonzero(variable) + 8 * (len(patterns.bounds) - 1)) / patterns.columns
    has_many_moves = plan[NEIGHBOURHOOD] + plan[REGRAFT] >= _MOVES_WORTH_NARROWING
    if saved > 0.4 and (has_many_moves or np.count_nonzero(~variable) >= _HOLED_WORTH_NARROWING):
        _plans[spec := replace(spec, narrows=True)] = plan
    return spec


def _heterozygotes(spec: LocusSpec) -> list[Heterozygotes]:
    return [patterns.heterozygotes for patterns in spec.segments if patterns.heterozygotes is not None]


def moves_of(spec: LocusSpec) -> list[int]:
    """Return the moves that this locus's genealogy makes."""
    return [] if spec.fixed else np.flatnonzero(_remembered_plan(spec)).tolist()


def _remembered_plan(spec: LocusSpec) -> IntArray:
    if spec not in _plans:
        _plans[spec] = _plan(spec)
    return _plans[spec]


def _homoplasies(sites: Codes) -> int:
    """Count the sites that must be set aside, worst first, before the rest pass the four-gamete test."""
    commonest = BASES[commonest_bases(sites)]
    major = (sites == commonest).astype(np.float32)
    minor = np.isin(sites, BASES).astype(np.float32) - major
    conflict = np.all([first.T @ second > 0 for first in (major, minor) for second in (major, minor)], axis=0)
    degree, count = conflict.sum(axis=0), 0
    while degree.max(initial=0) > 0:
        worst = degree.argmax()
        degree -= conflict[worst]
        degree[worst], count = 0, count + 1
    return count
