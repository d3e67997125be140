//! Between values at the nodes and coefficients: reconstruct, evaluate and adjoint.

use rustfft::num_complex::Complex64;

use super::solving::{PLAIN, Request, VALUES};
use super::{Method, Plan};
use crate::error::require;
use crate::outputs::{check_table, map_outputs};
use crate::scalar::{Numbers, with_numbers};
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

impl Plan {
    /// The coefficients of the function with these values at the nodes, in the rows' order.
    ///
    /// With a Chebyshev or cosine axis node 0 is a corner of the domain, and its value is ignored,
    /// even if it is not finite. Only given lattices that have too few other nodes use it.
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
        Ok(self.solve_table(V::numbers(values), outputs, Request { average, ..PLAIN }, monitor)?.0)
    }

    /// The coefficients with an estimate of their error, taken from the residual at the nodes.
    pub fn fit<V: Scalar>(&self, values: &[V], outputs: usize, monitor: &Monitor) -> Result<Fit> {
        let (coefficients, residuals) =
            self.solve_table(V::numbers(values), outputs, Request { with_residual: true, ..PLAIN }, monitor)?;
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
        self.at_nodes(V::numbers(coefficients), outputs, monitor)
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
        self.correlate(V::numbers(values), outputs, monitor)
    }

    fn at_nodes(&self, coefficients: Numbers, outputs: usize, monitor: &Monitor) -> Result<Vec<Complex64>> {
        let system = &self.prepared.system;
        let finish = |unknowns: Vec<Complex64>| {
            let mut rows = memory::filled(system.rows(), Complex64::default())?;
            system.accumulate(&unknowns, 1.0, &mut rows);
            Ok(vec![(self.transforms.inverse(self.design(), &rows, monitor)?, 0.0)])
        };
        with_numbers!(coefficients => {
            let names = ["coefficients, one per frequency", "the coefficient in row"];
            check_table(coefficients, system.columns, outputs, names)?;
            let evaluated = map_outputs(coefficients, (outputs, 1), &|columns| {
                let sorted = |column| Complex64::ZERO + columns[0][self.set.given_row(column)];
                finish(memory::tabulate(system.columns, |column| sorted(column) / system.origin_value(column))?)
            });
            Ok(evaluated?.0)
        })
    }

    fn correlate(&self, values: Numbers, outputs: usize, monitor: &Monitor) -> Result<Vec<Complex64>> {
        let system = &self.prepared.system;
        let finish = |rows: Vec<Complex64>, origin: Complex64| {
            let mut products = system.correlate(&rows, origin)?;
            if !system.is_periodic() {
                // The adjoint counts the origin even where least squares does not.
                let left_out = origin * f64::from(!system.uses_origin);
                for (column, product) in products.iter_mut().enumerate() {
                    *product = *product / system.origin_value(column) + left_out;
                }
            }
            Ok(vec![(self.set.to_given(products)?, 0.0)])
        };
        with_numbers!(values => {
            check_table(values, self.n_nodes(), outputs, VALUES)?;
            let correlated = map_outputs(values, (outputs, 1), &|columns| {
                let rows = self.transforms.forward(self.design(), columns[0], 1.0, monitor)?;
                finish(rows, Complex64::ZERO + columns[0][0])
            });
            Ok(correlated?.0)
        })
    }
}
