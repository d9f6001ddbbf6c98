"""Where the stepwise posterior of log δ lies at each log τ, and how wide it is there.

Many SNPs confine it to a thin curved ridge. Measured from that ridge and in its widths, it is round. Any
ridge would give the same posterior, so only speed depends on this one.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from bayescoal.data.arrays import FloatArray
from bayescoal.snp.likelihood import Tally
from bayescoal.snp.ml.stepwise import StepwiseSurface

_STEP, _AT_ONCE = 0.025, 64
_SHARP = 25.0
"""Below about this precision the likelihood has a plateau beside its peak, and the prior is followed."""


class Ridge:
    def __init__(self, data: Tally, prior_centre: float, prior_width: float) -> None:
        surface = StepwiseSurface(data)
        self._grid = np.arange(surface.grid[0], surface.grid[-1], _STEP)
        batches = np.array_split(self._grid, 1 + len(self._grid) // _AT_ONCE)
        peaks, precisions = np.hstack([surface.best_log_delta(batch) for batch in batches])
        precisions *= precisions**2 / (precisions**2 + _SHARP**2)
        self._precisions = precisions + prior_width**-2
        self._centre = CubicSpline(
            self._grid, prior_centre + (peaks - prior_centre) * precisions / self._precisions
        )

    def at(self, log_tau: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the centres and the widths."""
        inside = np.clip(log_tau, self._grid[0], self._grid[-1])
        return self._centre(inside), np.interp(inside, self._grid, self._precisions**-0.5)
