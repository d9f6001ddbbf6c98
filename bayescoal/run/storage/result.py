"""A result, and the folder in which it is saved."""

import json
import os
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from bayescoal.data.arrays import FloatArray, Trace
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.records import Json, from_json, to_json
from bayescoal.run.results.summary import FORMAT_VERSION, Summary
from bayescoal.run.storage import netcdf
from bayescoal.run.storage.folders import (
    DATA_FILES,
    DATASETS,
    POSTERIOR,
    REPORT,
    RUN_FILE,
    SUMMARY,
    prepare_folder,
    write_text,
)
from bayescoal.run.storage.run_paths import moved


@dataclass(eq=False, repr=False)
class Result:
    """The answer of an analysis.

    `summary` is what summary.json holds. `trace` is the ArviZ trace, or None without a posterior.
    `datasets` are xarray Datasets for plots, by name. `files` are further texts to save, by file name.
    """

    summary: dict[str, Any]
    trace: Trace = None
    datasets: dict[str, Any] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    _last_read: tuple[Json, Summary] | None = field(default=None, init=False)
    _origin: Path | None = field(default=None, init=False)

    @property
    def typed(self) -> Summary:
        """The summary as frozen records, as in `result.typed.posterior["theta"].median`."""
        # Reading takes a while, and a script may change the dictionary.
        now = to_json(self.summary)
        if self._last_read is None or self._last_read[0] != now:
            self._last_read = now, from_json(Summary, now)
        return self._last_read[1]

    @property
    def posterior(self) -> dict[str, Any]:
        """Each variable's mean, sd, median, 95% limits (lower, upper), ess_bulk and r_hat."""
        return self.summary.get("posterior") or {}

    @property
    def ml(self) -> dict[str, Any]:
        """Each parameter's maximum-likelihood estimate and 95% limits (lower, upper)."""
        return self.summary.get("ml") or {}

    @property
    def warnings(self) -> list[Notice]:
        return [Notice(warning["code"], warning["message"]) for warning in self.summary.get("warnings", [])]

    @property
    def converged(self) -> bool | None:
        """Whether the chains met their targets; None without a posterior."""
        return (self.summary.get("convergence") or {}).get("converged")

    def draws(self, name: str) -> FloatArray:
        """Return a variable's posterior draws, chain after chain, along the first axis."""
        known = [] if self.trace is None else list(self.trace["posterior"].data_vars)
        if name not in known:
            raise KeyError(f"No posterior draws of {name!r}; there are {', '.join(known) or 'none'}.")
        values = self.trace["posterior"][name].values
        return values.reshape(-1, *values.shape[2:])

    def to_json(self) -> str:
        return json.dumps(to_json(self.summary), indent=2, allow_nan=False)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the result into a folder that `load` opens. Each file appears whole or not at all."""
        path = prepare_folder(folder, overwrite=overwrite)
        stale = {POSTERIOR, DATASETS, REPORT, *listed_files(path)} - set(self.files)
        if self.trace is not None:
            netcdf.write_trace(self.trace, path / POSTERIOR)
            stale.remove(POSTERIOR)
        if self.datasets:
            netcdf.write_groups(self.datasets, path / DATASETS)
            stale.remove(DATASETS)
        for name, text in self.files.items():
            write_text(path / name, moved(text, self._origin, path) if name == RUN_FILE else text)
        for name in stale:
            (path / name).unlink(missing_ok=True)
        self.summary["files"] = sorted(self.files)
        write_text(path / SUMMARY, self.to_json() + "\n")

    def __repr__(self) -> str:
        from bayescoal.run.display.screen import screen

        return screen(self.typed)

    def _repr_html_(self) -> str:
        from bayescoal.run.display.notebook import notebook_html

        return notebook_html(self.typed)


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a run saved by `--out` or `Result.save`."""
    path = Path(folder)
    if path.name == SUMMARY and path.is_file():
        path = path.parent
    summary = _read_summary(path)
    trace = netcdf.read_trace(path / POSTERIOR) if (path / POSTERIOR).exists() else None
    datasets = netcdf.read_groups(path / DATASETS) if (path / DATASETS).exists() else {}
    files = {name: (path / name).read_text("utf-8", "replace") for name in _present_files(path, summary)}
    result = Result(summary, trace, datasets, files)
    result._origin = path.resolve()
    return result


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the folder that --out wrote.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}). Run the analysis again.") from None
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path} has no format_version, so it is not a bayescoal summary.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this bayescoal reads up to {FORMAT_VERSION}. "
            "Upgrade bayescoal."
        )
    return summary


def _present_files(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Only names directly inside the folder count, whatever the summary claims."""
    listed = summary.get("files")
    names = listed if isinstance(listed, list) else []
    return [entry.name for entry in sorted(folder.iterdir()) if entry.name in names and entry.is_file()]


def listed_files(folder: Path) -> list[str]:
    """Name the further files that go when the result in this folder is replaced."""
    try:
        names = _present_files(folder, _read_summary(folder))
    except InputError:
        return []
    return [name for name in names if not fnmatch(name, DATA_FILES)]
