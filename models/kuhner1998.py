"""The model of Kuhner, Yamato and Felsenstein (1998), written out in full.

    bayescoal fit locus1.fasta locus2.fasta --model models/kuhner1998.py

Copy this file and change it. `fit` calls `model` with one Alignment for each locus.
"""

import pymc as pm

import bayescoal as bc


def model(loci):
    with pm.Model() as kuhner:
        # The paper has no priors. These two are wide for diversity of about 0.001 to 0.1 per site.
        theta = pm.LogNormal("theta", -4, 2)  # 4Nμ per site, today
        g = pm.Normal("g", 0, 500)  # t substitutions per site ago, the size was theta·exp(−g·t)

        # Each locus has a genealogy of its own, and all of them share one history.
        trees = bc.Coalescent("tree", bc.ExponentialGrowth(theta, g), tips=loci)

        # F84 at each locus's own base frequencies. For the paper's hidden Markov model of rates, add
        # rates=bc.RateCategories([1, 10], [0.9, 0.1], block_length=2).
        bc.Sequences("dna", trees, bc.F84(ts_tv=2.0), observed=loci)
    return kuhner
