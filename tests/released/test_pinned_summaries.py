"""Seeded runs of every command must keep the summaries that commit e0ec466 printed.

`summaries/` holds those, and is never written again. Every key must remain. What involves no chain must be
equal, and what does must agree within Monte Carlo error, since a seed's random stream may change.
"""

import json
import math
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import bayescoal as bc
from bayescoal.cli.main import main

HERE = Path(__file__).parent
CHAINS = "--chains 2 --cores 1 --draws 2000 --seed 1"
COMMANDS = {
    "stats": "stats a.fasta b.fasta",
    "fit": f"fit a.fasta --ts-tv 2 {CHAINS}",
    "fit_two_loci": f"fit a.fasta b.fasta --ts-tv 2 --gamma estimate --demography constant {CHAINS} "
    "--mutation-rate 1e-8 --per generation --generation-time 20",
    "fit_stepwise": f"fit a.fasta --ts-tv 2 --demography stepwise --change-time 0.002 {CHAINS}",
    "tree": f"tree tree.nwk {CHAINS}",
    "snp": "snp snps.vcf --chains 2 --cores 1 --draws 600 --seed 1",
    "snp_stepwise": "snp snps.vcf --demography stepwise --method ml --seed 1",
    "simulate": "simulate --theta 0.02 --g 100 --sequences 8 --sites 200 --loci 2 --seed 1 --out made",
    "study": "study --theta 0.02 --sequences 10 --sites 300 --replicates 200 --demography constant "
    "--estimators watterson,pairwise,genealogy --cores 1 --seed 1",
}
EXACT = {
    *("format_version", "analysis", "method", "demography", "substitution", "fixed", "seed", "priors"),
    *("data_sha256", "loci", "snps", "closed_form", "trend", "missing_data"),
}
STANDARD_ERRORS = 4.5


def summary_of(name):
    done = CliRunner().invoke(main, [*COMMANDS[name].split(), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


def check_posterior(pinned, found):
    for name, old in pinned.items():
        new = found[name]
        error = math.hypot(*(each["sd"] / math.sqrt(each["ess_bulk"]) for each in (old, new)))
        assert abs(new["mean"] - old["mean"]) < STANDARD_ERRORS * error, name
        # A normal's 2.5% point has 2.7 times the error of its mean; a skewed one's, in step with its side.
        for limit in ("lower", "upper"):
            spread = abs(old[limit] - old["median"]) / 1.96 * 2.7 * 1.5
            error = spread * math.hypot(*(each["ess_bulk"] ** -0.5 for each in (old, new)))
            assert abs(new[limit] - old[limit]) < STANDARD_ERRORS * error, (name, limit)


def check_ml(pinned, found):
    for name, old in pinned.items():
        if isinstance(old, dict) and old.get("estimate") is not None:
            error = math.hypot(old.get("mc_error") or 0, found[name].get("mc_error") or 0)
            close = pytest.approx(old["estimate"], abs=STANDARD_ERRORS * error + 1e-9, rel=1e-3)
            assert found[name]["estimate"] == close, name


@pytest.mark.parametrize("name", COMMANDS)
def test_a_seeded_run_keeps_its_summary(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "inputs", tmp_path / "inputs"))
    pinned, found = json.loads((HERE / "summaries" / f"{name}.json").read_text()), summary_of(name)
    now = dict(leaves(found))
    # Which checks fail, which warnings there are and how many replicates coalesce are matters of chance.
    kept = {path: value for path, value in leaves(pinned) if not {"warnings", "misfit", "values"} & set(path)}
    assert not [path for path in kept if path not in now and "mismatch" not in path]
    for path, value in kept.items():
        has_chains = "posterior" in pinned
        if path[0] in EXACT or not (has_chains or {"versions", "timing", "bayescoal"} & set(path)):
            assert now[path] == (pytest.approx(value, rel=1e-6) if isinstance(value, float) else value), path
    check_posterior(pinned.get("posterior") or {}, found.get("posterior"))
    check_ml(pinned.get("ml") or {}, found.get("ml"))
    if pinned.get("analysis") in ("fit", "tree", "snp"):
        assert bc.Result(found).typed.as_json() == found
        # A null in place of no key would break `summary.get(key, {})`.
        assert {key for key in found if found[key] is None} == {key for key in pinned if pinned[key] is None}
        assert set(dict(leaves(bc.Result(pinned).typed.as_json()))) >= set(kept)
