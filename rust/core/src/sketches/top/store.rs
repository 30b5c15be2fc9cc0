//! The keys that a [`TopKeys`](super::TopKeys) holds: a chained hash table within a budget of bytes.
//!
//! Chains have no limit, so a key is never turned away because others share its *home*.

use crate::runtime::memory;
use crate::sketches::keys::short_masks;
use crate::{Error, Result};

/// With this many homes for each entry, nine keys in ten are the first of their chain.
const HOMES_PER_ENTRY: usize = 4;

/// What a key costs, apart from its record: its entry, and a link and a credit for each home.
pub const ENTRY_BYTES: usize = size_of::<Entry>() + 5 * HOMES_PER_ENTRY;

/// The end of a chain.
const NONE: u32 = u32::MAX;

/// What is known of a count: it is from `seen - under` to `seen + over`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Count {
    /// The weight that came while the key was held.
    pub seen: i64,
    pub under: i64,
    pub over: i64,
}

impl Count {
    pub fn exactly(seen: i64) -> Self {
        Self { seen, under: 0, over: 0 }
    }

    pub fn lower(self) -> i64 {
        self.seen - self.under
    }

    pub fn upper(self) -> i64 {
        self.seen + self.over
    }

    /// No bound and no field has a larger magnitude.
    pub fn reach(self) -> u64 {
        self.seen.unsigned_abs().saturating_add(self.under.max(self.over).unsigned_abs())
    }

    pub fn negated(self) -> Self {
        Self { seen: -self.seen, under: self.over, over: self.under }
    }

    /// The sum, field by field.
    pub fn plus(self, other: Self) -> Result<Self> {
        let sum = || {
            let seen = self.seen.checked_add(other.seen)?;
            let under = self.under.checked_add(other.under)?;
            let sum = Self { seen, under, over: self.over.checked_add(other.over)? };
            (sum.reach() <= i64::MAX as u64).then_some(sum)
        };
        sum().ok_or_else(crate::sketches::engine::counters::overflow)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub id: u64,
    pub count: Count,
    next: u32,
    /// Where its record starts, if keys are named.
    pub place: u32,
}

/// Which of `homes` homes an id has.
#[inline(always)]
pub fn home(id: u64, homes: usize) -> usize {
    let hash = (id ^ (id >> 29)).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32;
    ((hash * u64::from(homes as u32)) >> 32) as usize
}

/// Whether two runs of words start with the same record.
#[inline(always)]
pub fn same(a: &[u64], b: &[u64]) -> bool {
    // The first word is the length. Records are short, so calling `memcmp` would be most of the work.
    if let Some(a) = a.first_chunk::<4>()
        && let Some(b) = b.first_chunk::<4>()
        && b[0] <= 24
    {
        let masks = short_masks(b[0] as usize);
        let difference = |word: usize| (a[word] ^ b[word]) & masks[word - 1];
        return (1..4).fold(a[0] ^ b[0], |any, word| any | difference(word)) == 0;
    }
    b.first().is_some_and(|&bytes| a.starts_with(&b[..1 + (bytes as usize).div_ceil(8)]))
}

/// The record of a key that is not named is empty.
#[derive(Default)]
pub struct Store {
    pub entries: Vec<Entry>,
    /// The first entry of each home, which is its oldest, or a number past the last entry.
    pub heads: Vec<u32>,
    /// The weight that each home may still turn away. It is negated where the chain is longer than 1.
    pub credits: Vec<i8>,
    /// The records, in the order of the entries.
    pub words: Vec<u64>,
}

impl Store {
    pub fn copy(&self) -> Result<Self> {
        fn like<T: Copy>(values: &Vec<T>) -> Result<Vec<T>> {
            let mut copy = Vec::new();
            set_capacity(&mut copy, values.capacity())?;
            copy.extend_from_slice(values);
            Ok(copy)
        }
        let entries = like(&self.entries)?;
        let heads = like(&self.heads)?;
        Ok(Self { entries, heads, credits: like(&self.credits)?, words: like(&self.words)? })
    }

    /// The bytes that its keys cost.
    pub fn used(&self) -> usize {
        self.entries.len() * ENTRY_BYTES + 8 * self.words.len()
    }

    /// The bytes that it has asked for.
    pub fn nbytes(&self) -> usize {
        self.entries.capacity() * size_of::<Entry>()
            + 4 * self.heads.capacity()
            + self.credits.capacity()
            + 8 * self.words.capacity()
    }

    pub fn record(&self, entry: &Entry) -> &[u64] {
        let words = &self.words[entry.place as usize..];
        words.first().map_or(&[], |&bytes| &words[..1 + (bytes as usize).div_ceil(8)])
    }

    /// The entry of a key.
    #[inline(always)]
    pub fn find(&self, id: u64, record: &[u64]) -> Option<usize> {
        let mut place = *self.heads.get(home(id, self.heads.len()))? as usize;
        loop {
            let entry = self.entries.get(place)?;
            if entry.id == id
                && (record.is_empty() || same(&self.words[entry.place as usize..], record))
            {
                return Some(place);
            }
            place = entry.next as usize;
        }
    }

    /// Takes `weight` out of the credit of a key's home, if there is that much.
    #[inline(always)]
    pub fn spend(&mut self, id: u64, weight: i64) -> bool {
        let place = home(id, self.credits.len());
        let Some(credit) = self.credits.get_mut(place) else { return weight == 0 };
        let is_covered = (0..=credit.abs().into()).contains(&weight);
        *credit -= if is_covered { credit.signum() * weight as i8 } else { 0 };
        is_covered
    }

    /// Gives every home the same credit.
    pub fn grant(&mut self, credit: i8) {
        self.credits.fill(credit);
        for entry in self.entries.iter().filter(|entry| entry.next != NONE) {
            self.credits[home(entry.id, self.heads.len())] = -credit;
        }
    }

    /// Adds a key, or nothing if it fails. True means that there was no spare room, and that
    /// [`Self::rebuild`] must come before the next look-up.
    #[inline(always)]
    pub fn push(&mut self, id: u64, record: &[u64], count: Count) -> Result<bool> {
        let len = self.entries.len();
        let words = self.words.len();
        let is_full =
            len == self.entries.capacity() || words + record.len() > self.words.capacity();
        if is_full {
            set_capacity(&mut self.entries, len + 1)?;
            set_capacity(&mut self.words, words + record.len())?;
            if self.heads.is_empty() {
                self.heads = vec![NONE];
                self.credits = vec![0];
            }
        }
        self.entries.push(Entry { id, count, next: NONE, place: words as u32 });
        self.words.extend_from_slice(record);
        self.link(len);
        Ok(is_full)
    }

    /// Puts an entry second in its chain, since an older key is likelier to be frequent.
    #[inline(always)]
    fn link(&mut self, place: usize) {
        let home = home(self.entries[place].id, self.heads.len());
        self.entries[place].next = match self.entries.get_mut(self.heads[home] as usize) {
            Some(head) => {
                self.credits[home] = -self.credits[home].abs();
                std::mem::replace(&mut head.next, place as u32)
            }
            None => std::mem::replace(&mut self.heads[home], place as u32),
        };
    }

    /// Keeps some entries, in their order. [`Self::rebuild`] must follow.
    pub fn retain(&mut self, mut keep: impl FnMut(usize, Count) -> bool) {
        let mut kept = 0;
        let mut words = 0;
        for place in 0..self.entries.len() {
            let entry = self.entries[place];
            // The next record starts where this one ends, which may have been overwritten.
            let end = self.entries.get(place + 1).map_or(self.words.len(), |e| e.place as usize);
            let is_kept = keep(place, entry.count);
            self.entries[kept] = Entry { place: words as u32, ..entry };
            // The copy stays only if `kept` moves on. About half do, so a branch would mispredict.
            kept += usize::from(is_kept);
            if end > 0 && is_kept {
                self.words.copy_within(entry.place as usize..end, words);
                words += end - entry.place as usize;
            }
        }
        self.entries.truncate(kept);
        self.words.truncate(words);
    }

    /// Makes spare room in proportion to what is held, and links the entries anew. It passes
    /// `budget` bytes only to hold `least` keys. All credit is lost. If the system refuses memory,
    /// there is just less room.
    pub fn rebuild(&mut self, budget: usize, least: usize) {
        let used = self.used().max(1);
        let target = if used > budget { 2 * used } else { budget.min(3 * used) };
        let scaled = |len: usize| (len as u128 * target as u128 / used as u128) as usize;
        let mut entries = scaled(self.entries.len());
        let words = scaled(self.words.len());
        if used > budget {
            entries = entries.min(least.max(self.entries.len()));
        }
        let homes = (entries * HOMES_PER_ENTRY).clamp(1, u32::MAX as usize);
        let _ = set_capacity(&mut self.entries, entries).and(set_capacity(&mut self.words, words));
        let before = self.heads.len();
        self.heads.clear();
        self.credits.clear();
        let grown =
            set_capacity(&mut self.heads, homes).and(set_capacity(&mut self.credits, homes));
        let homes = if grown.is_ok() { homes } else { before };
        self.heads.resize(homes, NONE);
        self.credits.resize(homes, 0);
        (0..self.entries.len()).for_each(|place| self.link(place));
    }
}

/// Makes room for exactly `len` values, which are no fewer than there are.
fn set_capacity<T>(values: &mut Vec<T>, len: usize) -> Result<()> {
    memory::check::<T>(len as u128, "the keys")?;
    values.shrink_to(len);
    let refused = |_| Error::Memory("not enough memory for the keys".into());
    values.try_reserve_exact(len - values.len()).map_err(refused)
}
