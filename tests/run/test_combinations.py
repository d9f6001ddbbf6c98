"""Dates, populations and genotypes, alone and together: fitted, saved, resumed, repeated and reported."""

import shutil
from pathlib import Path

import demes
import dendropy
import numpy as np
import pytest
from click.testing import CliRunner

import bayescoal as bc
from bayescoal.cli.main import main
from bayescoal.report.page import write_report

DATED = "--sampling-span 5 --mutation-rate 0.002"
ISLANDS = "--structure islands --migration-rate A->B=80,B->A=10"
HOMES = {"population_field": "1"}
CASES = {
    "dated": (DATED, {"dates": "names"}, "growth_rate"),
    "relaxed": (DATED, {"dates": "names", "clock": "relaxed"}, "rate_spread"),
    "dated skygrid": (DATED, {"dates": "names", "demography": "skygrid", "skygrid_epochs": 3}, "root_date"),
    "dated stepwise": (DATED, {"dates": "names", "demography": "stepwise"}, "root_age"),
    "dated unphased": (f"{DATED} --unphased", {"dates": "names", "unphased": True}, "mutation_rate"),
    "dated islands": (f"{DATED} {ISLANDS}", {"dates": "names", "structure": "islands", **HOMES}, "root_date"),
    "growing islands": (ISLANDS, {"structure": "islands", "demography": "exponential", **HOMES}, "g[B]"),
    "unphased split": (
        f"{ISLANDS} --unphased",
        {"structure": "split", "unphased": True, **HOMES},
        "split_time",
    ),
}
BRIEF = {"ts_tv": 2, "method": "bayes", "chains": 2, "tune": 60, "seed": 1, "cores": 1, "progress": False}


def simulated(folder, flags, sequences=4, loci=2):
    size = f"--theta 0.02 --sequences {sequences} --sites 300 --loci {loci} --seed 1"
    done = CliRunner().invoke(main, ["simulate", *f"{size} {flags}".split(), "--out", str(folder / "data")])
    assert done.exit_code == 0, done.output
    return sorted((folder / "data").glob("*.fasta"))


@pytest.mark.parametrize("case", CASES)
def test_a_moved_run_resumes_to_the_draws_of_an_unbroken_one(case, tmp_path):
    flags, options, name = CASES[case]
    files = simulated(tmp_path / "here", flags)
    bc.fit(files, out=tmp_path / "here" / "run", draws=40, checks=False, **BRIEF, **options)
    run = shutil.move(tmp_path / "here", tmp_path / "there") / "run"
    resumed = bc.fit(out=run, resume=True, draws=80, progress=False)
    np.testing.assert_array_equal(resumed.draws(name), bc.fit(run / "run.toml", progress=False).draws(name))
    assert resumed.draws(name).size == 160 and bc.load(run).posterior == resumed.posterior


def test_a_dated_skygrid_gives_its_sizes_in_years(tmp_path):
    flags, options, _ = CASES["dated skygrid"]
    result = bc.fit(simulated(tmp_path, flags), draws=40, checks=False, **BRIEF, **options)
    drawn = result.trace.posterior
    np.testing.assert_allclose(drawn["coalescent_sizes"][..., 0], drawn["coalescent_size"])
    np.testing.assert_allclose(2 * drawn["coalescent_sizes"] * drawn["mutation_rate"], drawn["thetas"])
    assert "coalescent size[0]" in str(result)


@pytest.mark.parametrize("case", ["relaxed", "dated islands", "unphased split"])
def test_the_report_and_the_exports(case, tmp_path):
    flags, options, _ = CASES[case]
    result = bc.fit(simulated(tmp_path, flags), out=tmp_path / "run", draws=40, **BRIEF, **options)
    write_report(result, tmp_path / "report.html")
    said = (tmp_path / "report.html").read_text("utf-8")
    assert ("from A into B" in said) == ("structure" in options)
    if "structure" in options:
        assert len(demes.load(tmp_path / "run" / "history.yaml").migrations) == 2
    (summary_tree, *_) = sorted((tmp_path / "run").glob("summary_tree*.nex"))
    depths = dendropy.Tree.get(path=summary_tree, schema="nexus").calc_node_root_distances()
    assert np.ptp(depths) == pytest.approx(5 if "dates" in options else 0, abs=1e-3)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (DATED, {"dates": "names", "mutation_rate": 0.002}),
        pytest.param("--unphased", {"unphased": True}, marks=pytest.mark.slow),
        pytest.param(ISLANDS, {"structure": "islands", **HOMES}, marks=pytest.mark.slow),
    ],
    ids=["dated", "unphased", "islands"],
)
def test_ml_agrees_with_the_posterior(flags, options, tmp_path):
    result = bc.fit(
        simulated(tmp_path, flags, 6, 3), ts_tv=2, seed=1, checks=False, progress=False, **options
    )
    assert result.converged and result.summary["comparison"]["agree"] is True


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"clock": "relaxed"}, "--clock relaxed needs dated"),
        ({"structure": "islands", "demography": "skygrid", **HOMES}, "skygrid"),
        ({"structure": "islands", "migration": "none", **HOMES}, "no common ancestor"),
        ({"structure": "split", "method": "ml", **HOMES}, "only islands"),
        (HOMES, "--structure"),
    ],
)
def test_what_does_not_work_is_refused_by_name(options, words, tmp_path):
    with pytest.raises(bc.InputError, match=words):
        bc.fit(simulated(tmp_path, ISLANDS), progress=False, **options)


@pytest.mark.parametrize(
    ("file", "flags", "options", "name"),
    [
        ("dated_outbreak", f"{DATED} --unphased", {"dates": "names", "unphased": True}, "growth_rate"),
        (
            "migration_by_distance",
            "--structure islands --populations 3 --migration-rate 50",
            {"structure": "islands", **HOMES},
            "reach_km",
        ),
    ],
)
def test_the_shipped_models(file, flags, options, name, tmp_path):
    model = Path(__file__).parents[2] / "models" / f"{file}.py"
    brief = {"chains": 2, "tune": 60, "draws": 40, "progress": False}
    result = bc.fit(simulated(tmp_path, flags), model=model, out=tmp_path / "run", **brief, **options)
    write_report(result, tmp_path / "report.html")
    assert result.draws(name).std() > 0


OWN_MODEL = """
import pymc as pm
import bayescoal as bc

def model(loci):
    with pm.Model() as made:
        rate = pm.LogNormal("mutation_rate", -6, 1)
        sizes = {name: bc.Constant(pm.LogNormal(f"theta_{name}", -4, 1)) for name in "AB"}
        flow = pm.LogNormal("flow", 4, 1)
        islands = bc.Islands(sizes, migration={("A", "B"): flow, ("B", "A"): flow})
        trees = bc.Coalescent("tree", islands, tips=loci, clock=rate)
        bc.Sequences("dna", trees, bc.F84(ts_tv=2), observed=loci)
    return made
"""


@pytest.mark.slow
def test_a_model_file_with_dates_populations_and_unphased_loci_resumes_and_is_reported(tmp_path):
    files = simulated(tmp_path, f"{DATED} {ISLANDS} --unphased", sequences=2)
    (tmp_path / "own.py").write_text(OWN_MODEL)
    options = {"dates": "names", "structure": "islands", "unphased": True, **HOMES}
    brief = {"chains": 2, "tune": 60, "draws": 40, "progress": False}
    bc.fit(files, model=tmp_path / "own.py", out=tmp_path / "run", **brief, **options)
    resumed = bc.fit(out=tmp_path / "run", resume=True, draws=80, progress=False)
    repeated = bc.fit(tmp_path / "run" / "run.toml", progress=False)
    np.testing.assert_array_equal(resumed.draws("flow"), repeated.draws("flow"))
    assert "flow" in write_report(resumed, tmp_path / "report.html").read_text("utf-8")


def test_the_limit_on_migration_events_is_not_reached_silently(tmp_path):
    files = simulated(tmp_path, ISLANDS, loci=1)
    options = BRIEF | HOMES | {"structure": "islands", "draws": 100, "checks": False}
    prior = {"migration": "log-normal:6,0.1"}
    for room, is_warned in [(16, True), (5000, False)]:
        result = bc.fit(files, max_migrations=room, prior=prior, **options)
        assert ("migration_cap" in {notice.code for notice in result.warnings}) == is_warned
