import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

import bayescoal as bc
from bayescoal.bayes.callbacks import UNCOMPILED
from bayescoal.model.parameters import ANCESTRAL_THETA, THETA, TIME, G
from bayescoal.model.priors import parse_prior
from bayescoal.run.building.diversity import diversity
from bayescoal.run.sampling.prior_checks import prior_notices

SPECS = [
    ("uniform:-500,1000", False),
    ("log-uniform:1e-5,10", True),
    ("normal:10,200", False),
    ("normal:0.01,0.02", True),
    ("log-normal:-4,2", True),
    ("laplace:5,30", False),
    ("laplace:0,0.02", True),
    ("asinh-normal:100,1.5", False),
]


@pytest.mark.parametrize(("spec", "positive"), SPECS)
def test_the_sampled_prior_is_the_stated_one(spec, positive):
    """The density of the raw variable, carried over to the parameter, is what Bayes factors use."""
    prior = parse_prior(spec, "x", positive=positive)
    with pm.Model() as model:
        value = prior.variable("x")
    raw = model["x_raw"]
    point = raw.type()
    density = pm.compile([point], pm.logp(raw, point), mode=UNCOMPILED)
    parameter = pm.compile([raw], value, mode=UNCOMPILED)
    for at in (0.1, 0.45, 0.9):
        slope = (parameter(at + 1e-6) - parameter(at - 1e-6)) / 2e-6
        assert density(at) - np.log(slope) == pytest.approx(prior.log_density(parameter(at)), abs=1e-6)
    lower, upper = prior.quantile([0.2, 0.9])
    assert integrate.quad(lambda x: np.exp(prior.log_density(x)), lower, upper)[0] == pytest.approx(0.7)
    assert prior.cdf(upper) == pytest.approx(0.9)
    assert parse_prior(str(prior), "x", positive=positive) == prior


def test_numbers_mean_what_they_do_in_pymc():
    assert parse_prior("LogNormal: -4, 2", "theta").log_density(0.1) == pytest.approx(
        stats.norm(-4, 2).logpdf(np.log(0.1)) - np.log(0.1)
    )
    assert parse_prior("log-uniform:1e-5,10", "theta").quantile(0.5) == pytest.approx(0.01)
    assert parse_prior("uniform:-500,1000", "g").log_density(0) == pytest.approx(-np.log(1500))


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("gamma:1,2", "not known"),
        ("uniform:1", "two numbers"),
        ("uniform:2,1", "below the upper"),
        ("uniform:0,inf", "proper"),
        ("log-uniform:0,1", "above 0"),
        ("normal:0,-1", "width"),
        ("uniform:-1,1", "cannot be negative"),
    ],
)
def test_bad_priors_are_refused(spec, words):
    with pytest.raises(bc.InputError, match=words):
        parse_prior(spec, "theta", positive=True)


def test_default_priors_follow_the_units_and_have_no_bounds():
    [tree] = bc.simulate(bc.Constant(0.01), 20, 100, seed=1).genealogies
    longer = bc.Genealogy(tree.names, tree.table * [1, 1, 100])
    declared = bc.Genealogy(tree.names, longer.table, relative_rate=100)
    plain, scaled, same = (
        {each.name: each.default_prior(diversity([data])) for each in (THETA, G, TIME, ANCESTRAL_THETA)}
        for data in (tree, longer, declared)
    )
    assert scaled["theta"].quantile(0.9) == pytest.approx(100 * plain["theta"].quantile(0.9), rel=0.02)
    assert scaled["g"].quantile(0.9) == pytest.approx(plain["g"].quantile(0.9) / 100, rel=0.02)
    assert same == plain
    assert not any(plain[name].bounds for name in ("theta", "g", "time", "ancestral_theta"))


def test_depth_of_a_genealogy_is_the_mean_distance_between_tips():
    tree = bc.Genealogy.from_nodes("abc", [[0, 1], [2, 3]], [1.0, 4.0])
    assert diversity([tree]).depth == pytest.approx((2 + 8 + 8) / 3)


def test_invariant_data_count_as_one_variable_site():
    scale = diversity([bc.Alignment.from_strings(["ACGT" * 25] * 3)])
    assert scale.theta == scale.depth == pytest.approx(1 / (100 * 1.5))


@pytest.mark.parametrize(
    ("centre", "sd", "codes"),
    [
        (250, 100, []),
        (700, 100, []),
        (950, 100, ["prior_bound"]),
        (-600, 50, ["prior_bound"]),
        (0, 1e4, ["posterior_repeats_prior"]),
    ],
)
def test_warnings_about_the_prior(centre, sd, codes):
    draws = stats.truncnorm((-500 - centre) / sd, (1000 - centre) / sd, centre, sd).rvs(2000, random_state=1)
    found = prior_notices({"g": parse_prior("uniform:-500,1000", "g")}, {"g": draws})
    assert [notice.code for notice in found] == codes


def test_zero_is_not_a_bound_of_the_prior_on_a_size():
    draws = np.random.default_rng(1).exponential(0.01, 2000)
    assert not prior_notices({"theta": parse_prior("uniform:0,1", "theta", positive=True)}, {"theta": draws})


def test_a_laplace_prior_keeps_its_far_tails():
    assert parse_prior("laplace:5,0.5", "g").log_density(1005) == pytest.approx(-2000)
