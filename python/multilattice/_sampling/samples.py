"""Runs of a function, as users see them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Array, Floats, Integers
from .._base.pickling import maker
from .._space.derivatives import checked_noise, has_output
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from .entry import Entry

_STATUS_WORDS = np.array(["pending", "ok", "failed"])


class Samples:
    """The runs of a function: finished, failed and still to do.

    From `Study.samples`, `read_samples` or a `SamplingError`.

    Attributes
    ----------
    ids : ndarray of int64, shape (n,)
        The number of each run, in rising order. For `approximate` it is the number of the node.
    points : ndarray, shape (n, d)
        Where the function is to be called.
    values : ndarray, shape (n,), (n, m) or (n, *field)
        What it returned, or NaN where the status is not "ok". In a partial study a good run may have NaN
        too.
    gradients : ndarray of the shape of the values and (d,), or None
        The derivative of each value along each input, or NaN where it is not known. None if there are none.
    noise : ndarray of the shape of the values, or None
        The known standard deviation of each value, or NaN where it is not known. None if there are none.
    status : ndarray of str, shape (n,)
        "ok", "failed" or "pending".
    reasons : dict
        Why each failed run did, by its id.
    names : tuple of str, or None
        The names of the variables, if they were given.
    output_names : tuple of str, or None
        The name of each column of the values, if the function gave any.

    Examples
    --------
    >>> import multilattice as ml
    >>> plan = ml.Plan.from_lattices([0], 4, [1])
    >>> try:
    ...     ml.approximate(lambda x: 1 / float(x[0] - 0.5), plan, vectorized=False)
    ... except ml.SamplingError as error:
    ...     samples = error.samples
    >>> samples.status.tolist()
    ['ok', 'ok', 'failed', 'pending']
    >>> samples.points[samples.status == "ok"].tolist()
    [[0.0], [0.25]]
    """

    def __init__(
        self,
        ids: Integers,
        points: Floats | Callable[[], Floats],
        values: Array,
        status: Array,
        reasons: Mapping[int, str],
        names: tuple[str, ...] | None,
        output_names: tuple[str, ...] | None = None,
        gradients: Floats | None = None,
        noise: Floats | None = None,
    ) -> None:
        self.ids, self._points, self.values, self.status = ids, points, values, status
        self.reasons, self.names, self.output_names = dict(reasons), names, output_names
        self.gradients, self.noise = gradients, noise

    @property
    def points(self) -> Floats:
        """The (n, d) points. They are made on first use, since they can take far more room than the rest."""
        if callable(self._points):
            self._points = self._points()
        return self._points

    def __len__(self) -> int:
        return len(self.ids)

    def __reduce__(self) -> tuple[Any, ...]:
        runs = (self.ids, self.points, self.values, self.status, self.reasons)
        extras = () if self.gradients is None and self.noise is None else (self.gradients, self.noise)
        return maker(self), (*runs, self.names, self.output_names, *extras)

    def __repr__(self) -> str:
        counts = (f"{np.count_nonzero(self.status == word):,} {word}" for word in ("ok", "failed", "pending"))
        return f"<Samples: {', '.join(counts)}>"


def samples_of(
    entries: Sequence[Entry], table: Array, inputs: Inputs, outputs: Outputs, usual_noise: Any
) -> Samples:
    """From the entries of a journal and their (n, m) values.

    The `usual_noise`, one number or some by the name of an output, is for values without noise of their own.
    """
    ids = np.concatenate([np.empty(0, np.int64), *(e.first + np.arange(e.count) for e in entries)])
    status = np.concatenate([np.empty(0, np.uint8), *(entry.status for entry in entries)])
    reasons = {e.first + index: e.reasons[index] for e in entries for index in sorted(e.reasons)}

    def points() -> Floats:
        _core.ensure_memory(16.0 * len(ids) * inputs.dim, f"{len(ids)} points of {inputs.dim} variables")
        parts = [entry.source.points(inputs, 0, entry.count) for entry in entries]
        return np.concatenate([np.empty((0, inputs.dim)), *parts])

    def joined(parts: list[Floats | None], usual: Floats | None, *last: int) -> Floats | None:
        if usual is None and all(part is None for part in parts):
            return None
        _core.ensure_memory(16.0 * table.size * max(last, default=1), f"the results of {len(ids)} runs")
        whole, start = np.full((*table.shape, *last), np.nan), 0
        for entry, part in zip(entries, parts, strict=True):
            whole[start : start + entry.count] = np.nan if part is None else part
            start += entry.count
        whole = whole if usual is None else np.where(np.isnan(whole), usual, whole)
        whole[np.isnan(table)] = np.nan
        return None if np.isnan(whole).all() else whole.reshape(len(ids), *outputs.shape, *last)

    return Samples(
        ids,
        points,
        table.reshape(len(ids), *outputs.shape).copy(),
        _STATUS_WORDS[status],
        reasons,
        inputs.names,
        outputs.column_names,
        joined([entry.gradients for entry in entries], None, inputs.dim),
        joined([entry.noise for entry in entries], _per_column(usual_noise, outputs)),
    )


def _per_column(noise: Any, outputs: Outputs) -> Floats | None:
    if isinstance(noise, Mapping):
        known = {name: level for name, level in noise.items() if has_output(outputs, name)}
        return checked_noise("noise", known, None, outputs)[0] if known else None
    return None if noise is None else np.full(outputs.size, noise, float)
