//! The paper's component-by-component lattice: each component is the smallest working size so far.

use num_bigint::BigUint;

use crate::arithmetic::{Divisor, Sequence};
use crate::{FrequencySet, Monitor, Result, SingleLattice, limits, memory, parallel};

/// z_1 = 1, M_t is the smallest modulus that is injective on the projections to the first t axes,
/// and z_{t+1} = M_t. The time is about M^1.5 per axis, and M can approach s².
pub(super) fn cbc(set: &FrequencySet, monitor: &Monitor) -> Result<SingleLattice> {
    let first_differences = set.columns.first_differences()?;
    // Below 2^63 · 2^31 · 2^20 in magnitude.
    let mut products = memory::filled(set.len(), 0i128)?;
    let (mut components, mut size) = (Vec::new(), 1);
    for axis in 0..set.dim() {
        monitor.report("choosing generator components", axis, set.dim())?;
        components.push(size);
        set.columns.for_each(axis, |row, k| products[row] += i128::from(k) * i128::from(size));
        let mut distinct = memory::with_capacity(set.len())?;
        distinct.extend(
            (0..set.len()).filter(|&row| first_differences[row] as usize <= axis).map(|row| products[row]),
        );
        size = smallest_modulus(distinct, monitor)?;
    }
    Ok(SingleLattice { size: BigUint::from(size), generator: components.into_iter().collect() })
}

/// The smallest modulus under which some distinct integers stay distinct.
pub(super) fn smallest_modulus(mut integers: Vec<i128>, monitor: &Monitor) -> Result<u32> {
    // In random order a bad modulus shows a collision after about its square root in steps.
    Sequence::new(0).shuffle(&mut integers);
    let least = integers.iter().copied().min().unwrap_or(0);
    let offsets = memory::collect(integers.iter().map(|integer| integer.abs_diff(least)))?;
    let mut start = offsets.len() as u64;
    loop {
        monitor.check()?;
        let length = (start / 64).clamp(16, 1024);
        let blocks = 2 * rayon::current_num_threads() as u64;
        limits::check_lattice_size(start + blocks * length)?;
        let search = |block| first_injective(&offsets, start + block * length, length, monitor);
        if let Some(modulus) = parallel::try_map(0..blocks, 1, search)?.into_iter().flatten().next() {
            return Ok(modulus);
        }
        start += blocks * length;
    }
}

fn first_injective(offsets: &[u128], start: u64, length: u64, monitor: &Monitor) -> Result<Option<u32>> {
    let mut taken = memory::filled((start + length).div_ceil(64) as usize, 0u64)?;
    let mut touched = memory::with_capacity(offsets.len())?;
    for modulus in start..start + length {
        monitor.check()?;
        let divisor = Divisor::new(modulus);
        let injective = offsets.iter().all(|&offset| {
            let bin = divisor.wide_remainder(offset);
            let (word, bit) = (&mut taken[bin as usize / 64], 1 << (bin % 64));
            touched.push(bin as u32 / 64);
            std::mem::replace(word, *word | bit) & bit == 0
        });
        if injective {
            return Ok(Some(modulus as u32));
        }
        touched.drain(..).for_each(|word| taken[word as usize] = 0);
    }
    Ok(None)
}
