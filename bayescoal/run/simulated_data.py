"""From the options of `bayescoal simulate` to a folder of data, with a record of the truth."""

import json
import secrets
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayescoal.data import options as read
from bayescoal.data.alignment import Alignment
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.options import ESTIMATE, Options, flag
from bayescoal.data.records import to_json
from bayescoal.formats.alignments.files import write_alignment
from bayescoal.formats.trees.files import write_newick
from bayescoal.model.demography import Demography
from bayescoal.model.history import History
from bayescoal.model.site_options import PURINE_PYRIMIDINE, SiteSettings
from bayescoal.model.structure import Structure
from bayescoal.model.substitution import SubstitutionModel
from bayescoal.run.options.simulation import SUFFIXES, SimulationOptions
from bayescoal.run.results.summary import FORMAT_VERSION
from bayescoal.run.storage.folders import prepare_folder, replacing
from bayescoal.simulation.loci import simulate

RECORD = "simulation.json"
TRUE_TREES = "true_trees.nwk"

Writers = dict[str, Callable[[Path], object]]
"""For each file's name, what writes it to a path."""


def _model(settings: SiteSettings) -> SubstitutionModel:
    if settings.site_categories == PURINE_PYRIMIDINE:
        raise InputError("Purine and pyrimidine sites are read off data. Give codon, or a digit a site.")
    # Only those categories look at the alignment.
    return settings.build(Alignment.from_strings(["A", "A"]), _not_estimated)


def _not_estimated(name: str, length: int | None) -> float:
    if name == "ts_tv":
        return 2.0
    flags = {"kappa_purine": "kappas", "gamma_shape": "gamma", "invariant_share": "invariant"}
    wanted = flag(flags.get(name, name.removeprefix("rising_")))
    raise InputError(f"A simulation cannot {ESTIMATE} anything: give numbers for {wanted}.")


class SnpMaker(NamedTuple):
    """`files` takes a history, a sample size and a seed, and returns texts by file name."""

    options: Options
    files: Callable[[Demography, int, int | None], dict[str, str]]


def write_simulation(
    flags: Mapping[str, Any], folder: Path, *, overwrite: bool = False, snps: SnpMaker | None = None
) -> tuple[dict[str, Any], list[Notice]]:
    """Simulate into `folder`, and return the record saved there and any warnings.

    `snps` asks for SNPs instead of sequences.
    """
    design = SimulationOptions(
        **read.among({"seed": secrets.randbelow(2**31), **flags}, SimulationOptions.names())
    )
    evolution = SiteSettings(**read.among(flags, SiteSettings.names()))
    used = {"demography": design.demography, "sequences": design.sequences} | design.chosen()
    used |= design.history_options() | evolution.chosen() | read.among(flags, ["migration_rate"])
    if snps is None:
        writers, truth = _sequences(design, _model(evolution))
        used["sites"] = design.sites
    else:
        writers, truth = _snps(design, flags, snps)
        used |= asdict(snps.options)
    notices = [_redrawn(truth["discarded"])] if truth.get("discarded") else []
    record = {"format_version": FORMAT_VERSION, "analysis": "simulate", "options": used, **truth}
    record = to_json(record | {"files": list(writers), "warnings": notices})
    _fill(folder, writers | {RECORD: _text_writer(json.dumps(record, indent=2) + "\n")}, overwrite)
    return record, notices


def _text_writer(text: str) -> Callable[[Path], object]:
    return lambda path: path.write_text(text, encoding="utf-8")


def _fill(folder: Path, writers: Writers, overwrite: bool) -> None:
    prepare_folder(folder, overwrite=True)
    if not overwrite and (found := [name for name in writers if (folder / name).exists()]):
        raise InputError(f"{folder} already holds {found[0]}. Choose another folder, or give --overwrite.")
    earlier = _earlier_files(folder)
    for name, write in writers.items():
        with replacing(folder / name) as scratch:
            write(scratch)
    # Loci left from a larger simulation would be fitted along with the new ones.
    for path in earlier:
        if path.name not in writers:
            path.unlink()


def _earlier_files(folder: Path) -> list[Path]:
    try:
        names = list(json.loads((folder / RECORD).read_text("utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [path for path in folder.iterdir() if path.name in names and path.is_file()]


def _snps(
    design: SimulationOptions, flags: Mapping[str, Any], maker: SnpMaker
) -> tuple[Writers, dict[str, Any]]:
    allowed = {"demography", "sequences", "seed", *design.history_options()}
    demography = design.history()
    if idle := [name for name in flags if name not in allowed]:
        raise InputError(f"{flag(idle[0])} is for sequences. Leave it out, or leave out the flags for SNPs.")
    if len(design.sequences) > 1 or isinstance(demography, Structure):
        raise InputError("SNPs have one sample size: give one number of --sequences.")
    files = maker.files(demography, design.sequences[0], design.seed)
    truth: dict[str, Any] = {"contents": ", ".join(files)}
    # The parameters as `bayescoal snp` reports them.
    if isinstance(demography, History):
        truth |= demography.shape_of_values(vars(demography))
    return {name: _text_writer(text) for name, text in files.items()}, truth


def _sequences(settings: SimulationOptions, model: SubstitutionModel) -> tuple[Writers, dict[str, Any]]:
    rng = np.random.default_rng(settings.seed)
    history, sizes = settings.history(), settings.relative_size or (1.0,)
    rates: Any = settings.relative_rate or (1.0,)
    if len(settings.sequences) > 1 and (settings.structure or settings.sampling_span):
        raise InputError("With dates or populations, give one number of --sequences.")
    loci = settings.loci or max(map(len, (settings.sequences, settings.sites, sizes, rates)))
    populations = len(history.names) if isinstance(history, Structure) else 1
    if (shape := settings.locus_gamma) and len(rates) in (1, loci):
        rates = np.maximum(rng.gamma(shape, 1 / shape, loci), 1e-12) * rates
    simulation = simulate(
        history,
        settings.sequences[0] if settings.structure else settings.sequences,
        settings.sites,
        model,
        loci=loci,
        relative_size=sizes,
        relative_rate=rates,
        seed=rng,
        **settings.sampling(settings.sequences[0], populations),
    )
    writers: Writers = {
        f"{locus.name}.{SUFFIXES[settings.format]}": partial(write_alignment, locus, format=settings.format)
        for locus in simulation.alignments
    }
    writers[TRUE_TREES] = partial(write_newick, simulation.genealogies)
    described = [
        {"name": tree.name, "sequences": tree.tips, "sites": locus.sites}
        | {name: getattr(tree, name) for name in ("relative_size", "relative_rate", "tmrca", "length")}
        for locus, tree in zip(simulation.alignments, simulation.genealogies, strict=True)
    ]
    contents = "1 locus and its true tree" if loci == 1 else f"{loci} loci and their true trees"
    truth = {"contents": contents, "loci": described, "discarded": simulation.discarded}
    return writers, truth


def _redrawn(count: int) -> Notice:
    return Notice(
        "genealogies_redrawn",
        f"Under this endless decline {count} draw(s) never coalesced and were repeated, so the trees kept "
        "are the shallower ones. To avoid that, end the decline: --demography expansion --change-time T.",
    )
