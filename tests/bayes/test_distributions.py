import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from support import plain, small_models

import bayescoal as bc
from bayescoal.bayes.callbacks import UNCOMPILED

HISTORIES = [
    bc.Constant(0.02),
    bc.ExponentialGrowth(0.02, 1e-12),
    bc.ExponentialGrowth(0.02, -40),
    bc.Expansion(0.05, 300, 0.004),
    bc.TwoStage(0.05, 300, 0.004),
    bc.Skygrid([0.05, 0.01, 0.03], [0.002, 0.01]),
]
LOCI = bc.simulate(
    bc.Constant(0.02), [4, 7], [30, 50], relative_size=[1, 0.25], relative_rate=[0.5, 3], seed=1
)
TABLE = np.vstack([tree.table for tree in LOCI.genealogies])


def logp(variable, value):
    return pm.logp(variable, value).eval(mode=UNCOMPILED)


@pytest.mark.parametrize("history", HISTORIES)
def test_coalescent_logp(history):
    expected = sum(
        history.epochs().for_locus(tree.relative_size, tree.relative_rate).log_density(tree.heights)
        for tree in LOCI.genealogies
    )
    assert logp(bc.Coalescent.dist(history, LOCI.alignments), TABLE) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cell", "value"), [((0, 2), -1), ((1, 2), 9), ((8, 2), np.inf), ((0, 0), 4), ((3, 1), 0.5)]
)
def test_what_is_not_a_genealogy_has_no_density(cell, value):
    table = TABLE.copy()
    table[cell] = value
    assert logp(bc.Coalescent.dist(HISTORIES[0], LOCI.alignments), table) == -np.inf


@pytest.mark.parametrize("at", [0.0, 1e-7, 50.0])
def test_the_gradient_is_smooth_through_zero_growth(at):
    g = pt.dscalar()
    density = pm.logp(bc.Coalescent.dist(bc.ExponentialGrowth(0.02, g), LOCI.alignments), TABLE)
    evaluate = pytensor.function([g], [density, pt.grad(density, g)], mode=UNCOMPILED)
    assert evaluate(at)[1] == pytest.approx(
        (evaluate(at + 1e-3)[0] - evaluate(at - 1e-3)[0]) / 2e-3, rel=1e-5
    )


def test_sequences_logp_with_a_model_for_each_locus():
    models = [bc.HKY(3, rates=bc.GammaRates(0.5)), bc.F84(2, rates=bc.AssignedRates([1, 4], [0, 1]))]
    with pm.Model() as model:
        tree = bc.Coalescent("tree", HISTORIES[0], tips=LOCI.alignments)
        dna = bc.Sequences("dna", tree, models, observed=LOCI.alignments, rate=[1, 2])
    cases = zip(LOCI.genealogies, LOCI.alignments, models, [1, 2], strict=True)
    expected = sum(plain.log_likelihood(t.table[None] * [1, 1, r], data, m)[0] for t, data, m, r in cases)
    assert model.compile_logp(dna, mode=UNCOMPILED)({"tree": TABLE}) == pytest.approx(expected)


def test_prior_predictive_draws_have_the_right_diversity():
    with pm.Model():
        tree = bc.Coalescent("tree", bc.Constant(0.05), tips=2)
        bc.Sequences("dna", tree, bc.JC(), sites=200)
        prior = pm.sample_prior_predictive(800, random_seed=1).prior
    codes = prior["dna"].values
    plain.assert_chain_mean(prior["tree_tmrca"].values, 0.025)
    plain.assert_chain_mean((codes[:, :, 0] != codes[:, :, 1]).mean(axis=-1), 0.05 / (1 + 4 * 0.05 / 3))


def test_posterior_predictive_draws_use_the_sampled_trees():
    with small_models.model(2):
        trace = bc.sample(400, chains=1, random_seed=1, progressbar=False, compute_convergence_checks=False)
        codes = pm.sample_posterior_predictive(trace, random_seed=2, progressbar=False).posterior_predictive[
            "dna"
        ]
    distance = 2 * trace.posterior["tree_tmrca"].values
    # Kimura's formula at κ = 6.
    expected = 0.75 - 0.25 * np.exp(-distance / 2) - 0.5 * np.exp(-1.75 * distance)
    differing = (codes.values[:, :, 0] != codes.values[:, :, 1]).mean(axis=-1)
    plain.assert_chain_mean((differing - expected) * (1 + distance / distance.mean()), 0.0, least_ess=150)
    assert np.corrcoef(differing[0], distance[0])[0, 1] > 0.4


def test_each_seed_has_its_own_start():
    model = small_models.model()
    assert not np.array_equal(*(model.initial_point(random_seed=seed)["tree"] for seed in (1, 2)))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: bc.Coalescent("t", HISTORIES[0], tips="sample.fasta"), "read_alignment"),
        (lambda: bc.Coalescent("t", 0.01, tips=5), "ExponentialGrowth"),
        (
            lambda: bc.Coalescent("t", HISTORIES[0], tips=[3, 3], relative_rate=[1, 2, 3]),
            "each of the 2 loci",
        ),
        (
            lambda: bc.Sequences("d", bc.Coalescent("t", HISTORIES[0], tips=5), observed=LOCI.alignments[0]),
            "same names",
        ),
        (lambda: bc.Sequences("d", 2 * bc.Coalescent("t", HISTORIES[0], tips=5), sites=9), "rate="),
    ],
)
def test_mistakes_are_explained(build, words):
    with pm.Model(), pytest.raises(bc.InputError, match=words):
        build()
