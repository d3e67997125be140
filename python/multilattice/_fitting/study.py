"""A study of a simulation: it hands out points, takes values, and fits a series at any time."""

import dataclasses
import os
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.atomic import PathLike
from .._base.checks import Array, Floats, Integers
from .._base.errors import AccuracyWarning, FormatError, LimitError
from .._base.pickling import maker
from .._base.progress import Progress, Report, reporting
from .._sampling.journal import FAILED, OK, PENDING, Journal
from .._sampling.sampler import Sampler, sampling
from .._sampling.samples import Samples
from .._sampling.sources import LatinPoints, SequencePoints
from .._space.inputs import Given, Inputs
from .._space.outputs import flattened
from .._space.sequence import sequence_generator
from .._surrogate.series import Series
from .clusters import warn_of_journal
from .coverage import warn_of_gaps
from .regression import Fitter, Scale, checked_scale

# As many as the crate fits at scattered points.
MOST_RUNS = 100_000
# With only `q2` given. An output that is noisy never reaches it, and runs are dear.
DEFAULT_BUDGET = 2000
# A round adds this share to the runs so far. The first has some to spare over a plane's d + 1.
_GROWTH, _SPARE_RUNS = 1 / 3, 20
_FEWEST_RUNS = 3
# Up to so many inputs the points are lattices, on which rough models have two thirds of the error. With
# more, some input on a small lattice is a function of another, and no sample can tell the two apart.
_MOST_ON_LATTICES = 8
# `ask` and `tell` hold the checkpoint for moments, so one that waits longer has met a `run`.
_WAIT_SECONDS = 10.0


class Study:
    """The runs of a function of uncertain inputs, and the series that they give.

    Either `run` calls the function, or `ask` hands out points and `tell` takes their values. The points
    follow the inputs' distributions, and depend on nothing else but the seed.

    Parameters
    ----------
    inputs : dict of str to input, or sequence of inputs
        Independent inputs, with or without names. Each is an object with `ppf` or `icdf`, such as a
        SciPy distribution; a pair (low, high), which is uniform; or a number, which is fixed.
    checkpoint : str or path, optional
        A file that keeps every run. A study with the same inputs, seed and file goes on from it, also
        in another process.
    seed : int, default 0
        Selects the points.
    scale : {"auto", "linear", "log"}, default "auto"
        Whether to fit each output or its logarithm. "auto" takes what predicts unseen runs better.

    Attributes
    ----------
    samples : Samples
        All runs so far: finished, failed and pending.
    names : tuple of str, or None
        The names of the inputs.

    Examples
    --------
    >>> import multilattice as ml
    >>> study = ml.Study({"force": (90, 110), "length": (1, 2), "stiffness": 5.0})
    >>> series = study.run(lambda x: x[:, 0] * x[:, 1] ** 3 / x[:, 2], budget=40)
    >>> print(f"{series.mean():.2f}", series.sobol().total.round(2))
    75.00 [0.01 0.99 0.  ]
    """

    def __init__(
        self, inputs: Given, *, checkpoint: PathLike | None = None, seed: int = 0, scale: Scale = "auto"
    ) -> None:
        self._scale, self._seed = checked_scale(scale), checks.seed(seed)
        self._inputs = inputs if isinstance(inputs, Inputs) else Inputs.given(inputs)
        self._journal = Journal(self._inputs, {"function": "Study", "seed": self._seed}, checkpoint)
        self._journal.attach(_WAIT_SECONDS)
        self._varies = np.array([not law.is_fixed for law in self._inputs.laws])
        # The last series, with the status of the runs and the scale that it is for.
        self._fitted: tuple[tuple[bytes, Scale], Series] | None = None

    @classmethod
    def open(cls, checkpoint: PathLike, *, scale: Scale = "auto") -> "Study":
        """The study in a checkpoint, with the inputs and the seed that it was begun with.

        It can be read while another process runs it.

        Parameters
        ----------
        checkpoint : str or path
            The file of an earlier study.
        scale : {"auto", "linear", "log"}, default "auto"
            Whether to fit each output or its logarithm.

        Returns
        -------
        Study
            It goes on with that file.

        Examples
        --------
        >>> import multilattice as ml
        >>> ids, points = ml.Study([(0, 1)], checkpoint="beam.runs").ask(5)
        >>> ml.Study.open("beam.runs").samples
        <Samples: 0 ok, 0 failed, 5 pending>
        """
        journal = Journal.read(checkpoint)
        if journal.identity.get("function") != "Study" or journal.inputs.marginals is None:
            raise FormatError(f"{os.fspath(checkpoint)} is the checkpoint of another call, not of a study")
        inputs: Any = journal.inputs
        return cls(inputs, checkpoint=checkpoint, seed=journal.identity.get("seed", 0), scale=scale)

    @property
    def names(self) -> tuple[str, ...] | None:
        """The names of the inputs, if they were given."""
        return self._inputs.names

    @property
    def samples(self) -> Samples:
        """All runs so far, with those that other processes have added to the checkpoint."""
        self._journal.refresh()
        return self._journal.samples()

    def run(
        self,
        f: Callable[..., Any],
        *,
        budget: int | None = None,
        q2: float | None = None,
        vectorized: bool = True,
        executor: Any = None,
        progress: Progress = None,
        chunk_size: int | None = None,
        retries: int = 0,
        as_dict: bool = False,
        with_ids: bool = False,
        retry_failed: bool = False,
    ) -> Series:
        """Runs a function at the pending points and at new ones, and returns the series.

        A run that raises or returns NaN or infinity is recorded as failed, and the study goes on.

        Parameters
        ----------
        f : callable
            Takes points of shape (n, d). It returns an array with one row per point, of any shape, or a
            dict or data frame of such arrays by name.
        budget : int, optional
            The most runs in all, earlier and failed ones included: 3 to 100,000. With only `q2` given it
            is 2,000.
        q2 : float, optional
            Stop once every output has this `Series.q2`, such as 0.99.
        vectorized : bool, default True
            If false, f takes one point of shape (d,), and returns a number, an array or a dict of them.
        executor : concurrent.futures.Executor or distributed.Client, optional
            Where to run f. The result does not depend on it.
        progress : bool or callable, optional
            True or False for a bar or none, or a function of (stage, done, total). By default there is a
            bar in a terminal or a notebook.
        chunk_size : int, optional
            The most points per call or task. By default there are enough pieces to keep many workers busy.
        retries : int, default 0
            How many more times to try a point before it counts as failed.
        as_dict : bool, default False
            If true, f takes a dict of the inputs by name: arrays of shape (n,), or single numbers.
        with_ids : bool, default False
            If true, f gets the ids of its points, or the id of its one point, as a second argument.
        retry_failed : bool, default False
            Whether to run again what failed in earlier calls.

        Returns
        -------
        Series
            The fit to all good runs. Its `stopped_by` is "q2" or "budget".

        Raises
        ------
        SamplingError
            If nearly all of the first runs fail, with the first exception as its cause, or if f cannot
            be run. The study keeps the finished runs.

        Warns
        -----
        AccuracyWarning
            Once if any runs have failed, and if the budget ran out before `q2` was reached.

        Examples
        --------
        >>> import math
        >>> import multilattice as ml
        >>> def pendulum(x):
        ...     return {"period": 2 * math.pi * math.sqrt(x["length"] / x["gravity"])}
        >>> study = ml.Study({"length": (0.9, 1.1), "gravity": (9.78, 9.83)})
        >>> series = study.run(pendulum, q2=0.999, vectorized=False, as_dict=True)
        >>> print(series.output_names, series.mean().round(3), series.stopped_by)
        ('period',) [2.006] q2
        """
        if budget is None and q2 is None:
            raise ValueError("give a budget of runs, a q2 to reach, or both")
        if q2 is not None and not 0 < (q2 := checks.real("q2", q2)) < 1:
            raise ValueError(f"q2 must lie between 0 and 1, such as 0.99; got {q2}")
        most = DEFAULT_BUDGET if budget is None else checks.integer("budget", budget, _FEWEST_RUNS)
        _check_count(most)
        with sampling(
            f,
            self._inputs,
            vectorized=vectorized,
            executor=executor,
            progress=progress,
            chunk_size=chunk_size,
            retries=retries,
            checkpoint=self._journal,
            keep_going=True,
            with_ids=with_ids,
            structured=True,
            as_dict=as_dict,
            retry_failed=retry_failed,
        ) as sampler:
            sampler.expected = budget or 0
            is_reached = self._sample(sampler, most, q2)
            series = self._series(self._scale, sampler.report)
        self._warn(series)
        if q2 is not None and not is_reached:
            warnings.warn(
                f"the study used its budget of {most} runs before it could confirm q2={q2:g}: "
                f"{series._trust().summary()}. Run it again with a larger budget",
                AccuracyWarning,
                stacklevel=2,
            )
        return series._with(dataclasses.replace(series._report, stopped_by="q2" if is_reached else "budget"))

    def ask(self, count: int | None = None) -> tuple[Integers, Floats]:
        """Hands out new points. They are pending in `samples` until their values are told.

        Parameters
        ----------
        count : int, optional
            How many. By default the first batch has 20 more than there are inputs, and each later one
            adds a third.

        Returns
        -------
        ids : ndarray of int64, shape (n,)
            The number of each run, for `tell`.
        points : ndarray, shape (n, d)
            Where to run the function.

        Examples
        --------
        >>> import multilattice as ml
        >>> ids, points = ml.Study({"a": (0, 1), "b": 2.5}).ask(3)
        >>> ids.tolist(), points[:, 1].tolist()
        ([0, 1, 2], [2.5, 2.5, 2.5])
        """
        with self._journal.locked(_WAIT_SECONDS):
            first = self._count
            count = self._after(first) - first if count is None else checks.integer("count", count, 0)
            _check_count(first + count)
            source = self._source(first, count)
            points = self._inputs.to_points(source.nodes(0, count))
            return np.arange(count) + (self._journal.add(source).first if count else 0), points

    def tell(self, ids: ArrayLike, values: Any, *, reasons: Mapping[int, str] | None = None) -> None:
        """Takes the values of some runs, in any order. If any is refused, nothing changes.

        The same value may be told again, and a value takes the place of a failure.

        Parameters
        ----------
        ids : int, or array_like of int with shape (n,)
            The runs, as `ask` numbered them.
        values : array_like, dict or data frame
            One row per id, of any shape, or such arrays by name. For a single id, its value alone. NaN or
            infinity anywhere in a row marks a failed run.
        reasons : dict of int to str, optional
            Why each of the failed runs did, by its id.

        Raises
        ------
        ValueError
            If an id is unknown or has a different value already, or the outputs are not those of earlier
            runs.

        Examples
        --------
        >>> import multilattice as ml
        >>> study = ml.Study([(0, 1)])
        >>> ids, points = study.ask(4)
        >>> study.tell([3, 0], [0.7, float("nan")], reasons={0: "the mesh broke"})
        >>> study.samples.status.tolist()
        ['failed', 'pending', 'pending', 'ok']
        """
        listed = checks.rectangular("ids", ids)
        if listed.ndim > 1 or listed.dtype.kind == "b":
            raise ValueError("ids must be one id or a flat list of them")
        numbers = [checks.whole("each id", number) for number in listed.ravel().tolist()]
        if not numbers and not np.size(values):
            return
        table, outputs = flattened("values", values, len(numbers) if listed.ndim else None)
        is_good = np.asarray(np.isfinite(checks.columns(table)).all(axis=1))
        journal, results = self._journal, dict[int, Array | str]()
        with journal.locked(_WAIT_SECONDS):
            if is_good.any():
                table = journal.arranged(table, outputs)
            for row, number in enumerate(numbers):
                entry, index = journal.locate(number)
                earlier = results.get(number)
                if entry.values is not None and entry.status[index] == OK:
                    earlier = entry.values[index]
                if earlier is None or isinstance(earlier, str):
                    reason = str(
                        (reasons or {}).get(number, entry.reasons.get(index, "gave no finite value"))
                    )
                    results[number] = table[row : row + 1] if is_good[row] else reason
                elif not np.array_equal(earlier.ravel(), table[row].ravel()):
                    shown = [
                        np.array2string(v.squeeze(), threshold=6, precision=17) for v in (earlier, table[row])
                    ]
                    raise ValueError(
                        f"run {number} has the value {shown[0]} already, and {shown[1]} is different; "
                        "none of these values was kept"
                    )
            journal.record_all(results, outputs)

    def series(self, *, scale: Scale | None = None, progress: Progress = None) -> Series:
        """The fit to the good runs so far. It does not depend on the order in which they were told.

        Parameters
        ----------
        scale : {"auto", "linear", "log"}, optional
            In place of the study's own.
        progress : bool or callable, optional
            True or False for a bar or none, or a function of (stage, done, total).

        Returns
        -------
        Series
            With its `q2` and its `diagnostics`.

        Raises
        ------
        ValueError
            If fewer than 3 runs have values.

        Warns
        -----
        AccuracyWarning
            If any runs have failed.

        Examples
        --------
        >>> import multilattice as ml
        >>> study = ml.Study([(0, 3)])
        >>> ids, points = study.ask()
        >>> study.tell(ids, points[:, 0] ** 2)
        >>> print(f"{study.series().mean():.4f}")
        3.0000
        """
        self._journal.refresh()
        with reporting(progress) as report:
            series = self._series(self._scale if scale is None else checked_scale(scale), report)
        self._warn(series)
        return series

    @cached_property
    def _fitter(self) -> Fitter:
        return Fitter(self._inputs)

    @property
    def _count(self) -> int:
        return max((entry.first + entry.count for entry in self._journal.entries[-1:]), default=0)

    def _after(self, count: int) -> int:
        """The runs after one more round."""
        return max(count + int(_GROWTH * count), int(np.count_nonzero(self._varies)) + _SPARE_RUNS)

    def _source(self, first: int, count: int) -> SequencePoints | LatinPoints:
        _core.ensure_memory(32.0 * count * self._inputs.dim, f"{count} points")
        # A checkpoint goes on with its own sequence, however a later release would choose one.
        for entry in self._journal.entries[:1]:
            if isinstance(entry.source, SequencePoints | LatinPoints):
                return dataclasses.replace(entry.source, first=first, count=count)
        rng, dim = np.random.default_rng([self._seed, *b"study"]), self._inputs.dim
        if np.count_nonzero(self._varies) > _MOST_ON_LATTICES:
            return LatinPoints(rng.integers(2**53, size=dim), first, count)
        generator = np.ones(dim, np.int64)
        generator[self._varies] = sequence_generator(int(np.count_nonzero(self._varies)))
        return SequencePoints(generator, rng.random(dim), first, count)

    def _sample(self, sampler: Sampler, budget: int, q2: float | None) -> bool:
        """Runs f until the budget is used, or `q2` is reached. It says which."""
        journal, done = self._journal, 0
        # What was begun is finished first.
        wanted = budget if q2 is None else min(max(self._count, self._after(0)), budget)
        while True:
            while self._count < wanted:
                journal.add(self._source(self._count, wanted - self._count))
            spans = (range(max(e.first, done), min(e.first + e.count, wanted)) for e in journal.entries)
            sampler.complete(number for span in spans for number in span)
            if q2 is not None and self._has_reached(q2, budget, sampler.report):
                return True
            if wanted >= budget:
                sampler.require_values()
                return False
            done, wanted = wanted, min(self._after(wanted), budget)

    def _has_reached(self, q2: float, budget: int, report: Report | None) -> bool:
        if self._journal.count(OK) < min(self._after(0) // 2, budget):
            return False
        return bool(np.min(self._series(self._scale, report).q2) >= q2)

    def _series(self, scale: Scale, report: Report | None) -> Series:
        journal = self._journal
        key = (b"".join(entry.status.tobytes() for entry in journal.entries), scale)
        if self._fitted is None or self._fitted[0] != key:
            if journal.outputs is None or journal.count(OK) < _FEWEST_RUNS:
                raise ValueError(
                    f"a series needs {_FEWEST_RUNS} runs with values, but the study has {journal.count(OK)}; "
                    f"{journal.count(FAILED)} failed and {journal.count(PENDING)} are pending"
                )
            samples = journal.samples()
            is_known = samples.status != "pending"
            values = samples.values.reshape(len(samples), -1)[is_known]
            series = self._fitter.series(samples.points[is_known], values, journal.outputs, scale, report)
            self._fitted = key, series
        return self._fitted[1]

    def _warn(self, series: Series) -> None:
        warn_of_journal(self._journal, 3, series)
        samples = self._journal.samples()
        warn_of_gaps(samples.points[samples.status != "pending"], self._inputs, 3)

    def __reduce__(self) -> tuple[Any, ...]:
        journal, options = self._journal, {"seed": self._seed, "scale": self._scale}
        if journal.file is not None:
            return maker(self, "_restored"), (self._inputs.describe(), options, journal.file.absolute)
        return maker(self, "_restored"), (self._inputs.describe(), options, None, journal.contents())

    @classmethod
    def _restored(cls, inputs: Any, options: Any, checkpoint: str | None, contents: Any = ()) -> "Study":
        """Stored pickles call this by name."""
        described: Any = Inputs.from_description(inputs)
        study = cls(described, checkpoint=checkpoint, **options)
        study._journal.restore(contents)
        return study

    def __repr__(self) -> str:
        counts = (
            f"{self._journal.count(s):,} {w}"
            for s, w in ((OK, "ok"), (FAILED, "failed"), (PENDING, "pending"))
        )
        quality = "" if self._fitted is None else f"last fit: {self._fitted[1]._trust().summary()}; "
        return f"<Study: {quality}{self._inputs.dim} inputs, runs: {', '.join(counts)}>"


def _check_count(runs: int) -> None:
    if runs > MOST_RUNS:
        raise LimitError(
            f"{runs:,} runs are more than a study's limit of {MOST_RUNS:,}; `adapt` takes millions"
        )
