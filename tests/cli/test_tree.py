"""`bayescoal tree` and `fit_trees`."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats
from support.ml_cases import coalescent

import bayescoal as bc
from bayescoal.cli.main import main

NEWICK = "(((a:0.01,b:0.01):0.01,c:0.02):0.03,d:0.05);"


def run(tmp_path, text, *flags):
    (path := tmp_path / "trees.nwk").write_text(text)
    return CliRunner().invoke(main, ["tree", str(path), "--json", "--quiet", *flags])


def test_closed_form_in_the_units_of_each_locus(tmp_path):
    flags = ("--method", "ml", "--scale", "0.5", "--relative-size", "autosomal,mtDNA", "--bootstrap", "5")
    summary = json.loads(run(tmp_path, NEWICK * 2, *flags).stdout)
    own = 0.5 * (12 * 0.01 + 6 * 0.01 + 2 * 0.03) / 3
    assert [locus["closed_form"]["estimate"] for locus in summary["loci"]] == pytest.approx([own, 4 * own])
    assert summary["closed_form"]["estimate"] == pytest.approx(2.5 * own)
    assert summary["ml"]["constant_size"]["theta"] == pytest.approx(2.5 * own)
    assert len(summary["ml"]["loci"]) == 2 and summary["bootstrap"]["replicates"] == 5
    assert summary["posterior"] is None and 0 < summary["trend"]["p_value"] < 1


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("((a:1,b:1.5):1,c:2);", (), "clock"),
        (NEWICK, ("--relative-rate", "1,2"), "2 values for 1"),
        (NEWICK, ("--method", "ml", "--demography", "expansion"), "--change-time"),
    ],
)
def test_bad_input_exits_2(tmp_path, text, flags, words):
    result = run(tmp_path, text, *flags)
    assert result.exit_code == 2 and words in result.stderr


def test_trees_in_years_from_one_chain_are_flagged(tmp_path):
    trees = "".join(f"tree STATE_{i} = ((a:100,b:100):{i + 1}0,c:1{i + 1}0);\n" for i in range(3))
    summary = json.loads(run(tmp_path, f"#NEXUS\nbegin trees;\n{trees}end;", "--method", "ml").stdout)
    assert {"tree_units", "trees_from_one_chain"} <= {warning["code"] for warning in summary["warnings"]}


def test_posterior_at_constant_size_is_inverse_gamma(tmp_path):
    tree = coalescent(bc.Constant(0.02), 20, np.random.default_rng(1))
    options = {"demography": "constant", "theta_prior": "log-uniform:1e-5,10", "seed": 1, "progress": False}
    bc.fit_trees(tree, out=tmp_path / "run", **options)
    result = bc.load(tmp_path / "run")
    exact, row = (
        stats.invgamma(19, scale=19 * result.summary["closed_form"]["estimate"]),
        result.posterior["theta"],
    )
    assert row["mean"] == pytest.approx(exact.mean(), abs=4 * exact.std() / np.sqrt(row["ess_bulk"]))
    assert row["sd"] == pytest.approx(exact.std(), rel=0.15)
    assert result.converged and result.summary["comparison"]["agree"] and result.summary["growth"] is None
    assert result.datasets["ml_profile_theta"]["log_likelihood"].max() > -0.05
