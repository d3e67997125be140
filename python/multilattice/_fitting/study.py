"""A study of a simulation: it hands out points, takes values, and fits a series at any time."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._accuracy.accuracy import RUNS_TO_STOP, Estimated
from .._base import checks
from .._base.atomic import PathLike
from .._base.checks import Floats, Integers
from .._base.errors import AccuracyWarning, FormatError, limited, warn_of_accuracy
from .._base.pickling import maker
from .._base.progress import Progress, Report, reporting
from .._sampling.entry import FAILED, OK, PENDING
from .._sampling.journal import Journal
from .._sampling.sampler import Sampler, sampling
from .._sampling.samples import Samples
from .._space.aims import Aim, Threshold, checked_aim
from .._space.copula import Correlation
from .._space.inputs import Given, Inputs
from .._surrogate.series import Series, accuracy_of, with_accuracy
from . import telling
from .aiming import schedule
from .aiming.best import LimitsNotMet, Run, best_run
from .aiming.rounds import Aimer
from .bounds import Bounds, checked_bounds, described
from .clusters import warn_of_journal
from .regression import Scale, checked_scale, warn_of_flaws
from .study_points import after_round, check_count, next_points
from .study_runs import FEWEST_RUNS, fitted, last_aim, with_runs_of

# The budget if only `q2` is given. There must be one, since a noisy output never reaches the target.
DEFAULT_BUDGET = 2000
# How long to wait for the checkpoint's lock. `ask` and `tell` hold it only briefly, so a longer wait means
# that a `run` has it.
_WAIT_SECONDS = 10.0


class Study:
    """The runs of a function of uncertain inputs, and the series that they give.

    Either `run` calls the function, or `ask` hands out points and `tell` takes their values. The points
    follow the inputs' distributions, and depend on nothing else but the seed. With an `aim` they go
    instead where they tell most about a probability or an optimum.

    Parameters
    ----------
    inputs : dict of str to input, or sequence of inputs
        With or without names. Each is a distribution, such as one of SciPy or any object with `ppf` or
        `icdf`; a pair (low, high), which is uniform; a number, which is fixed; or `Periodic`,
        `Categories` or `Empirical`.
    checkpoint : str or path, optional
        A file that keeps every run. A study with the same inputs, seed and file goes on from it, also
        in another process.
    seed : int, default 0
        Selects the points.
    scale : {"auto", "linear", "log"}, default "auto"
        Whether to fit each output or its logarithm. "auto" takes what predicts unseen runs better, and
        may shift the logarithm.
    correlation : dict of (str, str) to float, or array_like of shape (d, d), optional
        Spearman's rank correlations between the inputs, which then follow a Gaussian copula.
    bounds : (low, high), or dict of str to such a pair, optional
        For all outputs, or for some by name; None is no bound. No value, quantile or interval of the
        series leaves them. A run may lie on a bound, and one outside is an error. A checkpoint keeps
        them for later studies that give none.
    partial : bool, optional
        If true, a run with NaN or infinity in only some outputs is a good run, and each output is fitted to
        the runs that have it. Such runs are kept in any case, so this can be changed without running again.
        By default it is false, or as it was when the checkpoint was last written.

    Attributes
    ----------
    samples : Samples
        All runs so far: finished, failed and pending.
    names : tuple of str, or None
        The names of the inputs.
    partial : bool
        As the parameter. It may be set at any time.

    Examples
    --------
    >>> import multilattice as ml
    >>> study = ml.Study({"force": (90, 110), "length": (1, 2), "stiffness": 5.0})
    >>> series = study.run(lambda x: x[:, 0] * x[:, 1] ** 3 / x[:, 2], budget=40)
    >>> print(f"{series.mean():.2f}", series.sobol().total.round(2))
    75.00 [0.01 0.99 0.  ]
    """

    def __init__(
        self,
        inputs: Given,
        *,
        checkpoint: PathLike | None = None,
        seed: int = 0,
        scale: Scale = "auto",
        correlation: Correlation | None = None,
        bounds: Bounds | None = None,
        partial: bool | None = None,
    ) -> None:
        self._scale, self._seed = checked_scale(scale), checks.seed(seed)
        self._inputs = Inputs.given(inputs, correlation)
        self._bounds = checked_bounds(bounds)
        self._journal = Journal(self._inputs, {"function": "Study", "seed": self._seed}, checkpoint)
        self._journal.attach(_WAIT_SECONDS)
        if partial is not None:
            self.partial = partial
        if bounds is None:
            self._bounds = checked_bounds(self._stored_bounds())
        # The last series, with the state of the runs and the scale that it is for.
        self._fitted: tuple[tuple[bytes, int, Scale], Series] | None = None

    @classmethod
    def open(cls, checkpoint: PathLike, *, scale: Scale = "auto", partial: bool | None = None) -> "Study":
        """The study in a checkpoint, with the inputs, the bounds and the seed that it was begun with.

        It can be read while another process runs it.

        Parameters
        ----------
        checkpoint : str or path
            The file of an earlier study.
        scale : {"auto", "linear", "log"}, default "auto"
            Whether to fit each output or its logarithm.
        partial : bool, optional
            Whether runs that lack some outputs count for their others, in place of the checkpoint's choice.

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
        return cls(
            inputs, checkpoint=checkpoint, seed=journal.identity.get("seed", 0), scale=scale, partial=partial
        )

    @property
    def names(self) -> tuple[str, ...] | None:
        """The names of the inputs, if they were given."""
        return self._inputs.names

    @property
    def partial(self) -> bool:
        """Whether a run that lacks some outputs counts for its others. It may be set at any time."""
        return self._journal.is_partial

    @partial.setter
    def partial(self, partial: bool) -> None:
        self._journal.choose(partial=bool(partial))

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
        aim: Aim | None = None,
        vectorized: bool = True,
        executor: Any = None,
        progress: Progress = None,
        chunk_size: int | None = None,
        retries: int = 0,
        as_dict: bool = False,
        with_ids: bool = False,
        retry_failed: bool = False,
        with_gradient: bool = False,
    ) -> Series:
        """Runs a function at the pending points and at new ones, and returns the series.

        A run that raises or returns NaN or infinity is recorded as failed, and the study goes on. In a
        `partial` study, that takes NaN or infinity in all outputs.

        Parameters
        ----------
        f : callable
            Takes points of shape (n, d). It returns an array with one row per point, of any shape, or a
            dict or data frame of such arrays by name.
        budget : int, optional
            The most runs in all, earlier and failed ones included: 3 to 100,000. With only `q2` given it
            is 2,000, and with only an `aim` 200.
        q2 : float, optional
            Stop once every output has this `Series.q2`, such as 0.99. Fewer than 100 runs can miss too
            much, so it does not stop on those unless the budget is smaller.
        aim : Threshold, Minimum or Maximum, optional
            What the runs are for, in place of `q2`. After a first even share they are chosen in batches, each
            by a fit to the runs so far, until the budget is used or the answer is settled.
        vectorized : bool, default True
            If false, f takes one point of shape (d,), and returns a number, an array or a dict of them.
        executor : concurrent.futures.Executor or distributed.Client, optional
            Where to run f. The result does not depend on it, but that an `aim` sizes its batches to keep
            all workers busy.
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
        with_gradient : bool, default False
            If true, f returns a pair (values, gradients). The gradients have the shape of `Series.gradient`,
            which is that of the values and then d, or are a dict by the names of outputs or of inputs. An
            entry that is NaN or infinite is missing, and fails no run.

        Returns
        -------
        Series
            The fit to all good runs. Its `stopped_by` is "q2", "settled" or "budget".

        Raises
        ------
        SamplingError
            If nearly all of the first runs fail, with the first exception as its cause, or if f cannot
            be run. The study keeps the finished runs.

        Warns
        -----
        AccuracyWarning
            Once if any runs have failed; if the budget ran out before `q2` was reached; if no run keeps the
            limits of the `aim`; and for each doubt that the runs cast on the fit, such as a wild one.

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
        if (aim := checked_aim(aim)) is not None and q2 is not None:
            raise ValueError("give an aim or a q2, not both: aimed runs do not make a fit good everywhere")
        if budget is None and q2 is None and aim is None:
            raise ValueError("give a budget of runs, a q2 to reach, or both")
        if q2 is not None and not 0 < (q2 := checks.real("q2", q2)) < 1:
            raise ValueError(f"q2 must lie between 0 and 1, such as 0.99; got {q2}")
        usual = DEFAULT_BUDGET if aim is None else schedule.DEFAULT_BUDGET
        most = usual if budget is None else checks.integer("budget", budget, FEWEST_RUNS)
        check_count(most)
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
            with_gradient=with_gradient,
        ) as sampler:
            sampler.expected = budget or 0
            self._store_options()
            is_reached = (
                self._sample(sampler, most, q2) if aim is None else self._aimer(aim).run(sampler, most)
            )
            series = self._series(self._scale, sampler.report)
        assert series is not None
        series = self._finished(series, aim)
        if aim is not None and not isinstance(aim, Threshold):
            try:
                best_run(self._journal, aim)
            except LimitsNotMet as error:
                warn_of_accuracy(str(error))
        if q2 is not None and not is_reached:
            warnings.warn(
                f"the study used its budget of {most} runs before it could confirm q2={q2:g}: "
                f"{accuracy_of(series).summary()}. Run it again with a larger budget",
                AccuracyWarning,
                stacklevel=2,
            )
        return with_accuracy(
            series, stopped_by=("q2" if aim is None else "settled") if is_reached else "budget"
        )

    def ask(self, count: int | None = None, *, aim: Aim | None = None) -> tuple[Integers, Floats]:
        """Hands out new points. They are pending in `samples` until their values are told.

        Parameters
        ----------
        count : int, optional
            How many. By default the first batch has 20 more than there are inputs, and each later one
            adds a third. With an `aim`, the first is its even share and later ones have 4 or more.
        aim : Threshold, Minimum or Maximum, optional
            What the runs are for. The points are chosen by the values told so far, and keep away from
            pending and failed ones. They are spread evenly at first, and while too few values are known.
            Discrete inputs may have fewer new points than are asked for.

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
        aim, journal = checked_aim(aim), self._journal
        with journal.locked(_WAIT_SECONDS):
            first = journal.next_id
            if count is None:
                after = (
                    after_round(self._inputs, first)
                    if aim is None
                    else schedule.after_round(self._inputs, first)
                )
                count = after - first
            count = checks.integer("count", count, 0)
            check_count(first + count)
            self._store_options()
            if aim is None:
                source = next_points(journal, self._seed, first, count)
                points = source.points(self._inputs, 0, count)
                return np.arange(count) + (journal.add(source).first if count else 0), points
            with limited():
                self._aimer(aim).hand_out(count)
            samples = journal.samples()
            return samples.ids[samples.ids >= first], samples.points[samples.ids >= first]

    def tell(
        self,
        ids: ArrayLike,
        values: Any,
        gradients: Any = None,
        noise: Any = None,
        *,
        reasons: Mapping[int, str] | None = None,
    ) -> None:
        """Takes the values of some runs, in any order. If any is refused, nothing changes.

        The same value may be told again, and a value takes the place of a failure. Telling a run again can
        add its gradient, its noise or, in a `partial` study, more of its outputs.

        Parameters
        ----------
        ids : int, or array_like of int with shape (n,)
            The runs, as `ask` numbered them.
        values : array_like, dict or data frame
            One row per id, of any shape, or such arrays by name. For a single id, its value alone. NaN or
            infinity anywhere in a row marks a failed run, unless the study is `partial`.
        gradients : array_like, dict or data frame, optional
            The derivatives of the values along the inputs: an array with the shape of the values and then d,
            or by the names of outputs or of inputs. NaN marks one that is missing.
        noise : number, array_like, dict or data frame, optional
            The known standard deviation of the values: one for all, per run, per output or per value.
        reasons : dict of int to str, optional
            Why each of the failed runs did, by its id.

        Raises
        ------
        ValueError
            If an id is unknown or has a different value already, a value is outside the bounds, or the
            outputs are not those of earlier runs.

        Examples
        --------
        >>> import multilattice as ml
        >>> study = ml.Study([(0, 1)])
        >>> ids, points = study.ask(4)
        >>> study.tell([3, 0], [0.7, float("nan")], reasons={0: "the mesh broke"})
        >>> study.samples.status.tolist()
        ['failed', 'pending', 'pending', 'ok']
        """
        numbers, count = telling.checked_ids(ids)
        if numbers or np.asarray(values).size:
            with self._journal.locked(_WAIT_SECONDS):
                results = telling.Told(values, gradients, noise).results(self._journal, count)
                telling.record(self._journal, numbers, results, reasons or {}, self._bounds)
                self._store_options()

    def add(
        self,
        points: ArrayLike | Mapping[str, ArrayLike],
        values: Any,
        gradients: Any = None,
        noise: Any = None,
    ) -> Integers:
        """Takes runs at points of your own. If any is refused, nothing changes.

        They count like the study's own: in the fit, in the budget and for `best`. A run that was added before
        with the same values is not added again, so a script may be started twice on one checkpoint.

        Parameters
        ----------
        points : array_like of shape (n, d) or (d,), dict or data frame
            Where the runs were made, within the inputs. Named columns are read by name.
        values : array_like, dict or data frame
            As for `tell`, with NaN or infinity for a failed run.
        gradients : array_like, dict or data frame, optional
            As for `tell`.
        noise : number, array_like, dict or data frame, optional
            As for `tell`.

        Returns
        -------
        ndarray of int64, shape (n,)
            The id of each run.

        Raises
        ------
        ValueError
            If a point lies outside the inputs, a value is outside the bounds, or the outputs are not those
            of earlier runs.

        Examples
        --------
        >>> import multilattice as ml
        >>> study = ml.Study({"a": (0, 1), "b": (0, 1)})
        >>> study.add({"a": [0.1, 0.4], "b": [0.9, 0.2]}, [1.0, 0.6]).tolist()
        [0, 1]
        """
        rows, count = telling.checked_own_points(points, self._inputs)
        with self._journal.locked(_WAIT_SECONDS):
            results = telling.Told(values, gradients, noise).results(self._journal, count)
            ids = telling.add(self._journal, rows, results, self._bounds)
            self._store_options()
        return ids

    def best(self, aim: Aim | None = None) -> Run:
        """The best of the runs that keep the limits. Its values are the function's own, not a fit's.

        Parameters
        ----------
        aim : Minimum or Maximum, optional
            By default the last one that runs were aimed at.

        Returns
        -------
        Run
            Its `id`, `point` and `values`.

        Raises
        ------
        ValueError
            If no run keeps the limits. The message names the nearest.

        Examples
        --------
        >>> import multilattice as ml
        >>> study = ml.Study([(0, 1)])
        >>> ids = study.add([0.2, 0.5, 0.9], {"mass": [2, 5, 9], "sag": [30, 8, 1]})
        >>> study.best(ml.Minimum("mass", subject_to={"sag": (None, 10)})).values.tolist()
        [5.0, 8.0]
        """
        self._journal.refresh()
        return best_run(self._journal, checked_aim(aim) or last_aim(self._journal))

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
            If any runs have failed, or cast doubt on the fit.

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
        with limited(), reporting(progress) as report:
            series = self._series(self._scale if scale is None else checked_scale(scale), report)
        assert series is not None
        return self._finished(series, None)

    def _aimer(self, aim: Aim) -> Aimer:
        return Aimer(self._journal, aim, self._seed, self._scale, self._bounds)

    def _stored_bounds(self) -> Any:
        return next((note["bounds"] for note in reversed(self._journal.notes) if "bounds" in note), None)

    def _store_options(self) -> None:
        """The journal must be locked."""
        self._journal.store_settings()
        if (
            self._journal.file is not None
            and self._bounds is not None
            and described(self._bounds) != self._stored_bounds()
        ):
            self._journal.file.require_version(3)
            self._journal.note({"bounds": described(self._bounds)})

    def _sample(self, sampler: Sampler, budget: int, q2: float | None) -> bool:
        """Runs f until the budget is used, or `q2` is reached. It says which."""
        journal, done = self._journal, 0
        # What was begun is finished first.
        wanted = (
            budget
            if q2 is None
            else min(max(journal.next_id, after_round(self._inputs, 0), RUNS_TO_STOP), budget)
        )
        while True:
            while journal.next_id < wanted:
                journal.add(next_points(journal, self._seed, journal.next_id, wanted - journal.next_id))
            spans = (range(max(e.first, done), min(e.first + e.count, wanted)) for e in journal.entries)
            sampler.complete(number for span in spans for number in span)
            is_last = wanted >= budget
            if q2 is not None and journal.count(OK) >= (FEWEST_RUNS if is_last else RUNS_TO_STOP):
                series = self._series(self._scale, sampler.report, math.inf if is_last else math.sqrt(1 - q2))
                accuracy = None if series is None else accuracy_of(series)
                if isinstance(accuracy, Estimated) and accuracy.confirms(q2, is_last=is_last):
                    return True
            if is_last:
                sampler.require_values()
                return False
            done, wanted = wanted, min(after_round(self._inputs, wanted), budget)

    def _series(self, scale: Scale, report: Report | None, wanted: float = math.inf) -> Series | None:
        """None if the fit is plainly far from an error of `wanted` times the deviation."""
        journal = self._journal
        key = (b"".join(entry.status.tobytes() for entry in journal.entries), journal.revision, scale)
        if self._fitted is None or self._fitted[0] != key:
            if (series := fitted(journal, scale, self._bounds, report, wanted)) is None:
                return None
            self._fitted = key, series
        return self._fitted[1]

    def _finished(self, series: Series, aim: Aim | None) -> Series:
        """As a user gets it: after its warnings, and with the runs of this aim or else of the last one."""
        series = with_runs_of(aim or last_aim(self._journal), series, self._journal)
        warn_of_journal(self._journal, series)
        warn_of_flaws(series)
        return series

    def __reduce__(self) -> tuple[Any, ...]:
        journal, options = self._journal, {"seed": self._seed, "scale": self._scale}
        if self._bounds is not None:
            options["bounds"] = described(self._bounds)
        if (partial := journal.chosen_settings.get("partial")) is not None:
            options["partial"] = partial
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
        quality = "" if self._fitted is None else f"last fit: {accuracy_of(self._fitted[1]).summary()}; "
        return f"<Study: {quality}{self._inputs.dim} inputs, runs: {', '.join(counts)}>"
