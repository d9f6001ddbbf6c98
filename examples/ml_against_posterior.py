"""Maximum likelihood against the posterior, under the default prior on g and under a sceptical one.

    python examples/ml_against_posterior.py [ALIGNMENT]

The likelihood stays where it is and the posterior moves. Divided by its prior, it is the likelihood again.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import bayescoal as bc

EXAMPLE = Path(__file__).parent / "data" / "growth25.fasta"
FIGURE = Path("results/ml_against_posterior.pdf")


def main(path):
    figure = plt.figure(figsize=(12, 8), layout="constrained")
    for row, options in zip(figure.subfigures(2), [{}, {"g_prior": "normal:0,75"}], strict=True):
        result = bc.fit(path, ts_tv=2, seed=1, progress=False, **options)
        title = f"g ~ {result.summary['priors']['g']}"
        print(f"\n{title}")
        for name in ("theta", "g"):
            print(f"  {name:<6}ML {result.ml[name]['estimate'] or float('nan'):<10.3g}", end="")
            print(f"posterior median {result.posterior[name]['median']:.3g}")
        print(result.summary["comparison"]["statement"])
        print(result.summary["convergence"]["verdict"])
        row.suptitle(title)
        bc.plots.comparison(result, row.subplots(1, 3))
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE)
    print(f"\nWrote {FIGURE}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else EXAMPLE)
