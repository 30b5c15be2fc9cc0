//! The k keys with the largest counts, with bounds that always hold.
//!
//! Keys are counted exactly until they fill the memory. Then the lighter half is dropped, as in the
//! summaries of Misra and Gries. One pair of bounds, `rest`, covers every key that is not held: it
//! widens to take in each key that is dropped, and a key that comes in starts from it. So the bounds
//! hold by induction, for weights of either sign in any order, and through merges.
//!
//! Most rows of a long tail would come in only to be dropped. To spare that work, each dropping also
//! raises the upper bound of `rest` by a small *credit* in advance. Each home of the hash table may
//! then turn away that much weight of keys that are not held, at the cost of one subtraction.
//!
//! Keys are compared whole. The hash decides how long a look-up takes and which rows share a credit,
//! but no bound rests on it. One thread does all the work, so only the order of the rows and their
//! split into calls can change an answer, and only once keys have been dropped.

mod counting;
mod run;
mod store;
mod stored;

use std::cmp::{Ordering, Reverse};

use run::Run;
use store::{Count, ENTRY_BYTES, Entry, Store};

use super::engine::counters::LIMIT;
use super::engine::{Hit, MAX_K, Pace, Sketch, check_k};
use super::keys::{Argument, Arguments, Block, Key, Keys, Rows, Shape, for_each_block};
use crate::codec::Stored;
use crate::runtime::{memory, sort};
use crate::{Result, ensure};

/// The default memory for each hundred of k. Named keys get twice as much.
const DEFAULT_BYTES: u64 = 256 << 10;

/// Room that is kept back for the credit that one block may be granted.
const CREDIT_ROOM: u64 = 1 << 32;

/// Lists the k keys with the largest counts, and says whether its bounds prove that they are.
///
/// ```
/// use sparserec::sketches::{Kind, Sketch, TopKeys};
///
/// let mut paths = TopKeys::new(1, Kind::Str.into(), None)?;
/// paths.update(&["/", "/login", "/"], None)?;
/// let (hits, is_complete) = paths.top()?;
/// assert_eq!((&hits[0].key.bytes[..], hits[0].lower, is_complete), (&b"/"[..], 2, true));
/// # Ok::<(), sparserec::Error>(())
/// ```
pub struct TopKeys {
    k: usize,
    memory: usize,
    keys: Keys,
    store: Store,
    /// The bounds on every key that is not held. Its `seen` is 0.
    rest: Count,
    total: i64,
    /// No count reaches further, and neither does the total.
    reach: u64,
    /// The rows since credit was last granted.
    rows: u64,
}

impl TopKeys {
    /// An empty sketch that takes at most `memory` bytes, unless 2k of its keys need more.
    pub fn new(k: u64, shape: Shape, memory: Option<u64>) -> Result<Self> {
        check_k(k, MAX_K)?;
        let keys = Keys::whole(shape);
        let mut usual = DEFAULT_BYTES * k.max(100) / 100;
        if keys.is_named() {
            usual *= 2;
        }
        let memory = memory.unwrap_or(usual.min(1 << 30));
        let least = 2 * k * ENTRY_BYTES as u64;
        ensure!(memory >= least, Invalid, "memory must be at least {least} bytes for k = {k}");
        let k = k as usize;
        let memory = memory::check::<u8>(memory.into(), "that memory")?;
        let store = Store::default();
        let rest = Count::default();
        Ok(Self { k, memory, keys, store, rest, total: 0, reach: 0, rows: 0 })
    }

    /// Whether no key has been dropped, so that every count is known.
    pub fn is_exact(&self) -> bool {
        self.rest == Count::default()
    }

    /// Up to k keys, largest first, and whether the bounds prove that no other key has more than any
    /// of them. Keys that are known to have a count of 0 do not take part.
    pub fn top(&self) -> Result<(Vec<Hit>, bool)> {
        // An entry that says no more than `rest` is not stored, so it must not change the answer.
        let mut listed =
            self.entries_where(|count| ![Count::default(), self.rest].contains(&count))?;
        let order = |a: &&Entry, b: &&Entry| {
            let rank = |count: Count| Reverse((count.seen, count.upper(), count.lower()));
            rank(a.count).cmp(&rank(b.count)).then_with(|| self.by_key(a, b))
        };
        let order: &dyn Fn(&&Entry, &&Entry) -> Ordering = &order;
        if listed.len() > self.k {
            listed.select_nth_unstable_by(self.k, order);
        }
        let count = self.k.min(listed.len());
        let (best, others) = listed.split_at_mut(count);
        sort(best, &order)?;
        let rival = others.iter().map(|entry| entry.count.upper()).fold(self.rest.over, i64::max);
        let is_proved = count == self.k && best.iter().all(|entry| entry.count.lower() >= rival);
        let mut hits = memory::with_capacity(count, "the top keys")?;
        hits.extend(best.iter().map(|&entry| {
            let bytes = Keys::bytes_of(self.store.record(entry)).collect();
            let key = Key { id: entry.id, bytes, cut: false };
            let count = entry.count;
            Hit { key, estimate: count.seen, lower: count.lower(), upper: count.upper() }
        }));
        Ok((hits, is_proved || self.is_exact()))
    }

    fn entries_where(&self, keep: impl Fn(Count) -> bool) -> Result<Vec<&Entry>> {
        let mut entries = memory::with_capacity(self.store.entries.len(), "the keys")?;
        entries.extend(self.store.entries.iter().filter(|entry| keep(entry.count)));
        Ok(entries)
    }

    fn by_key(&self, a: &Entry, b: &Entry) -> Ordering {
        let bytes = |entry| Keys::bytes_of(self.store.record(entry));
        bytes(a).cmp(bytes(b)).then(a.id.cmp(&b.id))
    }

    /// Sets `reach` to what the counts really reach.
    fn measure_reach(&mut self) {
        let counts = self.store.entries.iter().map(|entry| entry.count).chain([self.rest]);
        self.reach = counts.map(Count::reach).fold(self.total.unsigned_abs(), u64::max);
    }

    fn with(&self, store: Store) -> Self {
        Self { store, ..*self }
    }
}

impl Sketch for TopKeys {
    fn keys(&self) -> &Keys {
        &self.keys
    }

    fn arguments(&self) -> Arguments {
        let count = |count: usize| Argument::Count(count as u64);
        let keys = Argument::Keys(self.keys.shape());
        vec![("k", count(self.k)), ("keys", keys), ("memory", count(self.memory))]
    }

    fn pace(&self) -> Pace {
        Pace { buffer: 1024, stages: 1, in_place: 1 << 17 }
    }

    fn room(&self) -> u64 {
        (LIMIT - self.reach).saturating_sub(CREDIT_ROOM)
    }

    fn add(&mut self, block: &Block, _stage: usize) -> Result<()> {
        self.add_block(block, &mut Run::new());
        Ok(())
    }

    fn absorb(&mut self, rows: &dyn Rows) -> Result<()> {
        let mut run = Run::new();
        let keys = self.keys;
        for_each_block(rows, 0..rows.count(), &keys, |block| {
            if block.mass() > self.room() {
                return self.add_checked(block);
            }
            self.add_block(block, &mut run);
            Ok(())
        })?;
        self.measure_reach();
        Ok(())
    }

    fn merge(&mut self, other: &dyn Sketch, subtract: bool) -> Result<()> {
        (self as &dyn Sketch).check_alike(other)?;
        let other: &Self = other.downcast()?;
        let is_blank = self.store.entries.is_empty() && self.is_exact() && self.total == 0;
        if is_blank && !subtract {
            *self = other.with(other.store.copy()?);
        } else if other.reach <= self.room() {
            self.add_sketch(other, subtract)?;
        } else {
            let mut sum = self.with(self.store.copy()?);
            sum.add_sketch(other, subtract)?;
            sum.measure_reach();
            *self = sum;
        }
        Ok(())
    }

    fn equals(&self, other: &dyn Sketch) -> bool {
        let is_within = |a: &Self, b: &Self| {
            a.store.entries.iter().all(|entry| {
                let place = b.store.find(entry.id, a.store.record(entry));
                entry.count == place.map_or(b.rest, |place| b.store.entries[place].count)
            })
        };
        other.downcast::<Self>().is_ok_and(|other| {
            (self.total, self.rest) == (other.total, other.rest)
                && is_within(self, other)
                && is_within(other, self)
        })
    }

    fn empty(&self) -> Result<Box<dyn Sketch>> {
        Ok(Box::new(Self::new(self.k as u64, self.keys.shape(), Some(self.memory as u64))?))
    }

    fn copy(&self) -> Result<Box<dyn Sketch>> {
        Ok(Box::new(self.with(self.store.copy()?)))
    }

    fn nbytes(&self) -> usize {
        self.store.nbytes()
    }

    fn stored(&self) -> Result<Vec<u8>> {
        self.to_bytes()
    }

    fn total(&self) -> Option<i64> {
        Some(self.total)
    }
}
