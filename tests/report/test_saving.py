import inspect

import bayescoal as bc


def test_out_gets_a_report_from_python_too(tmp_path):
    trees = bc.simulate(bc.Constant(0.01), 8, 1, seed=1).genealogies
    bc.fit_trees(trees, method="ml", out=tmp_path / "run", progress=False)
    assert "<img" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert "overwrite" in inspect.signature(bc.fit).parameters
