//! Exact recovery: sketches that give back all of a sparse vector or a small set, or say that they
//! cannot.

mod cells;
mod peeling;
mod set;
mod sizing;
mod vector;

use std::cmp::Ordering;
use std::ops::Range;

pub use set::SetSketch;
pub use vector::SparseVector;

use super::Sketch;
use crate::{Result, interrupt, memory, threads};

/// The sum of the sketches that `part` makes of shares of `rows` rows, on up to `jobs` threads.
fn in_parts<S: Sketch>(
    rows: usize,
    jobs: usize,
    part: impl Fn(Range<usize>) -> Result<S> + Sync,
) -> Result<S> {
    let jobs = jobs.clamp(1, threads::count());
    let start = |job: usize| rows.min(job * rows.div_ceil(jobs));
    let mut parts = threads::map((0..jobs).map(|job| start(job)..start(job + 1)).collect(), part)?;
    let mut sum = parts.swap_remove(0);
    parts.iter().try_for_each(|part| sum.merge(part, false))?;
    Ok(sum)
}

/// Reads `words` of `from` bits as one string of bits, least significant first, and cuts it into
/// words of `to` bits. Zeros follow for ever.
fn repack(words: impl IntoIterator<Item = u64>, from: u32, to: u32) -> impl Iterator<Item = u64> {
    let (mut words, mut bits, mut held) = (words.into_iter().fuse(), 0u128, 0);
    std::iter::repeat_with(move || {
        while held < to {
            bits |= u128::from(words.next().unwrap_or(0)) << held;
            held += from;
        }
        let word = bits as u64 & u64::MAX >> (64 - to);
        (bits, held) = (bits >> to, held - to);
        word
    })
}

/// A copy that Ctrl-C can stop.
fn copy_of<T: Copy>(values: &[T]) -> Result<Vec<T>> {
    let mut copy = memory::with_capacity(values.len(), "a copy of the sketch")?;
    for part in values.chunks(1 << 22) {
        interrupt::check()?;
        copy.extend_from_slice(part);
    }
    Ok(copy)
}

/// A sort that Ctrl-C can stop.
fn sort<T>(values: &mut [T], order: &impl Fn(&T, &T) -> Ordering) -> Result<()> {
    interrupt::check()?;
    if values.len() <= 1 << 19 {
        values.sort_unstable_by(order);
        return Ok(());
    }
    let (low, _, high) = values.select_nth_unstable_by(values.len() / 2, order);
    sort(low, order)?;
    sort(high, order)
}
