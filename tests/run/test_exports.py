import demes
import dendropy
import msprime
import numpy as np
import pytest

import bayescoal as bc
from bayescoal.model.units import Units
from bayescoal.run.derived.demes_graphs import demes_file, to_demes
from bayescoal.run.derived.exports import export_files

UNITS = Units(1e-8, "year", 10)


@pytest.fixture(scope="module")
def trees():
    names = ("a b", "it's", "c_d", "(é)")
    tables = [[[0, 1, 1], [2, 3, 2], [4, 5, 3]]] * 3 + [[[0, 2, 1], [1, 3, 2], [4, 5, 5]]]
    return [bc.Genealogy(names, np.array(table, dtype=float), "../mt DNA") for table in tables]


def test_trees_and_logs_read_back(trees):
    theta = np.arange(6.0).reshape(2, 3)
    files = export_files([trees], {"theta": theta, "tmrca": np.ones((2, 3, 2))})
    sampled = dendropy.TreeList.get(data=files["genealogies.trees"], schema="nexus")
    assert [tree.max_distance_from_root() for tree in sampled] == [3, 3, 3, 5]
    summary = dendropy.Tree.get(data=files["summary_tree.nex"], schema="nexus")
    assert float(summary.mrca(taxon_labels=["a b", "it's"]).annotations["posterior"].value) == 0.75
    log = np.genfromtxt(files["chain2.log"].splitlines(), names=True, delimiter="\t")
    assert log["theta"].tolist() == [3, 4, 5] and len(log.dtype.names) == 4


def test_loci_get_safe_and_distinct_file_names(trees):
    assert sorted(export_files([trees, trees], {}))[:2] == [f"genealogies_{i}__mt_DNA.trees" for i in (1, 2)]


@pytest.mark.parametrize(
    "history",
    [
        bc.Constant(0.01),
        bc.ExponentialGrowth(0.01, 200),
        bc.ExponentialGrowth(0.01, -50),
        bc.Stepwise(0.01, 0.002, 0.004),
        bc.Stepwise(0.01, 0.002, 0.5),
        bc.Expansion(0.01, 200, 0.004),
        bc.TwoStage(0.01, 200, 0.004),
        bc.Skygrid([0.01, 0.5, 0.03, 0.002], [0.002, 0.002, 0.006]),
    ],
)
def test_the_graph_has_the_historys_sizes_and_is_constant_beyond_the_root(history):
    (deme,) = demes.loads(demes_file(history, UNITS, 0.01)["history.yaml"]).demes
    times = np.array([0, 0.001, 0.003, 0.005, 0.009, 0.02, 9])
    expected = np.exp(history.epochs().log_size(np.minimum(times, 0.01))) / 4e-7
    assert [deme.size_at(time / 1e-7) for time in times] == pytest.approx(expected)


def test_a_graph_needs_a_rate_per_generation():
    assert demes_file(bc.Constant(0.01), Units(1e-8, "year"), 0.1) == {}
    with pytest.raises(bc.InputError, match="generation-time"):
        to_demes(bc.Constant(0.01), Units(1e-8, "year"), 0.1)


@pytest.mark.parametrize("inheritance", ["autosomal", "mtDNA"])
def test_msprime_gives_back_the_diversity_at_the_graphs_stated_ploidy(inheritance):
    graph = bc.to_demes(bc.Constant(0.02), bc.Units(1e-6, "generation", inheritance=inheritance), 1.0)
    ploidy = int(graph.description.rpartition("ploidy=")[2].rstrip("."))
    demography = msprime.Demography.from_demes(graph)
    trees = msprime.sim_ancestry(
        {graph.demes[0].name: 2 // ploidy},
        demography=demography,
        ploidy=ploidy,
        num_replicates=2000,
        random_seed=1,
    )
    diversity = np.array([2e-6 * tree.max_root_time for tree in trees])
    assert diversity.mean() == pytest.approx(0.02, abs=4 * diversity.std() / np.sqrt(2000))
