"""Maximum likelihood from sequences."""

import gc
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from support.ml_cases import Quadrature, with_mutations

import bayescoal as bc
from bayescoal.ml.schedules import NAMED, as_schedule
from bayescoal.ml.surface import Surface

GROWTH25 = Path(__file__).parents[2] / "examples" / "data" / "growth25.fasta"
QUICK = bc.Adaptive(precision=0.1, max_genealogies=3000)
PAIR = with_mutations(2, 500, [[0]] * 10)
TRIPLE = with_mutations(3, 500, [[0]] * 10 + [[1]] * 2)
TRIPLE_SURFACE = Quadrature(TRIPLE, points=150)


def assert_matches(ml, exact, build, points):
    """Compare log L at each point with that at the first, in Monte Carlo errors, which must be small."""
    family, first = ml.problem.family, points[0]
    for point in points[1:]:
        variance = ml.peak.surface.contrast_variance(
            [family.point(point), family.point(first)], [1, -1]
        ).sum()
        expected = exact(build(**point)) - exact(build(**first))
        found = ml.log_likelihood(**point) - ml.log_likelihood(**first)
        assert found == pytest.approx(expected, abs=min(4 * np.sqrt(variance) + 0.005, 0.4))


@pytest.mark.parametrize("schedule", ["adaptive", "5x200/2,6x12000/2+20"])
@pytest.mark.parametrize("alignment", [PAIR, TRIPLE], ids=["two", "three"])
def test_surface_matches_quadrature(alignment, schedule):
    # The 1995 move is tried with Θ fixed, since a pair would otherwise lead it towards infinity.
    options = {} if schedule == "adaptive" else {"fixed": {"theta": 0.03}}
    ml = bc.maximum_likelihood(alignment, bc.JC(), schedule=schedule, seed=1, **options)
    thetas = (0.03, 0.015, 0.08) if schedule == "adaptive" else (0.03,)
    points = [{"theta": theta, "g": g} for theta in thetas for g in (100, 0, -40, 200)]
    exact = Quadrature(PAIR) if alignment is PAIR else TRIPLE_SURFACE
    assert_matches(ml, exact, bc.ExponentialGrowth, points)


@pytest.mark.parametrize(
    ("name", "build", "points"),
    [
        ("expansion", lambda theta, g: bc.Expansion(theta, g, 0.006), [(0.02, 0), (0.02, 90), (0.04, 150)]),
        ("two-stage", lambda theta, g: bc.TwoStage(theta, g, 0.006), [(0.02, 0), (0.02, 150), (0.01, -50)]),
        (
            "stepwise",
            lambda **sizes: bc.Stepwise(*sizes.values(), 0.006),
            [(0.02, 0.02), (0.01, 0.03), (0.04, 0.01)],
        ),
    ],
)
def test_other_histories_match_quadrature(name, build, points):
    schedule = bc.Adaptive(max_genealogies=8000)
    ml = bc.maximum_likelihood(TRIPLE, bc.JC(), demography=name, change_time=0.006, schedule=schedule, seed=2)
    points = [dict(zip(ml.estimates, point, strict=True)) for point in points]
    assert_matches(ml, TRIPLE_SURFACE, build, points)


@pytest.mark.parametrize("schedule", [QUICK, "2x40/2,3x1500/3"], ids=["adaptive", "1995 move"])
def test_monte_carlo_error_is_the_spread_over_seeds(schedule):
    best = optimize.minimize_scalar(
        lambda t: -TRIPLE_SURFACE(bc.Constant(t)), bounds=(0.005, 0.05), options={"xatol": 1e-7}
    ).x
    rows = [
        bc.maximum_likelihood(TRIPLE, bc.JC(), demography="constant", schedule=schedule, seed=seed).summary()[
            "theta"
        ]
        for seed in range(40)
    ]
    scores = np.array([(row["estimate"] - best) / row["mc_error"] for row in rows])
    assert abs(scores.mean()) < 3.5 / np.sqrt(40)
    assert scores.std() == pytest.approx(1, abs=3.5 / np.sqrt(80))


def test_default_finds_the_converged_maximum():
    """The reference is from an independent sampler whose posterior agrees with BEAST's."""
    ml = bc.maximum_likelihood(bc.read_alignment(GROWTH25), start={"theta": 0.001, "g": -50}, seed=1)
    assert ml.estimates["theta"] == pytest.approx(0.1779, abs=0.15 * 0.113)
    assert ml.estimates["g"] == pytest.approx(290, abs=0.15 * 92.3)
    assert ml.interval("g") == pytest.approx((140, 489), abs=0.25 * 92.3)
    assert ml.constant_size["theta"] == pytest.approx(0.0634, rel=0.04)
    assert ml.notices == []
    arrays = ml.arrays()
    assert arrays["surface_support"][arrays["surface"] > -3].min() > 20


def test_a_short_schedule_says_where_its_weights_fail():
    ml = bc.maximum_likelihood(bc.read_alignment(GROWTH25), schedule="2x200/20,1x400/20", seed=1)
    assert ml.genealogies == 40
    assert "ml_weights_unsupported" in [notice.code for notice in ml.notices]


def test_the_remedy_for_an_imprecise_run_is_a_schedule_that_fit_takes(monkeypatch):
    monkeypatch.setattr("bayescoal.ml.fitted._NOTABLE_ERROR", 0)  # otherwise only some seeds are imprecise
    alignment = bc.read_alignment(GROWTH25)
    short = bc.fit(alignment, method="ml", ts_tv=2, schedule="adaptive:500", seed=1, progress=False)
    assert any("--schedule adaptive:2500," in notice.message for notice in short.warnings)
    assert short.summary["ml"]["schedule"] == "adaptive:500"
    assert as_schedule(str(own := bc.Adaptive(0.02, 100_000))) == own


def test_named_schedules_are_the_papers():
    assert as_schedule("10x1000/20,2x15000/20") == NAMED["1998"]
    assert as_schedule(str(own := bc.Schedule(bc.Chains(0, 10), bc.Chains(3, 90, 3, 7), "all"))) == own
    totals = {
        name: [
            chains.count * (chains.discard + chains.steps) for chains in (NAMED[name].short, NAMED[name].long)
        ]
        for name in ("1995", "1995-table1")
    }
    assert totals == {"1995": [15_000, 24_000], "1995-table1": [6000, 6000]}
    ml = bc.maximum_likelihood(bc.read_alignment(GROWTH25), schedule="1998", seed=1)
    assert ml.genealogies == 10 * 50 + 2 * 750
    assert ml.estimates["g"] == pytest.approx(290, abs=4 * ml.summary()["g"]["mc_error"])


@pytest.mark.parametrize("carried", [True, False])
def test_loci_with_their_own_sizes_and_rates_multiply(carried, monkeypatch):
    monkeypatch.setattr("bayescoal.ml.estimator._suits_carrying", lambda problem: carried)
    schedule = bc.Adaptive(0.05, 3000, intervals=False)
    loci = [replace(TRIPLE, relative_size=0.25, relative_rate=3.0), replace(PAIR, relative_rate=0.5)]
    pair = Quadrature(PAIR)

    def exact(history):
        return TRIPLE_SURFACE(history.epochs().for_locus(0.25, 3)) + pair(history.epochs().for_locus(1, 0.5))

    ml = bc.maximum_likelihood(loci, bc.JC(), schedule=schedule, each_locus=False, seed=3)
    points = [{"theta": theta, "g": g} for theta, g in ((0.04, 30), (0.025, 0), (0.06, 60), (0.03, 40))]
    assert_matches(ml, exact, bc.ExponentialGrowth, points)


def test_linked_segments_act_as_one_alignment():
    halves = [replace(TRIPLE, codes=TRIPLE.codes[:, start::2]) for start in (0, 1)]
    ml = bc.maximum_likelihood([halves], [[bc.JC(), bc.JC()]], demography="constant", seed=4)
    points = [{"theta": theta} for theta in (0.015, 0.008, 0.04)]
    assert_matches(ml, TRIPLE_SURFACE, bc.Constant, points)
    assert ml.loci == []


def test_results_depend_on_the_seed_alone():
    def copying_map(task, *arguments):
        """Behave as a pool of processes does."""
        calls = [pickle.loads(pickle.dumps((task, call))) for call in zip(*arguments, strict=True)]
        return [pickle.loads(pickle.dumps(task(*call))) for task, call in calls]

    loci = bc.simulate(bc.ExponentialGrowth(0.05, 50), 6, 1500, loci=2, seed=1).alignments
    model = bc.HKY(rates=bc.GammaRates(0.5))
    options = {"schedule": bc.Adaptive(0.2, 500, intervals=False), "seed": 5}
    alone = bc.maximum_likelihood(loci, model, **options).summary()
    with ThreadPoolExecutor(2) as threads:
        assert bc.maximum_likelihood(loci, model, executor=threads, **options).summary() == alone
    assert bc.maximum_likelihood(loci, model, executor=copying_map, **options).summary() == alone
    assert [row["name"] for row in alone["loci"]] == [locus.name for locus in loci]


def test_one_pair_gives_the_lower_limit_that_quadrature_gives():
    ml, exact = bc.maximum_likelihood(PAIR, bc.JC(), seed=6), Quadrature(PAIR)
    lower, upper = ml.interval("g")
    assert (upper, ml.estimates["g"], ml.history) == (None, None, None)
    assert "one pair" in ml.statement and f"{lower:.3g}" in ml.statement
    # At infinite growth the pair coalesces at exactly the best time.
    highest = (exact.log_weights - np.log(np.diff(0.3 * np.linspace(0, 1, 301) ** 3))).max()
    best = optimize.minimize_scalar(lambda x: -exact(bc.ExponentialGrowth(np.exp(x), lower)), bounds=(-9, 0))
    assert highest + best.fun == pytest.approx(1.92, abs=0.4)


@pytest.mark.parametrize("schedule", ["adaptive", "1998"])
def test_star_like_data_have_no_finite_maximum(schedule):
    ml = bc.maximum_likelihood(
        with_mutations(8, 500, [[i % 8] for i in range(16)]), schedule=schedule, seed=7
    )
    assert ml.estimates == {"theta": None, "g": None}
    assert ml.interval("g")[0] > 0 and ml.interval("g")[1] is None and ml.interval("theta")[1] is None
    assert "star-like" in ml.notices[0].message


def test_invariant_data_give_an_upper_limit_at_constant_size():
    ml = bc.maximum_likelihood(with_mutations(12, 800, []), bc.JC(), seed=8)
    # Watterson's P(S = 0), which leaves out only the mutations that undo each other.
    limit = optimize.brentq(lambda theta: np.log1p(800 * theta / np.arange(1, 12)).sum() - 1.92, 0, 1)
    assert ml.interval("theta") == (0, pytest.approx(limit, rel=0.03))
    assert ml.estimates == {"theta": 0, "g": None} and ml.interval("g") == (None, None)
    assert "g is undetermined" in ml.statement and "at g = 0" in ml.statement
    held = bc.maximum_likelihood(with_mutations(12, 800, []), fixed={"theta": 0.01}, seed=8)
    assert held.interval("g")[0] > 0 and held.interval("g")[1] is None


def test_bad_data_are_refused():
    with pytest.raises(bc.InputError, match="read_alignment"):
        bc.maximum_likelihood("sample.fasta")
    with pytest.raises(bc.InputError, match="one for each locus"):
        bc.maximum_likelihood([PAIR, TRIPLE], [bc.JC()])
    with pytest.raises(bc.InputError, match="at least one"):
        bc.maximum_likelihood([])


def test_superseded_surfaces_are_freed_without_the_collector():
    def surfaces():
        return sum(type(each) is Surface for each in gc.get_objects())

    gc.collect()
    before = surfaces()
    gc.disable()
    try:
        ml = bc.maximum_likelihood(TRIPLE, demography="constant", seed=1)
        assert len(ml.peak.surface.drivers) > 1 and surfaces() == before + 1
    finally:
        gc.enable()
