"""Computing with series: arithmetic, derivatives, means and slices. Each is exact, or refused."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array
from .._space.bases import Basis, basis_of
from .._space.frequencies import Frequencies, as_frequencies
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from . import operands
from .chaos import Chaos
from .exporting import Exporting
from .multiplier import Multiplier

_Self = TypeVar("_Self", bound="Calculus")


class Calculus(Exporting):
    """The layer of `Series` that makes new series from it. None of them inherits its error estimate."""

    __slots__ = ()
    # NumPy then leaves `array * series` to `__rmul__`.
    __array_ufunc__ = None

    def __add__(self: _Self, other: "_Self | ArrayLike") -> _Self:
        if isinstance(other, Calculus):
            inputs, outputs = self._shared(other)
            return self._from_core(self._operand("a sum").plus(other._operand("a sum")), inputs, outputs)
        if (numbers := self._numbers(other)) is None:
            return NotImplemented
        return self + self._with_terms(Frequencies(np.zeros((1, self.dim), np.int8)), numbers[None])

    def __radd__(self: _Self, other: ArrayLike) -> _Self:
        return self.__add__(other)

    def __sub__(self: _Self, other: "_Self | ArrayLike") -> _Self:
        if isinstance(other, Calculus):
            return self + -other
        numbers = self._numbers(other)
        return NotImplemented if numbers is None else self + -numbers.reshape(self._output_shape)

    def __rsub__(self: _Self, other: ArrayLike) -> _Self:
        return (-self).__add__(other)

    def __neg__(self: _Self) -> _Self:
        return self * -1.0

    def __pos__(self: _Self) -> _Self:
        return self

    def __mul__(self: _Self, other: "_Self | ArrayLike") -> _Self:
        if isinstance(other, Calculus):
            inputs, outputs = self._shared(other)
            return self._from_core(
                self._operand("a product").times(other._operand("a product")), inputs, outputs
            )
        numbers = self._numbers(other)
        return NotImplemented if numbers is None else self._scaled(np.multiply, numbers)

    def __rmul__(self: _Self, other: ArrayLike) -> _Self:
        return self.__mul__(other)

    def __truediv__(self: _Self, other: ArrayLike) -> _Self:
        if isinstance(other, Calculus):
            return other.__rtruediv__(self)
        if (numbers := self._numbers(other)) is None:
            return NotImplemented
        if not numbers.all():
            raise ZeroDivisionError("a series cannot be divided by 0")
        return self._scaled(np.divide, numbers)

    def __rtruediv__(self, other: object) -> Any:
        raise TypeError(
            "dividing by a series gives no finite series; approximate the quotient, as in "
            "adapt(lambda x: a(x) / b(x), ...), or solve with b.multiplier"
        )

    def multiply(self: _Self, other: _Self, frequencies: ArrayLike) -> _Self:
        """Some terms of the product with another series, exactly: no other term aliases onto them.

        It takes the cheaper of two ways: term by term, or FFTs on a lattice. `a * b` gives all terms, and
        refuses beyond 10 million.

        Parameters
        ----------
        other : Series
            On the same inputs and in the same basis. It has as many outputs, or either has one.
        frequencies : array_like of int, shape (s, d) or (s,)
            The terms that are wanted. Those that the product lacks get 0.

        Returns
        -------
        Series
            With these frequencies, in their order.

        Examples
        --------
        >>> import multilattice as ml
        >>> line = ml.Series([0, 1], [1.0, 2.0], basis="chebyshev")
        >>> line.multiply(line, [0, 1]).coefficients.tolist()  # without 2 T_2
        [3.0, 4.0]
        """
        if not isinstance(other, Calculus):
            raise TypeError(f"other must be a Series, got {type(other).__name__}; for a number use *")
        (inputs, outputs), wanted = self._shared(other), as_frequencies(frequencies)
        product = self._operand("a product").multiply(other._operand("a product"), wanted.core)
        return self._from_core(product, inputs, outputs, frequencies=wanted)

    def multiplier(self, frequencies: ArrayLike) -> Multiplier:
        """Plans the multiplication by this series, for many operands on one set of frequencies.

        The result is the matrix of Galerkin's method. The series must have one output.

        Parameters
        ----------
        frequencies : array_like of int, shape (s, d) or (s,)
            The terms of the operands, and those that are wanted of the products.

        Returns
        -------
        Multiplier
            A linear operator for SciPy, with `shape`, `dtype`, `matvec` and `rmatvec`.

        Examples
        --------
        >>> import multilattice as ml
        >>> cosine = ml.Series([-1, 1], [0.5, 0.5])
        >>> cosine.multiplier([-1, 0, 1]).matvec([0, 4, 0]).real.tolist()
        [2.0, 0.0, 2.0]
        """
        wanted = as_frequencies(frequencies)
        core = self._operand("a product").multiplier(wanted.core)
        return Multiplier(core, wanted, self._core.is_real and not self._basis.is_complex)

    def derivative(self: _Self, variable: int | str) -> _Self:
        """The partial derivative along one variable, per unit of that variable.

        Parameters
        ----------
        variable : int or str
            The variable, by number or name.

        Returns
        -------
        Series
            On the same inputs. Along a Fourier axis it has the same frequencies, in their order.

        Raises
        ------
        ValueError
            If the derivative is no finite series in this basis: along a cosine axis, a category, or an input
            whose polynomials are in its logarithm or its normal score. `gradient` serves those.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [2.0, 2.0], basis="chebyshev", domain=[(-2, 2)])  # x²
        >>> print(square.derivative(0)(1.5))
        3.0
        """
        axis = self._inputs.axis(variable)
        law, label = self._inputs.laws[axis], self._inputs.labels[axis]
        if law.labels is not None:
            raise ValueError(
                f"{label} holds categories, which have no derivative; fix two of them and subtract"
            )
        if law.variable != "linear":
            inner = {"log": "logarithm", "score": "normal score"}.get(law.variable, law.variable)
            raise ValueError(
                f"the terms are polynomials in the {inner} of {label}, and their derivatives are not; use "
                f"gradient, or fit with a range for {label}"
            )
        if self._basis.per_variable(self.dim)[axis] == "cosine":
            raise ValueError(
                f"{label} is in the cosine basis, whose derivatives are sines; use gradient, or "
                f'the basis "chebyshev" for {label}'
            )
        slope = self._from_core(self._operand("a derivative").derivative(axis), self._inputs, self._outputs)
        return (
            slope if self._chaos is None else slope / (law.high - law.low if law.is_periodic else law.scale)
        )

    def average(self, variables: int | str | Iterable[int | str]) -> Any:
        """The mean over some variables, as a series in the others.

        Parameters
        ----------
        variables : int, str or a sequence of them
            By number or name. Each follows its distribution, or is uniform on its range.

        Returns
        -------
        Series
            In the remaining variables, in their order. If none remains, the number that `mean` gives.

        Raises
        ------
        ValueError
            If one of them is correlated with another input.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Series([[1, 0], [1, 2]], [2.0, 3.0], basis="chebyshev", names=["a", "b"])
        >>> line = series.average("b")
        >>> line.names, line.coefficients.tolist()
        (('a',), [1.0])
        """
        is_one = isinstance(variables, str) or not np.iterable(variables)
        listed: Any = [variables] if is_one else variables
        axes = self._distinct_axes(listed)
        if len(axes) == self.dim:
            return self.mean()
        operands.require_separable(self._inputs, axes, is_mean=True)
        return self._from_core(
            self._operand("a mean").average(axes), self._inputs, self._outputs, without=axes
        )

    def fix(self, values: Mapping[Any, Any]) -> Any:
        """The series in the other variables, while some are held at given values.

        Parameters
        ----------
        values : dict
            A value for each of them, by number or name, in its own units. A category is given by its label.

        Returns
        -------
        Series
            In the remaining variables, in their order. If none remains, the value at that point.

        Raises
        ------
        ValueError
            If a value is outside its range, or a variable is correlated with one that remains.

        Examples
        --------
        >>> import multilattice as ml
        >>> saddle = ml.Series([[1, 1]], [1.0], basis="chebyshev", domain=[(-1, 1)] * 2, names=["a", "b"])
        >>> print(saddle.fix({"a": 0.5})(-0.5))
        -0.25
        """
        if not isinstance(values, Mapping):
            raise TypeError(f"values must be a dict from variables to values, got {type(values).__name__}")
        axes = self._distinct_axes(values)
        point = self._inputs.to_points(np.full((1, self.dim), 0.5))
        point[0, axes] = [self._coordinate(*pair) for pair in zip(axes, values.values(), strict=True)]
        if len(axes) == self.dim:
            return self(point)[0]
        operands.require_separable(self._inputs, axes, is_mean=False)
        if self._chaos is not None:
            point = self._inputs.to_variables(self._inputs.inside(point, [0]))
        fixed = self._operand("a slice").fix(axes, point[0, axes].tolist())
        return self._from_core(fixed, self._inputs, self._outputs, without=axes)

    def _coordinate(self, axis: int, value: Any) -> float:
        law, label = self._inputs.laws[axis], self._inputs.labels[axis]
        x = checks.real(
            f"the value of {label}", value if law.labels is None else law.positions(label, value)[()]
        )
        if not np.isfinite(x):
            raise ValueError(f"the value of {label} must be finite, got {value!r}")
        slack = 1e-12 * (law.high - law.low)
        is_bounded = self._basis.per_variable(self.dim)[axis] in ("chebyshev", "cosine")
        if is_bounded and not law.low - slack <= x <= law.high + slack:
            raise ValueError(f"{label} = {x} is outside its range {law.low, law.high}")
        return x

    def _distinct_axes(self, variables: Iterable[int | str]) -> list[int]:
        axes = [self._inputs.axis(variable) for variable in variables]
        if len(set(axes)) < len(axes):
            raise ValueError(f"the variable {self._inputs.labels[max(axes, key=axes.count)]} is listed twice")
        return axes

    def _numbers(self, given: Any) -> Array | None:
        """A number for each output, or None for something that is not numbers."""
        if np.asarray(given).dtype.kind not in "biufc":
            return None
        numbers = checks.numeric("the numbers", given)
        if numbers.shape not in ((), self._output_shape):
            raise ValueError(
                f"a series goes with one number, or one per output in the shape {self._output_shape}; "
                f"got shape {numbers.shape}"
            )
        if not np.isfinite(numbers).all():
            raise ValueError("a series goes only with finite numbers")
        return np.broadcast_to(numbers, self._output_shape).ravel()

    def _scaled(self: _Self, operation: np.ufunc, numbers: Array) -> _Self:
        self._require_linear("a multiple")
        with np.errstate(over="ignore", invalid="ignore"):
            return self._with_terms(self._frequencies, operation(checks.columns(self._coefficients), numbers))

    def _shared(self, other: "Calculus") -> tuple[Inputs, Outputs]:
        if self._basis != other._basis and self.dim == other.dim:
            raise ValueError(
                f"the series are in different bases, {self.basis} and {other.basis}; fit one in the "
                "basis of the other, by passing it as the function to approximate or to a study"
            )
        inputs = operands.shared_inputs(self._inputs, other._inputs)
        return inputs, operands.shared_outputs(self._outputs, other._outputs)

    def _require_linear(self, result: str) -> None:
        if scales := set(np.ravel(self.scale).tolist()) - {"linear"}:
            raise ValueError(
                f"the terms of this series are on the {min(scales)} scale, so {result} of it cannot be "
                'formed from them; fit with scale="linear" and without bounds, or work with its values and '
                "its gradient"
            )

    def _operand(self, result: str) -> _core.Series:
        """The crate's series, with all the functions that a result may need."""
        self._require_linear(result)
        if self._chaos is None:
            return self._core
        axes = list(map(operands.longest_axis, self._inputs.laws, self._core.recurrences()))
        return _core.Series.orthonormal(self._frequencies.core, checks.columns(self._coefficients), axes)

    def _from_core(
        self: _Self,
        core: _core.Series,
        inputs: Inputs,
        outputs: Outputs,
        *,
        frequencies: Frequencies | None = None,
        without: Sequence[int] = (),
    ) -> _Self:
        """The series that the crate has derived from this one, perhaps `without` some of its variables."""
        gone, (entries, flat) = set(without), core.terms()
        kept = [axis for axis in range(self.dim) if axis not in gone]
        rows = frequencies or Frequencies(entries.reshape(-1, len(kept)))
        names = self._basis.per_variable(self.dim)
        basis = basis_of([names[axis] for axis in kept])
        table = (flat.real if core.is_real and not basis.is_complex else flat).reshape(rows.count, -1)
        inputs = operands.remaining(inputs, kept) if gone else inputs
        return self._derived(rows, table, basis, inputs, outputs, core)

    def _with_terms(self: _Self, frequencies: Frequencies, table: Array) -> _Self:
        return self._derived(frequencies, table, self._basis, self._inputs, self._outputs, self._core)

    @classmethod
    def _derived(
        cls: type[_Self],
        frequencies: Frequencies,
        table: Array,
        basis: Basis,
        inputs: Inputs,
        outputs: Outputs,
        like: _core.Series,
    ) -> _Self:
        """A series on the linear scale, in the functions of another."""
        if not np.isfinite(table).all():
            raise ValueError("the result overflows; scale the series down")
        table, chaos = np.ascontiguousarray(table), None
        if inputs.marginals is not None:
            axes: Any = [own or law.axis for law, own in zip(inputs.laws, like.recurrences(), strict=True)]
            chaos = Chaos(inputs, frequencies, table, axes)
        return cls._of(frequencies, table if outputs.shape else table[:, 0], basis, inputs, chaos, outputs)
