//! The alias system B c = y: which frequencies meet in which bins, and how samples become bins.

mod blocks;
mod bluestein;
mod fibres;
mod layout;
mod pattern_peeling;
mod patterns;
mod peeling;
mod planner;
mod rader;
mod signs;
mod system;
mod transform;

pub(crate) use pattern_peeling::patterns_peel;
pub(crate) use patterns::PatternTable;
pub(crate) use peeling::{Peeling, Sweep, occupancy};
pub(crate) use planner::{Planned, planned};
pub(crate) use rader::Rader;
pub(crate) use signs::{MAX_ORDER, all_sign_patterns, count_patterns, fold, pattern_count};
pub(crate) use system::AliasSystem;
pub(crate) use transform::{Samples, Spectrum, Transforms, largest_first};
