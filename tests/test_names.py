"""Whatever comes with names is matched by name, from any container, or else refused."""

from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest

import multilattice as ml


def arrow():
    return pytest.importorskip("pyarrow")


def polars():
    return pytest.importorskip("polars")


def rows_of(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


# Each makes a container from a dict: of the numbers of one run, or of the columns of many.
ONE = {
    "series": pd.Series,
    "named tuple": lambda named: namedtuple("Run", named)(**named),
    "dataclass": lambda named: make_dataclass("Run", named)(**named),
    "arrow row": lambda named: arrow().array([named])[0],
    "record": lambda named: np.array([tuple(named.values())], [(name, float) for name in named])[0],
}
MANY = {
    "named tuple": ONE["named tuple"],
    "arrow table": lambda columns: arrow().table(columns),
    "arrow batch": lambda columns: arrow().RecordBatch.from_pydict(columns),
    "arrow structs": lambda columns: arrow().array(rows_of(columns)),
    "polars structs": lambda columns: polars().Series(rows_of(columns)),
    "polars frame": lambda columns: polars().DataFrame(columns),
    "list of series": lambda columns: [pd.Series(row) for row in rows_of(columns)],
    "list of named tuples": lambda columns: list(pd.DataFrame(columns).itertuples(index=False)),
    "column of dicts": lambda columns: pd.Series(rows_of(columns)),
    "one level of two": lambda columns: pd.DataFrame(
        {(name, ""): column for name, column in columns.items()}
    ),
}


@pytest.fixture(scope="module")
def series():
    return ml.Series([[1, 0], [0, 1]], [1, 100], basis="chebyshev", domain=[(-1, 1)] * 2, names=["p", "q"])


@pytest.mark.parametrize("kind", ONE)
def test_one_run(kind, series):
    study = ml.Study([(0, 1)])
    study.ask(3)
    study.tell(0, {"p": 1, "q": 100})
    study.tell(1, ONE[kind]({"q": 100, "p": 1}))
    assert study.samples.values[:2].tolist() == [[1, 100]] * 2
    with pytest.raises(ValueError, match="named 'q', 'r'"):
        study.tell(2, ONE[kind]({"q": 100, "r": 1}))
    assert series(ONE[kind]({"q": 0.5, "p": 1})) == pytest.approx(51)
    with pytest.raises(ValueError, match="column named 'p'"):
        series(ONE[kind]({"a": 0.5, "b": 1}))


@pytest.mark.parametrize("kind", MANY)
def test_many_runs(kind, series):
    study = ml.Study([(0, 1)])
    study.ask(3)
    study.tell(0, {"p": 1, "q": 100})
    study.tell([1, 2], MANY[kind]({"q": [200.0, 300.0], "p": [2.0, 3.0]}))
    assert study.samples.values.tolist() == [[1, 100], [2, 200], [3, 300]]
    np.testing.assert_allclose(series(MANY[kind]({"q": [0.5, 0.0], "p": [1.0, -1.0]})), [51, -1])


def test_a_function_that_returns_its_outputs_in_any_order():
    def f(x):
        named = {"p": x[0], "q": 100 * x[0]}
        return pd.Series(named if x[0] < 0.5 else dict(reversed(named.items())))

    series = ml.Study([(0, 1)]).run(f, budget=10, vectorized=False)
    assert series.by_name(series.mean()) == pytest.approx({"p": 0.5, "q": 50})


def test_columns_of_several_levels_and_names_within_names(series):
    study = ml.Study([(0, 1)])
    study.ask(3)
    study.tell([0], pd.DataFrame({("T", "min"): [1], ("T", "max"): [2]}))
    study.tell([1], pd.DataFrame({("T", "max"): [2], ("T", "min"): [1]}))
    study.tell(2, {"T": pd.Series({"max": 2, "min": 1})})
    assert study.samples.values.tolist() == [[1, 2]] * 3
    assert series(pd.DataFrame({("q", "m"): [0.5], ("p", "kg"): [1]})) == pytest.approx([51])
    with pytest.raises(ValueError, match="one column named 'p'"):
        series(pd.DataFrame({("q", "m"): [0.5], ("p", "kg"): [1], ("p", "lb"): [1]}))


def test_row_labels_are_not_names_and_a_named_tuple_is_still_a_tuple():
    study = ml.Study([(0, 1)])
    study.ask(2)
    study.tell([0, 1], pd.Series({"first": 1.0, "second": 2.0}))
    assert study.samples.values.tolist() == [1, 2]
    study = ml.Study([(0, 1)])
    study.ask(3)
    study.tell(0, (1, 2))
    study.tell(1, ONE["named tuple"]({"p": 1, "q": 2}))
    assert study.samples.values[:2].tolist() == [[1, 2]] * 2
    with pytest.raises(ValueError, match="must always be the same"):
        study.tell(2, pd.Series({"q": 2, "p": 1}))


def test_missing_values_among_objects_are_failed_runs():
    study = ml.Study([(0, 1)])
    study.tell(study.ask(3)[0], pd.Series([1.5, pd.NA, None], dtype=object))
    assert study.samples.status.tolist() == ["ok", "failed", "failed"]


def test_a_column_of_lists_is_a_field():
    study = ml.Study([(0, 1)])
    study.tell(study.ask(3)[0], polars().DataFrame({"T": [[1.0, 2.0], None, [5.0, 6.0]]}))
    np.testing.assert_array_equal(study.samples.values, [[1, 2], [np.nan, np.nan], [5, 6]])
