import json
import math
from fractions import Fraction

import msprime
import numpy as np
import pytest

import bayescoal as bc
from bayescoal.classical.estimators import efficiencies, locus_summary, pairwise, watterson
from bayescoal.classical.neutrality import fus_fs
from bayescoal.classical.variation import Variation
from bayescoal.simulation.genealogies import draw_table
from bayescoal.simulation.sequences import evolve


def summary(*sequences):
    return locus_summary(bc.Alignment.from_strings(sequences))


def test_a_sample_worked_by_hand():
    found = summary("AAAAA", "AAAAA", "CAAAA", "CGTAA")
    assert (found["segregating_sites"], found["haplotypes"]) == (3, 3)
    assert found["watterson"] == pytest.approx(3 / (11 / 6) / 5)
    assert found["pi"] == pytest.approx(10 / 6 / 5)
    assert found["haplotype_diversity"] == pytest.approx(5 / 6)
    assert found["r2"] == pytest.approx(math.sqrt((3 * (5 / 6) ** 2 + (2 - 5 / 6) ** 2) / 4) / 3)


def test_statistics_equal_those_of_tskit():
    tree = msprime.sim_ancestry(30, ploidy=1, sequence_length=20_000, random_seed=1)
    tree = msprime.sim_mutations(tree, rate=3e-4, random_seed=1)
    assert tree.num_mutations == tree.num_sites > 10
    found = summary(*tree.alignments(reference_sequence="A" * 20_000))
    assert found["pi"] == pytest.approx(tree.diversity())
    assert found["segregating_sites"] == tree.num_sites
    assert found["tajimas_d"] == pytest.approx(tree.Tajimas_D())


def test_estimates_are_unbiased_with_the_stated_spread_even_with_missing_data():
    rng, theta, count = np.random.default_rng(1), 0.004, 700
    rows = []
    for _ in range(count):
        codes = evolve(draw_table(bc.Constant(theta).epochs(), 10, rng), bc.JC(), 1000, rng)
        whole = bc.Alignment(tuple("abcdefghij"), codes)
        holed = bc.Alignment(whole.names, np.where(rng.random(codes.shape) < 0.5, np.uint8(15), codes))
        rows.append([watterson(whole), pairwise(whole), watterson(holed), pairwise(holed)])
    rows = np.array(rows)
    assert np.all(abs(rows.mean(axis=0) - theta) < 4 * rows.std(axis=0) / count**0.5)

    # Both estimates equal Θ closely here, so the reported errors should be the spreads just seen.
    columns = ["CAAAAAAAAA"] * 3 + ["CCAAAAAAAA"] * 3 + ["CCCAAAAAAA"] * 5 + ["AAAAAAAAAA"] * 989
    typical = summary(*map("".join, zip(*columns, strict=True)))
    squares = (rows[:, :2] - theta) ** 2
    stated = np.array([typical["watterson_se"], typical["pi_se"]]) ** 2
    assert np.all(abs(squares.mean(axis=0) - stated) < 4 * squares.std(axis=0) / count**0.5)


def exact_fs(sequences, haplotypes, theta):
    """Ewens's formula in whole numbers, with Stirling numbers of the first kind."""
    stirling = [1]
    for i in range(sequences):
        stirling = [new + i * old for new, old in zip([0, *stirling], [*stirling, 0], strict=True)]
    top, bottom = Fraction(theta).as_integer_ratio()
    terms = [ways * top**k * bottom ** (sequences - k) for k, ways in enumerate(stirling)]
    return math.log(sum(terms[haplotypes:])) - math.log(sum(terms[:haplotypes]))


@pytest.mark.parametrize(
    "case",
    [(2, 2, 1.0), (10, 5, 2.5), (63, 28, 5.25), (50, 50, 900.0), (1200, 900, 1.5), (1200, 2, 700.0)],
)
def test_fs_equals_exact_arithmetic_far_into_both_tails(case):
    assert fus_fs(*case) == pytest.approx(exact_fs(*case), rel=1e-9, abs=1e-9)


def test_fs_with_every_one_of_thousands_distinct():
    log_chance = np.log(4 / (4 + np.arange(8000))).sum()
    assert fus_fs(8000, 8000, 4.0) == pytest.approx(log_chance)


def test_efficiencies_are_those_that_felsenstein_quotes():
    found = [efficiencies(n) for n in (20, 40, 100)]
    assert [round(each.watterson, 2) for each in found] == [0.42, 0.29, 0.17]
    assert [round(each.pairwise, 3) for each in found] == [0.213, 0.110, 0.045]


def test_missing_data_make_no_variation_and_no_haplotype():
    found = summary("ACGT-", "ACNT-", "RC-T?", "ACGAA", "NNNAN")
    assert (found["segregating_sites"], found["haplotypes"], found["usable_sites"]) == (1, 2, 4)
    assert found["missing_share"] == pytest.approx(10 / 25)


def test_a_sequence_with_gaps_does_not_join_two_haplotypes():
    assert summary("AN", "NC", "GC", "AT")["haplotypes"] == 2
    assert summary("NN", "AC", "GC")["haplotypes"] == 2


@pytest.mark.parametrize("sequences", [["ACGT"] * 5, ["NN", "NN"], ["AN", "NC"], ["AC", "AG"]])
def test_what_is_undefined_is_none(sequences):
    found = json.loads(json.dumps(summary(*sequences), allow_nan=False))
    assert found["tajimas_d"] is None and found["r2"] is None


def test_the_distance_matrix_equals_pair_by_pair_counts():
    variation = Variation(np.random.default_rng(1).integers(1, 16, (12, 40), dtype=np.uint8))
    first, second = np.indices((12, 12)).reshape(2, -1)
    assert np.array_equal(variation.distances().ravel(), variation.differences(first, second))
