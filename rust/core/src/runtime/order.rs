//! Medians, and sorting that Ctrl-C can stop.

use std::cmp::Ordering;

use super::interrupt;
use crate::Result;

/// The middle one of `values`, or the upper of the two. They are reordered.
#[inline]
pub fn median<T: Copy>(values: &mut [T], order: impl Fn(&T, &T) -> Ordering) -> T {
    *values.select_nth_unstable_by(values.len() / 2, order).1
}

/// Sorts `values`. A long list is halved about its median first, so that no step takes long.
pub fn sort<T>(values: &mut [T], order: &impl Fn(&T, &T) -> Ordering) -> Result<()> {
    interrupt::check()?;
    if values.len() <= 1 << 19 {
        values.sort_unstable_by(order);
        return Ok(());
    }
    let (low, _, high) = values.select_nth_unstable_by(values.len() / 2, order);
    sort(low, order)?;
    sort(high, order)
}
