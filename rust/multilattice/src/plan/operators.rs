//! Between values at the nodes and coefficients: reconstruct, evaluate and adjoint.

use rustfft::num_complex::Complex64;

use super::{Method, Plan};
use crate::alias::Spectrum;
use crate::error::require;
use crate::outputs::{check_table, map_outputs};
use crate::scalar::magnitude;
use crate::solvers::Solve;
use crate::{Monitor, Result, Scalar, memory};

/// Coefficients, and how far from the function they are likely to be.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// One row per frequency and one column per output.
    pub coefficients: Vec<Complex64>,
    /// Per output, the estimated root-mean-square error under the measure that the nodes follow.
    /// `None` where the plan has too few spare nodes to tell.
    pub errors: Option<Vec<f64>>,
}

/// How one output is to be solved.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub average: bool,
    pub with_residual: bool,
    /// Multiplies the tolerance of conjugate gradients.
    pub looseness: f64,
}

const PLAIN: Request = Request { average: true, with_residual: false, looseness: 1.0 };

/// The result for one output, with rows in the set's internal order.
pub(super) struct Solution {
    pub coefficients: Vec<Complex64>,
    /// The norm of the residual over the nodes, if asked for.
    pub residual: f64,
}

impl Plan {
    /// The coefficients of the function with these values at the nodes, in the rows' order.
    pub fn reconstruct<V: Scalar>(&self, values: &[V]) -> Result<Vec<Complex64>> {
        self.reconstruct_many(values, 1, true, &Monitor::default())
    }

    /// [`reconstruct`](Self::reconstruct) for a row-major table with one column per output.
    ///
    /// Without `average`, a coefficient comes from the first lattice that isolates it, which is
    /// the paper's formula. Substitution does that anyway, and least squares cannot.
    pub fn reconstruct_many<V: Scalar>(
        &self,
        values: &[V],
        outputs: usize,
        average: bool,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        let fits = self.method == Some(Method::LeastSquares)
            || matches!(self.prepared.solve, Solve::ConjugateGradients(..));
        require!(
            average || !fits,
            "least squares uses all lattices at once; leave out average=False, or use \"halving\""
        );
        Ok(self.solve_table(values, outputs, Request { average, ..PLAIN }, monitor)?.0)
    }

    /// The coefficients with an estimate of their error, taken from the residual at the nodes.
    pub fn fit<V: Scalar>(&self, values: &[V], outputs: usize, monitor: &Monitor) -> Result<Fit> {
        let (coefficients, residuals) =
            self.solve_table(values, outputs, Request { with_residual: true, ..PLAIN }, monitor)?;
        let errors = self
            .error_per_residual(monitor)?
            .map(|factor| residuals.iter().map(|norm| norm * factor).collect());
        Ok(Fit { coefficients, errors })
    }

    /// The values at the nodes of the series with these coefficients.
    pub fn evaluate<V: Scalar>(&self, coefficients: &[V]) -> Result<Vec<Complex64>> {
        self.evaluate_many(coefficients, 1, &Monitor::default())
    }

    /// [`evaluate`](Self::evaluate) for a row-major table with one column per output.
    pub fn evaluate_many<V: Scalar>(
        &self,
        coefficients: &[V],
        outputs: usize,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        let system = &self.prepared.system;
        check_table(
            coefficients,
            system.columns,
            outputs,
            ["coefficients, one per frequency", "the coefficient in row"],
        )?;
        let evaluated = map_outputs(coefficients, outputs, |coefficients| {
            let sorted = self.set.to_sorted(coefficients)?;
            let unknowns =
                memory::tabulate(sorted.len(), |column| sorted[column].into() / system.origin_value(column))?;
            let mut rows = memory::filled(system.rows(), Complex64::default())?;
            system.accumulate(&unknowns, 1.0, &mut rows);
            Ok((self.transforms.inverse(self.design(), &rows, monitor)?, ()))
        })?;
        Ok(evaluated.0)
    }

    /// The conjugate transpose of [`evaluate`](Self::evaluate), applied to values at the nodes.
    pub fn adjoint<V: Scalar>(&self, values: &[V]) -> Result<Vec<Complex64>> {
        self.adjoint_many(values, 1, &Monitor::default())
    }

    /// [`adjoint`](Self::adjoint) for a row-major table with one column per output.
    pub fn adjoint_many<V: Scalar>(
        &self,
        values: &[V],
        outputs: usize,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        self.check_values(values, outputs)?;
        let system = &self.prepared.system;
        let correlated = map_outputs(values, outputs, |values| {
            let rows: Vec<Complex64> = self.transforms.forward(self.design(), values, 1.0, monitor)?;
            let mut products = system.correlate(&rows, values[0].into())?;
            if !system.is_periodic() {
                (0..)
                    .zip(&mut products)
                    .for_each(|(column, product)| *product /= system.origin_value(column));
            }
            Ok((self.set.to_given(products)?, ()))
        })?;
        Ok(correlated.0)
    }

    fn check_values<V: Scalar>(&self, values: &[V], outputs: usize) -> Result<()> {
        check_table(values, self.n_nodes(), outputs, ["values, one per node", "the value at node"])
    }

    fn solve_table<V: Scalar>(
        &self,
        values: &[V],
        outputs: usize,
        request: Request,
        monitor: &Monitor,
    ) -> Result<(Vec<Complex64>, Vec<f64>)> {
        self.check_values(values, outputs)?;
        map_outputs(values, outputs, |values| {
            let Solution { coefficients, residual } = self.solve(values, request, monitor)?;
            Ok((self.set.to_given(coefficients)?, residual))
        })
    }

    pub(super) fn solve<V: Scalar>(
        &self,
        values: &[V],
        request: Request,
        monitor: &Monitor,
    ) -> Result<Solution> {
        let system = &self.prepared.system;
        let scale = magnitude(values);
        let columns = system.columns;
        let coefficient = |column, unknown: Complex64| unknown * system.origin_value(column) * scale;
        let (coefficients, squares) = if V::IS_REAL && !system.is_periodic() {
            let (unknowns, squares) = self.solve_rows::<V, f64>(values, scale, request, monitor)?;
            (memory::tabulate(columns, |column| coefficient(column, unknowns[column].into()))?, squares)
        } else if V::IS_REAL && self.set.is_symmetric() {
            // B is real, so Hartley bins give Hartley coefficients, Re c + Im c; and c(−k) = conj c(k).
            let (unknowns, squares) = self.solve_rows::<V, f64>(values, scale, request, monitor)?;
            let unfold = |column: usize| {
                let (own, mirror) = (unknowns[column], unknowns[columns - 1 - column]);
                Complex64::new(own + mirror, own - mirror) * 0.5 * scale
            };
            (memory::tabulate(columns, unfold)?, squares)
        } else {
            let (mut unknowns, squares) = self.solve_rows::<V, Complex64>(values, scale, request, monitor)?;
            unknowns
                .iter_mut()
                .enumerate()
                .for_each(|(column, unknown)| *unknown = coefficient(column, *unknown));
            (unknowns, squares)
        };
        Ok(Solution { coefficients, residual: squares.sqrt() * scale })
    }

    /// The unknowns and the residual sum of squares, for the values divided by `scale`.
    fn solve_rows<V: Scalar, T: Scalar>(
        &self,
        values: &[V],
        scale: f64,
        request: Request,
        monitor: &Monitor,
    ) -> Result<(Vec<T>, f64)> {
        let system = &self.prepared.system;
        if let (Solve::ReadOff(read_off), false) = (&self.prepared.solve, request.with_residual) {
            // Each lattice is read as soon as it is transformed, so the rows are never all held.
            let readings = read_off.start(system, request.average)?;
            let read =
                |lattice, spectrum: &Spectrum| readings.add(lattice, spectrum.bins, |bin| spectrum.row(bin));
            self.transforms.for_each_spectrum(self.design(), values, scale.recip(), monitor, &read)?;
            return Ok((readings.finish(), 0.0));
        }
        let mut rows: Vec<T> = self.transforms.forward(self.design(), values, scale.recip(), monitor)?;
        let origin = T::from_bin(values[0].into() * scale.recip());
        let unknowns = match &self.prepared.solve {
            Solve::ReadOff(read_off) => read_off.solve(system, &rows, request.average)?,
            Solve::Substitution(substitution) => substitution.solve(&rows)?,
            Solve::ConjugateGradients(matrix, conditioning, _) => {
                conditioning.solve((system, matrix), (&rows, origin), request.looseness, monitor)?
            }
        };
        let squares = if request.with_residual { system.subtract(&unknowns, &mut rows, origin) } else { 0.0 };
        Ok((unknowns, squares))
    }
}
