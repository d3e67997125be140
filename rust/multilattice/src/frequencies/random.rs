//! Frequencies drawn uniformly from a cube.

use rustc_hash::FxHashSet;

use crate::arithmetic::{Sequence, mix};
use crate::error::require;
use crate::{Error, Monitor, Result, limits, memory};

/// `count` distinct rows of `[-radius, radius]^dim`, one after another, in random order.
pub fn random_frequencies(
    dim: usize,
    count: usize,
    radius: u64,
    seed: u64,
    monitor: &Monitor,
) -> Result<Vec<i64>> {
    require!(dim >= 1 && count >= 1, "dim and count must be at least 1");
    require!(i64::try_from(radius).is_ok(), "radius must be below 2^63");
    limits::check_dim(dim)?;
    let side = 2 * radius + 1;
    let volume = side.checked_pow(dim as u32).unwrap_or(u64::MAX);
    require!(
        count as u64 <= volume,
        "[-{radius}, {radius}]^{dim} has only {volume} points, fewer than count = {count}"
    );
    if count > limits::MAX_FREQUENCIES {
        let limit = limits::MAX_FREQUENCIES;
        return Err(Error::TooLarge(format!("{count} frequencies are more than the limit of {limit}")));
    }
    memory::ensure_memory(count as f64 * (8.0 * dim as f64 + 24.0), "these random frequencies")?;
    let sequence = Sequence::new(seed);
    let entry = |digit: u64| digit.wrapping_sub(radius) as i64;
    let mut entries = memory::with_capacity(count * dim)?;
    if volume / 2 <= count as u64 {
        // Drawing until new would stall in a nearly full cube: shuffle the cube instead.
        let mut points = memory::collect(0..volume as usize)?;
        sequence.shuffle(&mut points);
        for &point in &points[..count] {
            let quotients = std::iter::successors(Some(point as u64), |rest| Some(rest / side));
            entries.extend(quotients.take(dim).map(|rest| entry(rest % side)));
        }
        return Ok(entries);
    }
    // Equal rows have equal hashes. A new row with an old hash is dropped too, which does no harm.
    let mut seen = FxHashSet::with_capacity_and_hasher(count, Default::default());
    for draw in 0.. {
        monitor.check()?;
        let (start, digits) = (entries.len(), sequence.branch(draw));
        entries.extend((0..dim).map(|axis| entry(digits.below(axis, side))));
        if !seen.insert(entries[start..].iter().fold(0, |hash, &k| mix(hash ^ k as u64))) {
            entries.truncate(start);
        } else if seen.len() == count {
            break;
        }
    }
    Ok(entries)
}
