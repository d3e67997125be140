//! Integrals over the unit cube by lattice rules.
//!
//! An [`Integrator`] learns the power spectrum of the integrand on small lattices, chooses a [`Map`] for
//! each variable, and searches a large lattice for that spectrum. The error comes from one FFT of the
//! same samples, with no replicates. For weights that are known in advance there is [`KorobovSpace`].
//!
//! ```
//! use multilattice::Monitor;
//! use multilattice::cubature::{IntegrationOptions, Integrator};
//!
//! let monitor = Monitor::default();
//! let mut integrator = Integrator::new(IntegrationOptions::new(3, 100_000).tolerance(1e-7, 0.0))?;
//! loop {
//!     let mut values = Vec::new();
//!     for rule in integrator.ask(&monitor)? {
//!         let mut nodes = vec![0.0; 3 * rule.size()];
//!         rule.fill_nodes(0, &mut nodes)?;
//!         values.extend(nodes.chunks(3).map(|x| (x[0] + x[1] + x[2]).exp()));
//!     }
//!     if values.is_empty() {
//!         break;
//!     }
//!     integrator.tell(&values, 1, &monitor)?;
//! }
//! let integral = integrator.integral().unwrap();
//! assert!(integrator.is_converged());
//! assert!((integral.values[0].re - 1f64.exp_m1().powi(3)).abs() < 2e-7);
//! # Ok::<(), multilattice::Error>(())
//! ```

mod bins;
mod faces;
mod forecast;
mod integral;
mod integrator;
mod jumps;
mod korobov;
mod likelihood;
mod map;
mod model;
mod options;
mod quiet_bins;
mod remapping;
mod round;
mod rule;
mod schedule;
mod shapes;
mod spectrum;
mod tuning;
mod two_primes;

pub use integral::Integral;
pub use integrator::Integrator;
pub use korobov::KorobovSpace;
pub use map::Map;
pub use options::IntegrationOptions;
pub use rule::Rule;
