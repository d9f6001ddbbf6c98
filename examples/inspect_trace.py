"""Inspect a saved run in ArviZ, and its genealogies in DendroPy.

    python examples/inspect_trace.py [FOLDER]

FOLDER is one that `bayescoal fit --out` wrote. Without it, the example data are fitted first.
"""

import sys
from pathlib import Path

import arviz as az
import matplotlib.pyplot as plt

import bayescoal as bc

EXAMPLE = Path(__file__).parent / "data" / "growth25.fasta"


def main(folder):
    trace = az.from_netcdf(folder / "posterior.nc")
    print(az.summary(trace, round_to=4))

    print("\nThe share of each move's proposals that was accepted:")
    for name, values in trace.sample_stats.data_vars.items():
        if name.startswith("accept_"):
            print(f"  {name.removeprefix('accept_'):<16}{float(values.mean()):.2f}")

    for name, plot in {"trace": az.plot_trace, "autocorrelation": az.plot_autocorr}.items():
        plot(trace, var_names=["theta", "tmrca"])
        plt.savefig(folder / f"{name}.png", bbox_inches="tight")
        print(f"Wrote {folder / name}.png")

    # Any question about the tree is answered by counting over the sampled ones.
    trees = bc.genealogies(trace)
    smaller = [min(len(side.leaf_nodes()) for side in tree.seed_node.child_nodes()) for tree in trees]
    print(f"P(one sequence stands alone on one side of the root) = {smaller.count(1) / len(trees):.2f}")


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "results/inspect_trace")
    if len(sys.argv) == 1:
        bc.fit(EXAMPLE, ts_tv=2, method="bayes", seed=1, out=folder, overwrite=True)
    main(folder)
