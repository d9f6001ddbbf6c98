import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
# These folders hold scripts, which import their neighbours by name.
sys.path += [str(ROOT / "benchmarks"), str(ROOT / "examples" / "papers")]
