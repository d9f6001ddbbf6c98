"""Rerun `make example`'s analysis, and put its output and its figure into the README.

python docs/figures/readme.py
"""

import re
from pathlib import Path

import bayescoal as bc

ROOT = Path(__file__).resolve().parents[2]

result = bc.fit(ROOT / "examples/data/growth25.fasta", ts_tv=2, seed=1)

axes = bc.plots.comparison(result)
for ax in axes:
    ax.spines[["top", "right"]].set_visible(False)
axes[0].figure.savefig(ROOT / "docs/figures/comparison.png", dpi=110, metadata={"Software": None})

readme = ROOT / "README.md"
block = re.compile(r"(<!-- written by docs/figures/readme.py -->\n```text\n).*?(```)", re.DOTALL)
text, found = block.subn(lambda match: f"{match[1]}{result}\n{match[2]}", readme.read_text("utf-8"))
if found != 1:
    raise SystemExit("README.md has lost the comment that marks the example's output.")
readme.write_text(text, "utf-8")
