//! Allocation that fails with an error instead of aborting the process.

mod headroom;

use std::path::Path;

use crate::{Error, Result, parallel};

/// Smaller requests are not worth a look at the system's memory.
const LARGE: usize = 256 << 20;

/// Refuses a job of about `bytes` before it starts, if the memory is not there.
///
/// Call this ahead of code whose own allocations cannot fail gracefully.
#[doc(hidden)]
pub fn ensure_memory(bytes: f64, what: &str) -> Result<()> {
    let refused = || out_of_memory(bytes, what);
    if !is_available(bytes as usize) {
        return Err(refused());
    }
    let mut trial = Vec::<u8>::new();
    trial.try_reserve_exact(bytes as usize).map_err(|_| refused())?;
    std::hint::black_box(&trial);
    Ok(())
}

/// [`ensure_memory`] for a step that other threads may take at the same time, with room for the many
/// small allocations on its way and for the buffers of `faer`.
pub(crate) fn ensure_workspace(bytes: usize, what: &str) -> Result<()> {
    const SMALL_ALLOCATIONS: usize = 24 << 20;
    // The address space that glibc needs to give a thread a heap. Without one, each allocation takes a page.
    const THREAD_HEAP: usize = 128 << 20;
    let (threads, own) = (rayon::current_num_threads(), bytes + SMALL_ALLOCATIONS);
    // Large steps are parallel within, and run alone.
    let all = own + (threads - 1) * own.min(LARGE / threads);
    // Near a cap on the address space, a trial allocation would starve the other threads while it lasts.
    match headroom::address_space_cap().and_then(|cap| headroom::address_space(cap, read)) {
        None => ensure_memory(all as f64, what),
        Some(left) if all.max(THREAD_HEAP) as u64 <= left && is_available(all) => Ok(()),
        Some(_) => Err(out_of_memory(all.max(THREAD_HEAP) as f64, what)),
    }
}

fn out_of_memory(bytes: f64, what: &str) -> Error {
    Error::TooLarge(format!(
        "not enough memory for {what}: it needs about {:.3} GB; make the problem smaller",
        bytes / 1e9
    ))
}

/// A file's text, or nothing if it is missing.
fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

/// Linux grants more memory than it has and kills the process later, so ask first.
fn is_available(bytes: usize) -> bool {
    bytes < LARGE || headroom::headroom(read).is_none_or(|left| bytes as u64 <= left)
}

pub(crate) fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let bytes = capacity.saturating_mul(size_of::<T>());
    let mut vector = Vec::new();
    if !is_available(bytes) || vector.try_reserve_exact(capacity).is_err() {
        return Err(out_of_memory(bytes as f64, "a work array"));
    }
    #[cfg(target_os = "linux")]
    advise_huge_pages(&mut vector);
    Ok(vector)
}

/// Bins are visited at random, so with 4 kB pages most accesses also miss the address cache.
/// NumPy gives the same advice for its arrays. It takes a fifth off a large compact solve.
#[cfg(target_os = "linux")]
#[expect(unsafe_code)]
fn advise_huge_pages<T>(vector: &mut Vec<T>) {
    const HUGE_PAGE: usize = 2 << 20;
    let (start, bytes) = (vector.as_mut_ptr().cast::<u8>(), vector.capacity() * size_of::<T>());
    let skipped = start.align_offset(HUGE_PAGE);
    if bytes.saturating_sub(skipped) >= HUGE_PAGE {
        let length = (bytes - skipped) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range is page-aligned and lies within the vector's own allocation, and
        // MADV_HUGEPAGE changes neither its contents nor its permissions. A refusal is harmless.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

pub(crate) fn filled<T: Clone>(length: usize, value: T) -> Result<Vec<T>> {
    let mut vector = with_capacity(length)?;
    vector.resize(length, value);
    Ok(vector)
}

/// `length` items of a buffer that is kept between uses, from the start of a cache line. They hold
/// whatever was left there.
pub(crate) fn at_least<T: Clone + Default>(buffer: &mut Vec<T>, length: usize) -> Result<&mut [T]> {
    const LINE: usize = 64;
    let slack = LINE / size_of::<T>();
    if buffer.capacity() < length + slack {
        *buffer = Vec::new();
        *buffer = with_capacity(length + slack)?;
    }
    buffer.resize(buffer.len().max(length + slack), T::default());
    let skipped = buffer.as_ptr().align_offset(LINE).min(slack);
    Ok(&mut buffer[skipped..][..length])
}

/// Starts to load an item into the cache. It takes a fifth off an FFT of prime size.
#[inline(always)]
#[cfg_attr(target_arch = "x86_64", expect(unsafe_code))]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    // SAFETY: every x86-64 processor has this instruction. It is a hint that reads nothing and
    // cannot fault, whatever the address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(_address.cast());
    }
}

pub(crate) fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut vector = with_capacity(items.len())?;
    vector.extend(items);
    Ok(vector)
}

/// `[item(0), item(1), ...]`, in parallel when that pays.
#[expect(unsafe_code)]
pub(crate) fn tabulate<T: Send>(length: usize, item: impl Fn(usize) -> T + Sync + Send) -> Result<Vec<T>> {
    const PART: usize = 1 << 14;
    let mut vector = with_capacity(length)?;
    let parts = vector.spare_capacity_mut()[..length].chunks_mut(PART).enumerate();
    parallel::for_each(parts, 1, |(part, slots)| {
        slots.iter_mut().zip(part * PART..).for_each(|(slot, index)| _ = slot.write(item(index)));
    });
    // SAFETY: the parts cover the first `length` slots, and each has been written whole. A panic
    // in any of them does not get here.
    unsafe { vector.set_len(length) };
    Ok(vector)
}
