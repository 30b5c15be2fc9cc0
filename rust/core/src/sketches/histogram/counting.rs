//! How rows enter a [`Histogram`].

use std::ops::Range;

use super::{Buckets, Histogram, page_of};
use crate::simd::Ahead;
use crate::sketches::engine::{Sketch, map_words};
use crate::sketches::keys::{Block, Rows, for_each_block};
use crate::{Result, dispatch};

/// The pages that an update remembers, by their low bits. Those of ordinary positive and negative
/// values do not meet there.
const RECENT: usize = 1024;

/// The buckets of a [`Window`]: 64 doublings of the value, at an error of 1%.
const WINDOW: usize = 4096;

/// What an update reuses from block to block.
pub(super) struct Scratch {
    /// Each row's bucket, and then the place of its counter.
    places: Vec<i64>,
    /// A page, and what to add to one of its buckets to get the place of its counter.
    recent: [(i64, i64); RECENT],
}

impl Scratch {
    pub fn new() -> Self {
        Self { places: Vec::new(), recent: [(i64::MAX, 0); RECENT] }
    }
}

/// Counters for a run of buckets of positive values. A long batch counts here first, since an id
/// leads to its counter by a subtraction and a shift.
struct Window {
    /// The least id of the first bucket.
    start: u64,
    shift: u32,
    counts: [i64; WINDOW],
}

impl Window {
    /// The window around an id, if all of it is of plain positive numbers.
    fn around(id: u64, buckets: Buckets) -> Option<Self> {
        let shift = buckets.shift();
        let half = 1 << (buckets.shift() - 1);
        let reach = (WINDOW as u64 / 2) << shift;
        let rounded_down = (id >> shift) << shift;
        let start = rounded_down.checked_sub(reach + half)?;
        let is_positive = start > 1 << 63;
        let is_plain = is_positive && Buckets::are_plain(&[start, id.checked_add(reach)?]);
        is_plain.then_some(Self { start, shift, counts: [0; WINDOW] })
    }

    /// Counts ids up to the first that lies outside, and returns how many those were.
    #[inline(always)]
    fn count(&mut self, ids: &[u64], mut ahead: Ahead) -> usize {
        let start = self.start;
        let shift = self.shift;
        // Counts an id, or returns true if it lies outside.
        let mut add = |id: &u64| {
            let counter = self.counts.get_mut((id.wrapping_sub(start) >> shift) as usize);
            counter.map(|counter| *counter += 1).is_none()
        };
        // Unrolled, so that the loop's own branch is not half of the work.
        let (eights, _) = ids.as_chunks::<8>();
        for (done, eight) in (0..).step_by(8).zip(eights) {
            ahead.fetch(8);
            if let Some(place) = eight.iter().position(&mut add) {
                return done + place;
            }
        }
        8 * eights.len()
    }
}

impl Histogram {
    /// A histogram like this one, of a range of rows.
    pub(super) fn of_rows(&self, rows: &dyn Rows, range: Range<usize>) -> Result<Self> {
        let mut part = Self::of(self.error, self.buckets);
        let mut scratch = Scratch::new();
        let mut window = None;
        for_each_block(rows, range, &self.keys, |block| {
            if block.mass() > part.room() {
                return block.ids.iter().enumerate().try_for_each(|(row, &id)| {
                    part.total = part.checked_sum(part.total, block.weight(row))?;
                    part.add_checked(self.buckets.of(id), block.weight(row))
                });
            }
            if window.is_none()
                && let Some(&id) = block.ids.first()
            {
                window = Window::around(id, self.buckets);
            }
            let done = match window.as_mut().filter(|_| block.weights.is_empty()) {
                Some(window) => dispatch!(_simd => window.count(&block.ids, block.ahead)),
                None => 0,
            };
            part.add_rows(&block.ids[done..], &block.weights, &mut scratch)?;
            part.tally(block);
            Ok(())
        })?;
        if let Some(Window { start, shift, counts }) = window {
            for (place, count) in (0u64..).zip(counts).filter(|&(_, count)| count != 0) {
                part.add_checked(self.buckets.of(start + (place << shift)), count)?;
            }
        }
        Ok(part)
    }

    /// Notes the weights of a block that was added.
    pub(super) fn tally(&mut self, block: &Block) {
        self.total += block.total();
        self.reach += block.mass();
    }

    /// Adds weights, or else ones, that are within its room. If it fails, it has added nothing.
    pub(super) fn add_rows(
        &mut self,
        ids: &[u64],
        weights: &[i64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Scratch { places, recent } = scratch;
        let buckets = self.buckets;
        if dispatch!(_simd => Buckets::are_plain(ids)) {
            map_words(places, ids, move |id| buckets.of_plain(id));
        } else {
            map_words(places, ids, move |id| buckets.of(id));
        }
        // Places are found in a pass of their own. In the loop that counts, a store whose address
        // waits on a look-up would hold up the loads behind it.
        for bucket in places.iter_mut() {
            let (page, offset) = &mut recent[page_of(*bucket) as usize % RECENT];
            if *page != page_of(*bucket) {
                *page = page_of(*bucket);
                *offset = self.place(*bucket)? as i64 - *bucket;
            }
            *bucket += *offset;
        }
        let counts = &mut self.counts[..];
        match weights {
            [] => places.iter().for_each(|&place| counts[place as usize] += 1),
            _ => places
                .iter()
                .zip(weights)
                .for_each(|(&place, weight)| counts[place as usize] += weight),
        }
        Ok(())
    }
}
