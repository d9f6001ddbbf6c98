import copy
import re
from dataclasses import replace

import numpy as np
import pytest

import bayescoal as bc
from bayescoal.ml.records import MlEstimate
from bayescoal.run.display import numbers
from bayescoal.run.display import sentences as words
from bayescoal.run.display.screen import screen
from bayescoal.run.results.posterior import Moments


def _flowed(result):
    return " ".join(str(result).split())


def _edited(result, **sections):
    return bc.Result(copy.deepcopy(result.summary) | sections)


def _fits(text):
    lines = text.splitlines()
    return len(lines) < 24 and max(map(len, lines)) <= 80


@pytest.mark.parametrize("run", ["fitted", "invariant", "known", "star", "snps"])
def test_every_kind_of_run_fits_one_screen(run, request):
    result = request.getfixturevalue(run)
    assert _fits(str(result))
    assert _flowed(result).endswith(words.convergence(result.typed))


def test_the_two_methods_stand_side_by_side(known):
    for name, symbol in (("theta", "Θ"), ("g", "g")):
        [line] = [line for line in str(known).splitlines() if line.startswith(f"{symbol}  ")]
        shown = [float(text.replace(",", "")) for text in re.findall(r"-?\d[\d,.]*(?:e-?\d+)?", line)]
        wanted = [known.posterior[name][key] for key in ("median", "lower", "upper")]
        wanted += [known.ml[name][key] for key in ("estimate", "lower", "upper")]
        assert shown == pytest.approx(wanted, rel=0.005)
    for said in ("g ~ uniform:-5000,5000", "g > 0 is growth", known.summary["growth"]["statement"]):
        assert said in _flowed(known)


@pytest.mark.parametrize("demography", ["constant", "stepwise", "expansion", "two-stage"])
def test_ml_alone_has_no_posterior_column(genealogy, demography):
    time = {} if demography == "constant" else {"change_time": 0.002}
    result = bc.fit_trees(genealogy, method="ml", demography=demography, progress=False, **time)
    assert _fits(str(result)) and "Posterior" not in str(result)
    assert numbers.estimate(result.typed.ml_rows["theta"]) in str(result)
    assert ("0.002 (fixed)" in str(result)) == bool(time)
    assert bc.plots.size(result).lines[0].get_ydata()[0] == pytest.approx(result.ml["theta"]["estimate"])


def test_what_cannot_be_estimated_is_said_in_words(invariant, star):
    assert re.search(r"^g .* undetermined$", str(invariant), re.MULTILINE)
    assert invariant.ml["statement"] in _flowed(invariant)
    assert words.answer(invariant.typed).startswith("No site is variable")
    assert "no finite maximum" in _flowed(star)


def test_a_full_screen_loses_rows_but_never_a_verdict(fitted):
    rows = {f"thetas[{epoch}]": fitted.posterior["theta"] for epoch in range(200)}
    verdict = fitted.summary["convergence"] | {
        "converged": False,
        "verdict": "Not converged: g has 12 effective draws (400 wanted).",
    }
    crowded = _edited(fitted, posterior=fitted.posterior | rows, convergence=verdict)
    assert _fits(str(crowded))
    hidden = int(re.search(r"and (\d+) more", str(crowded))[1])
    assert str(crowded).count("\nΘ[") + hidden == 200 and "\ng  " in str(crowded)
    assert f"until the chains converge. {fitted.summary['growth']['statement']}" in _flowed(crowded)
    assert _flowed(crowded).endswith("(400 wanted). Do not rely on the posterior yet.")


def test_the_bootstrap_intervals_of_snps_are_shown(snps):
    assert f"τ {numbers.limits(**snps.summary['bootstrap']['tau'])}" in _flowed(snps)


def test_classical_estimates_are_pooled_in_the_units_of_theta(fitted):
    first, second = fitted.typed.loci
    loci = (
        replace(first, usable_sites=100, watterson=0.01, pi=0.02),
        replace(second, usable_sites=300, watterson=0.025, pi=0.05, relative_size=0.25, relative_rate=10),
    )
    pooled = words.classical_estimates(replace(fitted.typed, loci=loci))
    assert pooled == pytest.approx({"Watterson's": 0.01, "pairwise": 0.02})


@pytest.mark.parametrize(
    ("row", "text"),
    [
        ({"estimate": 12345.0, "lower": -999.9, "upper": 2.5e8}, "12,300 (-1,000 to 2.5e8)"),
        ({"estimate": -6824.2, "lower": -6841.0, "upper": -6808.9}, "-6,824 (-6,841 to -6,809)"),
        ({"estimate": None, "lower": 120.0, "upper": None}, "none (above 120)"),
        ({"estimate": 0.0, "lower": None, "upper": 3.1e-6}, "0 (below 3.1e-6)"),
        ({"estimate": 5.0, "lower": None, "upper": None}, "5 (no limits)"),
    ],
)
def test_estimates_are_written_with_the_digits_they_need(row, text):
    assert numbers.estimate(MlEstimate(**row)) == text


def test_a_date_is_never_rounded_to_decades():
    assert numbers.date(MlEstimate(estimate=2003.2, lower=1674.1, upper=2014.4)) == "2003 (1674 to 2014)"


def test_a_script_may_put_numpy_values_in_the_summary(known):
    result = _edited(known, mine=np.arange(3.0))
    result.summary["ml"]["theta"]["estimate"] = np.float64(0.0777)
    assert "0.0777" in str(result) and result.typed is result.typed


def test_names_stay_text_in_any_encoding(known):
    result = _edited(known, loci=[known.summary["loci"][0] | {"name": "\x1b[2J北京\n<i>$x$"}])
    assert r"\x1b[2J北京 <i>$x$" in str(result)
    for encoding in ("ascii", "cp1252"):
        text = screen(result.typed, encoding)
        assert text.encode(encoding) and "Theta = 4Nu" in text and _fits(text)
    assert "&lt;i&gt;$x$" in result._repr_html_() and "\x1b" not in result._repr_html_()


def test_a_notebook_gets_the_table_and_whole_warnings(invariant):
    html = invariant._repr_html_()
    assert f">{numbers.estimate(invariant.typed.posterior['theta'])}</td>" in html
    assert "Sequence more sites" in html


def test_the_mean_of_a_date_keeps_its_digits():
    assert (
        numbers.mean(Moments(mean=2023.941, lower=2023.893, upper=2023.98, median=None, sd=None))
        == "2023.941"
    )
