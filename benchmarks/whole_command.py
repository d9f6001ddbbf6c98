"""Wall time of whole commands, beside the released version's in the same run.

    python benchmarks/whole_command.py [--first] "fit sample.fasta --ts-tv 100 --out OUT" ...

OUT stands for a scratch folder. The released version is taken from this repository's history.
"""

import argparse
import os
import shlex
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASED = "e0ec466"
EXAMPLE = f"fit {shlex.quote(str(ROOT / 'examples' / 'data' / 'growth25.fasta'))} --ts-tv 2 --out OUT"


def seconds(source: Path, command: str, seed: int, caches: dict[str, str], limit: float | None) -> float:
    """A run that is stopped at the limit counts as having taken that long."""
    with tempfile.TemporaryDirectory() as out:
        arguments = [out if word == "OUT" else word for word in shlex.split(command)]
        environment = os.environ | caches | {"PYTHONPATH": str(source)}
        began = time.perf_counter()
        try:
            subprocess.run(
                [sys.executable, "-P", "-m", "bayescoal", *arguments, f"--seed={seed}"],
                env=environment,
                check=True,
                capture_output=True,
                timeout=limit,
            )
        except subprocess.TimeoutExpired:
            print(f"Stopped {source.name} after {limit:g} s.", flush=True)
        return time.perf_counter() - began


def empty_caches(folder: Path) -> dict[str, str]:
    names = ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR")
    return dict.fromkeys(names, str(folder)) | {"PYTENSOR_FLAGS": f"base_compiledir={folder}"}


def show(name: str, pairs: list[list[float]]) -> None:
    old, new = map(statistics.median, zip(*pairs, strict=True))
    print(
        f"| {name} | {old:.1f} | {new:.1f} | {statistics.median(a / b for a, b in pairs):.2f} |", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commands", nargs="*", default=[EXAMPLE])
    parser.add_argument(
        "--turns", type=int, default=3, help="the versions take turns, since a machine drifts"
    )
    parser.add_argument("--first", action="store_true", help="begin with empty caches, and time that run too")
    parser.add_argument("--limit", type=float, help="stop a run after this many seconds")
    options = parser.parse_args()
    print("| Command | Released, s | Now, s | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        archive, released = Path(scratch, "released.tar"), Path(scratch, "released")
        subprocess.run(["git", "archive", "-o", archive, RELEASED, "bayescoal"], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(released, filter="data")
        versions = [
            (source, empty_caches(Path(scratch, f"cache{number}")) if options.first else {})
            for number, source in enumerate([released, ROOT])
        ]
        for command in options.commands:
            first, *later = (
                [seconds(source, command, seed, caches, options.limit) for source, caches in versions]
                for seed in range(1 + options.turns)
            )
            show(f"`{command}`, first run" if options.first else "Warming up", [first])
            if later:
                show(f"`{command}`", later)


if __name__ == "__main__":
    main()
