"""Starting and resuming a fit in its folder."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bayescoal.data.errors import InputError
from bayescoal.data.options import flag
from bayescoal.ml.journal import Journal
from bayescoal.model.parameters import MUTATION_RATE
from bayescoal.model.site_options import SiteSettings
from bayescoal.model.substitution import SubstitutionModel
from bayescoal.run.job import Job
from bayescoal.run.progress import Narrator
from bayescoal.run.reading import data_digest
from bayescoal.run.run_files import Run, read_run
from bayescoal.run.storage.checkpoints import Checkpoints
from bayescoal.run.storage.folders import (
    CHECKPOINT,
    ML_CHECKPOINT,
    RUN_FILE,
    RUN_FILES,
    SUMMARY,
    prepare_folder,
    write_text,
)
from bayescoal.run.storage.result import listed_files
from bayescoal.run.storage.run_paths import moved

if TYPE_CHECKING:
    from bayescoal.run.building.design import Design

_SHAPE_THE_DRAWS = (
    *("demography", "change_time", "skygrid_epochs", "skygrid_end", "locus_gamma", "fix_theta", "fix_g"),
    *("chains", "seed"),
)


def resumed(run: Run, folder: Path | None) -> Run:
    """Fill in what was not given this time, the seed above all, from the run that the folder holds."""
    if folder is None:
        raise InputError("--resume needs --out, the folder of the run to continue.")
    if not (folder / RUN_FILE).is_file():
        if run.tables:
            prepare_folder(folder)
            return run
        raise InputError(
            f"{folder} holds no run to resume (no {RUN_FILE}). Check --out, or name the data to start one."
        )
    if (folder / SUMMARY).exists() and not (folder / CHECKPOINT).exists():
        raise InputError(f"{folder} holds results but no chains to continue. Run again with --overwrite.")
    whole = read_run(folder / RUN_FILE).overridden(run)
    if (folder / CHECKPOINT).exists() and whole.settings().method == "ml":
        raise InputError("--resume continues the posterior's chains, so it cannot be used with --method ml.")
    return whole


def _checkpoints(folder: Path, job: Job, design: "Design") -> Checkpoints:
    run, loci, settings = job.run, job.loci, job.settings
    parts = [part for locus in loci for part in locus.segments]
    source = Path(run.options["model"]).read_bytes() if "model" in run.options else b""
    identity: dict[str, object] = {
        "data": data_digest(loci),
        "relative sizes or rates": _digest(
            [(p.alignment.relative_size, p.alignment.relative_rate) for p in parts]
        ),
        "substitution model": _digest([_model_values(part.sites) for part in parts]),
        "model file": hashlib.sha256(source).hexdigest(),
        "priors": design.prior_texts(),
        "--tune": design.usual_tune() if settings.tune is None else settings.tune,
    }
    if settings.structure or settings.clock != "strict" or loci[0].whole.samples[0].time:
        homes = (
            [each.population for locus in loci for each in locus.whole.samples] if settings.structure else []
        )
        options = [
            settings.structure,
            settings.clock,
            settings.max_migrations,
            design.constants.get(MUTATION_RATE.name),
        ]
        identity["populations or clock"] = _digest([homes, options, design.parameters])
    return Checkpoints(
        folder / CHECKPOINT, identity | {flag(n): getattr(settings, n) for n in _SHAPE_THE_DRAWS}
    )


def _model_values(sites: SiteSettings | SubstitutionModel) -> object:
    return sites.chosen() if isinstance(sites, SiteSettings) else sites.parameters().round(10).tolist()


def _digest(values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()


def begin(folder: Path, job: Job, design: "Design | None", resume: bool) -> Checkpoints | None:
    """Record the run before it starts. A new run first clears away the one that it replaces."""
    checkpoints = _checkpoints(folder, job, design) if design and job.settings.method != "ml" else None
    if resume and checkpoints is not None:
        checkpoints.read()  # another run's checkpoint is refused before anything is written
    files = job.run.files(job.settings)
    if not resume:
        for name in {*RUN_FILES, *listed_files(folder)} - set(files):
            (folder / name).unlink(missing_ok=True)
    for name, text in files.items():
        write_text(folder / name, moved(text, None, folder) if name == RUN_FILE else text)
    return checkpoints


@contextmanager
def ml_journal(folder: Path | None, job: Job, narrator: Narrator) -> Iterator[Journal]:
    """Yield what ML had drawn before. It is saved now and then and after Ctrl-C, and deleted at the end."""
    if folder is None or not job.settings.wants_ml:
        yield Journal()
        return
    store = Checkpoints(folder / ML_CHECKPOINT, {"data": data_digest(job.loci)})

    def save_if_due(journal: Journal) -> None:
        if store.due():
            store.write(journal.arrays())

    try:
        journal = Journal(store.read(), save_if_due)
    except InputError:
        narrator.say(f"{store.path} is damaged, or from other data or a later version. ML starts afresh.")
        journal = Journal(None, save_if_due)
    try:
        yield journal
    except KeyboardInterrupt:
        store.write(journal.arrays())
        raise
    store.path.unlink(missing_ok=True)
