"""Both ways of evolving sequences against matrix exponentials and closed forms."""

import numpy as np
import pytest
from scipy import linalg, stats

import bayescoal as bc
from bayescoal.simulation import sequences
from bayescoal.simulation.sequences import evolve

PI = [0.35, 0.3, 0.1, 0.25]
MODELS = [
    bc.JC(),
    bc.K80(2.0),
    bc.F81(frequencies=PI),
    bc.F84(15.0, frequencies=PI),
    bc.HKY(kappa=8.0, frequencies=PI),
    bc.TN93(3.0, 12.0, frequencies=PI),
    bc.GTR([1, 5, 0.5, 2, 9, 1], frequencies=PI),
    bc.F84(frequencies=PI, rates=bc.GammaRates(0.4, invariant=0.2)),
    bc.JC(rates=bc.InvariantSites(0.6)),
    bc.JC(rates=bc.RateCategories([1, 10], [0.8, 0.2])),
]
SITES = 30_000


@pytest.fixture(params=[100.0, 0.0], ids=["mutations", "transitions"])
def rng(request, monkeypatch):
    monkeypatch.setattr(sequences, "MOST_EVENTS", request.param)
    return np.random.default_rng(1)


def pair_differs(model, distance, rng, sites=SITES):
    codes = evolve(np.array([[0, 1, distance / 2]]), model, sites, rng)
    return codes[0] != codes[1]


def jc(distance):
    return 0.75 * -np.expm1(-4 / 3 * np.asarray(distance))


def is_binomial(flags, chance):
    return stats.binomtest(int(np.sum(flags)), np.size(flags), chance).pvalue > 1e-4


@pytest.mark.parametrize("model", MODELS)
def test_patterns_of_three_tips_have_their_probabilities(model, rng):
    matrix, pi = model.rate_matrix()
    expected = np.zeros((4, 4, 4))
    for rate, weight in zip(*model.rates.categories(SITES)[:2], strict=True):
        short, inner, long = (linalg.expm(matrix * rate * time) for time in (0.15, 0.25, 0.4))
        expected += weight * np.einsum("r,ri,ia,ic,rb->abc", pi, inner, short, short, long)
    bases = np.log2(evolve(np.array([[0, 2, 0.15], [1, 3, 0.4]]), model, SITES, rng)).astype(int)
    observed = np.bincount([16, 4, 1] @ bases, minlength=64)
    assert stats.chisquare(observed, expected.ravel() * SITES).pvalue > 1e-4


def test_time_is_in_real_substitutions_and_the_ratio_is_ts_tv(rng):
    """With skewed frequencies a third of msprime's events are silent, and must not count."""
    codes = evolve(np.array([[0, 1, 0.002]]), bc.F84(10.0), 400_000, rng, frequencies=PI)
    differs = codes[0] != codes[1]
    assert is_binomial(differs, 0.004)
    assert is_binomial(np.isin((codes[0] | codes[1])[differs], [5, 10]), 10 / 11)
    assert is_binomial(codes[0] == 4, 0.1)


def test_assigned_rates_fall_on_their_sites(rng):
    differs = pair_differs(bc.JC(rates=bc.AssignedRates([2, 1, 9], [0, 1, 2])), 0.2, rng)
    assert all(
        is_binomial(differs[position::3], jc(0.2 * rate / 4)) for position, rate in enumerate([2, 1, 9])
    )


def test_autocorrelation_decays_at_the_block_length(rng):
    model = bc.JC(rates=bc.RateCategories([0, 1], [0.5, 0.5], block_length=5))
    differs = pair_differs(model, 0.6, rng, 100_000).reshape(-1, 40)
    for lag in (1, 4):
        assert is_binomial(differs[:, 0] & differs[:, lag], jc(1.2) ** 2 * (1 + 0.8**lag) / 4)


def test_tips_that_never_meet_are_unrelated_but_for_invariant_sites():
    table = np.array([[0, 1, 0.0], [2, 4, np.inf], [3, 5, np.inf]])
    codes = evolve(table, bc.JC(rates=bc.InvariantSites(0.4)), SITES, np.random.default_rng(1))
    assert np.array_equal(codes[0], codes[1])
    assert is_binomial(codes[0] != codes[2], 0.6 * 0.75) and is_binomial(codes[2] != codes[3], 0.6 * 0.75)


def test_branches_of_no_length_are_allowed(rng):
    codes = evolve(np.array([[0, 1, 0.0], [2, 4, 0.1], [3, 5, 0.1]]), bc.JC(), SITES, rng)
    assert np.array_equal(codes[0], codes[1]) and is_binomial(codes[2] != codes[3], jc(0.2))


def test_a_pair_differs_at_the_share_that_theta_implies():
    loci = bc.simulate(bc.Constant(0.1), 2, 200, bc.JC(), loci=400, seed=1).alignments
    shares = [np.mean(locus.codes[0] != locus.codes[1]) for locus in loci]
    assert abs(np.mean(shares) - 0.1 / (1 + 0.4 / 3)) < 4 * stats.sem(shares)
