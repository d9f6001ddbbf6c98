"""A run as a TOML file: its options at the top, and a [[locus]] table for each source of data."""

import glob
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bayescoal.data.alignment import Alignment
from bayescoal.data.errors import InputError
from bayescoal.data.options import among, refuse_unknown
from bayescoal.formats.alignments.fasta import format_alignment
from bayescoal.formats.alignments.options import ReadOptions
from bayescoal.formats.dates.spelling import format_time
from bayescoal.formats.text import read_text
from bayescoal.model.site_options import CODON, PURINE_PYRIMIDINE, SiteSettings
from bayescoal.run.options.settings import LocusOptions, ModelFileOption, Settings
from bayescoal.run.results.summary import FORMAT_VERSION
from bayescoal.run.storage.checkpoints import former_folder
from bayescoal.run.storage.folders import CHECKPOINT, DATA_FILES, RUN_FILE
from bayescoal.run.storage.run_paths import moved, names_a_file, run_text

READING, RELATIVE = ReadOptions.names(), LocusOptions.names()
RUN_KEYS = [*Settings.names(), *READING, *RELATIVE, *ModelFileOption.names()]
LOCUS_KEYS = [*SiteSettings.names(), *READING, *RELATIVE, "file", "name", "link"]
LOCUS_KEYS.remove("structure")
_OF_THIS_MACHINE = ("cores", "scheduler")


@dataclass(frozen=True)
class Run:
    """Options, and one table for each source. A table has a list under "file", or an "alignment"."""

    options: dict[str, Any] = field(default_factory=dict)
    tables: list[dict[str, Any]] = field(default_factory=list)
    was_saved: bool = False

    @classmethod
    def of(cls, data: Any, options: Mapping[str, Any]) -> "Run":
        """Describe a run on alignments, on files, or on one TOML file, whose values `options` override."""
        refuse_unknown(options, RUN_KEYS, "an option of fit")
        given = _located({name: value for name, value in options.items() if value is not None}, Path())
        items = [] if data is None else list(data) if isinstance(data, list | tuple) else [data]
        if len(items) == 1 and not isinstance(items[0], str) and hasattr(items[0], "__next__"):
            items = list(items[0])
        paths = [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]
        if any(path.lower().endswith(".toml") for path in paths):
            if len(items) > 1:
                raise InputError("A TOML run file names its own data. Give it alone.")
            return read_run(paths[0]).overridden(cls(given))
        if paths and len(paths) == len(items):
            return cls(given, [{"file": paths}])
        return cls(given, [table for number, item in enumerate(items, 1) for table in _tables(item, number)])

    def overridden(self, other: "Run") -> "Run":
        """Return this run with the other's options, and with its data if it has any."""
        replaced = set(other.options)
        if replaced & {"draws", "ess"}:
            replaced |= {"draws", "ess"}

        def kept(table: dict[str, Any]) -> dict[str, Any]:
            return {name: value for name, value in table.items() if name not in replaced}

        tables = other.tables or [kept(table) for table in self.tables]
        return replace(self, options=kept(self.options) | other.options, tables=tables)

    def settings(self) -> Settings:
        usual: dict[str, Any] = {"demography": "constant"} if "structure" in self.options else {}
        return Settings(**usual | among(self.options, Settings.names()))

    @property
    def states_substitution(self) -> bool:
        return self.was_saved or any(
            among(table, SiteSettings.names()) for table in (self.options, *self.tables)
        )

    def with_options(self, **options: Any) -> "Run":
        return replace(self, options=self.options | options)

    def files(self, settings: Settings) -> dict[str, str]:
        """Return the TOML file that repeats the run, and a FASTA file for each alignment that has none."""
        options = among(self.options, [*READING, *RELATIVE, "model"]) | settings.chosen()
        # A choice that equals the default is kept too: it may override a data file's own model.
        options |= {name: getattr(settings, name) for name in among(self.options, Settings.names())}
        files, tables = {}, []
        for number, table in enumerate(self.tables, 1):
            if (alignment := table.get("alignment")) is None:
                tables.append(table | {"file": [os.path.abspath(path) for path in table["file"]]})
                continue
            stem = DATA_FILES.replace("*", str(number))
            files[name := f"{stem}.fasta"] = format_alignment(alignment)
            described, sample_table = _samples_of(alignment, f"{stem}.tsv", settings)
            files |= sample_table
            own = {key: getattr(alignment, key) for key in ("name", *RELATIVE) if key not in options}
            tables.append({"file": name, **own, **described, **among(table, ["link"])})
        kept = {name: value for name, value in options.items() if name not in _OF_THIS_MACHINE}
        if not isinstance(kept.get("schedule", ""), str):
            raise InputError("fit takes a schedule by name or as text. Use maximum_likelihood for this one.")
        return {RUN_FILE: run_text({"format_version": FORMAT_VERSION, **kept}, tables), **files}


def _samples_of(alignment: Alignment, name: str, settings: Settings) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the options and the table that give a saved alignment its samples again."""
    options: dict[str, Any] = {"unphased": True} if alignment.unphased else {}
    if (time := alignment.samples[0].time) is not None:
        options |= {"dates" if time.is_calendar else "ages": name, "date_field": "time"}
    if settings.structure:
        options["population_map"] = name
    rows = [
        f"{each.name}\t{each.population or ''}\t{format_time(each.time) if each.time else ''}\n"
        for each in alignment.samples
    ]
    return options, {name: "".join(["name\tpopulation\ttime\n", *rows])} if name in options.values() else {}


def _tables(item: Any, number: int) -> list[dict[str, Any]]:
    if isinstance(item, Alignment):
        return [{"alignment": item}]
    if isinstance(item, str | os.PathLike):
        return [{"file": [os.fspath(item)]}]
    if isinstance(item, list | tuple) and item:
        return [table | {"link": f"linked{number}"} for part in item for table in _tables(part, number)]
    raise InputError(f"fit takes file names or Alignments, not {type(item).__name__}.")


def read_run(path: str | os.PathLike[str]) -> Run:
    """Read a run file. Paths in it are relative to its own folder."""
    text = read_text(path)
    try:
        folder = Path(path).parent
        run = _parse(tomllib.loads(text), folder)
        if not _has_its_data(run) and (former := former_folder(folder / CHECKPOINT)):
            rebased = _parse(tomllib.loads(moved(text, former, folder)), folder)
            return rebased if _has_its_data(rebased) else run
        return run
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Words need quotes, and paths forward slashes."
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _has_its_data(run: Run) -> bool:
    return all(os.path.exists(path) for table in run.tables for path in table["file"])


def _parse(document: dict[str, Any], folder: Path) -> Run:
    was_saved = "format_version" in document
    version, tables = document.pop("format_version", FORMAT_VERSION), document.pop("locus", [])
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(f"format_version {version} is not one that this bayescoal reads. Upgrade it.")
    if not tables or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError('name the data in one or more tables: [[locus]], then file = "sample.fasta".')
    options = _underscored(document)
    refuse_unknown(options, RUN_KEYS, "an option of a run")
    run = Run(_located(options, folder))
    run.settings()
    for number, table in enumerate(tables, 1):
        try:
            run.tables.append(_locus_table(_underscored(table), folder))
        except InputError as error:
            raise InputError(f"[[locus]] {number}: {error}") from None
    # A saved run that names no model had the usual one, and must not now be given another.
    return replace(run, was_saved=was_saved)


def _locus_table(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    if misplaced := [key for key in table if key in RUN_KEYS and key not in LOCUS_KEYS]:
        raise InputError(f"{misplaced[0]!r} belongs to the whole run. Move it above the first [[locus]].")
    refuse_unknown(table, LOCUS_KEYS, "an option of a locus")
    names = table.get("file")
    names = [names] if isinstance(names, str) else names
    if not names or not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError('give its data as file = "sample.fasta", or a list of files.')
    paths = [path for name in names for path in _matches(folder, os.path.expanduser(name))]
    return _located(table, folder) | {"file": paths}


def _matches(folder: Path, name: str) -> list[str]:
    found = [] if os.path.exists(folder / name) else sorted(glob.glob(name, root_dir=folder))
    return [str(folder / each) for each in found or [name]]


def _underscored(table: dict[str, Any]) -> dict[str, Any]:
    return {name.replace("-", "_"): value for name, value in table.items()}


def _located(options: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Make paths absolute, and read categories of sites that were given as a file."""
    found = dict(options)
    for name, value in options.items():
        if not names_a_file(name, value):
            continue
        if not isinstance(value, str | os.PathLike):
            hint = ' Choose a substitution model with substitution="HKY", ts_tv=2 and so on.'
            raise InputError(
                f"{name} must be the name of a file, not {value!r}.{hint if name == 'model' else ''}"
            )
        found[name] = os.path.abspath(folder / os.path.expanduser(value))
    categories = options.get("site_categories")
    named = isinstance(categories, str | os.PathLike) and categories not in (CODON, PURINE_PYRIMIDINE)
    if named and os.path.isfile(path := folder / str(categories)):
        found["site_categories"] = read_text(path)
    return found
