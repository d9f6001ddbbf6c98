"""The state of a run's chains on disk: plain arrays, replaced in one step."""

import json
import time
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bayescoal.data.errors import InputError
from bayescoal.run.results.summary import FORMAT_VERSION
from bayescoal.run.storage.folders import replacing

LEAST_INTERVAL_S = 5.0
MOST_TIME_SHARE = 0.05
_HEADER = "bayescoal_header"
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)


@dataclass
class Checkpoints:
    """`identity` holds whatever must be unchanged for a run to continue, by the name a user knows it by."""

    path: Path
    identity: dict[str, object]
    _next: float | None = field(default=None, init=False)

    def due(self) -> bool:
        """The clock starts at the first question, so that compiling does not count."""
        if self._next is None:
            self._next = time.monotonic() + LEAST_INTERVAL_S
        return time.monotonic() >= self._next

    def write(self, arrays: dict[str, np.ndarray]) -> None:
        began = time.monotonic()
        header = {
            "format_version": FORMAT_VERSION,
            "identity": self.identity,
            "folder": str(self.path.resolve().parent),
        }
        contents: dict[str, Any] = {_HEADER: np.array(json.dumps(header)), **arrays}
        with replacing(self.path) as scratch, scratch.open("wb") as file:
            np.savez(file, **contents)
        now = time.monotonic()
        self._next = now + max(LEAST_INTERVAL_S, (now - began) / MOST_TIME_SHARE)

    def read(self) -> dict[str, np.ndarray] | None:
        """Return the saved arrays, or None if nothing was saved. Another run's are refused."""
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            header = json.loads(str(arrays.pop(_HEADER)))
            version, identity = int(header["format_version"]), dict(header["identity"])
        except _DAMAGE:
            raise InputError(f"{self.path} is damaged. Start again with --overwrite.") from None
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} has format version {version}. Upgrade bayescoal to continue it.")
        _require_same(self.path.parent, identity, self.identity)
        return arrays


def _require_same(folder: Path, saved: dict[str, object], current: dict[str, object]) -> None:
    now = json.loads(json.dumps(current))
    if changed := [name for name in {**saved, **now} if saved.get(name) != now.get(name)]:
        raise InputError(
            f"Cannot resume {folder}: this run differs from the saved one in its {', '.join(changed)}. "
            "Resume with the same data and model, or use another --out."
        )


def former_folder(checkpoint: Path) -> Path | None:
    """Return where a checkpoint was written, which finds the data of a run that was moved without them."""
    try:
        with checkpoint.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return Path(json.loads(str(archive[_HEADER]))["folder"])
    except _DAMAGE:
        return None
