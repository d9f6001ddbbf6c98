"""Growth, with unknown mutation rates that vary among loci as a Gamma distribution.

    bayescoal fit loci/*.fasta --model models/gamma_rates_among_loci.py

Θ and g refer to a locus with the distribution's mean rate. `--locus-gamma estimate` is the same idea.
"""

import pymc as pm

import bayescoal as bc


def model(loci):
    with pm.Model() as varying:
        theta = pm.LogNormal("theta", -4, 2)
        g = pm.Normal("g", 0, 500)

        # The rates have mean 1, and a coefficient of variation of 1/√shape.
        shape = pm.LogNormal("locus_shape", 1, 1)
        rates = pm.Gamma("locus_rates", alpha=shape, beta=shape, shape=len(loci))

        trees = bc.Coalescent("tree", bc.ExponentialGrowth(theta, g), tips=loci, relative_rate=rates)
        bc.Sequences("dna", trees, bc.F84(ts_tv=2.0), observed=loci)
    return varying
