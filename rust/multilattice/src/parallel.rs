//! Parallel loops, on rayon.
//!
//! Rayon's iterators are compiled anew for each loop, which would be over a third of this crate's
//! build. These all go through one. An item costs a lock, so it should be a chunk of work.
//! `together` is the least number of items that are worth a task.

use std::cmp::Ordering;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::Result;

/// Calls `work(0)` to `work(count - 1)`, and starts no more after an error.
#[inline(never)]
fn run(count: usize, together: usize, work: &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()> {
    // Left alone, rayon makes a few long pieces, and one thread idles while another ends its last.
    (0..count).into_par_iter().with_min_len(together).with_max_len(together).try_for_each(work)
}

/// The results in the order of the items, or one of the errors.
pub(crate) fn try_map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    together: usize,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut slots = Vec::new();
    for item in items {
        slots.push(Mutex::new((Some(item), None)));
    }
    run(slots.len(), together, &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(item) = slot.0.take() {
            slot.1 = Some(work(item)?);
        }
        Ok(())
    })?;
    let mut results = Vec::with_capacity(slots.len());
    for slot in slots {
        if let Ok((_, Some(result))) = slot.into_inner() {
            results.push(result);
        }
    }
    Ok(results)
}

pub(crate) fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    together: usize,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    try_map(items, together, |item| Ok(work(item))).unwrap_or_else(|_| unreachable!("no item fails"))
}

pub(crate) fn try_for_each<I: Send>(
    items: impl IntoIterator<Item = I>,
    together: usize,
    work: impl Fn(I) -> Result<()> + Sync,
) -> Result<()> {
    try_map(items, together, work).map(drop)
}

pub(crate) fn for_each<I: Send>(
    items: impl IntoIterator<Item = I>,
    together: usize,
    work: impl Fn(I) + Sync,
) {
    map(items, together, work);
}

/// Works on a slice in chunks of `size`, each with the position of its first item.
pub(crate) fn for_chunks<T: Send>(items: &mut [T], size: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    for_each((0..).step_by(size).zip(items.chunks_mut(size)), 1, |(first, chunk)| work(first, chunk));
}

/// The least index below `count` that is wanted.
#[inline(never)]
pub(crate) fn find_first(
    count: usize,
    together: usize,
    is_wanted: &(dyn Fn(usize) -> bool + Sync),
) -> Option<usize> {
    (0..count).into_par_iter().with_min_len(together).find_first(|&index| is_wanted(index))
}

/// Sorts `(key, index)` by key. Among equal keys `ties` orders the indices.
#[inline(never)]
pub(crate) fn sort_keyed(keyed: &mut [(u64, u32)], ties: &(dyn Fn(u32, u32) -> Ordering + Sync)) {
    keyed.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| ties(a.1, b.1)));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn results_keep_their_order_and_an_error_gets_through() {
        for (count, together) in [(0, 1), (1, 0), (1000, 1), (1000, 7), (5, 100)] {
            assert!(map(0..count, together, |i| i * i).into_iter().eq((0..count).map(|i| i * i)));
        }
        let failing = try_map(0..1000, 1, |i| if i == 700 { Err(Error::Cancelled) } else { Ok(i) });
        assert!(matches!(failing, Err(Error::Cancelled)));
        assert_eq!(find_first(1000, 4, &|i| i % 300 == 299), Some(299));
    }
}
