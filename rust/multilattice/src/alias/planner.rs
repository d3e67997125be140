//! RustFFT's plans.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use rustfft::{Fft, FftDirection, FftPlanner};

/// Each thread remembers its forward plans up to this length, which come to 10 MB at most. For a
/// tiny job, making them costs as much as all the rest.
const REMEMBERED: usize = 512;

pub(crate) type Planned = Arc<dyn Fft<f64>>;

thread_local! {
    static PLANS: RefCell<FxHashMap<usize, Planned>> = RefCell::default();
}

pub(crate) fn planned(length: usize, direction: FftDirection) -> Planned {
    // A planner builds on the plans it has made, so a used one would round differently.
    let fresh = || FftPlanner::new().plan_fft(length, direction);
    if length > REMEMBERED || direction == FftDirection::Inverse {
        return fresh();
    }
    PLANS.with_borrow_mut(|plans| plans.entry(length).or_insert_with(fresh).clone())
}
