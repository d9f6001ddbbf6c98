"""Seeds, processes, threads, checkpoints and the trace."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from support import small_models

import bayescoal as bc
from bayescoal.bayes.chains import ChainSet
from bayescoal.bayes.trace import read_genealogies
from bayescoal.kernel.driven import log_likelihood


def sample(**options):
    settings = {"tune": 40, "chains": 2, "cores": 1, "random_seed": 3, "progressbar": False, "quiet": True}
    return bc.sample(120, model=small_models.model(estimate_ratio=True), **settings | options)


@pytest.fixture(scope="module")
def trace():
    return sample()


def assert_same_draws(first, second, names=("theta", "g", "ts_tv", "tree_tmrca")):
    for name in names:
        np.testing.assert_array_equal(first.posterior[name], second.posterior[name])


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_one_seed_gives_the_same_draws_on_any_cores(trace, start_method):
    assert_same_draws(trace, sample(cores=2, mp_ctx=start_method))
    assert not np.array_equal(*trace.posterior["theta"].values)


def test_batched_recording_equals_pymcs_own(trace):
    own = sample(callback=lambda **_: None)
    for group in ("posterior", "sample_stats"):
        for name in own[group].data_vars:
            np.testing.assert_allclose(trace[group][name], own[group][name], rtol=1e-13)


def test_the_trace_is_consistent_after_saving(trace, tmp_path):
    trace.to_netcdf(tmp_path / "trace.nc")
    loaded = az.from_netcdf(tmp_path / "trace.nc")
    last = loaded.posterior.isel(chain=-1, draw=-1)
    tree, data = bc.genealogies(loaded)[-1], small_models.alignment(3)
    assert sorted(leaf.taxon.label for leaf in tree.leaf_nodes()) == sorted(data.names)
    assert tree.length() == pytest.approx(float(last["tree_length"]))
    assert tree.max_distance_from_root() == pytest.approx(float(last["tree_tmrca"]))
    fresh = log_likelihood(read_genealogies(loaded)[-1], data, bc.K80(float(last["ts_tv"])))
    assert fresh == pytest.approx(float(last["data_log_likelihood"]))
    rates = [float(loaded.sample_stats[name].mean()) for name in loaded.sample_stats if "accept" in name]
    assert len(rates) == 6
    assert all(0 < rate < 1 for rate in rates)
    assert "theta" in az.summary(loaded, var_names=["~tree"]).index


def test_genealogies_are_thinned_to_the_budget_and_parameters_are_not(trace):
    thinned = sample(genealogy_megabytes=0.003)
    assert_same_draws(trace, thinned)
    assert "tree" not in thinned.posterior
    np.testing.assert_array_equal(thinned["genealogies"]["tree"], trace.posterior["tree"][:, ::4])


def many_loci():
    loci = bc.simulate(bc.Constant(0.02), 25, 200, loci=30, seed=4).alignments
    with pm.Model() as model:
        theta, g = pm.LogNormal("theta", np.log(0.08), 0.7), pm.Normal("g", 10, 15)
        bc.Sequences("dna", bc.Coalescent("tree", bc.ExponentialGrowth(theta, g), tips=loci), observed=loci)
    return model


def test_threads_within_a_chain_change_nothing():
    runs = [ChainSet(many_loci(), chains=1, tune=5, seed=5, cores=cores) for cores in (1, 3)]
    for chains in runs:
        chains.advance(15)
    np.testing.assert_array_equal(*(chains.values("tree") for chains in runs))


def test_a_restored_run_equals_an_unbroken_one(tmp_path):
    def start(cores):
        return ChainSet(small_models.model(estimate_ratio=True), chains=2, tune=50, seed=6, cores=cores)

    whole, broken = start(1), start(2)
    whole.advance(2500)
    for iterations in (31, 1200, 1269):
        broken.advance(iterations)
        np.savez(tmp_path / "saved.npz", **broken.checkpoint())
        broken = start(2)
        broken.restore(dict(np.load(tmp_path / "saved.npz")))
    assert_same_draws(whole.trace(), broken.trace())
    assert whole.values("tree").shape[1] < 1000
    np.testing.assert_array_equal(whole.values("tree"), broken.values("tree"))
    kept = whole.trace()["genealogies"]["tree"]
    np.testing.assert_array_equal(kept[..., -1, 2], whole.values("tree_tmrca")[:, kept["draw"]])
