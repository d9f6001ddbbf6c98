"""A prior on the mutation rate, so that sizes in individuals carry its uncertainty.

    bayescoal fit sample.fasta --model models/sizes_in_individuals.py

Sequences tell only Θ = 4Nμ and g = r/μ. All that is known of μ comes from its prior, so set that
from what is known of your species and locus.
"""

import math

import pymc as pm

import bayescoal as bc

MUTATION_RATE = 2e-8  # per site per generation: the prior's median
UNCERTAINTY = 0.3  # the SD of its logarithm: within a factor of 1.8 either way, 95% of the time
COPIES = 2  # gene copies in an individual: 2 if diploid; 1 for mtDNA, which then counts females


def model(loci):
    with pm.Model() as individuals:
        mu = pm.LogNormal("mu", math.log(MUTATION_RATE), UNCERTAINTY)
        theta = pm.LogNormal("theta", -4, 2)
        g = pm.Normal("g", 0, 500)
        trees = bc.Coalescent("tree", bc.ExponentialGrowth(theta, g), tips=loci)
        bc.Sequences("dna", trees, bc.F84(ts_tv=2.0), observed=loci)

        pm.Deterministic("effective_size", theta / (2 * COPIES * mu))
        pm.Deterministic("growth_per_generation", g * mu)
        pm.Deterministic("tmrca_generations", individuals["tree_tmrca"][0] / mu)
    return individuals
