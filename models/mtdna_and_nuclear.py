"""Mitochondrial and autosomal loci under one history. Give the mtDNA first.

    bayescoal fit mtdna.fasta nuclear1.fasta nuclear2.fasta --model models/mtdna_and_nuclear.py

Θ and g refer to the autosomal loci and their mutation rate.
"""

import math

import pymc as pm

import bayescoal as bc


def model(loci):
    mtdna, *nuclear = loci
    if not nuclear:
        raise bc.InputError("Give the mtDNA first, then at least one nuclear locus.")
    with pm.Model() as both:
        history = bc.ExponentialGrowth(pm.LogNormal("theta", -5, 2), pm.Normal("g", 0, 1000))

        # With equal sexes mtDNA has a quarter of the gene copies. How much faster it mutates is estimated.
        faster = pm.LogNormal("mtdna_rate", math.log(10), 1)
        mt_tree = bc.Coalescent("mt_tree", history, tips=mtdna, relative_size=0.25, relative_rate=faster)
        mt_model = bc.HKY(ts_tv=pm.LogNormal("mtdna_ts_tv", math.log(10), 1))
        bc.Sequences("mtdna", mt_tree, mt_model, observed=mtdna)

        nuclear_trees = bc.Coalescent("nuclear_tree", history, tips=nuclear)
        bc.Sequences("nuclear", nuclear_trees, bc.HKY(ts_tv=2.0), observed=nuclear)
    return both
