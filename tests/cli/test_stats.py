import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from bayescoal.cli.main import main

SAMPLE = ">a\nAAAAA\n>b\nAAAAA\n>c\nCAAAA\n>d\nCGTAA\n"


@pytest.fixture
def sample(tmp_path):
    (tmp_path / "four.fasta").write_text(SAMPLE)
    return str(tmp_path / "four.fasta")


def stats(*arguments):
    return CliRunner().invoke(main, ["stats", *arguments])


def test_text_gives_the_estimates_and_the_rule_for_missing_data(sample):
    text = stats(sample).stdout
    assert "four: 4 sequences, 5 sites" in text and "0.32727" in text and "missing data" in text
    assert max(map(len, text.splitlines())) <= 80


def test_many_loci_make_a_table(tmp_path):
    for name in "vwxyz":
        (tmp_path / name).write_text(SAMPLE)
    assert stats(*map(str, tmp_path.iterdir())).stdout.count(" 0.327 ") == 5


def test_json_is_alone_on_standard_output_and_carries_the_warnings(tmp_path):
    (tmp_path / "snps.fasta").write_text(">a\nAAAAAA\n>b\nAAACCC\n>c\nGGGAAA\n")
    result = stats(str(tmp_path / "snps.fasta"), "--json")
    summary = json.loads(result.stdout)
    assert [warning["code"] for warning in summary["warnings"]] == ["variable_sites_only"]
    assert "variable_sites_only" in result.stderr and summary["format_version"] == 1

    mended = json.loads(stats(str(tmp_path / "snps.fasta"), "--json", "--full-length", "600").stdout)
    assert not mended["warnings"] and mended["loci"][0]["watterson"] == pytest.approx(6 / 1.5 / 600)


def test_a_bad_file_exits_2(tmp_path):
    result = stats(str(tmp_path / "absent.fasta"))
    assert result.exit_code == 2 and "absent.fasta" in result.stderr


def test_no_heavy_library_is_loaded(sample):
    script = (
        "import sys; from bayescoal.cli.main import main;"
        f"main(['stats', {sample!r}], standalone_mode=False); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    heavy = {"scipy", "pymc", "pytensor", "numba", "arviz", "xarray", "matplotlib", "msprime"}
    assert not heavy & set(loaded.stdout.split())
