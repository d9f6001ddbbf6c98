import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

import bayescoal as bc
from bayescoal.cli.fit import command
from bayescoal.cli.main import COMMANDS, main
from bayescoal.run.run_files import RUN_KEYS

BRIEF = ["--ts-tv", "2", "--chains", "2", "--tune", "30", "--draws", "40", "--seed", "1", "--no-checks"]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def data(tmp_path):
    bc.write_alignment(bc.simulate(bc.Constant(0.03), 6, 200, seed=1).alignments[0], tmp_path / "a.fasta")
    return tmp_path / "a.fasta"


def test_json_is_alone_on_standard_output_and_the_folder_is_filled(data, tmp_path):
    done = run(
        "fit", data, *BRIEF, "--schedule", "1x40,1x200,all", "--json", "--out", out := tmp_path / "out"
    )
    assert done.exit_code == 0
    assert json.loads(done.stdout) == json.loads((out / "summary.json").read_text())
    assert {"posterior.nc", "report.html", "run.toml"} <= {path.name for path in out.iterdir()}
    for said in ("theta ~ log-normal:", "g ~ asinh-normal:", "40 draws", "Warning [not_converged]"):
        assert said in done.stderr
    assert run("fit", data, "--out", out).exit_code == 2


def test_a_first_compile_and_the_cap_on_draws_are_announced(data, monkeypatch):
    monkeypatch.setattr("bayescoal.kernel.readiness.is_compiled", lambda *_: False)
    done = run("fit", data, *BRIEF, "--ess", "5000", "--method", "bayes")
    assert "Compiling" in done.stderr
    assert "ESS is 5,000 and R-hat 1.01, for at most 40 draws" in done.stderr
    assert "Not converged" in done.stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--g-prior", "uniform:5"], "two numbers"),
        (["--model", "HKY"], "--substitution"),
        (["--resume"], "--out"),
        (["--site-categories", "1212121212"], "10 sites are assigned a rate"),
        (["--ts-tv", "0.01", "--frequencies", "0.49,0.01,0.49,0.01"], "Use a ratio above"),
        (["--locus-gamma", "estimate"], "two or more"),
        (["\x1b[31mmissing"], r"\x1b[31mmissing"),
    ],
)
def test_bad_input_exits_2_with_one_message(data, flags, words):
    done = run("fit", data, "--quiet", *flags)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr


def test_an_unwritable_folder_is_found_before_the_data_are_read(data):
    done = run("fit", "missing.fasta", "--out", data / "below")
    assert (done.exit_code, "cannot write results here" in done.stderr) == (2, True)


def test_flags_and_run_files_offer_the_same_options():
    of_the_call = {"files", "out", "overwrite", "resume", "as_json", "quiet"}
    assert {parameter.name for parameter in command.params} - of_the_call == set(RUN_KEYS)


def test_help_lists_every_command_without_loading_a_numerical_library():
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayescoal", "--help"], capture_output=True, text=True
    )
    assert all(f"  {name} " in shown.stdout for name in COMMANDS)
    assert "numpy" not in shown.stderr
    assert bc.__version__ in run("--version").stdout
