import errno
import json
from pathlib import Path

import arviz as az
import numpy as np
import pytest
import xarray as xr

import bayescoal as bc
from bayescoal.bayes.arviz_compat import trace_from_groups
from bayescoal.data.errors import Notice
from bayescoal.ml.records import MaximumLikelihood, MlEstimate
from bayescoal.run.results.summary import Summary
from bayescoal.run.sampling.draws import convergence, convergence_notices, summarise, summarise_all
from bayescoal.run.storage.folders import RunError, prepare_folder


@pytest.fixture
def result():
    draws = np.random.default_rng(1).normal(size=(2, 50))
    trace = trace_from_groups({"posterior": xr.Dataset({"theta": (("chain", "draw"), draws)})})
    g = MlEstimate(estimate=np.float64("inf"), lower=np.float32(2), upper=float("nan"))
    ml = MaximumLikelihood(parameters={"g": g}, demography="exponential", finite_maximum=False)
    table, odd = summarise_all({"theta": draws}), Notice("odd", "Θ <b>")
    summary = Summary(analysis="fit", warnings=(odd, odd), posterior=table, ml=ml).as_json()
    curve = xr.Dataset({"median": ("time", [1.0, 2.0])}, coords={"time": [0, 0.5]})
    return bc.Result(summary, trace, {"curve": curve}, {"note.txt": "Θ\n"})


def test_a_saved_result_opens_as_it_was(result, tmp_path):
    result.save(tmp_path)
    loaded = bc.load(tmp_path)
    assert (loaded.summary, loaded.files) == (result.summary, result.files)
    assert loaded.warnings == [Notice("odd", "Θ <b>")]
    assert loaded.datasets["curve"].identical(result.datasets["curve"])
    assert np.array_equal(loaded.draws("theta"), result.draws("theta"))
    assert az.from_netcdf(tmp_path / "posterior.nc").posterior["theta"].shape == (2, 50)


def test_the_summary_is_strict_json(result):
    summary = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert [summary["ml"]["g"][key] for key in ("estimate", "lower", "upper")] == [None, 2.0, None]
    assert {"format_version", "loci", "posterior", "ml", "timing", "warnings"} <= set(summary)


def test_overwriting_needs_leave_and_removes_only_the_old_results(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "mine.txt").write_text("kept")
    with pytest.raises(bc.InputError, match="--overwrite"):
        result.save(tmp_path)
    bc.Result(Summary(analysis="fit").as_json()).save(tmp_path, overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.txt", "summary.json"]


def test_a_summary_cannot_name_files_outside_its_folder(result, tmp_path):
    (tmp_path / "outside.txt").write_text("kept")
    result.save(folder := tmp_path / "run")
    (folder / "summary.json").write_text(json.dumps(result.summary | {"files": ["../outside.txt"]}))
    assert bc.load(folder).files == {}
    result.save(folder, overwrite=True)
    assert (tmp_path / "outside.txt").exists()


def test_a_full_disk_leaves_the_earlier_file_whole(result, tmp_path, monkeypatch):
    result.save(tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    def half_written(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(Path, "write_bytes", half_written)
    with pytest.raises(RunError, match=r"posterior\.nc: No space left"):
        result.save(tmp_path, overwrite=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("summary.json", "{", "damaged"),
        ("summary.json", "[1]", "not a bayescoal summary"),
        ("summary.json", '{"format_version": 2}', "Upgrade"),
        ("posterior.nc", "cut short", "damaged"),
    ],
)
def test_damaged_and_later_files_are_refused(result, tmp_path, name, text, words):
    result.save(tmp_path)
    (tmp_path / name).write_text(text)
    with pytest.raises(bc.InputError, match=words):
        bc.load(tmp_path)


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").write_text("")
    for path in (tmp_path / "file", tmp_path / "file" / "below"):
        with pytest.raises(bc.InputError, match="cannot write results here"):
            prepare_folder(path)


def test_draws_of_an_autoregression_are_summarised_as_theory_says():
    noise = np.random.default_rng(2).normal(size=(4, 5000)) * np.sqrt(1 - 0.5**2)
    for step in range(1, 5000):
        noise[:, step] += 0.5 * noise[:, step - 1]
    row = summarise(3 + 2 * noise)
    assert row.ess_bulk == pytest.approx(20_000 / 3, rel=0.15)
    assert [row.mean, row.median, row.sd] == pytest.approx([3, 3, 2], abs=0.12)
    assert [row.lower, row.upper] == pytest.approx([3 - 3.92, 3 + 3.92], abs=0.26)


def test_the_verdict_names_what_is_wrong():
    good = np.random.default_rng(3).normal(size=(4, 500))
    apart = good + np.arange(4)[:, None]

    def judged(**variables):
        return convergence(summarise_all(variables), chains=4, draws=500, target_ess=1000)

    assert judged(theta=good, held=np.ones((4, 500))).converged
    assert "disagree on g" in judged(theta=good, g=apart).verdict
    assert "disagree on g" in judged(g=apart.reshape(1, -1)).verdict
    assert "1000 wanted" in judged(theta=good[:, :200]).verdict
    assert [notice.code for notice in convergence_notices(judged(g=good[:, :3]))] == ["not_converged"]
