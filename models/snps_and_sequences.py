"""Sequences and unlinked SNPs from one population, under one history.

    BAYESCOAL_SNPS=sample.vcf.gz bayescoal fit loci/*.fasta --model models/snps_and_sequences.py

SNP frequencies determine κ = gΘ/2 closely but not Θ, which the sequences supply. The SNPs should come
from elsewhere in the genome, and have the same inheritance as the loci of relative size 1.
"""

import os

import pymc as pm

import bayescoal as bc


def model(loci):
    # Or write the path here. With callable_sites=, the number of SNPs informs Θ as well.
    snps = bc.read_snps(os.environ.get("BAYESCOAL_SNPS", "snps.fs"))

    with pm.Model() as joint:
        theta = pm.LogNormal("theta", -4, 2)
        # A population that has declined for ever has no SNP spectrum, so g is positive here.
        # bc.Stepwise and bc.Expansion allow decline.
        kappa = pm.LogNormal("kappa", 1, 2.5)
        g = pm.Deterministic("g", 2 * kappa / theta)
        history = bc.ExponentialGrowth(theta, g)

        trees = bc.Coalescent("tree", history, tips=loci)
        bc.Sequences("dna", trees, bc.F84(ts_tv=2.0), observed=loci)
        # Say how the SNPs were found, as in design=bc.SnpDesign(panel=2), if it was not by resequencing.
        bc.Snps("snps", history, observed=snps)
    return joint
