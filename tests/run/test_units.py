import json

import msprime
import numpy as np
import pytest
from scipy import optimize

import bayescoal as bc
from bayescoal.data.records import to_json
from bayescoal.ml.records import MlEstimate
from bayescoal.model.units import Units
from bayescoal.run.derived.units import convert, ml_in_real_units, real_units


@pytest.mark.parametrize(("inheritance", "ploidy"), [("autosomal", 2), ("mtDNA", 1)])
def test_size_and_growth_are_recovered_from_msprime_in_individuals_and_generations(inheritance, ploidy):
    size, growth, per_generation, years = 20_000, 4e-4, 2e-8, 25
    demography = msprime.Demography.isolated_model([size], growth_rate=[growth])
    trees = msprime.sim_ancestry(20, ploidy=ploidy, demography=demography, num_replicates=400, random_seed=1)
    generations = np.array([tree.nodes_time[20 * ploidy :] for tree in trees])
    heights = generations * per_generation

    def cost(point):
        return -bc.ExponentialGrowth(*np.exp(point)).epochs().log_density(heights).sum()

    best = optimize.minimize(cost, np.log([1e-3, 1e4]), method="Nelder-Mead").x
    steps = 0.01 * np.eye(2)
    curvature = [
        [cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b) for a in steps]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(np.array(curvature) / 4e-4)))
    assert errors.max() < 0.05

    units = Units(per_generation / years, "year", years, inheritance)
    real = convert(units, theta=np.exp(best[0]), g=np.exp(best[1]), tmrca=heights[:, -1])
    assert np.all(
        abs(np.log([real["effective_size"] / size, real["growth_per_generation"] / growth])) < 4 * errors
    )
    assert real["growth_per_year"] == pytest.approx(real["growth_per_generation"] / years)
    assert real["tmrca_years"] == pytest.approx(generations[:, -1] * years)


def test_each_mode_counts_its_own_individuals():
    """1,000 individuals, half of them female, at μ = 1e-6."""
    thetas = {"autosomal": 4e-3, "x": 3e-3, "Y": 1e-3, "mtdna": 1e-3, "haploid": 2e-3}
    sizes = [Units(1e-6, "generation", inheritance=mode).individuals(theta) for mode, theta in thetas.items()]
    assert sizes == pytest.approx([1000, 1000, 500, 500, 1000])


def test_only_what_the_rate_allows_is_given():
    draws = {"theta": [0.01, 0.02], "g": [10, 20], "tmrca": [0.1, 0.2]}
    yearly = real_units(Units(1e-8, "year"), **draws)
    assert set(yearly["quantities"]) == {"growth_per_year", "tmrca_years", "doubling_time_years"}
    assert "generation time" in yearly["statement"]
    assert not any("year" in name for name in real_units(Units(1e-8, "generation"), **draws)["quantities"])


@pytest.mark.parametrize(("sign", "word", "name"), [(1, "grown", "doubling"), (-1, "declined", "halving")])
def test_a_clear_trend_is_named_with_its_time(sign, word, name):
    g = sign * np.linspace(100, 300, 201)
    summary = real_units(Units(1e-6, "generation", 10), g=g)
    time = summary["quantities"][f"{name}_time_years"]
    expected = np.quantile(10 * np.log(2) / abs(g * 1e-6), [0.025, 0.5, 0.975])
    assert [time["lower"], time["median"], time["upper"]] == pytest.approx(expected)
    assert f"{word}, {name} about every 34,700 years" in summary["statement"]


def test_doubling_has_no_upper_limit_when_g_straddles_zero():
    summary = real_units(Units(1e-6, "generation"), theta=np.full(401, 0.01), g=np.linspace(-100, 300, 401))
    time = json.loads(json.dumps(summary, allow_nan=False))["quantities"]["doubling_time_generations"]
    assert time == pytest.approx({"median": np.log(2) / 1e-4, "lower": np.log(2) / 2.9e-4, "upper": None})
    assert "both growth (probability 0.75) and decline" in summary["statement"]


def test_a_stepwise_change_is_put_in_words():
    theta = np.linspace(0.01, 0.03, 101)
    summary = real_units(Units(1e-6, "generation"), theta=theta, sizes={"ancestral_size": 4 * theta})
    assert summary["quantities"]["ancestral_size"]["median"] == pytest.approx(20_000)
    assert "declined to about 0.25 times its earlier size." in summary["statement"]


def test_ml_limits_that_do_not_exist_stay_none():
    ml = {"theta": MlEstimate(estimate=0.04, lower=0.004), "g": MlEstimate(lower=50.0)}
    real = to_json(ml_in_real_units(Units(1e-6, "generation"), ml))
    assert real["effective_size"] == pytest.approx({"estimate": 10_000, "lower": 1000, "upper": None})
    assert real["growth_per_generation"] == pytest.approx({"estimate": None, "lower": 5e-5, "upper": None})


@pytest.mark.parametrize(
    "arguments", [(0, "year"), (2, "year"), (1e-8, None), (1e-8, "year", -1), (1e-8, "year", 1, "Z")]
)
def test_bad_units_are_refused(arguments):
    with pytest.raises(bc.InputError):
        Units(*arguments)
