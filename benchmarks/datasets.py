"""The data sets and priors that the benchmarks share."""

import argparse
import platform
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import bayescoal as bc

THETA_RANGE, G_RANGE = (1e-5, 10.0), (-500.0, 1000.0)

# name: (sequences, sites, loci, Θ, g)
DESIGNS = {
    "weak25": (25, 500, 1, 0.01, 0),
    "growth25": (25, 1000, 1, 0.1, 100),
    "sample100": (100, 1000, 1, 0.02, 200),
    "sample500": (500, 1000, 1, 0.05, 300),
    "loci10": (25, 500, 10, 0.01, 200),
}


@dataclass(frozen=True)
class DataSet:
    name: str
    loci: list[bc.Alignment]
    ts_tv: float = 2.0
    has_gamma: bool = False
    """Four classes, whose shape has an exponential prior of mean 1."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        nargs="*",
        default=list(DESIGNS),
        help=f"designs to simulate ({', '.join(DESIGNS)}), alignments, or folders of loci; "
        "PATH@R sets the ts/tv ratio, which is otherwise 2, and PATH@R@gamma estimates Gamma rates too",
    )
    parser.add_argument("--seeds", type=int, default=3)


def load(argument: str) -> DataSet:
    if argument in DESIGNS:
        sequences, sites, loci, theta, g = DESIGNS[argument]
        simulated = bc.simulate(bc.ExponentialGrowth(theta, g), sequences, sites, loci=loci, seed=1)
        return DataSet(argument, simulated.alignments)
    name, ratio, rates = (*argument.split("@"), "", "")[:3]
    path = Path(name)
    return DataSet(
        path.stem,
        bc.read_loci(sorted(path.iterdir()) if path.is_dir() else path),
        float(ratio or 2),
        rates == "gamma",
    )


def peers_model(data: DataSet, **rates: object) -> pm.Model:
    """F84 with a fixed ratio, exponential growth, and LAMARC's default priors."""
    with pm.Model() as model:
        log_theta = pm.Uniform("log_theta", *np.log(THETA_RANGE))
        theta = pm.Deterministic("theta", pm.math.exp(log_theta))
        if data.has_gamma:
            rates = {"rates": beasts_gamma(pm.Exponential("shape", 1.0))}
        trees = bc.Coalescent("tree", bc.ExponentialGrowth(theta, pm.Uniform("g", *G_RANGE)), tips=data.loci)
        bc.Sequences("dna", trees, bc.F84(data.ts_tv, **rates), observed=data.loci)
    return model


def beasts_gamma(shape: object) -> bc.RateCategories:
    """BEAST gives each class its median, where `GammaRates` gives it its mean."""
    medians = pt.gammaincinv(shape, (np.arange(4) + 0.5) / 4)
    return bc.RateCategories(medians, np.full(4, 0.25))


def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    processor = next((line.split(":")[1] for line in lines if "model name" in line), platform.processor())
    return f"{processor.strip()}, Python {platform.python_version()}, PyMC {pm.__version__}"
