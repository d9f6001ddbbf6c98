"""The public analyses. With `out=` each saves its result and its report, just as `--out` does."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bayescoal.data.spectrum import Spectrum
from bayescoal.run.options.settings import cores_of
from bayescoal.run.progress import Narrator
from bayescoal.run.storage.folders import prepare_folder
from bayescoal.run.storage.result import Result

Folder = str | os.PathLike[str] | None


def fit(
    data: Any = None,
    *,
    out: Folder = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = True,
    **options: Any,
) -> Result:
    """Estimate Θ and g from sequences, by the posterior and by maximum likelihood.

    `data` is a file, an Alignment, a list of these (one locus each; an inner list is linked), or a TOML
    run file. `options` are the flags of `bayescoal fit` with underscores, such as `ts_tv=2`, `dates="names"`,
    `g_prior="uniform:-500,1000"`, `method="bayes"` or `seed=1`. With `out` the run is checkpointed and saved.

    After Ctrl-C the result holds the draws so far, and a warning with the code "interrupted".
    """
    from bayescoal.run.pipeline import carry_out
    from bayescoal.run.run_files import Run

    run = Run.of(data, options)
    return _saved(
        lambda folder: carry_out(run, folder, resume, Narrator(progress)),
        out,
        overwrite or resume,
        cores_of(run.options),
    )


def fit_trees(
    trees: Any, *, out: Folder = None, overwrite: bool = False, progress: bool = True, **options: Any
) -> Result:
    """Estimate Θ and g from genealogies that are known without error.

    `trees` is a Newick or NEXUS file, a Genealogy, or a list of these. Every tree is an unlinked locus.
    `options` are the flags of `bayescoal tree` with underscores. Branch lengths times `scale` must be
    expected substitutions per site, unless the tips have dates.
    """
    from bayescoal.run.trees import analyse_trees

    return _saved(
        lambda _: analyse_trees(trees, options, Narrator(progress)), out, overwrite, cores_of(options)
    )


def fit_snps(
    data: Spectrum | str | os.PathLike[str],
    *,
    out: Folder = None,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Result:
    """Estimate κ = gΘ/2, or the stepwise τ and δ, from SNP frequencies, by the posterior and by ML.

    `data` is a file or a Spectrum. `options` are the flags of `bayescoal snp` with underscores, such
    as `demography="stepwise"`, `panel=2`, `mask=[1]`, `callable_sites=1e7` or `method="ml"`; a
    `design=SnpDesign(...)` may stand for those that describe ascertainment.
    """
    from bayescoal.snp.analysis.fit import analyse_snps

    return _saved(
        lambda _: analyse_snps(data, options, Narrator(progress)), out, overwrite, cores_of(options)
    )


def _saved(
    analyse: Callable[[Path | None], Result], out: Folder, overwrite: bool, cores: int | None
) -> Result:
    folder = None if out is None else prepare_folder(out, overwrite=overwrite)
    result = analyse(folder)
    if folder is not None:
        from bayescoal.report.page import reporting

        with reporting(result, folder, cores):
            result.save(folder, overwrite=True)
    return result
