//! Looking up many rows at once.

use super::store::{Entry, home};
use crate::dispatch;
use crate::simd::{Ahead, MAX_LANES, Simd};

/// Rows are looked up this many at a time.
pub const RUN: usize = 512;

/// A run of rows, sorted by one look at their homes. Each is listed as one word: its number in
/// the high half, and an entry or a home in the low half.
pub struct Run {
    /// The rows whose id is that of the first entry of their home, with that entry.
    pub matched: [u64; RUN],
    /// The others, with their home.
    pub missed: [u64; RUN],
    /// How each row's id differs from that entry's.
    pub differences: [u64; RUN],
    /// The input to fetch meanwhile. Each of two passes fetches half of it.
    pub ahead: Ahead,
}

/// The row, and its entry or home.
#[inline(always)]
pub fn unpacked(pair: u64) -> (usize, usize) {
    ((pair >> 32) as usize, pair as u32 as usize)
}

impl Run {
    pub fn new() -> Self {
        Self { matched: [0; RUN], missed: [0; RUN], differences: [0; RUN], ahead: Ahead::default() }
    }

    /// Lists the rows, and returns how many matched. That is a toss-up for each, so nothing here
    /// branches on it. A pass for each step lets many look-ups overlap: in one loop, the same steps
    /// took four times as long.
    pub fn probe(&mut self, ids: &[u64], entries: &[Entry], heads: &[u32]) -> usize {
        if entries.is_empty() {
            self.missed = std::array::from_fn(|row| (row as u64) << 32);
            return 0;
        }
        dispatch!(_simd => find_homes(&mut self.missed, ids, heads.len() as u32));
        find_heads(&mut self.matched, &self.missed[..ids.len()], heads, &mut self.ahead);
        // An empty home looks at the last entry, whose id belongs elsewhere and cannot match.
        compare(&mut self.differences, &self.matched, ids, entries, &mut self.ahead);
        // The lanes past the last row count as missed, and so end up past the end of that list.
        self.differences[ids.len()..ids.len().next_multiple_of(MAX_LANES)].fill(1);
        dispatch!(simd => self.split(simd, ids.len()))
    }

    #[inline(always)]
    fn split<S: Simd>(&mut self, s: S, count: usize) -> usize {
        let mut rows = s.shl(s.load(&[0, 1, 2, 3, 4, 5, 6, 7]), 32);
        let mut matched = 0;
        let mut missed = 0;
        for start in (0..count.min(RUN)).step_by(S::LANES) {
            let differ = s.nonzero(s.load(&self.differences[start..]));
            let places = s.load(&self.matched[start..]);
            let homes = s.load(&self.missed[start..]);
            let agree = differ ^ ((1 << S::LANES) - 1);
            s.compress(s.or(rows, places), agree, &mut self.matched[matched..]);
            s.compress(s.or(rows, homes), differ, &mut self.missed[missed..]);
            missed += differ.count_ones() as usize;
            matched = start + S::LANES - missed;
            rows = s.add(rows, s.splat((S::LANES as u64) << 32));
        }
        matched
    }
}

#[inline(always)]
fn find_homes(homes: &mut [u64], ids: &[u64], count: u32) {
    for (own, &id) in homes.iter_mut().zip(ids) {
        *own = home(id, count as usize) as u64;
    }
}

#[inline(never)]
fn find_heads(places: &mut [u64], homes: &[u64], heads: &[u32], ahead: &mut Ahead) {
    fill(places, homes, homes, ahead, |home, _| heads[home as usize].into());
}

#[inline(never)]
fn compare(
    differences: &mut [u64],
    places: &[u64],
    ids: &[u64],
    entries: &[Entry],
    ahead: &mut Ahead,
) {
    let Some(last) = entries.len().checked_sub(1) else { return };
    fill(differences, ids, places, ahead, |id, place| {
        let place = std::hint::select_unpredictable(place < last as u64, place as usize, last);
        entries[place].id ^ id
    });
}

/// Writes `work` of each of `first` and its partner in `second`, which is no shorter.
#[inline(always)]
fn fill(
    out: &mut [u64],
    first: &[u64],
    second: &[u64],
    ahead: &mut Ahead,
    work: impl Fn(u64, u64) -> u64,
) {
    let (eights, rest) = first.as_chunks::<8>();
    let mut own = *ahead;
    let (out_eights, _) = out.as_chunks_mut::<8>();
    let (second_eights, _) = second.as_chunks::<8>();
    for ((out, first), second) in out_eights.iter_mut().zip(eights).zip(second_eights) {
        own.fetch(4);
        (0..8).for_each(|lane| out[lane] = work(first[lane], second[lane]));
    }
    (first.len() - rest.len()..first.len())
        .for_each(|row| out[row] = work(first[row], second[row]));
    *ahead = own;
}
