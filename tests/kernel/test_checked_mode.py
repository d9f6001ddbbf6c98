"""With BAYESCOAL_CHECK=1 the kernel checks its bounds, and its cached values against fresh ones."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
pytestmark = pytest.mark.slow


def checked(*arguments):
    environment = os.environ | {"BAYESCOAL_CHECK": "1", "PYTHONPATH": str(TESTS)}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=False
    )


MOVE_TESTS = (
    "test_moves.py",
    "test_dated_and_structured_moves.py",
    "test_phase_moves.py",
    "test_narrowing.py",
)
ONE_OF_EACH_KIND = (
    "(all-True and dated) or relaxed or (all_moves and islands) "
    "or (narrow_columns and all and gamma) or holed"
)


@pytest.mark.parametrize(
    "chosen", [ONE_OF_EACH_KIND, pytest.param("", marks=pytest.mark.slowest)], ids=["some", "all"]
)
def test_the_tests_of_the_moves_pass_the_checks(chosen):
    done = checked(
        "-m", "pytest", "-q", "-m", "", "-k", chosen, *(TESTS / "kernel" / name for name in MOVE_TESTS)
    )
    assert done.returncode == 0, done.stdout


def test_a_child_outside_the_tree_is_caught():
    done = checked(
        "-c",
        "import numpy as np; from support.fixed_chains import *; "
        "chain = make_chain(HISTORIES['growth'].epochs(), 5, 'all'); "
        "chain.loci[0].tree.parent[:] = 99; chain.state.table[0, 0] = 99; chain.draw(np.arange(3))",
    )
    assert "outside an array" in done.stderr
