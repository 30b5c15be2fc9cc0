//! Finding the repeats in a list, several times faster than by sorting it when they are few.
//!
//! One pass through a Bloom filter leaves the hashes that may have come before. A second finds the
//! rows with those hashes, and only they are sorted.

use std::cmp::Ordering;

use crate::runtime::{interrupt, memory, reduce, sort};
use crate::{Result, bits};

const WHAT: &str = "finding repeated elements";

/// Rows are tested this many at a time.
const STEP: usize = 1 << 10;

/// A filter that sets three bits in one word for each hash.
struct Filter(Vec<u64>);

impl Filter {
    fn new(bits: usize) -> Result<Self> {
        memory::filled(bits / 64 + 1, 0, WHAT).map(Self)
    }

    #[inline(always)]
    fn bits(&mut self, hash: u64) -> (&mut u64, u64) {
        let place = reduce(hash, self.0.len() as u64) as usize;
        let first = 1 << (hash & 63);
        let second = 1 << ((hash >> 6) & 63);
        let third = 1 << ((hash >> 12) & 63);
        (&mut self.0[place], first | second | third)
    }
}

/// The hash and the number of each row whose hash passes `test`.
#[inline(always)]
fn passing(
    count: usize,
    hash: &impl Fn(usize) -> u64,
    mut test: impl FnMut(u64) -> bool,
) -> Result<Vec<(u64, usize)>> {
    let mut found = Vec::new();
    let mut hashes = [0; STEP];
    let mut passes = [0; STEP];
    for start in (0..count).step_by(STEP) {
        if start % (64 * STEP) == 0 {
            interrupt::check()?;
        }
        // The look-ups have a short loop to themselves, so that many cache misses overlap.
        let hashes = &mut hashes[..STEP.min(count - start)];
        hashes.iter_mut().zip(start..).for_each(|(own, row)| *own = hash(row));
        passes.iter_mut().zip(&*hashes).for_each(|(passes, &hash)| *passes = test(hash).into());
        memory::reserve(&mut found, STEP, WHAT)?;
        let mut words = [0; STEP / 64];
        bits::pack(&passes[..hashes.len()], &mut words);
        found.extend(bits::ones(&words).map(|place| (hashes[place], start + place)));
    }
    Ok(found)
}

/// Whether each row equals an earlier one, or nothing if none does.
pub fn repeats(
    count: usize,
    hash: impl Fn(usize) -> u64,
    order: &dyn Fn(usize, usize) -> Ordering,
) -> Result<Vec<bool>> {
    let mut seen = Filter::new(8 * count)?;
    let again = passing(count, &hash, |hash| {
        let (word, bits) = seen.bits(hash);
        let was_seen = *word & bits == bits;
        *word |= bits;
        was_seen
    })?;
    let mut suspects = Filter::new(32 * again.len())?;
    for (hash, _) in again {
        let (word, bits) = suspects.bits(hash);
        *word |= bits;
    }
    let mut rows = passing(count, &hash, |hash| {
        let (word, bits) = suspects.bits(hash);
        *word & bits == bits
    })?;
    sort(&mut rows, &|&(hash_a, a), &(hash_b, b)| hash_a.cmp(&hash_b).then_with(|| order(a, b)))?;

    let mut is_repeat = Vec::new();
    let runs = rows.chunk_by(|&(hash_a, a), &(hash_b, b)| hash_a == hash_b && order(a, b).is_eq());
    for copies in runs.filter(|run| run.len() > 1) {
        if is_repeat.is_empty() {
            is_repeat = memory::filled(count, false, WHAT)?;
        }
        let first = copies.iter().map(|&(_, row)| row).min();
        copies.iter().for_each(|&(_, row)| is_repeat[row] = Some(row) != first);
    }
    Ok(is_repeat)
}
