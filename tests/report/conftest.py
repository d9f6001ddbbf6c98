"""A few small runs, made once and shared. Tests that change one take a copy."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayescoal as bc

BRIEF = {"chains": 2, "tune": 100, "draws": 250, "seed": 1, "cores": 1, "progress": False}


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def odd_names():
    """Names that HTML, Matplotlib or a terminal would take for something else."""
    return (
        "<b>x</b>&amp;",
        r"$\nonsense{$",
        "a$b$c",
        "\x1b[31mred",
        "北京",
        "_hidden",
        "w" * 200,
        "{{ 7*7 }}",
    )


@pytest.fixture(scope="session")
def fitted(odd_names):
    """Two loci, by both methods, in real units."""
    loci = bc.simulate(bc.ExponentialGrowth(0.05, 150), 8, 400, loci=2, seed=3).alignments
    loci = [replace(locus, names=odd_names, name=name) for locus, name in zip(loci, odd_names, strict=False)]
    units = {"mutation_rate": 1e-8, "per": "year", "generation_time": 4}
    return bc.fit(loci, ts_tv=2, **units, **BRIEF)


@pytest.fixture(scope="session")
def invariant():
    locus = bc.simulate(bc.Constant(0.01), 6, 200, seed=1).alignments[0]
    return bc.fit(replace(locus, codes=np.tile(locus.codes[0], (6, 1))), ts_tv=2, **BRIEF)


@pytest.fixture(scope="session")
def genealogy():
    return bc.simulate(bc.ExponentialGrowth(0.05, 300), 30, 10, seed=2).genealogies[0]


@pytest.fixture(scope="session")
def known(genealogy):
    """A known genealogy under nearly flat priors, so that the posterior is the likelihood."""
    flat = {"theta_prior": "log-uniform:1e-5,100", "g_prior": "uniform:-5000,5000"}
    return bc.fit_trees(genealogy, **flat, **BRIEF | {"draws": 1000})


@pytest.fixture(scope="session")
def star():
    """No finite maximum."""
    pair = bc.Genealogy(("a", "b"), np.array([[0, 1, 0.01]]))
    return bc.fit_trees(pair, method="ml", progress=False)


@pytest.fixture(scope="session")
def snps():
    spectrum = bc.simulate_snps(bc.Stepwise(2, 0.4, 0.2), 20, 3000, seed=1)
    return bc.fit_snps(spectrum, demography="stepwise", method="ml", bootstrap=10, seed=1, progress=False)
