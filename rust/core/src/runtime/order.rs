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

/// Sorts `values` by a number that is worked out once for each, and keeps ties in their order.
///
/// The standard sorts are compiled anew for each type and key, at a fifth of a second each. This
/// one is compiled once, so it is for all lists that are not in an inner loop.
pub fn sort_by_rank<T>(values: &mut [T], rank: impl FnMut(&T) -> i64) {
    let swaps = sorting_swaps(&mut values.iter().map(rank));
    swaps.into_iter().enumerate().for_each(|(place, source)| values.swap(place, source));
}

/// For each place in turn, the place to swap it with.
fn sorting_swaps(ranks: &mut dyn Iterator<Item = i64>) -> Vec<usize> {
    let mut ranked: Vec<(i64, usize)> = ranks.zip(0..).collect();
    ranked.sort_unstable();
    let mut swaps = Vec::with_capacity(ranked.len());
    for (_, mut source) in ranked {
        // A value from a place that is settled went wherever that place was swapped with.
        while source < swaps.len() {
            source = swaps[source];
        }
        swaps.push(source);
    }
    swaps
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::random::Random;

    #[test]
    fn sorting_by_rank_matches_the_standard_stable_sort() {
        let mut random = Random::new(0, "order");
        for len in 0..200 {
            let mut ours: Vec<u64> = (0..len).map(|_| random.word()).collect();
            let mut theirs = ours.clone();
            let rank = |value: &u64| *value as i64 % 9;
            sort_by_rank(&mut ours, rank);
            theirs.sort_by_key(rank);
            assert_eq!(ours, theirs);
        }
    }
}
