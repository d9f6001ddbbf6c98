"""The SNP analysis, from Python and from the command line."""

import json
from contextlib import nullcontext
from pathlib import Path

import arviz as az
import msprime
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import bayescoal as bc
from bayescoal.cli.main import main
from bayescoal.report import snp_plots
from bayescoal.snp.analysis.settings import SnpSettings
from bayescoal.snp.likelihood import tally
from bayescoal.snp.screening import rare_variant_notices

GROWTH = bc.ExponentialGrowth(0.01, 1000)


def ml(data, **options):
    return bc.fit_snps(data, method="ml", progress=False, seed=1, **options)


def codes(result):
    return {notice.code for notice in result.warnings}


def snp(*arguments):
    return CliRunner().invoke(main, ["snp", *map(str, arguments)])


def test_the_command_saves_a_run_that_opens_and_repeats(tmp_path, monkeypatch):
    monkeypatch.setattr("bayescoal.report.page.reporting", lambda *_: nullcontext())
    path, out = tmp_path / "data.fs", tmp_path / "out"
    bc.write_snps(bc.simulate_snps(GROWTH, 12, sites=100_000, seed=1), path)
    flags = [
        "--chains",
        2,
        "--tune",
        2,
        "--draws",
        8,
        "--seed",
        1,
        "--mutation-rate",
        1e-8,
        "--per",
        "generation",
    ]
    done = snp(path, *flags, "--out", out, "--json")
    assert done.exit_code == 0, done.output
    summary = json.loads(done.stdout)
    assert summary["ml"]["g"]["lower"] < 1000 < summary["ml"]["g"]["upper"]
    assert summary["posterior"]["theta"]["median"] == pytest.approx(0.01, rel=0.2)
    assert summary["real_units"]["quantities"]["effective_size"]["median"] == pytest.approx(250_000, rel=0.2)
    assert {"not_converged", "callable_sites_from_file"} <= {
        warning["code"] for warning in summary["warnings"]
    }
    saved = az.from_netcdf(out / "posterior.nc")["posterior"]
    np.testing.assert_allclose(saved["kappa"], saved["g"] * saved["theta"] / 2)
    again = bc.fit_snps(path, chains=2, tune=2, draws=8, seed=1, cores=1, progress=False)
    np.testing.assert_array_equal(again.draws("kappa"), bc.load(out).draws("kappa"))
    assert snp(path, "--out", out).exit_code == 2


def test_what_does_not_exist_is_null_and_said_in_words():
    star = ml(bc.Spectrum.from_snps([1] * 50, 20))
    assert star.ml["kappa"]["estimate"] is star.ml["kappa"]["upper"] is None and "∞" in star.ml["statement"]
    counts = 1000 * bc.expected_spectrum(bc.Constant(1), 20)
    counts[1] += 2000
    ridge = ml(bc.Spectrum.from_classes(counts), demography="stepwise")
    assert ridge.ml["tau"]["estimate"] is ridge.ml["delta"]["estimate"] is None
    assert ridge.ml["delta_over_tau"] == pytest.approx(5, rel=1e-3)
    assert codes(star) == codes(ridge) == {"no_finite_maximum"} and "growth" in ridge.summary["statement"]


@pytest.mark.parametrize("design", [{"panel": 2}, {"min_frequency": 0.1}])
def test_filtered_rare_variants_are_flagged_unless_modelled(design):
    spectrum = bc.simulate_snps(GROWTH, 30, 2000, design=bc.SnpDesign(**design), seed=1)
    naive, modelled = ml(spectrum), ml(spectrum, **design)
    assert "rare_variants_missing" in codes(naive) and naive.ml["kappa"]["upper"] < 1
    assert not codes(modelled) and modelled.ml["kappa"]["lower"] < 5 < modelled.ml["kappa"]["upper"]


def test_clean_spectra_are_seldom_flagged():
    rng = np.random.default_rng(1)
    spectra = [bc.simulate_snps(bc.Constant(2), 20, snps, seed=rng) for snps in (30, 300, 3000) * 100]
    assert sum(bool(rare_variant_notices(tally(spectrum))) for spectrum in spectra) <= 4


def linked_vcf(path, loci, seed):
    """Diploids at unrecombining loci with about 45 SNPs each, at κ = 5."""
    demography = msprime.Demography.isolated_model([0.0025], growth_rate=[1000])
    replicates = msprime.sim_ancestry(
        10, demography=demography, sequence_length=3000, num_replicates=loci, random_seed=seed
    )
    with path.open("w") as file:
        for locus, trees in enumerate(replicates):
            text = msprime.sim_mutations(trees, 1, random_seed=seed * loci + locus).as_vcf(
                contig_id=str(locus), allow_position_zero=True
            )
            file.writelines(line for line in text.splitlines(True) if not (locus and line[0] == "#"))
    return path


def test_linked_snps_from_msprime_get_wider_intervals_that_hold_the_truth(tmp_path):
    result = ml(linked_vcf(tmp_path / "linked.vcf", 60, 1), callable_sites=60 * 3000, bootstrap=100)
    blocks = result.summary["bootstrap"]
    assert blocks["blocks"] == 60 and blocks["variance_inflation"] > 1.5 and "linked_snps" in codes(result)
    for name, truth in {"kappa": 5, "theta": 0.01, "g": 1000}.items():
        width = blocks[name]["upper"] - blocks[name]["lower"]
        assert abs(result.ml[name]["estimate"] - truth) < width
        assert width > result.ml[name]["upper"] - result.ml[name]["lower"]


@pytest.mark.slow
def test_block_intervals_cover_and_plain_ones_do_not(tmp_path):
    results = [ml(linked_vcf(tmp_path / "linked.vcf", 60, seed), bootstrap=100) for seed in range(1, 101)]
    rows = [(result.ml["kappa"], result.summary["bootstrap"]["kappa"]) for result in results]
    plain, blocks = np.mean([[row["lower"] < 5 < row["upper"] for row in pair] for pair in rows], axis=0)
    print(plain, blocks)
    assert plain < 0.95 - 3 * np.sqrt(0.95 * 0.05 / 100) < blocks


def test_one_block_is_not_resampled():
    result = ml(bc.Spectrum.from_snps([1, 1, 2, 5, 1, 3], 20, loci=["mt"] * 6))
    assert result.summary["bootstrap"] is None and "few_blocks" in codes(result)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--demography skygrid", "exponential, stepwise or constant"),
        ("--demography constant", "--callable-sites"),
        ("--theta-prior log-uniform:1e-5,1", "without --callable-sites"),
        ("--callable-sites 1e5 --g-prior uniform:-5,-1", "g ≥ 0"),
        ("--prior tau=uniform:0,1", "--demography exponential"),
        ("--unfolded", "which allele is derived"),
        ("--mask 1-3", "only one frequency class"),
        ("--mask x", "whole numbers"),
        ("--mutation-rate 1e-8 --per year", "--callable-sites"),
    ],
)
def test_flags_that_cannot_work_exit_2(tmp_path, flags, complaint):
    bc.write_snps(bc.simulate_snps(GROWTH, 8, 500, seed=1), tmp_path / "data.fs")
    done = snp(tmp_path / "data.fs", *flags.split())
    assert done.exit_code == 2 and complaint in done.stderr and not done.stdout


def test_plots_show_the_results_numbers():
    result = ml(bc.simulate_snps(bc.Stepwise(2, 0.2, 0.1), 20, 3000, seed=1), demography="stepwise")
    top, bottom, curve, contours = Figure().subplots(4)
    snp_plots.plot_spectrum(result, [top, bottom])
    assert [line.get_ydata().sum() for line in top.lines] == pytest.approx([3000] * 3)
    assert sum(bar.get_height() ** 2 for bar in bottom.containers[0]) == pytest.approx(
        result.summary["goodness_of_fit"]["statistic"]
    )
    tau, heights = snp_plots.plot_likelihood_curve(result, curve).lines[0].get_data()
    assert np.interp(result.ml["tau"]["upper"], tau, heights) == pytest.approx(-1.92, abs=0.01)
    region = snp_plots.plot_tau_delta(result, contours).collections[0].get_paths()[1]
    assert region.contains_point([result.ml[name]["estimate"] for name in ("tau", "delta")])
    with pytest.raises(bc.InputError, match="stepwise"):
        snp_plots.plot_tau_delta(ml(bc.simulate_snps(GROWTH, 8, 50, seed=1)))


@pytest.mark.slow
def test_snps_and_sequences_share_one_history(tmp_path, monkeypatch):
    spectrum = bc.simulate_snps(GROWTH, 20, 5000, seed=1)
    bc.write_snps(spectrum, tmp_path / "snps.fs")
    monkeypatch.setenv("BAYESCOAL_SNPS", str(tmp_path / "snps.fs"))
    loci = bc.simulate(GROWTH, 12, 1000, bc.F84(2.0), loci=3, seed=1).alignments
    model = Path(__file__).parents[2] / "models" / "snps_and_sequences.py"
    joint = bc.fit(loci, model=str(model), seed=1, chains=2, progress=False).posterior
    alone = ml(spectrum).ml["kappa"]
    sd = (alone["upper"] - alone["lower"]) / 3.92
    assert abs(joint["kappa"]["mean"] - alone["estimate"]) < 0.3 * sd
    assert joint["kappa"]["sd"] == pytest.approx(sd, rel=0.15)
    assert abs(joint["theta"]["mean"] - 0.01) < 3 * joint["theta"]["sd"] < 0.008


def test_a_prior_on_g_is_cut_at_zero_and_replaces_that_on_kappa():
    data = tally(bc.simulate_snps(GROWTH, 8, sites=10_000, seed=1))
    priors = SnpSettings.of({"g_prior": "uniform:-500,1000"}).priors(data)
    assert set(priors) == {"theta", "g"} and str(priors["g"]) == "uniform:0,1000"


def test_the_verdict_names_growth_and_decline():
    for ancestral, word in [(0.2, "growth"), (20, "decline")]:
        spectrum = bc.simulate_snps(bc.Stepwise(2, ancestral, 0.1), 20, 2000, seed=1)
        assert f"point to {word}" in ml(spectrum, demography="stepwise").summary["statement"]


def test_options_without_effect_are_named():
    spectrum = bc.simulate_snps(GROWTH, 10, 200, seed=1)
    idle = [n.message for n in ml(spectrum, cores=2, block_size=1000).warnings if n.code == "options_ignored"]
    assert [message.split()[0] for message in idle] == ["--block-size"]
    assert "options_ignored" not in codes(ml(spectrum, cores=1))


def test_infinite_growth_keeps_its_limit_on_the_doubling_time():
    singletons = bc.Spectrum(np.full(7, 8), np.arange(1, 8), 100 * np.eye(7)[0], callable_sites=10_000)
    result = ml(singletons, mutation_rate=1e-8, per="generation", bootstrap=20)
    longest = np.log(2) / (1e-8 * result.ml["g"]["lower"])
    doubling = result.summary["real_units"]["ml"]["doubling_time_generations"]
    assert doubling == pytest.approx({"estimate": 0, "lower": 0, "upper": longest})
    assert "κ not finite" in " ".join(str(result).split())
