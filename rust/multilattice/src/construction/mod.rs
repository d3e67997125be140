//! Rules for choosing lattices, one per file.

pub mod bounds;
mod candidates;
mod cbc;
mod cbc_prime;
mod compact;
mod counters;
mod dense;
mod fast_cbc;
mod halving;
mod isolation;
mod least_squares;
mod random;
mod reduction;
mod search;
mod searched;
mod separation;
mod single;
mod sizes;

pub(crate) use compact::compact;
pub(crate) use fast_cbc::FastCbc;
pub(crate) use halving::halving;
pub(crate) use least_squares::least_squares;
pub(crate) use random::random;
pub(crate) use reduction::reduction;
pub use search::Search;
pub(crate) use searched::{Histogram, searched};
pub(crate) use single::single;
pub use single::{Construction, GeneratorChoice, single_lattice};
