"""The expected spectrum against closed forms, quadrature, enumeration and msprime."""

from itertools import combinations

import msprime
import numpy as np
import pytest
from scipy import integrate, stats

import bayescoal as bc
from bayescoal.snp.likelihood import tally
from bayescoal.snp.times import first_coalescence_times

UNFOLDED = bc.SnpDesign(folded=False)
HISTORIES = {
    "constant": bc.Constant(2),
    "exponential": bc.ExponentialGrowth(2, 10),
    "stepwise": bc.Stepwise(2, 0.2, 0.1),
    "collapse": bc.Stepwise(2, 20, 0.1),
    "expansion": bc.Expansion(2, 20, 0.1),
    "contraction": bc.Expansion(2, -8, 0.3),
    "two-stage": bc.TwoStage(2, 30, 0.05),
    "skygrid": bc.Skygrid([2, 0.3, 5, 1], [0.05, 0.1, 0.6]),
}


def test_constant_size_gives_two_over_b_at_five_thousand():
    spectrum = bc.expected_spectrum(bc.Constant(2), 5000, UNFOLDED)
    np.testing.assert_allclose(spectrum[1:-1], 2 / np.arange(1, 5000), rtol=1e-9)


@pytest.mark.parametrize("replicates", [1000, pytest.param(40_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", HISTORIES)
def test_agrees_with_msprimes_branch_spectrum(name, replicates):
    epochs, size = HISTORIES[name].epochs(), 8
    demography = msprime.Demography.isolated_model([epochs.sizes[0] / 2], growth_rate=[epochs.growth[0]])
    for start, theta, g in list(zip(epochs.starts, epochs.sizes, epochs.growth, strict=True))[1:]:
        demography.add_population_parameters_change(start, initial_size=theta / 2, growth_rate=g)
    trees = msprime.sim_ancestry(
        size, ploidy=1, demography=demography, num_replicates=replicates, random_seed=1
    )
    lengths = np.array(
        [tree.allele_frequency_spectrum(mode="branch", polarised=True)[1:-1] for tree in trees]
    )
    errors = lengths.mean(axis=0) - bc.expected_spectrum(epochs, size, UNFOLDED)[1:-1]
    assert np.abs(errors / stats.sem(lengths)).max() < 4.5


@pytest.mark.parametrize(
    "history",
    [
        *HISTORIES.values(),
        *(bc.ExponentialGrowth(2, g) for g in (1e-9, 1.99e-3, 2.01e-3, 1e6)),
        bc.Expansion(2, 1e-9, 1),
    ],
)
def test_first_coalescence_times_match_quadrature(history):
    epochs, pairs = history.epochs(), np.array([1.0, 3.0, 190.0, 1e5])
    for count, found in zip(pairs, first_coalescence_times(epochs, pairs), strict=True):
        end = float(epochs.unscale(40 / count))
        breaks = [start for start in epochs.starts if 0 < start < end] or None
        exact = integrate.quad(
            lambda t, c=count: np.exp(-c * epochs.rescale(t)), 0, end, points=breaks, epsabs=0, epsrel=1e-11
        )[0]
        assert found == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    "history", [bc.ExponentialGrowth(2, 1e4), bc.Stepwise(2, 1e9, 15), bc.Expansion(2, -30, 0.2)]
)
def test_a_large_sample_is_stable_and_its_interpolation_exact(history):
    size = 1000
    spectrum = bc.expected_spectrum(history, size, UNFOLDED)
    assert np.all(np.diff(spectrum[1:-1]) < 0) and spectrum[-2] > 0
    copies = np.arange(size + 1)
    pairwise = spectrum @ (2 * copies * (size - copies)) / (size * (size - 1))
    assert pairwise == pytest.approx(bc.expected_spectrum(history, 2)[1], rel=1e-10)
    cells = tally(bc.Spectrum.from_classes(np.ones(size + 1)), UNFOLDED).cells
    assert len(cells.pairs) < 200
    np.testing.assert_allclose(
        cells.matrix @ first_coalescence_times(history.epochs(), cells.pairs), spectrum[1:-1], rtol=1e-9
    )


@pytest.mark.parametrize(("panel", "apart"), [(2, False), (3, False), (6, False), (2, True), (4, True)])
def test_ascertainment_matches_enumeration(panel, apart):
    history, size = HISTORIES["exponential"], 6
    everyone = size + panel * apart
    whole, wanted = bc.expected_spectrum(history, everyone, UNFOLDED), np.zeros(size + 1)
    for copies in range(1, everyone):
        carriers = list(combinations(range(everyone), copies))
        for each in carriers:
            if 0 < sum(i >= everyone - panel for i in each) < panel:
                wanted[sum(i < size for i in each)] += whole[copies] / len(carriers)
    design = bc.SnpDesign(folded=False, panel=panel, panel_apart=apart, keep_monomorphic=apart)
    np.testing.assert_allclose(bc.expected_spectrum(history, size, design), wanted, atol=1e-14)


def test_folding_mispolarisation_and_masks():
    def spectrum(size, **design):
        return bc.expected_spectrum(bc.Constant(1), size, bc.SnpDesign(**design))

    np.testing.assert_allclose(spectrum(4), [0, 1 + 1 / 3, 1 / 2, 0, 0])
    np.testing.assert_allclose(spectrum(5), [0, 1 + 1 / 4, 1 / 2 + 1 / 3, 0, 0, 0])
    np.testing.assert_allclose(spectrum(3, folded=False, mispolarisation=0.1), [0, 0.95, 0.55, 0])
    np.testing.assert_allclose(spectrum(4, mask=[3]), [0, 0, 1 / 2, 0, 0])
    np.testing.assert_allclose(spectrum(4, mask=[3], folded=False), [0, 1, 1 / 2, 0, 0])
    assert np.flatnonzero(spectrum(20, min_frequency=0.1, folded=False)).tolist() == list(range(2, 19))


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"folded": False, "mispolarisation": 0.05},
        {"panel": 4, "mask": [1]},
        {"panel": 3, "panel_apart": True},
    ],
)
def test_each_snp_counts_at_its_own_sample_size(design):
    design, history = bc.SnpDesign(**design), HISTORIES["expansion"]
    snps = [(2, 9), (7, 9), (3, 150), (140, 150), (3, 150), (4, 31)]
    wanted = 0
    for copies, size in snps:
        spectrum = bc.expected_spectrum(history, size, design)
        wanted += np.log(spectrum[design.class_of(copies, size)] / spectrum.sum())
    data = tally(bc.Spectrum.from_snps(*zip(*snps, (0, 12), strict=True), folded=False), design)
    assert data.log_likelihood_of(history) == pytest.approx(wanted, abs=1e-9)
    assert data.unused() == {"monomorphic in the sample": 1}


@pytest.mark.parametrize(
    ("build", "complaint"),
    [
        (lambda: bc.expected_spectrum(bc.ExponentialGrowth(1, -1), 10), "declined for ever"),
        (lambda: bc.SnpDesign(mispolarisation=0.1), "--unfolded"),
        (lambda: bc.SnpDesign(panel=1), "panel"),
        (lambda: bc.SnpDesign(panel=2, keep_monomorphic=True), "--panel-apart"),
        (lambda: bc.Spectrum.from_snps([5], 4), "between 0 and the sample size"),
        (lambda: bc.Spectrum.from_snps([0.5], 4), "whole numbers"),
        (lambda: bc.Spectrum.from_classes([0, 9, 3, 0], callable_sites=10), "cannot hold"),
        (lambda: tally(bc.Spectrum.from_snps([1], 4), UNFOLDED), "which allele is derived"),
        (lambda: tally(bc.Spectrum.from_snps([1], 4), bc.SnpDesign(panel=5)), "no SNP is left"),
    ],
)
def test_refusals(build, complaint):
    with pytest.raises(bc.InputError, match=complaint):
        build()


def test_simulated_snps_have_poisson_means_and_variances():
    rng, history = np.random.default_rng(1), bc.ExponentialGrowth(0.01, 500)
    counts = np.array([bc.simulate_snps(history, 6, sites=5000, seed=rng).counts[1:4] for _ in range(500)])
    mean = 5000 * bc.expected_spectrum(history, 6)[1:4]
    assert np.all(np.abs(counts.mean(axis=0) - mean) < 4 * np.sqrt(mean / 500))
    assert np.all(np.abs(counts.var(axis=0) / mean - 1) < 4 * np.sqrt(2.2 / 500))
    assert bc.simulate_snps(history, 6, 77, seed=rng).snps == 77
