"""Known genealogies, whose likelihood is exact."""

import json

import numpy as np
import pytest
from scipy import optimize, stats
from support.ml_cases import coalescent, ladder

import bayescoal as bc
from bayescoal.ml.closed_form import closed_form, trend_test

HISTORIES = {
    "exponential": lambda theta, g: bc.ExponentialGrowth(theta, g),
    "expansion": lambda theta, g: bc.Expansion(theta, g, 0.004),
    "two-stage": lambda theta, g: bc.TwoStage(theta, g, 0.004),
    "stepwise": lambda theta, ancestral_theta: bc.Stepwise(theta, ancestral_theta, 0.004),
}


def perfect(tips):
    lineages = np.arange(tips, 1, -1)
    return ladder(np.cumsum(1 / (lineages * (lineages - 1))))


def plain_log_likelihood(history, trees):
    epochs = history.epochs()
    return sum(epochs.for_locus(t.relative_size, t.relative_rate).log_density(t.heights) for t in trees)


@pytest.mark.parametrize(
    ("tips", "thetas", "growth"),
    [
        (10, (1.2093, 0.7454, 2.5514), (1.012, -2.283, 3.458)),
        (100, (1.0200, 0.9463, 1.1127), (0.497, -1.751, 2.079)),
        (1000, (1.0026, 0.9913, 1.0143), (0.422, -1.634, 1.892)),
        (10000, (1.0003, 0.9988, 1.0018), (0.409, -1.610, 1.860)),
    ],
)
def test_table_4_of_kuhner_1998(tips, thetas, growth):
    """The table's limits of g are a drop of 2, and those of Θ are the best Θ at these values of g."""
    ml = bc.maximum_likelihood(tree := perfect(tips))
    limits = ml.interval("g", drop=2)
    best = [bc.maximum_likelihood(tree, fixed={"g": g}).estimates["theta"] for g in limits]
    assert [ml.estimates["g"], *limits] == pytest.approx(growth, abs=1e-3)
    assert ml.estimates["theta"] == pytest.approx(thetas[0], abs=1e-4)
    assert best == pytest.approx(thetas[1:], abs=5e-4)


@pytest.mark.parametrize("name", HISTORIES)
def test_maximum_limits_and_arrays_match_the_plain_density(name):
    rng, build = np.random.default_rng(1), HISTORIES[name]
    second = "ancestral_theta" if name == "stepwise" else "g"
    truth = build(0.05, 0.01 if name == "stepwise" else 200)
    trees = [coalescent(truth, 30, rng, size, rate) for size, rate in ((1, 1), (0.25, 3), (2, 0.5))]
    ml = bc.maximum_likelihood(trees, demography=name, change_time=None if name == "exponential" else 0.004)
    top = plain_log_likelihood(ml.history, trees)

    def drop(**values):
        return top - plain_log_likelihood(build(**values), trees)

    for held, other in (("theta", second), (second, "theta")):
        centre = ml.estimates[other]
        for value, expected in zip([ml.estimates[held], *ml.interval(held)], (0, 1.92, 1.92), strict=True):
            found = optimize.minimize_scalar(
                lambda f, h=held, v=value, o=other, c=centre: drop(**{h: v, o: c * f}), bounds=(0.02, 5)
            )
            assert found.fun == pytest.approx(expected, abs=1e-4)
    arrays = ml.arrays()
    corner = {"theta": arrays["surface_theta"][25], second: arrays[f"surface_{second}"][15]}
    assert arrays["surface"][15, 25] == pytest.approx(-drop(**corner), abs=1e-7)
    assert ml.log_likelihood(**corner) == pytest.approx(-drop(**corner), abs=1e-7)
    rim = [
        arrays["surface"][[0, -1]],
        arrays["surface"][:, [0, -1]].T,
        arrays[f"profile_{second}"][1, [0, -1]],
    ]
    assert max(part.max() for part in rim) < -3
    assert [row["g" if second == "g" else second]["estimate"] for row in ml.loci] == [
        bc.maximum_likelihood(t, demography=name, change_time=ml.summary()["change_time"]).estimates[second]
        for t in trees
    ]


@pytest.mark.parametrize("g", [-4000, -1e-9, 0, 150, 5000])
def test_the_series_and_the_direct_sum_agree_with_the_plain_density(g):
    tree = coalescent(bc.Constant(0.01), 40, np.random.default_rng(2))
    ml = bc.maximum_likelihood(tree)
    expected = plain_log_likelihood(bc.ExponentialGrowth(3.0, g), [tree]) - plain_log_likelihood(
        ml.history, [tree]
    )
    assert ml.log_likelihood(theta=3.0, g=g) == pytest.approx(expected, rel=1e-9)


def test_fixing_a_parameter_at_its_estimate_returns_the_other():
    tree = coalescent(bc.ExponentialGrowth(0.05, 200), 30, np.random.default_rng(3))
    joint = bc.maximum_likelihood(tree).estimates
    for name in joint:
        held = bc.maximum_likelihood(tree, fixed={name: joint[name]})
        assert held.estimates == pytest.approx(joint, rel=1e-5)
        assert held.interval(name) == (None, None)


def test_closed_form_and_trend_test_are_calibrated():
    rng = np.random.default_rng(4)
    sets = [
        [coalescent(bc.Constant(0.02), n, rng, size, 2.0) for n, size in ((5, 1), (4, 0.25))]
        for _ in range(800)
    ]
    forms = [closed_form(trees) for trees in sets]
    estimates = np.array([form.estimate for form in forms])
    assert abs(estimates.mean() - 0.02) < 4 * 0.02 / np.sqrt(7 * 800)
    assert estimates.std() == pytest.approx(0.02 / np.sqrt(7), rel=0.11)
    assert np.mean([form.lower < 0.02 < form.upper for form in forms]) == pytest.approx(0.95, abs=0.027)
    assert stats.kstest([trend_test(trees).p_value for trees in sets], "uniform").pvalue > 0.001
    ml = bc.maximum_likelihood(sets[0], demography="constant")
    assert ml.estimates == {"theta": pytest.approx(forms[0].estimate)}


def test_trend_test_finds_growth_and_needs_three_tips():
    test = trend_test([coalescent(bc.ExponentialGrowth(1, 1000), 50, np.random.default_rng(5))])
    assert test.direction == "growth" and test.p_value < 1e-4
    assert trend_test([ladder([0.1])]) is None


@pytest.mark.parametrize(("heights", "reason"), [([0.1], "one pair"), ([0.1] * 5, "star-like")])
def test_an_unbounded_likelihood_is_said_in_words(heights, reason):
    summary = json.loads(json.dumps(bc.maximum_likelihood(ladder(heights)).summary(), allow_nan=False))
    assert reason in summary["statement"] and not summary["finite_maximum"]
    assert [summary[name][key] for name in ("theta", "g") for key in ("estimate", "lower", "upper")] == [
        None
    ] * 6


def test_a_change_time_outside_the_genealogy_leaves_the_other_size_determined():
    tree = perfect(20)
    beyond = bc.maximum_likelihood(tree, demography="stepwise", change_time=5)
    assert beyond.estimates == {"theta": pytest.approx(1, rel=1e-5), "ancestral_theta": None}
    recent = bc.maximum_likelihood(tree, demography="stepwise", change_time=1e-3)
    assert recent.estimates["theta"] is None
    # Without a coalescence, the recent epoch's log-likelihood is −k(k − 1)·T/Θ.
    assert recent.interval("theta") == (pytest.approx(380e-3 / 1.92, rel=1e-4), None)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"demography": "skygrid"}, "Use the posterior"),
        ({"demography": "expansion"}, "needs the change time"),
        ({"change_time": 1}, "has no change time"),
        ({"fixed": {"theta": 1, "g": 0}}, "Nothing is left"),
        ({"fixed": {"kappa": 1}}, "no parameter 'kappa'"),
        ({"fixed": {"g": 1e6}}, "Check its units"),
        ({"start": {"theta": -1}}, "above 0"),
        ({"schedule": "1999"}, "not known"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(bc.InputError, match=words):
        bc.maximum_likelihood(perfect(5), **options)
