"""How the time of a draw and the memory grow with the data, and what a second core gains."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import datasets
import numpy as np

import bayescoal as bc
from bayescoal.bayes.chains import ChainSet

# name: (sequences, sites, loci, Gamma classes), before and after
STEPS = {
    "200 to 2,000 sequences": [(200, 1600, 1, 1), (2000, 1600, 1, 1)],
    "1,600 to 16,000 sites": [(100, 1600, 1, 1), (100, 16_000, 1, 1)],
    "50 to 500 loci": [(25, 500, 50, 1), (25, 500, 500, 1)],
    "one rate to four": [(100, 1600, 1, 1), (100, 1600, 1, 4)],
}
SECONDS = 4


def simulated(sequences: int, sites: int, loci: int) -> datasets.DataSet:
    history = bc.ExponentialGrowth(0.02, 200)
    return datasets.DataSet("", bc.simulate(history, sequences, sites, loci=loci, seed=1).alignments)


def seconds_per_draw(model: object, chains: int = 1, cores: int = 1) -> float:
    running = ChainSet(model, chains=chains, tune=50, seed=1, cores=cores)
    running.advance(50)
    draws = max(10, int(SECONDS * 50 / running.sampling_seconds))
    began = time.perf_counter()
    running.advance(draws)
    return (time.perf_counter() - began) / draws


def measure(sequences: int, sites: int, loci: int, classes: int) -> tuple[float, float, float]:
    """Return the seconds a draw, the site patterns of a locus, and the process's peak bytes."""
    data = simulated(sequences, sites, loci)
    rates = {"rates": bc.GammaRates(0.5, classes)} if classes > 1 else {}
    seconds = seconds_per_draw(datasets.peers_model(data, **rates))
    patterns = np.mean([np.unique(locus.codes, axis=1).shape[1] for locus in data.loci])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, patterns, peak


def pymc_seconds(model: object, draws: int, cores: int) -> float:
    trace = bc.sample(draws, tune=100, chains=2, cores=cores, model=model, random_seed=1, quiet=True)
    return trace.posterior.attrs["sampling_time"]


def main() -> None:
    print(datasets.describe_machine(), end="\n\n")
    print("| Step | ms a draw | Ratio | Patterns a locus | Peak MB | Ratio |\n|---|--:|--:|--:|--:|--:|")
    # A fresh process for each case, so that its peak memory is its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, cases in STEPS.items():
            before, after = (pool.submit(measure, *case).result() for case in cases)
            print(
                f"| {name} | {1e3 * before[0]:.2f} to {1e3 * after[0]:.2f} | {after[0] / before[0]:.1f} "
                f"| {before[1]:.0f} to {after[1]:.0f} | {before[2] / 1e6:.0f} to {after[2] / 1e6:.0f} "
                f"| {after[2] / before[2]:.1f} |",
                flush=True,
            )

    print("\n| Run | Two cores against one |\n|---|--:|")
    for name, design, chains in [
        ("`fit`, 4 chains, 25 sequences", (25, 1000, 1), 4),
        ("`fit`, 4 chains, 500 sequences", (500, 1000, 1), 4),
        ("`fit`, 1 chain, 200 loci", (25, 500, 200), 1),
    ]:
        model = datasets.peers_model(simulated(*design))
        print(f"| {name} | {seconds_per_draw(model, chains, 1) / seconds_per_draw(model, chains, 2):.2f} |")
    for sequences, draws in [(25, 20_000), (100, 8_000), (500, 1_500)]:
        model = datasets.peers_model(simulated(sequences, 1000, 1))
        gain = pymc_seconds(model, draws, 1) / pymc_seconds(model, draws, 2)
        print(f"| `bc.sample`, 2 chains, {sequences} sequences | {gain:.2f} |")


if __name__ == "__main__":
    main()
