"""Two isolated populations, whose growth rates come from one distribution. Give one file for each.

    bayescoal fit north.fasta south.fasta --model models/two_populations.py

There is no migration, and no shared ancestor: each sample must coalesce within its own population.
"""

import pymc as pm

import bayescoal as bc


def model(loci):
    if len(loci) != 2:
        raise bc.InputError(f"Give two alignments, one for each population, not {len(loci)}.")
    with pm.Model(coords={"population": [locus.name for locus in loci]}) as hierarchy:
        theta = pm.LogNormal("theta", -4, 2, dims="population")

        # Standard offsets mix better than drawing g itself. Names that end in _raw are not reported.
        mean_g = pm.Normal("mean_g", 0, 500)
        spread = pm.HalfNormal("spread_of_g", 200)
        offsets = pm.Normal("g_raw", dims="population")
        g = pm.Deterministic("g", mean_g + spread * offsets, dims="population")
        pm.Deterministic("difference_in_g", g[0] - g[1])

        for number, locus in enumerate(loci):
            history = bc.ExponentialGrowth(theta[number], g[number])
            tree = bc.Coalescent(f"tree{number}", history, tips=locus)
            bc.Sequences(f"dna{number}", tree, bc.F84(ts_tv=2.0), observed=locus)
    return hierarchy
