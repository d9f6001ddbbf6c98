"""A scripted Bayesian analysis: state a PyMC model, look at its prior, sample, and report in real units.

python examples/bayesian_analysis.py [ALIGNMENT]
"""

import sys
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm

import bayescoal as bc

EXAMPLE = Path(__file__).parent / "data" / "growth25.fasta"
# Put your own locus's rate here: the sizes and ages are only as good as it is.
UNITS = bc.Units(2e-8, per="year", generation_time=5, inheritance="mtDNA")


def main(path):
    locus = bc.read_alignment(path)
    with pm.Model():
        theta = pm.LogNormal("theta", -4, 2)
        g = pm.Normal("g", 0, 500)
        tree = bc.Coalescent("tree", bc.ExponentialGrowth(theta, g), tips=locus)
        bc.Sequences("dna", tree, bc.F84(ts_tv=2.0), observed=locus)
        trace = bc.sample(chains=4, random_seed=1)

    # A prior that leaves out the data's own scale would decide the answer.
    lower, upper = np.quantile(pm.draw(theta, 1000, random_seed=1), [0.025, 0.975])
    watterson = bc.locus_summary(locus)["watterson"]
    print(f"The prior puts theta between {lower:.2g} and {upper:.2g}; Watterson's is {watterson:.2g}.")

    # The last two show whether the genealogies mix, and not only the parameters.
    table = az.summary(trace, var_names=["theta", "g", "tree_tmrca", "data_log_likelihood"], round_to=4)
    print(table)
    if table["r_hat"].max() > 1.01 or table["ess_bulk"].min() < 400:
        print("Not converged: give bc.sample more draws before you use these numbers.")

    draws = {name: trace.posterior[name].values for name in ("theta", "g", "tree_tmrca")}
    print(f"P(growth) = {np.mean(draws['g'] > 0):.3f}")
    print(bc.real_units(UNITS, theta=draws["theta"], g=draws["g"], tmrca=draws["tree_tmrca"])["statement"])


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else EXAMPLE)
