//! The alias system B c = y: which frequencies meet in which bins, and how samples become bins.

mod bluestein;
mod peeling;
mod planner;
mod signs;
mod system;
mod transform;

pub(crate) use peeling::{Peeling, Sweep, occupancy};
pub(crate) use planner::{Planned, planned};
pub(crate) use signs::{MAX_ORDER, fold, sign_patterns};
pub(crate) use system::AliasSystem;
pub(crate) use transform::{Samples, Spectrum, Transforms, largest_first};
