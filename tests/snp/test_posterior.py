"""The posterior of the standard SNP model, against quadrature of the expected spectrum."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from support import plain

import bayescoal as bc
from bayescoal.model.priors import Prior, parse_prior
from bayescoal.run.options.settings import Settings
from bayescoal.snp.analysis.posterior import sample_snp_posterior
from bayescoal.snp.analysis.settings import SHAPE_PRIORS
from bayescoal.snp.likelihood import tally
from bayescoal.snp.ml.fit import fit_spectrum

GROWTH = bc.ExponentialGrowth(0.01, 1000)


def log_draws(data, priors):
    posterior = sample_snp_posterior(data, priors, Settings(seed=1, cores=1))
    assert posterior.convergence.converged
    return {name: np.log(posterior.values[name]) for name in posterior.table}


def log_grid(prior, count=800):
    """The middles of equal cells over all but the prior's farthest tails."""
    edges = np.linspace(*np.log(prior.quantile([1e-6, 1 - 1e-9])), count + 1)
    return (edges[1:] + edges[:-1]) / 2


def assert_moments(draws, values, log_weights):
    plain.assert_mean_and_spread(draws, values, np.exp(log_weights - log_weights.max()))


@pytest.mark.parametrize(
    ("snps", "design", "prior"),
    [
        (80, bc.SnpDesign(), Prior("log-normal", 2, 3, True)),
        (10**7, bc.SnpDesign(), Prior("log-normal", 2, 3, True)),
        (300, bc.SnpDesign(mask=(1,)), Prior("log-uniform", 1e-3, 1e5, True)),
        (2000, bc.SnpDesign(panel=2), Prior("uniform", 0, 4, True)),
        # The data lie over ten of this prior's SDs from its centre.
        (10**5, bc.SnpDesign(), Prior("log-normal", -3, 0.3, True)),
    ],
)
def test_kappa(snps, design, prior):
    data = tally(bc.simulate_snps(GROWTH, 10, snps, design=design, seed=1), design)
    grid = np.log(5) + 12 * np.sinh(np.linspace(-7, 7, 3000)) / np.sinh(7)
    density = np.array([data.log_likelihood_of(bc.ExponentialGrowth(2, kappa)) for kappa in np.exp(grid)])
    density += prior.log_density(np.exp(grid)) + grid + np.log(np.gradient(grid))
    assert_moments(log_draws(data, {"kappa": prior})["kappa"], grid, density)


@pytest.mark.parametrize(
    "priors",
    [
        SHAPE_PRIORS["exponential"] | {"theta": Prior("log-normal", -4, 0.3, True)},
        SHAPE_PRIORS["exponential"] | {"theta": Prior("log-uniform", 1e-5, 1, True)},
        {"g": Prior("uniform", 0, 1500, True), "theta": Prior("log-normal", -5, 2, True)},
    ],
)
def test_theta_and_g(priors):
    spectrum = bc.simulate_snps(GROWTH, 10, sites=5000, seed=1)
    log_kappa, log_theta = np.linspace(-10, 10, 600), np.linspace(-7, 0, 600)
    unit = np.array(
        [bc.expected_spectrum(bc.ExponentialGrowth(1, 2 * k), 10)[1:6] for k in np.exp(log_kappa)]
    )
    mean = 5000 * np.exp(log_theta)[:, None, None] * unit
    logs = dict(zip(("kappa", "theta"), np.meshgrid(log_kappa, log_theta), strict=True))
    logs["g"] = np.log(2) + logs["kappa"] - logs["theta"]
    density = (spectrum.counts[1:6] * np.log(mean) - mean).sum(axis=2)
    density += sum(prior.log_density(np.exp(logs[name])) + logs[name] for name, prior in priors.items())
    draws = log_draws(tally(spectrum), priors)
    for name, values in logs.items():
        assert_moments(draws[name], values, density)


@pytest.mark.parametrize(
    ("theta", "g"),
    [
        ("uniform:0.009999,0.010001", "uniform:999,1001"),
        ("log-normal:-4.6,0.002", "uniform:999,1001"),
        # These hold Θ dozens of standard errors from where the SNPs put it.
        ("uniform:0.00199,0.002", "log-uniform:100,130"),
        ("laplace:0.0102,1e-7", "uniform:900,1100"),
    ],
)
def test_narrow_priors_on_theta_and_g(theta, g):
    spectrum = bc.simulate_snps(GROWTH, 10, sites=1_000_000, seed=1)
    priors = {name: parse_prior(text, name, positive=True) for name, text in (("theta", theta), ("g", g))}
    logs = dict(zip(priors, np.meshgrid(*map(log_grid, priors.values())), strict=True))
    log_kappa = logs["theta"] + logs["g"] - np.log(2)
    knots = np.linspace(log_kappa.min(), log_kappa.max(), 50)
    unit = [bc.expected_spectrum(bc.ExponentialGrowth(1, 2 * k), 10)[1:6] for k in np.exp(knots)]
    mean = 1_000_000 * np.exp(logs["theta"])[..., None] * CubicSpline(knots, unit)(log_kappa)
    density = (spectrum.counts[1:6] * np.log(mean) - mean).sum(axis=2)
    density += sum(prior.log_density(np.exp(logs[name])) + logs[name] for name, prior in priors.items())
    draws = log_draws(tally(spectrum), priors)
    for name, values in logs.items():
        assert_moments(draws[name], values, density)


def test_theta_at_constant_size():
    spectrum = bc.simulate_snps(bc.Constant(0.002), 10, sites=2000, seed=1)
    grid = np.linspace(-10, -3, 2000)
    mean = 2000 * np.exp(grid) * np.sum(1 / np.arange(1, 10))
    draws = log_draws(tally(spectrum), {"theta": Prior("log-normal", -5, 0.5, True)})
    assert_moments(draws["theta"], grid, spectrum.snps * np.log(mean) - mean - 2 * (grid + 5) ** 2)


@pytest.mark.parametrize(
    ("history", "snps"),
    [
        (bc.Constant(2), 200),
        # Two lobes, a change too recent to see and one too old, are joined by a neck.
        (bc.Constant(2), 30_000),
        (bc.Constant(2), 10**6),
        (bc.Stepwise(2, 0.02, 0.003), 30_000),
        (bc.Stepwise(2, 20, 0.3), 5000),
    ],
)
def test_a_stepwise_change(history, snps):
    spectrum = bc.simulate_snps(history, 20, snps, seed=1)
    log_tau, log_delta = np.linspace(-14, 6.5, 1200), 12 * np.sinh(np.linspace(-8, 8, 2500)) / np.sinh(8)
    with np.errstate(over="ignore"):
        density = fit_spectrum(spectrum, "stepwise").model.surface(log_tau, log_delta)
    density += (np.log(np.gradient(log_delta)) - log_delta**2 / 18)[:, None] - (log_tau + 2.5) ** 2 / 12.5
    draws = log_draws(tally(spectrum), SHAPE_PRIORS["stepwise"])
    for name, values in zip(("tau", "delta"), np.meshgrid(log_tau, log_delta), strict=True):
        assert_moments(draws[name], values, density)


@pytest.mark.parametrize(
    ("history", "snps", "delta"),
    [
        # The prior forbids the change that happened, which leaves a recent lobe and an ancient one.
        (bc.Stepwise(2, 20, 0.3), 30_000, "uniform:0,1"),
        (bc.Stepwise(2, 20, 0.3), 3000, "log-uniform:0.001,1"),
        (bc.Stepwise(2, 0.4, 0.2), 3000, "uniform:1,100"),
        (bc.Stepwise(2, 0.4, 0.2), 60_000, "log-normal:3.4,0.002"),
    ],
)
def test_a_stepwise_change_against_its_prior(history, snps, delta):
    spectrum, prior = bc.simulate_snps(history, 20, snps, seed=1), parse_prior(delta, "delta", positive=True)
    log_tau, log_delta = np.linspace(-14, 6.5, 600), log_grid(prior, 4000)
    with np.errstate(over="ignore"):
        density = fit_spectrum(spectrum, "stepwise").model.surface(log_tau, log_delta)
    density += (prior.log_density(np.exp(log_delta)) + log_delta)[:, None] - (log_tau + 2.5) ** 2 / 12.5
    draws = log_draws(tally(spectrum), SHAPE_PRIORS["stepwise"] | {"delta": prior})
    for name, values in zip(("tau", "delta"), np.meshgrid(log_tau, log_delta), strict=True):
        assert_moments(draws[name], values, density)


def test_the_draws_depend_neither_on_the_cores_nor_on_pymc():
    """In a process of its own, since one with other threads would not fork."""
    code = """
import sys, bayescoal as bc
data = bc.simulate_snps(bc.Constant(2), 12, 200, seed=1)
brief = {"demography": "stepwise", "method": "bayes", "chains": 3, "tune": 60, "draws": 400, "seed": 1}
one, two = (bc.fit_snps(data, cores=cores, progress=False, **brief).draws("tau") for cores in (1, 2))
print((one == two).all(), len(set(one)) > 1000, "pymc" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.stdout.split() == ["True", "True", "False"], done.stderr
