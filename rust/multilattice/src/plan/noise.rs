//! How a plan responds to white noise in the samples.

use super::Plan;
use super::solving::{PLAIN, Request};
use crate::arithmetic::Sequence;
use crate::solvers::Solve;
use crate::{Monitor, Result, memory, parallel};

/// Up to this many nodes the response is exact, from one solve per node.
const EXACT_NODES: usize = 256;
/// Otherwise it is averaged over random vectors with about this many entries in all.
const PROBED_ENTRIES: usize = 1 << 16;

/// Expected sums of squares for noise of variance 1.
#[derive(Clone, Copy)]
pub(super) struct Response {
    /// Of the coefficients, in the orthonormal basis.
    coefficients: f64,
    /// Of the residual at the nodes.
    residual: f64,
}

impl Plan {
    /// The coefficient error per unit of sample noise; 1 for an orthogonal design.
    ///
    /// Noise of standard deviation σ in n samples gives the coefficients, in the orthonormal
    /// basis, a root-mean-square error of `noise_gain · σ / √n`. The value is exact for plans that
    /// read off and for small ones, and otherwise estimated from pseudo-random noise.
    pub fn noise_gain(&self, monitor: &Monitor) -> Result<f64> {
        let variance = match &self.prepared.solve {
            Solve::ReadOff(read_off) => read_off.variance(&self.prepared.system),
            _ => self.response(monitor)?.coefficients,
        };
        Ok((variance * self.oversampling()).sqrt())
    }

    /// What turns the norm of a residual into the error of the series.
    ///
    /// The part of the function outside the set acts on the samples like noise. The residual
    /// gives its variance, and the error is that part plus what it did to the coefficients.
    pub(super) fn error_per_residual(&self, monitor: &Monitor) -> Result<Option<f64>> {
        // The few empty bins of one nearly full lattice say little about what fell into the others.
        let share = if self.design().lattices().len() == 1 { 4 } else { 64 };
        if self.prepared.system.equations() < self.set.len() + (self.set.len() / share).max(4) {
            return Ok(None);
        }
        let Response { coefficients, residual } = self.response(monitor)?;
        Ok(Some(((1.0 + coefficients) / residual).sqrt()))
    }

    fn response(&self, monitor: &Monitor) -> Result<Response> {
        if let Some(&response) = self.noise.get() {
            return Ok(response);
        }
        let (nodes, system) = (self.n_nodes(), &self.prepared.system);
        let exact = nodes <= EXACT_NODES;
        let probes = if exact { nodes } else { PROBED_ENTRIES.div_ceil(nodes) };
        let request = Request { with_residual: true, looseness: if exact { 1.0 } else { 1e9 }, ..PLAIN };
        let respond = |probe: usize| {
            let random = |node| Sequence::new(0).branch(probe).noise(node).signum() / (probes as f64).sqrt();
            let noise =
                memory::tabulate(nodes, |node| if exact { f64::from(node == probe) } else { random(node) })?;
            let (mut coefficients, residual) = self.solve(&[&noise], request, monitor)?.remove(0);
            (0..).zip(&mut coefficients).for_each(|(column, c)| *c /= system.origin_value(column));
            Ok((system.energy(&coefficients), residual.powi(2)))
        };
        let parts: Vec<(f64, f64)> = parallel::try_map(0..probes, 1, respond)?;
        let response = Response {
            coefficients: parts.iter().map(|part| part.0).sum(),
            residual: parts.iter().map(|part| part.1).sum(),
        };
        Ok(*self.noise.get_or_init(|| response))
    }
}
