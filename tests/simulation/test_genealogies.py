"""Genealogies against msprime's own demographic models, and against closed forms."""

from collections import Counter

import msprime
import numpy as np
import pytest
from scipy import stats

import bayescoal as bc
from bayescoal.simulation.genealogies import draw_table

# Each history, and its epochs (start, Θ, g) written out again.
HISTORIES = [
    (bc.Constant(0.02), [(0, 0.02, 0)]),
    (bc.ExponentialGrowth(0.02, 500), [(0, 0.02, 500)]),
    (bc.Stepwise(0.02, 0.002, 0.003), [(0, 0.02, 0), (0.003, 0.002, 0)]),
    (bc.Expansion(0.02, 500, 0.004), [(0, 0.02, 500), (0.004, 0.02 * np.exp(-2), 0)]),
    (bc.Expansion(0.02, -200, 0.01), [(0, 0.02, -200), (0.01, 0.02 * np.exp(2), 0)]),
    (bc.TwoStage(0.02, 900, 0.003), [(0, 0.02, 0), (0.003, 0.02, 900)]),
    (bc.Skygrid([0.02, 0.1, 0.004], [0.001, 0.01]), [(0, 0.02, 0), (0.001, 0.1, 0), (0.01, 0.004, 0)]),
]


def within_error(values, expected):
    return abs(np.mean(values) - expected) < 4 * np.std(values) / np.sqrt(len(values))


@pytest.mark.parametrize(("history", "epochs"), HISTORIES)
def test_times_are_distributed_as_in_msprime(history, epochs):
    demography = msprime.Demography.isolated_model([1])
    for start, theta, g in epochs:
        demography.add_population_parameters_change(start, initial_size=theta / 2, growth_rate=g)
    trees = msprime.sim_ancestry(6, ploidy=1, demography=demography, num_replicates=500, random_seed=1)
    theirs = np.array([tree.nodes_time[6:] for tree in trees])
    rng = np.random.default_rng(1)
    drawn = [draw_table(history.epochs(), 6, rng)[:, 2] for _ in range(800)]
    simulated = [tree.heights for tree in bc.simulate(history, 6, 1, loci=50, seed=1).genealogies]
    for ours in (drawn, simulated):
        assert stats.ks_2samp(np.array(ours), theirs).pvalue.min() > 1e-4


def test_every_ranked_topology_is_equally_likely():
    rng, history = np.random.default_rng(1), bc.Constant(1).epochs()
    counts = Counter(
        bc.Genealogy(tuple("abcd"), draw_table(history, 4, rng)).children.tobytes() for _ in range(2000)
    )
    assert len(counts) == 18 and stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_a_declining_pair_fails_to_meet_as_often_as_it_should():
    history, never = bc.ExponentialGrowth(0.02, -100), np.exp(-1)
    rng = np.random.default_rng(1)
    assert within_error([np.isinf(draw_table(history.epochs(), 2, rng)[0, 2]) for _ in range(2000)], never)
    simulation = bc.simulate(history, 2, 1, loci=300, seed=1)
    assert all(np.isfinite(tree.tmrca) for tree in simulation.genealogies)
    assert within_error([0] * 300 + [1] * simulation.discarded, never)


def test_a_hopeless_decline_is_refused():
    with pytest.raises(bc.InputError, match="coalesced"):
        bc.simulate(bc.ExponentialGrowth(1, -1000), 10, 10, seed=1)


def test_relative_size_and_rate_scale_as_stated():
    """A pair's time has the distribution function 1 − exp(−Λ), at Θ·a·m and g/m."""
    simulation = bc.simulate(
        bc.ExponentialGrowth(0.04, 300), 2, 1, loci=400, relative_size=0.25, relative_rate=3, seed=1
    )
    times = np.array([tree.tmrca for tree in simulation.genealogies])
    assert stats.kstest(2 * np.expm1(100 * times) / (0.03 * 100), "expon").pvalue > 1e-3
    assert (simulation.alignments[0].relative_size, simulation.genealogies[0].relative_rate) == (0.25, 3)


def test_loci_may_differ_and_a_seed_repeats():
    first, again = (bc.simulate(bc.Constant(0.1), [4, 7, 4], [30, 20, 10], seed=5) for _ in range(2))
    assert [locus.codes.shape for locus in first.alignments] == [(4, 30), (7, 20), (4, 10)]
    assert [locus.strings() for locus in first.alignments] == [locus.strings() for locus in again.alignments]
    assert first.genealogies[0].tmrca != first.genealogies[2].tmrca


@pytest.mark.parametrize(
    "wrong",
    [{"sequences": 1}, {"sites": 2.5}, {"loci": 0}, {"sites": [5, 5], "loci": 3}, {"sites": 10**12}],
)
def test_impossible_designs_are_refused(wrong):
    with pytest.raises(bc.InputError):
        bc.simulate(bc.Constant(0.1), **{"sequences": 5, "sites": 10} | wrong)
