"""The package as a user installs it. These need the package index."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_fits_outside_the_checkout(source, tmp_path):
    """Two runs start at once on an empty cache, and neither may write into the installation."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE}
    subprocess.run([sys.executable, "-m", "venv", "venv"], check=True, **options)
    pip, requirement = ["venv/bin/python", "-m", "pip", "--quiet"], f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", ROOT], check=True, **options)
        [requirement] = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", requirement], check=True, **options)
    [installed] = tmp_path.glob("venv/lib/*/site-packages/bayescoal")
    before = set(installed.rglob("*"))

    fit = [
        "venv/bin/bayescoal",
        "fit",
        ROOT / "examples/data/growth25.fasta",
        "--seed",
        "1",
        "--json",
        "--out",
    ]
    runs = [subprocess.Popen([*fit, name], **options) for name in "ab"]
    first, second = (json.loads(run.communicate()[0]) for run in runs)
    assert first["posterior"] == second["posterior"]
    assert first["posterior"]["g"]["lower"] > 0
    assert (tmp_path / "a" / "report.html").exists()
    assert set(installed.rglob("*")) == before
