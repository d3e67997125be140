"""A study carries gradients, known noise and partial runs from the user to the fit, and keeps them."""

import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import multilattice as ml

FROZEN = Path(__file__).parent / "data" / "version-5"
INPUTS = {"a": (0, 1), "b": (1, 3), "c": (-1, 1)}
NAN = np.nan


def values(x):
    a, b, c = np.moveaxis(x, -1, 0)
    return np.stack([a * b + c, a**2 - b * c], axis=-1)


def gradients(x):
    a, b, c = np.moveaxis(x, -1, 0)
    return np.stack([np.stack([b, a, 1 + 0 * a], axis=-1), np.stack([2 * a, -c, -b], axis=-1)], axis=-2)


def both(x):
    return values(x), gradients(x)


def by_output(x):
    (p, q), (dp, dq) = np.moveaxis(values(x), -1, 0), np.moveaxis(gradients(x), -2, 0)
    return {"p": p, "q": q}, {"q": dq, "p": dp}


def by_input(x):
    a, b, c = x["a"], x["b"], x["c"]
    slopes = {"c": {"p": 1, "q": -b}, "a": {"p": b, "q": 2 * a}, "b": {"q": -c, "p": a}}
    return {"p": a * b + c, "q": a**2 - b * c}, slopes


def is_cut(x):
    """For two runs in five, in no region."""
    return (x[..., 0] * 1e4) % 1 < 0.4


def cut(x):
    y = values(x)
    y[..., 1] = np.where(is_cut(x), NAN, y[..., 1])
    return y


def cut_with_gradients(x):
    return cut(x), gradients(x)


def never(x):
    pytest.fail("a finished run was repeated")


def assert_same(one, other):
    for part in ("ids", "status", "values", "gradients", "noise"):
        assert_array_equal(getattr(one, part), getattr(other, part), part)
    assert one.reasons == other.reasons


def version(path):
    return int(Path(path).read_bytes().split(b"\n")[0].split()[-1])


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("f", [both, by_output, by_input])
def test_gradients_of_f_reach_the_samples(f, vectorized):
    study = ml.Study(INPUTS)
    study.run(f, budget=14, with_gradient=True, vectorized=vectorized, as_dict=f is by_input)
    samples = study.samples
    assert_array_equal(samples.values, values(samples.points))
    assert_array_equal(samples.gradients, gradients(samples.points))
    assert samples.noise is None


@pytest.mark.filterwarnings("ignore::multilattice.AccuracyWarning")
def test_gradients_reach_the_fit(rng):
    weights, points = np.linspace(1, 0.4, 6), rng.uniform(size=(200, 6))

    def f(x):
        return np.sin(x @ weights), np.cos(x @ weights)[:, None] * weights

    with_them = ml.Study([(0, 1)] * 6).run(f, budget=20, with_gradient=True)
    without = ml.Study([(0, 1)] * 6).run(lambda x: f(x)[0], budget=20)
    errors = [np.std(series(points) - f(points)[0]) for series in (with_them, without)]
    assert errors[0] < errors[1] / 5


def test_known_noise_reaches_the_fit(rng):
    study = ml.Study([(0, 1)] * 2)
    ids, x = study.ask(60)
    noise = np.where(rng.random(60) < 0.5, 1, 1e-4)
    y = x[:, 0] + x[:, 1] ** 2 + noise * rng.standard_normal(60)
    study.tell(ids, y)
    unweighted = study.series()(x)
    study.tell(ids, y, noise=noise)
    assert_array_equal(study.samples.noise, noise)
    weighted = ml.fit(x, y, [(0, 1)] * 2, noise=noise)(x)
    assert np.std(study.series()(x) - weighted) < np.std(unweighted - weighted) / 5


def test_workers_return_gradients_and_the_outputs_of_failed_runs(tmp_path):
    with ProcessPoolExecutor(1) as pool, pytest.warns(ml.AccuracyWarning, match="partial=True"):
        ml.Study(INPUTS, checkpoint=tmp_path / "runs").run(
            cut_with_gradients, budget=20, with_gradient=True, executor=pool
        )
    samples = ml.Study.open(tmp_path / "runs", partial=True).samples
    assert_array_equal(samples.values, cut(samples.points))
    assert_array_equal(samples.gradients, gradients(samples.points) + 0 * samples.values[..., None])


def test_a_missing_or_infinite_derivative_fails_no_run():
    def f(x, number):
        if number == 3:
            return None
        slopes = gradients(x)
        slopes[0, 1] = {0: NAN, 1: np.inf}.get(number, slopes[0, 1])
        return values(x), None if number == 2 else slopes

    study = ml.Study(INPUTS)
    with pytest.warns(ml.AccuracyWarning, match="1 of 15 runs failed"):
        study.run(f, budget=15, with_gradient=True, vectorized=False, with_ids=True)
    expected = gradients(study.samples.points)
    expected[:2, 0, 1] = expected[2:4] = NAN
    assert_array_equal(study.samples.gradients, expected)
    assert list(study.samples.reasons) == [3]


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(
    ("f", "with_gradient", "message"),
    [
        (values, True, r"pair \(values, gradients\)"),
        (both, False, "pass with_gradient=True"),
        (lambda x: (values(x), np.swapaxes(gradients(x), -1, -2)), True, "transposed"),
        (lambda x: (values(x) * 1j, gradients(x)), True, "real values"),
    ],
)
def test_wrong_returns_are_explained(f, with_gradient, message, vectorized):
    with pytest.raises((ValueError, TypeError, ml.SamplingError), match=message):
        ml.Study(INPUTS).run(f, budget=20, with_gradient=with_gradient, vectorized=vectorized)


def test_telling_again_adds_what_was_missing_and_changes_nothing_else():
    study = ml.Study(INPUTS)
    ids, x = study.ask(16)
    named, slopes = by_output(x)
    study.tell(ids, named)
    assert study.samples.gradients is None
    before = study.series()
    # The rows of an array of gradients follow the values that come with it.
    study.tell(ids[:4], {"q": named["q"][:4], "p": named["p"][:4]}, gradients(x)[:4, ::-1], [0.2, 0.1])
    study.tell(ids[4], values(x[4]), gradients={"q": slopes["q"][4]})
    study.tell(ids, named)
    expected = gradients(x)
    expected[4, 0] = expected[5:] = NAN
    assert_array_equal(study.samples.gradients, expected)
    assert_array_equal(study.samples.noise, [[0.1, 0.2]] * 4 + [[NAN, NAN]] * 12)
    assert study.series() is not before

    samples = study.samples
    for extra, message in [
        ({"gradients": -gradients(x)}, "run 0 has the gradient"),
        ({"noise": 0.3}, "run 0 has the noise"),
        ({"noise": -1}, "not negative"),
        ({"gradients": np.full((16, 2, 3), np.inf)}, "must be finite"),
    ]:
        with pytest.raises(ValueError, match=message):
            study.tell(ids, named, **extra)
    assert_same(study.samples, samples)


def test_adding_twice_adds_once(rng):
    study, x = ml.Study(INPUTS, partial=True), rng.uniform([0, 1, -1], [1, 3, 1], (10, 3))
    for _ in range(2):
        assert study.add(x, cut(x), gradients(x), noise=0.01).tolist() == list(range(10))
    assert_array_equal(study.samples.noise, 0.01 + 0 * cut(x))
    with pytest.raises(ValueError, match="has the gradient"):
        study.add(np.vstack([x, [0, 1, 0]]), np.vstack([cut(x), [0, 0]]), np.zeros((11, 2, 3)))
    assert len(study.samples) == 10


def test_partial_can_be_turned_on_without_running_again(tmp_path):
    path = tmp_path / "runs"
    with pytest.warns(ml.AccuracyWarning, match=r"finite in \d+ of the failed runs.*partial=True"):
        ml.Study(INPUTS, checkpoint=path).run(cut, budget=40)
    strict = ml.read_samples(path)
    assert_array_equal(strict.status == "failed", is_cut(strict.points))
    assert np.isnan(strict.values[strict.status == "failed"]).all()

    series = ml.Study(INPUTS, checkpoint=path, partial=True).run(never, budget=40)
    assert series.n_samples == 40
    assert_allclose(series(strict.points), values(strict.points), atol=1e-6)
    for samples in (ml.Study.open(path).samples, ml.Study(INPUTS, checkpoint=path).samples):
        assert_array_equal(samples.values, cut(strict.points))
        assert not samples.reasons
    ml.Study.open(path, partial=False).ask(0)
    assert_same(ml.read_samples(path), strict)


def test_a_study_whose_runs_are_all_cut_names_the_option():
    def f(x):
        return np.where(np.c_[is_cut(x), ~is_cut(x)], NAN, values(x))

    study = ml.Study(INPUTS)
    with pytest.raises(ml.SamplingError, match="partial=True"):
        study.run(f, budget=50)
    study.partial = True
    assert (study.samples.status == "ok").sum() == 16
    assert study.run(f, budget=50).n_samples == 50


def test_partial_runs_are_told_in_parts_and_within_bounds():
    study = ml.Study(INPUTS, partial=True, bounds=(0, 10))
    study.ask(3)
    study.tell([0, 1, 2], [[1, NAN], [NAN, NAN], [np.inf, 2]])
    study.tell(0, [NAN, 5])
    assert_array_equal(study.samples.values, [[1, 5], [NAN, NAN], [NAN, 2]])
    assert study.samples.status.tolist() == ["ok", "failed", "ok"]
    for number, told, message in [
        (1, [NAN, 11], "outside"),
        (2, [1, 3], "already"),
        (2, [NAN] * 2, "already"),
    ]:
        with pytest.raises(ValueError, match=message):
            study.tell(number, told)


@pytest.mark.parametrize("good", [{"y": 2.0}, 2.0])
def test_what_a_failed_run_returns_does_not_settle_the_outputs(tmp_path, good):
    study = ml.Study(INPUTS, checkpoint=tmp_path / "runs")
    study.ask(3)
    study.tell(0, {"y": NAN, "exit code": 3})
    study.tell(1, good)
    study.tell(2, {"y": NAN, "exit code": 3})
    for own in (study, ml.Study.open(tmp_path / "runs", partial=True), pickle.loads(pickle.dumps(study))):
        assert own.samples.status.tolist() == ["failed", "ok", "failed"]
        assert_array_equal(own.samples.values.ravel(), [NAN, 2, NAN])


@pytest.mark.parametrize("partial", [True, False])
@pytest.mark.parametrize("has_file", [True, False])
def test_pickles_keep_everything(tmp_path, has_file, partial):
    study = ml.Study(INPUTS, checkpoint=tmp_path / "runs" if has_file else None, partial=partial)
    ids, x = study.ask(12)
    study.tell(ids[:10], cut(x[:10]), gradients(x[:10]), noise=x[:10, 0], reasons=dict.fromkeys(ids, "cut"))
    assert_same(pickle.loads(pickle.dumps(study)).samples, study.samples)
    assert_same(pickle.loads(pickle.dumps(study.samples)), study.samples)


def test_only_new_content_raises_the_version(tmp_path):
    versions = []
    for told, extra in [([1, 2], {"noise": NAN}), ([NAN, NAN], {}), ([1, NAN], {}), ([1, 2], {"noise": 1})]:
        study = ml.Study(INPUTS, checkpoint=tmp_path / str(len(versions)), partial=False)
        study.tell(study.ask(1)[0][0], told, **extra)
        versions.append(version(tmp_path / str(len(versions))))
    assert versions == [3, 3, 5, 5]


def test_a_checkpoint_that_is_cut_anywhere_has_whole_runs(tmp_path):
    path = tmp_path / "runs"
    study = ml.Study(INPUTS, checkpoint=path, partial=True)
    study.ask(16)
    start = path.stat().st_size
    study.run(cut_with_gradients, budget=16, with_gradient=True, vectorized=False)
    data, whole, counts = path.read_bytes(), study.samples, set()
    for end in range(start, len(data), 23):
        path.write_bytes(data[:end])
        samples = ml.read_samples(path)
        counts.add(count := int((samples.status == "ok").sum()))
        assert not samples.reasons
        if count:
            assert_array_equal(samples.gradients[:count], whole.gradients[:count])
    assert counts == set(range(16))
    path.write_bytes(data[: (start + len(data)) // 2])
    resumed = ml.Study.open(path)
    resumed.run(cut_with_gradients, budget=16, with_gradient=True)
    assert_same(resumed.samples, whole)


def test_files_of_version_5_keep_opening(tmp_path):
    path = shutil.copy(FROZEN / "extended.checkpoint", tmp_path)
    study = ml.Study.open(path)
    samples = study.samples
    x, y = samples.points, cut(samples.points)
    assert (version(path), samples.output_names, len(samples)) == (5, ("p", "q"), 24)
    assert_allclose(samples.values, y, rtol=1e-12)
    assert_allclose(samples.gradients[:12], (gradients(x) + 0 * y[..., None])[:12], rtol=1e-12)
    assert np.isnan(samples.gradients[12:]).all()
    assert_array_equal(samples.noise, np.where(np.arange(24)[:, None] % 2, 1e-9, NAN) + 0 * y)
    assert_same(pickle.loads((FROZEN / "extended.pickle").read_bytes()).samples, samples)
    assert_allclose(study.series()(x), values(x), atol=1e-6)


@pytest.mark.filterwarnings("ignore::multilattice.AccuracyWarning")
def test_aims_take_gradients_noise_and_partial_runs():
    def f(x):
        """The cost is missing at some points, and an output that the aim does not name at others."""
        a, b = x.T
        cost = np.where(a > 0.85, NAN, (a - 0.3) ** 2 + np.sin(b - 0.6) ** 2)
        slopes = np.c_[2 * (a - 0.3), np.sin(2 * (b - 0.6))]
        return {"cost": cost, "other": np.where(a < 0.5, NAN, b), "sum": a + b}, {"cost": slopes}

    study = ml.Study([(0, 1)] * 2, partial=True)
    study.add([[0.5, 0.5]], f(np.array([[0.5, 0.5]]))[0], noise=1e-6)
    study.run(f, budget=28, aim=ml.Minimum("cost"), with_gradient=True)
    best = study.best()
    assert_allclose(best.point, [0.3, 0.6], atol=2e-3)
    assert np.isnan(best.values[1])
    assert np.isnan(study.samples.values[:, 0]).any()

    study = ml.Study([(0, 1)] * 2, partial=True)
    series = study.run(f, budget=24, aim=ml.Threshold(above=1.8, output="sum"), with_gradient=True)
    assert series.probability(above=1.8).value[2] == pytest.approx(0.02, rel=0.05)
    assert (study.samples.values[:, 2] > 1.8).any()
