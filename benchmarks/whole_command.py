"""Wall time of the command as a user meets it: the first run with empty caches, later runs, and --help."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLE = Path(__file__).parent.parent / "examples" / "data" / "growth25.fasta"


def seconds(arguments: list[str], environment: dict[str, str]) -> float:
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "bayescoal", *arguments], env=environment, check=True, capture_output=True
    )
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("alignment", nargs="?", default=str(EXAMPLE))
    fit = ["fit", parser.parse_args().alignment, "--seed", "1"]
    with tempfile.TemporaryDirectory() as home:
        caches = {"XDG_CACHE_HOME": home, "MPLCONFIGDIR": home, "PYTENSOR_FLAGS": f"base_compiledir={home}"}
        environment = os.environ | caches
        print("| Command | Seconds |\n|---|--:|")
        print(f"| `fit`, first run | {seconds(fit, environment):.0f} |")
        for name, arguments in [
            ("fit", fit),
            ("fit --out", [*fit, "--out", f"{home}/out", "--overwrite"]),
            ("stats", ["stats", fit[1]]),
            ("--help", ["--help"]),
        ]:
            print(
                f"| `{name}` | {statistics.median(seconds(arguments, environment) for _ in range(3)):.2f} |"
            )


if __name__ == "__main__":
    main()
