"""Studies with an aim: their answers against closed forms, their batches, and their checkpoints."""

import pickle
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from multilattice._fitting.aiming import kriging, stretching
from multilattice._surrogate.series import expansion_of
from pickles import load_pickle
from reference import ROOT

FROZEN = ROOT / "tests" / "data" / "version-5"
NORMAL, SQUARE = stats.norm(), [(0, 1)] * 2
BEAM = {"width": (1, 3), "height": (1, 3)}
LIGHTEST = ml.Minimum("mass", subject_to={"sag": (None, 0.2)})


def beam(x):
    """The lightest that keeps the limit has a width of 1 and a height of ∛5."""
    return {"mass": x[:, 0] * x[:, 1] + np.sin(x[:, 0] - 1) ** 2, "sag": 1 / (x[:, 0] * x[:, 1] ** 3)}


def bowl(x):
    return (
        np.log(1 + 4 * (x[:, 0] - 0.3) ** 2 + np.sin(2 * (x[:, 1] - 0.6)) ** 2) + np.abs(x[:, 0] - 0.3) ** 3
    )


def wavy(x):
    return x[:, 1] + 0.4 * np.sin(2 * x[:, 0])


def chance_of_wavy(threshold):
    z, weights = np.polynomial.hermite_e.hermegauss(150)
    return weights @ NORMAL.sf(threshold - 0.4 * np.sin(2 * z)) / weights.sum()


def quietly(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.AccuracyWarning)
        return call(*arguments, **options)


def assert_is_near(found, truth, share):
    assert found.interval[0] <= truth <= found.interval[1]
    assert found.value == pytest.approx(truth, rel=share)


@pytest.mark.parametrize("seed", range(2))
def test_a_rare_event_is_measured_and_settles(seed):
    series = ml.Study([NORMAL] * 2, seed=seed).run(wavy, budget=100, aim=ml.Threshold(above=4.5))
    assert_is_near(series.probability(above=4.5), chance_of_wavy(4.5), 0.04)
    assert series.stopped_by == "settled"
    assert series.n_samples < 100
    assert not series.doubts
    # Its statistics are still those of the inputs' distribution.
    points = series.draw(2**14)
    assert (series.mean(), series.std()) == pytest.approx(
        (series(points).mean(), series(points).std()), abs=0.002
    )
    assert (series(points) - wavy(points)).std() < 1.5 * np.sqrt(1 - series.q2) * series.std()


def test_a_second_region_is_found_though_the_first_runs_fit_exactly():
    def margin(x):
        return np.minimum(3.6 - x[:, 0], 4 * (3.6 + x[:, 1]))

    series = ml.Study([NORMAL] * 2).run(margin, budget=60, aim=ml.Threshold(below=0))
    assert_is_near(series.probability(below=0), 2 * NORMAL.sf(3.6), 0.15)


def test_a_kink_is_followed_and_the_bracket_is_saved(tmp_path):
    def both(x):
        return np.minimum(x[:, 0] - 2.5, np.sinh(x[:, 1] - 2.8))

    series = ml.Study([NORMAL] * 2).run(both, budget=60, aim=ml.Threshold(above=0))
    found = series.probability(above=0)
    assert_is_near(found, NORMAL.sf(2.5) * NORMAL.sf(2.8), 0.08)
    assert found.interval[1] < 1.5 * found.interval[0]
    series.save(tmp_path / "kink.npz")
    assert ml.load(tmp_path / "kink.npz").probability(above=0).interval.tolist() == found.interval.tolist()
    # Another event has only the intervals of the fit to go by.
    assert_is_near(series.probability(above=-1), NORMAL.sf(1.5) * NORMAL.sf(2.8 - np.arcsinh(1)), 0.3)


def test_a_threshold_takes_all_kinds_of_input():
    inputs = {
        "a": NORMAL,
        "b": NORMAL,
        "alloy": ml.Categories(["steel", "brass"], [3, 1]),
        "ribs": stats.randint(0, 3),
        "angle": ml.Periodic(0, 360),
        "gravity": 9.81,
    }

    def f(x):
        shift = 0.5 * (x["alloy"] == "brass") + 0.2 * x["ribs"] + 0.3 * np.cos(np.radians(x["angle"]))
        return {"other": x["a"] ** 2, "load": x["a"] + x["b"] + shift}

    study = ml.Study(inputs, correlation={("a", "b"): 0.5})
    series = study.run(f, budget=40, aim=ml.Threshold(above=7, output="load"), as_dict=True)
    shifts = np.add.outer(
        np.add.outer([0, 0, 0, 0.5], [0, 0.2, 0.4]), 0.3 * np.cos(np.arange(24) * np.pi / 12)
    )
    truth = NORMAL.sf((7 - shifts) / np.sqrt(2 + 4 * np.sin(np.pi / 12))).mean()
    assert series.probability(above={"other": 1, "load": 7}).value[1] == pytest.approx(truth, rel=0.05)
    points = study.samples.points
    assert (set(points[:, 2]), set(points[:, 3]), set(points[:, 5])) == ({0, 1}, {0, 1, 2}, {9.81})


def test_a_likely_event_is_aimed_at_by_its_opposite():
    series = ml.Study([NORMAL] * 2).run(
        lambda x: np.arcsinh(x.sum(axis=1)), budget=48, aim=ml.Threshold(below=2.4)
    )
    assert 1 - series.probability(below=2.4).value == pytest.approx(
        NORMAL.sf(np.sinh(2.4) / 2**0.5), rel=0.05
    )


def test_a_likely_event_with_a_wave_that_the_fit_takes_for_noise():
    series = ml.Study([NORMAL] * 2).run(wavy, budget=48, aim=ml.Threshold(below=4))
    found = series.probability(below=4)
    assert 1 - found.value == pytest.approx(chance_of_wavy(4), rel=0.05)
    assert found.interval[0] <= 1 - chance_of_wavy(4) <= found.interval[1]


def test_an_impossible_event_settles_at_zero_and_the_warning_names_the_remedy():
    series = ml.Study(SQUARE).run(lambda x: x.sum(axis=1), budget=100, aim=ml.Threshold(above=3))
    assert series.stopped_by == "settled"
    with pytest.warns(ml.AccuracyWarning, match="beyond the runs.*aim=Threshold"):
        assert series.probability(above=3).value == 0


@pytest.mark.parametrize("seed", range(2))
def test_the_best_run_is_real_and_keeps_the_limit(seed):
    study = ml.Study(BEAM, seed=seed)
    study.run(beam, budget=32, aim=LIGHTEST)
    best = study.best(LIGHTEST)
    assert best.values.tolist() == [own[0] for own in beam(best.point[None]).values()]
    assert best.point.tolist() == study.samples.points[best.id].tolist() == list(best.inputs.values())
    assert best.values[1] <= 0.2
    assert best.value == pytest.approx(5 ** (1 / 3), rel=1e-4)


def test_an_optimum_settles_and_says_so():
    study = ml.Study(SQUARE)
    series = study.run(lambda x: 1e6 - 1e3 * bowl(x), aim=ml.Maximum())
    assert (series.stopped_by, series.n_samples < 100) == ("settled", True)
    assert study.best().point == pytest.approx([0.3, 0.6], abs=1e-3)
    assert ml.Study(SQUARE).run(bowl, budget=18, aim=ml.Minimum()).stopped_by == "budget"


def test_an_optimum_takes_all_kinds_of_input():
    inputs = {
        "alloy": ml.Categories(["steel", "brass", "tin"]),
        "ribs": stats.randint(1, 10),
        "angle": ml.Periodic(0, 360),
        "rate": stats.loguniform(1e-4, 1),
        "gravity": 9.81,
    }

    def f(x):
        cost = (x["alloy"] != "tin") + np.hypot(1, x["ribs"] - 6.2) - np.cos(np.radians(x["angle"] - 358))
        return cost + np.log10(x["rate"] / 0.003) ** 2

    study = ml.Study(inputs)
    study.run(f, budget=56, aim=ml.Minimum(), as_dict=True)
    best = study.best().inputs
    assert (best["alloy"], best["ribs"], best["gravity"]) == ("tin", 6, 9.81)
    assert (best["angle"], best["rate"]) == (pytest.approx(358, abs=1), pytest.approx(0.003, rel=0.02))


def test_discrete_inputs_run_out_of_points():
    study = ml.Study([stats.randint(0, 5), ml.Categories(["a", "b", "c", "d"])])
    series = study.run(lambda x: np.sin(x[:, 0] + 2 * x[:, 1]), budget=60, aim=ml.Minimum())
    assert series.stopped_by == "settled"
    assert len(np.unique(study.samples.points, axis=0)) == 20
    assert len(study.ask(3, aim=ml.Minimum())[0]) == 0


def test_aimed_runs_keep_away_from_failures():
    """The slope leads into the part that fails, so without care nearly all of the 36 would go there."""

    def f(x):
        return np.where(x[:, 0] > 0.7, np.nan, (x[:, 1] - 0.5) ** 2 + (x[:, 2] - 0.5) ** 2 - x[:, 0])

    failed = []
    for seed in range(3):
        study = ml.Study([(0, 1)] * 3, seed=seed)
        quietly(study.run, f, budget=48, aim=ml.Minimum())
        failed.append(np.count_nonzero(study.samples.status[12:] == "failed"))
        assert study.best().value < -0.68
    assert np.mean(failed) <= 15


def test_limits_that_no_run_keeps_are_said():
    study, aim = ml.Study(BEAM), ml.Minimum("mass", subject_to={"sag": (None, 0.001)})
    with pytest.warns(ml.AccuracyWarning, match="none of the 16 good runs keeps the limits"):
        study.run(beam, budget=16, aim=aim)
    with pytest.raises(ValueError, match=r"nearest, run \d+, has sag = 0.0123457, where at most 0.001"):
        study.best()


@pytest.mark.parametrize("aim", [ml.Minimum(), ml.Threshold(below=0.01)], ids=repr)
def test_asking_again_repeats_no_pending_point(aim):
    study = ml.Study(SQUARE)
    ids, points = study.ask(aim=aim)
    assert np.array_equal(points, ml.Study(SQUARE).ask(12)[1])
    study.tell(ids, bowl(points))
    ids, points = map(np.concatenate, zip(study.ask(5, aim=aim), study.ask(5, aim=aim), strict=True))
    assert ids.tolist() == list(range(12, 22))
    assert np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(10, 1)].min() > 0.005
    # The even sequence goes on where it stopped.
    assert np.array_equal(study.ask(3)[1], ml.Study(SQUARE).ask(15)[1][12:])


def test_batches_keep_every_worker_busy():
    study, totals = ml.Study(SQUARE), set()
    with ThreadPoolExecutor(7) as pool:
        study.run(
            bowl,
            budget=28,
            aim=ml.Minimum(),
            executor=pool,
            progress=lambda stage, _, total: stage == "sampling" and totals.add(total),
        )
    assert totals == {14, 21, 28}


@pytest.mark.parametrize("aim", [ml.Minimum(), ml.Threshold(below=0.01)], ids=repr)
def test_an_interrupted_study_resumes_to_the_same_points(aim, tmp_path):
    whole, calls = ml.Study(SQUARE), []
    expected = whole.run(bowl, budget=24, aim=aim)

    def f(x):
        if len(calls) in stops:
            stops.remove(len(calls))
            raise KeyboardInterrupt
        calls.append(x.tolist())
        return bowl(x[None])[0]

    stops, options = [5, 14, 20], {"budget": 24, "aim": aim, "vectorized": False}
    while stops:
        with pytest.raises(KeyboardInterrupt):
            ml.Study(SQUARE, checkpoint=tmp_path / "runs").run(f, **options)
    assert ml.Study.open(tmp_path / "runs").run(f, **options) == expected
    assert calls == whole.samples.points.tolist()
    assert pickle.loads(pickle.dumps(whole)).series() == ml.Study.open(tmp_path / "runs").series()


def test_own_runs_join_the_study_and_its_checkpoint(tmp_path):
    def study(labels):
        return ml.Study({"a": (0, 1), "alloy": ml.Categories(labels)}, checkpoint=tmp_path / "runs")

    own = {"a": [0.1, 0.7, 0.7], "alloy": ["tin", "steel", "tin"]}
    for _ in range(2):
        assert study(["tin", "steel"]).add(own, [1.1, 0.7, np.nan]).tolist() == [0, 1, 2]
    again = study(["steel", "tin"])
    assert again.add({"a": 0.0, "alloy": "steel"}, 0.0).tolist() == [3]
    assert again.samples.points.tolist() == [[0.1, 1], [0.7, 0], [0.7, 1], [0, 0]]
    series = quietly(again.run, lambda x: x[:, 0] + x[:, 1], budget=20)
    assert (series.n_samples, series.mean()) == (19, pytest.approx(1.0))
    assert again.best(ml.Minimum()).inputs == {"a": 0.0, "alloy": "steel"}


@pytest.mark.parametrize(
    ("points", "values", "message"),
    [
        ([[0.5, 1.5]], [1.0], "x1 = 1.5, which is not in its range"),
        ([[0.5, 0.5]], [[1.0, 2.0]], "must always be the same"),
        ([[0.5, 0.5]], [-1.0], "outside its bounds"),
        ([[0.5, 0.5]], [1.0, 2.0], "expected 1 values"),
        ([[0.5, 0.5, 0.5]], [1.0], r"shape \(n, 2\)"),
    ],
)
def test_a_refused_run_of_ones_own_changes_nothing(points, values, message):
    study = ml.Study(SQUARE, bounds=(0, None))
    study.add([0.2, 0.3], 4.0)
    with pytest.raises(ValueError, match=message):
        study.add(points, values)
    assert len(study.samples) == 1


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda _: ml.Threshold(), ValueError, "give a threshold"),
        (lambda _: ml.Threshold(above=2, below=1), ValueError, "must be the lower"),
        (lambda _: ml.Threshold(above=np.nan), ValueError, "finite"),
        (lambda _: ml.Minimum({"sag": (0, 1)}), TypeError, "by its name or its place"),
        (lambda _: ml.Minimum("mass", {"sag": 10}), TypeError, "a pair"),
        (lambda _: ml.Minimum("mass", {"sag": (1, 1)}), ValueError, "equality"),
        (lambda s: s.run(beam, budget=20, aim="mass"), TypeError, "aim must be"),
        (lambda s: s.run(beam, q2=0.9, aim=LIGHTEST), ValueError, "not both"),
        (lambda s: s.run(beam, budget=20, aim=ml.Minimum()), ValueError, "as in output='mass'"),
        (lambda s: s.ask(4, aim=ml.Maximum("mas")), ValueError, "no output 'mas'.*'mass', 'sag'"),
        (lambda s: s.best(), ValueError, "needs an aim"),
        (lambda s: s.best(ml.Threshold(above=1)), ValueError, "use `probability`"),
    ],
)
def test_a_wrong_aim_is_refused_before_any_run(call, error, message):
    study = ml.Study(BEAM)
    study.add([1, 1], {"mass": 1, "sag": 1})
    with pytest.raises(error, match=message):
        call(study)
    assert len(study.samples) == 1


def test_the_report_draws_the_aim_also_of_a_saved_series(tmp_path):
    study = ml.Study(BEAM)
    study.run(beam, budget=20, aim=LIGHTEST).save(tmp_path / "beam.npz")
    ml.load(tmp_path / "beam.npz").report(tmp_path / "beam.html")
    page = (tmp_path / "beam.html").read_text("utf-8")
    assert f"is {study.best().value:.6g}, in run {study.best().id}," in page
    assert all(title in page for title in ("The best mass so far", "Where the runs went", "at its budget"))


def test_files_of_version_5_keep_opening(tmp_path):
    study = ml.Study.open(shutil.copy(FROZEN / "aimed.checkpoint", tmp_path))
    samples = study.samples
    assert (FROZEN / "aimed.checkpoint").read_bytes().startswith(b"multilattice checkpoint 5\n")
    assert samples.values == pytest.approx(np.column_stack(list(beam(samples.points).values())), rel=1e-14)
    aims, run, optimum = load_pickle(FROZEN / "aimed.pickle")
    assert aims == [LIGHTEST, ml.Maximum(), ml.Threshold(above=1, output=0)]
    assert (run.id, run.value) == (study.best().id, study.best().value)
    series = ml.load(FROZEN / "aimed.npz")
    assert series(optimum.point) == pytest.approx(optimum.values, rel=1e-12)
    series.report(tmp_path / "beam.html")
    assert f"in run {run.id}," in (tmp_path / "beam.html").read_text("utf-8")


def test_the_change_of_polynomials_keeps_every_value():
    laws = [NORMAL, stats.gumbel_r(), stats.lognorm(0.3), (0, 1)]
    series = ml.Study(laws).run(lambda x: np.sin(x[:, 0] * x[:, 3]) + x[:, 1] * x[:, 2] ** 2, budget=60)
    own, points = expansion_of(series), series.draw(50) * [3, 3, 3, 1]
    axes = stretching.stretched_axes(own.inputs, points)
    stretched = type(own)(own.layout, own.table, own.outputs, axes, own.scales)
    assert np.abs(stretched(points) - own(points)).max() > 1
    assert stretching.in_own_polynomials(stretched)(points) == pytest.approx(stretched(points), rel=1e-9)


def test_the_slopes_of_the_likelihood_are_its_differences():
    rng = np.random.default_rng(0)
    likelihood = kriging._Likelihood(rng.random((20, 3)), np.array([0, 1, 1]), rng.standard_normal(20))
    parameters = np.array([0.5, 1.0, -1.0, -4.0, 0.3])
    differences = [
        (likelihood.loss(parameters + step) - likelihood.loss(parameters - step)) / 2e-5
        for step in 1e-5 * np.eye(5)
    ]
    likelihood.loss(parameters)
    assert likelihood.slopes() == pytest.approx(differences, rel=1e-6)


@pytest.mark.slow
def test_rates_on_the_problems_of_the_benchmark():
    aims, problems = (pytest.importorskip(name) for name in ("aims", "aim_problems"))
    ratios = []
    for seed, make in enumerate(problems.EVENTS.values()):
        problem = make()
        ratios.append(np.divide(quietly(aims.by_study, aims.FAILURE, problem, seed), problem.reference()))
    low, value, high = np.transpose(ratios)
    assert np.median(np.abs(value - 1)) < 0.03
    assert np.count_nonzero((low <= 1) & (high >= 1)) >= 7
    assert np.median(high / low) < 1.5
    designs = enumerate(problems.DESIGNS.values())
    regrets = [aims.regret(design, quietly(aims.runs_of_study, design, seed)) for seed, design in designs]
    assert np.exp(np.log(regrets).mean()) < 3e-4
