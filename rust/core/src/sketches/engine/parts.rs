//! Sketching a long batch on several threads.

use std::ops::Range;

use super::Sketch;
use crate::Result;
use crate::runtime::threads;

/// The sum of the sketches that `part` makes of shares of `rows` rows, on up to `jobs` threads.
pub fn in_parts<S: Sketch>(
    rows: usize,
    jobs: usize,
    part: impl Fn(Range<usize>) -> Result<S> + Sync,
) -> Result<S> {
    let jobs = jobs.clamp(1, threads::count());
    let start = |job: usize| rows.min(job * rows.div_ceil(jobs));
    let shares = (0..jobs).map(|job| start(job)..start(job + 1)).collect();
    let mut parts = threads::map(shares, part)?;
    let mut sum = parts.swap_remove(0);
    parts.iter().try_for_each(|part| sum.merge(part, false))?;
    Ok(sum)
}
