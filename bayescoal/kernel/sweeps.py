"""Runs of the moves of one genealogy: those that prune, and the cheap ones that use mapped mutations."""

import math

from bayescoal.kernel.checks import check_guide, check_likelihood, check_tree
from bayescoal.kernel.likelihood.parsimony import prepare_guide
from bayescoal.kernel.lowlevel.jit import CHECKED, compiled, inlined
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.random_numbers import below
from bayescoal.kernel.moves.cluster import regraft_in_cluster
from bayescoal.kernel.moves.edge_rate import change_edge_rate, redraw_root_pace
from bayescoal.kernel.moves.flip import flip_sites
from bayescoal.kernel.moves.neighbourhood import rearrange_neighbourhood
from bayescoal.kernel.moves.prior_ratio import conclude
from bayescoal.kernel.moves.recolour import recolour
from bayescoal.kernel.moves.regraft import regraft
from bayescoal.kernel.moves.rephase import rephase
from bayescoal.kernel.moves.slide import slide
from bayescoal.kernel.priors.coalescent import fill_bins, log_prior, sum_tips
from bayescoal.kernel.priors.paths import close_paths, open_paths
from bayescoal.kernel.records.locus import (
    CLUSTER,
    EDGE_RATE,
    FLIP,
    NEIGHBOURHOOD,
    RECOLOUR,
    REGRAFT,
    REPHASE,
    SLIDE,
    LocusState,
)
from bayescoal.kernel.tree import rank


@compiled
def pruned_moves(locus: LocusState) -> None:
    _begin(locus)
    if locus.clock.is_relaxed:
        redraw_root_pace(locus)
    for _ in range(locus.plan[FLIP]):
        locus.accepted[FLIP] += flip_sites(locus)
        locus.tried[FLIP] += locus.phase.sites.count
    for _ in range(locus.plan[NEIGHBOURHOOD]):
        _count(locus, NEIGHBOURHOOD, rearrange_neighbourhood(locus))
    if locus.plan[REGRAFT] + locus.plan[REPHASE] > 0:
        prepare_guide(locus)
    for _ in range(locus.plan[REGRAFT]):
        _count(locus, REGRAFT, regraft(locus))
    for _ in range(locus.plan[REPHASE]):
        _count(locus, REPHASE, rephase(locus))
    _end(locus)


@compiled
def shuffle_visits(locus: LocusState) -> None:
    """Nodes are numbered by height, and a sweep whose order depends on the state would be biased."""
    tips, visits = locus.tree.tips, locus.visits
    for node in range(2 * tips - 1):
        first = 0 if node < tips else tips
        place = first + below(locus.stream, node - first + 1)
        visits[node] = visits[place]
        visits[place] = node


@apart("moves")
def sweep(locus: LocusState, random_scan: int) -> None:
    tree, tips, nodes, rounds = locus.tree, locus.tree.tips, 2 * locus.tree.tips - 1, locus.is_mapped
    _begin(locus)
    fill_bins(tree, locus.bins)
    place = below(locus.stream, nodes)
    for _ in range(rounds * locus.plan[CLUSTER]):
        place = below(locus.stream, nodes) if random_scan else place - 1 if place > 0 else nodes - 1
        node = locus.visits[place]
        _count(locus, CLUSTER, node != tree.root and regraft_in_cluster(locus, node))
    place = 0
    for _ in range(rounds * locus.plan[SLIDE]):
        place = below(locus.stream, tips - 1) if random_scan else place - 1 if place > 0 else tips - 2
        _count(locus, SLIDE, slide(locus, locus.visits[tips + place]))
    for _ in range(rounds * locus.plan[EDGE_RATE]):
        edge = below(locus.stream, nodes)
        _count(locus, EDGE_RATE, edge != tree.root and change_edge_rate(locus, edge))
    for _ in range(locus.plan[RECOLOUR]):
        _count(locus, RECOLOUR, recolour(locus))
    locus.bins.in_use = False
    _end(locus)


@compiled
def _begin(locus: LocusState) -> None:
    structure = locus.structure
    if structure.is_present:
        log_prior(locus.tree, locus.history, locus.tree.rescaled)
        open_paths(structure.paths, locus.tree, structure.migrations, structure.populations)
    sum_tips(locus.tree, locus.bins)


@inlined
def _count(locus: LocusState, move: int, accepted: bool) -> None:
    conclude(locus, accepted)
    locus.tried[move] += 1
    locus.accepted[move] += accepted
    if CHECKED:
        check_tree(locus)
        if move in (NEIGHBOURHOOD, REGRAFT, REPHASE):
            check_likelihood(locus)
        if move in (REGRAFT, REPHASE):
            check_guide(locus)


@compiled
def _end(locus: LocusState) -> None:
    rank(locus.tree)
    if locus.structure.is_present:
        close_paths(locus.structure.paths, locus.structure.migrations, locus.structure.populations)
    locus.log_prior = locus.mapped.log_likelihood = math.nan
