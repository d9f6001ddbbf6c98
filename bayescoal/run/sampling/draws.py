"""Summaries of posterior draws, and the verdict on convergence."""

import warnings
from collections.abc import Mapping
from functools import partial

import numpy as np

from bayescoal.bayes.arviz_compat import diagnostics
from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import Notice
from bayescoal.data.records import to_json
from bayescoal.run.results.posterior import Convergence, Estimate

TARGET_ESS = 1000
LEAST_USEFUL_ESS = 400
MAX_R_HAT = 1.01

Table = dict[str, Estimate]


def summarise(draws: FloatArray) -> Estimate:
    """Summarise one number's draws, shaped (chain, draw). The limits are the central 95%."""
    with np.errstate(all="ignore"):
        lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
        row = {"mean": draws.mean(), "sd": draws.std(ddof=draws.size > 1), "median": median}
    return Estimate(**to_json(row | {"lower": lower, "upper": upper, **_diagnostics(draws)}))


def _diagnostics(draws: FloatArray) -> dict[str, float]:
    az = diagnostics()

    if draws.shape[1] < 8 or draws.min() == draws.max():
        return {"ess_bulk": np.nan, "r_hat": np.nan}
    # ArviZ wants two chains for R-hat; the halves of a single one still reveal a drift.
    chains = draws if len(draws) > 1 else draws[0, draws.size % 2 :].reshape(2, -1)
    with warnings.catch_warnings(action="ignore"):
        return {"ess_bulk": float(az.ess(draws, method="bulk")), "r_hat": float(az.rhat(chains))}


def summarise_all(variables: Mapping[str, FloatArray]) -> Table:
    """Summarise arrays shaped (chain, draw, ...). A vector gives rows `name[0]`, `name[1]`, ..."""
    table = {}
    for name, draws in variables.items():
        for index in np.ndindex(draws.shape[2:]):
            label = f"{name}[{','.join(map(str, index))}]" if index else name
            table[label] = summarise(np.asarray(draws[:, :, *index], dtype=float))
    return table


def convergence(
    table: Table, *, chains: int, draws: int, target_ess: float = LEAST_USEFUL_ESS
) -> Convergence:
    """Judge the worst variable of a table."""
    ess = {name: row.ess_bulk for name, row in table.items() if row.ess_bulk is not None}
    r_hat = {name: row.r_hat for name, row in table.items() if row.r_hat is not None}
    judged = partial(Convergence, chains=chains, draws=draws, target_ess=target_ess)
    if not ess or not r_hat:
        verdict = "Not converged: too few draws, or the chains never moved."
        return judged(converged=False, verdict=verdict, min_ess=None, max_r_hat=None)
    slowest, widest = min(ess, key=ess.__getitem__), max(r_hat, key=r_hat.__getitem__)
    faults = []
    if ess[slowest] < target_ess:
        faults.append(f"{slowest} has {int(ess[slowest])} effective draws ({target_ess:g} wanted)")
    if r_hat[widest] > MAX_R_HAT:
        faults.append(f"the chains disagree on {widest} (R-hat {r_hat[widest]:.3f}, above {MAX_R_HAT})")
    good = f"Converged: ESS at least {int(ess[slowest])} and R-hat at most {r_hat[widest]:.3f}."
    verdict = f"Not converged: {' and '.join(faults)}." if faults else good
    return judged(converged=not faults, verdict=verdict, min_ess=ess[slowest], max_r_hat=r_hat[widest])


def convergence_notices(judged: Convergence) -> list[Notice]:
    advice = "Do not rely on the posterior yet: run longer, with a larger --draws."
    return [] if judged.converged else [Notice("not_converged", f"{judged.verdict} {advice}")]


def effective_draws(draws: FloatArray) -> float:
    """Return the bulk ESS of draws shaped (chain, draw), or 1 if they are too few or all equal."""
    return float(np.fmax(_diagnostics(np.atleast_2d(draws))["ess_bulk"], 1))
