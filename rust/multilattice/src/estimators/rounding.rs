//! The levels at which double precision ends for a fit.

/// A fit whose error is below this share of its size is exact.
pub const EXACT: f64 = 1e-13;
/// An error within this many roundings of the values cannot be improved on.
pub const ROUNDINGS: f64 = 30.0;
/// An output that varies by less than this share of its size may vary by rounding alone.
pub const FAINT: f64 = 1e-8;
/// Solvers that factor a matrix of runs by runs get no lower than this share of the deviation. Those are
/// the kernel and the dual form of the sparse prior.
pub const KERNEL_FLOOR: f64 = 3e-6;
