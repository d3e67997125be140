//! From the values of some outputs to their coefficients, by the plan's solver.

use rustfft::num_complex::Complex64;

use super::Plan;
use crate::alias::{Samples, Spectrum};
use crate::outputs::{Column, check_table, map_outputs};
use crate::scalar::{Numbers, magnitude, with_numbers};
use crate::solvers::{Double, Factored, Solve};
use crate::{Basis, Error, Monitor, Result, Scalar, memory};

/// How outputs are to be solved.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub average: bool,
    pub with_residual: bool,
    /// Multiplies the tolerance of conjugate gradients.
    pub looseness: f64,
    /// Takes the place of conjugate gradients.
    pub factored: Option<&'a Factored>,
}

pub(super) const PLAIN: Request =
    Request { average: true, with_residual: false, looseness: 1.0, factored: None };

/// What errors call a table of values, and one of its rows.
pub(super) const VALUES: [&str; 2] = ["values, one per node", "the value at node"];

impl Plan {
    /// Checks the shape of a table, and that the values which a solve uses are finite.
    fn check_values<V: Scalar>(&self, values: &[V], outputs: usize) -> Result<()> {
        let (system, nodes) = (&self.prepared.system, self.n_nodes());
        match check_table(values, nodes, outputs, VALUES) {
            Err(Error::NotFinite { index: 0, .. }) if !system.uses_origin => {
                check_table(&values[outputs..], nodes - 1, outputs, VALUES).map_err(|error| match error {
                    Error::NotFinite { what, index } => Error::NotFinite { what, index: index + 1 },
                    other => other,
                })
            }
            Err(Error::NotFinite { index: 0, .. }) if !system.is_periodic() => Err(Error::NotFinite {
                what: "these lattices need the corner to determine the coefficients, but the value at node",
                index: 0,
            }),
            checked => checked,
        }
    }

    /// The table of coefficients, and the norms of the residuals if they are asked for.
    pub(super) fn solve_table(
        &self,
        values: Numbers,
        outputs: usize,
        request: Request,
        monitor: &Monitor,
    ) -> Result<(Vec<Complex64>, Vec<f64>)> {
        with_numbers!(values => self.check_values(values, outputs))?;
        let factored = match &self.prepared.solve {
            Solve::ConjugateGradients(_, conditioning, _) => {
                Factored::new(&self.prepared.system, *conditioning, outputs, monitor)?
            }
            _ => None,
        };
        let together = if factored.is_some() { Factored::BLOCK.min(outputs.div_ceil(2)) } else { 1 };
        let request = Request { factored: factored.as_ref(), ..request };
        let in_given_order = |solved: Vec<Column>| {
            solved
                .into_iter()
                .map(|(coefficients, residual)| Ok((self.set.to_given(coefficients)?, residual)))
                .collect()
        };
        with_numbers!(values => {
            map_outputs(values, (outputs, together), &|columns| in_given_order(self.solve(columns, request, monitor)?))
        })
    }

    /// Per output, the coefficients in the set's internal order, and the norm of the residual.
    pub(super) fn solve<V: Scalar>(
        &self,
        outputs: &[&[V]],
        request: Request,
        monitor: &Monitor,
    ) -> Result<Vec<Column>> {
        let (system, last) = (&self.prepared.system, self.set.len() - 1);
        let is_folded = self.design().bases.is_folded();
        let mirrors = if V::IS_REAL && !is_folded && !system.is_periodic() { self.mirrors()? } else { None };
        if V::IS_REAL && (is_folded || mirrors.is_some() || system.is_periodic() && self.set.is_symmetric()) {
            self.solve_as::<V, f64>(outputs, request, monitor, |unknowns, scale| {
                // B is real, so Hartley bins give Hartley coefficients, Re c + Im c; and c(−k) = conj c(k).
                memory::tabulate(unknowns.len(), |column| {
                    let (own, factor) = (unknowns[column], system.origin_value(column));
                    if is_folded {
                        return (own * factor * scale).into();
                    }
                    let mirror = unknowns[mirrors.map_or(last - column, |mirrors| mirrors[column] as usize)];
                    Complex64::new(own + mirror, own - mirror) * (0.5 * factor) * scale
                })
            })
        } else {
            self.solve_as::<V, Complex64>(outputs, request, monitor, |mut unknowns, scale| {
                (0..)
                    .zip(&mut unknowns)
                    .for_each(|(column, unknown)| *unknown = *unknown * system.origin_value(column) * scale);
                Ok(unknowns)
            })
        }
    }

    fn mirrors(&self) -> Result<Option<&[u32]>> {
        if let Some(mirrors) = self.mirrors.get() {
            return Ok(mirrors.as_deref());
        }
        let flipped: Vec<bool> = self.design().bases().into_iter().map(Basis::is_periodic).collect();
        let mirrors = self.set.mirrors(&flipped)?;
        Ok(self.mirrors.get_or_init(|| mirrors).as_deref())
    }

    /// Solves for unknowns of type T, which `coefficients(unknowns, scale)` converts.
    fn solve_as<V: Scalar, T: Double>(
        &self,
        outputs: &[&[V]],
        request: Request,
        monitor: &Monitor,
        coefficients: impl Fn(Vec<T>, f64) -> Result<Vec<Complex64>>,
    ) -> Result<Vec<Column>> {
        let system = &self.prepared.system;
        let (mut unknowns, mut functions) = (Vec::new(), Vec::new());
        for values in outputs {
            // The FFTs need a value at the origin. Where it has no weight, any of the usual size will do.
            let used = &values[usize::from(!system.uses_origin)..];
            let scale = magnitude(used);
            let scaled = Samples { values, origin: used[0], scale: scale.recip() };
            let origin = T::from_bin(used[0].into() * scale.recip());
            let read = |keep, read: &(dyn Fn(usize, &Spectrum) -> Result<()> + Sync)| {
                self.transforms.read::<V, T>(self.design(), scaled, keep, monitor, read)
            };
            let all_rows = || read(true, &|_, _| Ok(()));
            let (solved, rows) = match (&self.prepared.solve, request.factored) {
                (Solve::ReadOff(read_off), _) => {
                    // Each lattice is read as soon as it is transformed, so only a residual needs all rows held.
                    let readings = read_off.start(system, request.average)?;
                    let rows =
                        read(request.with_residual, &|lattice, spectrum| readings.add(lattice, spectrum))?;
                    (readings.finish(), rows)
                }
                (Solve::Substitution(substitution), _) => {
                    let rows = all_rows()?;
                    (substitution.solve(&rows)?, rows)
                }
                (Solve::ConjugateGradients(..), Some(_)) => {
                    let rows = all_rows()?;
                    (system.correlate(&rows, origin)?, rows)
                }
                (Solve::ConjugateGradients(matrix, conditioning, _), None) => {
                    let rows = all_rows()?;
                    (conditioning.solve((system, matrix), (&rows, origin), request.looseness, monitor)?, rows)
                }
            };
            unknowns.push(solved);
            functions.push((request.with_residual.then_some(rows), origin, scale));
        }
        request.factored.inspect(|factored| factored.solve(&mut unknowns));
        let finished = unknowns.into_iter().zip(functions).map(|(unknowns, (rows, origin, scale))| {
            let squares = rows.map_or(0.0, |mut rows| system.subtract(&unknowns, &mut rows, origin));
            Ok((coefficients(unknowns, scale)?, squares.sqrt() * scale))
        });
        finished.collect()
    }
}
