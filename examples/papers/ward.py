"""Repeat the 1995 paper's analysis of the mtDNA of Ward et al. (1991), on your copy of the alignment.

    python examples/papers/ward.py ward1991.fasta

The file holds all 360 sites of the 63 sequences, in any format that bayescoal reads.
"""

import argparse
from dataclasses import replace

import numpy as np
from common import table

import bayescoal as bc

TS_TV = 100
PURINES, PYRIMIDINES = 1 | 4, 2 | 8
"""An alignment's codes have one bit for each of A, C, G and T."""
# The bases kept, their frequencies, and the published Watterson and ML estimates.
PARTS = {
    "all": (PURINES | PYRIMIDINES, None, 0.0153, 0.0396),
    "purines": (PURINES, (0.49, 0.01, 0.49, 0.01), 0.00667, 0.00466),
    "pyrimidines": (PYRIMIDINES, (0.01, 0.49, 0.01, 0.49), 0.02217, 0.05237),
}


def sites_of(alignment, bases):
    """Keep the sites at which every sequence may have one of these bases."""
    return replace(alignment, codes=alignment.codes[:, np.all(alignment.codes & bases, axis=0)])


def row(alignment, name, runs):
    bases, frequencies, watterson, published = PARTS[name]
    part, model = sites_of(alignment, bases), bc.F84(TS_TV, frequencies=frequencies)

    def fit(schedule, seed):
        return bc.maximum_likelihood(part, model, demography="constant", schedule=schedule, seed=seed)

    short = np.array([fit("1995", seed).estimates["theta"] for seed in range(runs)], dtype=float)
    best = fit("adaptive", 0).summary()["theta"]
    estimate, error, lower, upper = (
        best[key] or np.nan for key in ("estimate", "mc_error", "lower", "upper")
    )
    return [
        name,
        part.sites,
        f"{watterson} / {bc.locus_summary(part)['watterson']:.5f}",
        published,
        f"{short.mean():.5f} (SD {short.std(ddof=1):.5f})",
        f"{estimate:.5f} ± {error:.5f}",
        f"{lower:.4f} to {upper:.4f}",
    ]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file")
    parser.add_argument("--runs", type=int, default=20, help="how often to repeat the paper's short schedule")
    options = parser.parse_args(arguments)
    try:
        alignment, runs = bc.read_alignment(options.file), max(options.runs, 2)
        rows = [row(alignment, name, runs) for name in PARTS]
    except bc.InputError as error:
        parser.error(str(error))
    header = [
        "sites",
        "count",
        "Watterson",
        "published ML",
        f"1995 schedule, {runs} runs",
        "converged ML",
        "95%",
    ]
    print(table("1995, the Ward data", header, rows))


if __name__ == "__main__":
    main()
