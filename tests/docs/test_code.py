"""Every example, and every Python and shell block in the manual, is run.

By default the chains are cut short. The slow tests run the same code exactly as it is written.
"""

import runpy
import shutil
import sys
from collections import defaultdict

import matplotlib.pyplot as plt
import pytest
from support import manual

LENGTHS = ["short", pytest.param("as written", marks=[pytest.mark.slow, pytest.mark.slowest])]
RUNNABLE = [page for page in manual.PAGES if any(block.runs for block in manual.blocks(page))]
EXAMPLES = {
    "bayesian_analysis.py": ("P(growth) = ", []),
    "inspect_trace.py": ("P(one sequence", ["inspect_trace/trace.png", "inspect_trace/autocorrelation.png"]),
    "ml_against_posterior.py": ("g ~ normal:0,75", ["ml_against_posterior.pdf"]),
}


@pytest.fixture(params=LENGTHS)
def length(request, tmp_path, monkeypatch):
    """Work in what looks like the top of a clone."""
    for folder in ("examples", "models"):
        shutil.copytree(manual.ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    if request.param == "short":
        _shorten_chains(monkeypatch)
    yield request.param
    plt.close("all")


def _shorten_chains(monkeypatch):
    import pymc as pm

    from bayescoal.ml import schedules
    from bayescoal.run.building import design
    from bayescoal.run.derived import predictive
    from bayescoal.run.sampling import stopping

    sample, brief = pm.sample, {"tune": 20, "chains": 2, "cores": 1, "progressbar": False}
    monkeypatch.setattr(pm, "sample", lambda draws=None, **options: sample(60, **options | brief))
    monkeypatch.setattr(stopping.Target, "of", lambda settings: stopping.Target(None, 30, settings.chains))
    monkeypatch.setattr(design.Design, "usual_tune", lambda self: 30)
    monkeypatch.setattr(predictive, "MOST_REPLICATES", 5)
    rough = {"precision": 1.0, "max_genealogies": 500, "intervals": False}
    monkeypatch.setattr(schedules.Adaptive, "__post_init__", lambda self: vars(self).update(rough))
    monkeypatch.setattr(schedules.Adaptive, "__str__", lambda self: "adaptive")
    monkeypatch.setitem(schedules.NAMED, "adaptive", schedules.Adaptive())
    # The report's own tests draw its figures.
    monkeypatch.setattr("bayescoal.report.figures.images", lambda result, cores: defaultdict(list))


def _shorter(words):
    """Of a repeated flag, the last counts."""
    if words[0] == "study":
        return [*words, "--replicates", "1", "--cores", "1"]
    if words[0] == "fit" and any("*" in word for word in words):
        return [*words, "--method", "bayes", "--no-each-locus"]
    return [*words, "--bootstrap", "3"] if "--bootstrap" in words else words


@pytest.mark.parametrize("page", RUNNABLE, ids=manual.name_of)
def test_the_blocks_of_a_page_run_in_order(page, length):
    chosen, namespace = [block for block in manual.blocks(page) if block.runs], {"__name__": "__main__"}
    for block in chosen:
        manual.require_runnable(block)
    for block in chosen:
        manual.run(block, namespace, _shorter if length == "short" else list)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gives_its_answer_and_its_figures(name, length, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name])
    runpy.run_path(f"examples/{name}", run_name="__main__")
    answer, figures = EXAMPLES[name]
    assert answer in capsys.readouterr().out
    assert all((tmp_path / "results" / figure).stat().st_size > 5000 for figure in figures)


def test_no_example_is_left_out():
    assert {path.name for path in (manual.ROOT / "examples").glob("*.py")} == set(EXAMPLES)


def test_a_failing_block_is_noticed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "page.md"
    page.write_text(
        f"{manual.NOT_RUN}\n```sh\nmake\n```\n\n```console\n$ bayescoal stats --nonsense\noutput\n```\n"
    )
    skipped, wrong = manual.blocks(page)
    assert not skipped.runs
    with pytest.raises(AssertionError, match="cannot be run"):
        manual.require_runnable(skipped)
    with pytest.raises(AssertionError, match=r"page\.md:7"):
        manual.run(wrong, {})
