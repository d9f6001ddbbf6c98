"""Maximum likelihood beside LAMARC's run of the 1998 schedule, on one core."""

import argparse
import time

import datasets
import numpy as np
from peers import time_lamarc

import bayescoal as bc


def time_ours(data: datasets.DataSet, schedule: str, seed: int) -> float:
    """LAMARC is run without profiles, so only our default is also made to find its intervals."""
    began = time.perf_counter()
    result = bc.maximum_likelihood(data.loci, bc.F84(data.ts_tv), schedule=schedule, seed=seed)
    _ = result.summary() if schedule == "adaptive" else result.estimates
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    datasets.add_arguments(parser)
    parser.set_defaults(data=["weak25", "growth25"])
    arguments = parser.parse_args()
    print(datasets.describe_machine(), end="\n\n")
    print(
        "| Data | LAMARC (s) | 1998 schedule (s) | Ratio | Default (s) | Ratio |\n|---|--:|--:|--:|--:|--:|"
    )
    for data in map(datasets.load, arguments.data):
        time_ours(data, "1998", 0)  # loads the kernel
        times = [
            (time_lamarc(data, seed), time_ours(data, "1998", seed), time_ours(data, "adaptive", seed))
            for seed in range(1, arguments.seeds + 1)
        ]
        lamarc, same, default = np.median(times, axis=0)
        cells = [f"{same:.3f} | {lamarc / same:.0f}", f"{default:.2f} | {lamarc / default:.1f}"]
        print(f"| {data.name} | {lamarc:.1f} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
