//! Reading a wide key back from a sketch, given its id.
//!
//! A record is spelt four bits at a time. There is a table for each position, and a key adds its
//! weight to the bucket of its id and all that was spelt so far, so a short key touches few tables.
//! That is one more prefix tree, hung from each id. Reading walks it with a beam, and a finished
//! record must hash to the id, so a wrong name passes with probability about 2⁻⁶⁴.

use super::sink::{Sink, signed_value};
use super::table::{CounterTable, Space, Universal, map_pairs, map_words};
use crate::runtime::{Random, interrupt, mix};
use crate::sketches::keys::{Block, Key, Keys, Weights};
use crate::{Result, dispatch, ensure};

/// The widths of beam to try in turn. Outside crowded sketches, a name comes at the first.
pub const WIDTHS: [usize; 7] = [2, 8, 32, 128, 512, 2048, 16384];

/// The look-ups that a query may spend for each counter of the name tables: as many as a beam of
/// 170 takes on the 3k keys that can be listed.
const LOOK_UPS_PER_COUNTER: u64 = 256;

/// Further look-ups, for each counter and in all, so that a small sketch can afford its widest beam.
const SPARE_LOOK_UPS_PER_COUNTER: u64 = 4096;
const MOST_SPARE_LOOK_UPS: u64 = 1 << 28;

/// The tables that hold names.
pub struct Names {
    keys: Keys,
    is_signed: bool,
    salt: u64,
    /// For each word of a record, a table for each of its nibbles from the lowest.
    words: Vec<Vec<(CounterTable, Universal)>>,
}

/// How an attempt to read a name ended.
pub enum Spelling {
    /// The key, and its record.
    Found(Key, Vec<u64>),
    /// Every possible record was ruled out.
    Absent,
    /// The beam was too narrow to tell.
    Unknown,
}

/// The start of a record.
#[derive(Clone, Copy)]
struct Path {
    cost: f64,
    state: u64,
    /// The nibbles so far of the word in hand.
    word: u64,
    /// The record's first word, once that is done.
    first: u64,
    /// Where the previous word is in the list of finished words.
    parent: usize,
}

#[inline(always)]
fn slot(hash: Universal, nibble: usize, state: u64, word: u64) -> u32 {
    let spelt = word & (u64::MAX >> (60 - 4 * nibble));
    hash.bucket(state.wrapping_add(spelt))
}

impl Names {
    /// Tables of 2^`bits` counters, or `None` if ids are the keys themselves.
    pub fn new(keys: Keys, bits: u32, is_signed: bool, space: &mut Space) -> Result<Option<Self>> {
        if !keys.is_named() {
            return Ok(None);
        }
        let mut random = Random::new(keys.seed(), "names");
        let salt = random.word();
        let length_nibbles =
            if keys.is_ragged() { (keys.max_bytes() + 1).ilog2() / 4 + 1 } else { 0 };
        let mut table = |_| {
            let table = space.table_of_bits(bits)?;
            // The lowest bit of a signed slot is its sign.
            let slot_bits = if is_signed { bits + 1 } else { bits };
            Ok((table, Universal::new(slot_bits, &mut random)))
        };
        let tables_of_word = |word| {
            let nibbles = if word == 0 { length_nibbles } else { 16 };
            (0..nibbles).map(&mut table).collect()
        };
        let words = (0..keys.max_record_len()).map(tables_of_word).collect::<Result<_>>()?;
        Ok(Some(Self { keys, is_signed, salt, words }))
    }

    /// Adds the names of a block.
    pub fn add(&self, block: &Block, sink: &mut Sink<'_>) {
        let mut states = Vec::new();
        let mut words = Vec::new();
        let mut slots = Vec::new();
        let salt = self.salt;
        let mut weights = block.weights.clone();
        map_words(&mut states, &block.ids, move |id| mix(id ^ salt));
        let mut records: Vec<_> = (0..states.len()).map(|i| block.record(&self.keys, i)).collect();
        let shortest = records.iter().map(|record| record.len()).min().unwrap_or(0);
        for (place, tables) in self.words.iter().enumerate() {
            if place >= shortest {
                keep_longer(place, &mut records, &mut states, &mut weights);
            }
            if records.is_empty() {
                return;
            }
            words.clear();
            words.extend(records.iter().map(|record| record[place]));
            let weights = Weights::of(&weights);
            for (nibble, &(table, hash)) in tables.iter().enumerate() {
                map_pairs(&mut slots, &states, &words, move |s, word| slot(hash, nibble, s, word));
                sink.add(table, &slots, weights);
            }
            dispatch!(_simd => for (state, &word) in states.iter_mut().zip(&words) {
                *state = mix(*state ^ word);
            });
        }
    }

    /// The look-ups that one query may spend on names.
    pub fn allowance(&self) -> u64 {
        let counters: usize = self.words.iter().flatten().map(|(table, _)| table.len).sum();
        let counters = counters as u64;
        let spare = (SPARE_LOOK_UPS_PER_COUNTER * counters).min(MOST_SPARE_LOOK_UPS);
        LOOK_UPS_PER_COUNTER * counters + spare
    }

    /// Reads the name of `id`. `cost` says how badly a counter fits the key, or rules it out.
    pub fn spell(
        &self,
        counters: &[i64],
        id: u64,
        width: usize,
        allowance: &mut u64,
        cost: impl Fn(i64) -> Option<f64>,
    ) -> Result<Spelling> {
        let word = if self.keys.is_ragged() { 0 } else { self.keys.max_bytes() as u64 };
        let mut paths =
            vec![Path { cost: 0.0, state: mix(id ^ self.salt), word, first: 0, parent: 0 }];
        let mut children = Vec::new();
        let mut finished = Vec::new();
        let mut was_cut = false;
        for (place, tables) in self.words.iter().enumerate() {
            interrupt::check()?;
            for (nibble, &(table, hash)) in tables.iter().enumerate() {
                let spent = 16 * paths.len() as u64;
                ensure!(spent <= *allowance, Capacity, "{TOO_NOISY}");
                *allowance -= spent;
                for path in &paths {
                    for value in 0..self.choices(path.first, place, nibble) {
                        let word = path.word | (value << (4 * nibble));
                        let slot = slot(hash, nibble, path.state, word);
                        let count = self.count(table, counters, slot);
                        let child = |cost: f64| Path { cost: path.cost + cost, word, ..*path };
                        children.extend(cost(count).map(child));
                    }
                }
                was_cut |= keep_best(&mut children, width);
                std::mem::swap(&mut paths, &mut children);
                children.clear();
            }
            if let Some(found) = self.finish_word(id, place, &mut paths, &mut finished) {
                return Ok(found);
            }
        }
        Ok(if was_cut { Spelling::Unknown } else { Spelling::Absent })
    }

    fn count(&self, table: CounterTable, counters: &[i64], slot: u32) -> i64 {
        let counters = table.of(counters);
        if self.is_signed { signed_value(counters, slot) } else { counters[slot as usize] }
    }

    /// How many values a nibble can have: only 0 if it is padding.
    fn choices(&self, first: u64, place: usize, nibble: usize) -> u64 {
        let length = first.min(self.keys.max_bytes() as u64) as usize;
        // Word 0 of a record is its length, so its bytes start in word 1.
        let is_last_word = place > 0 && place == length.div_ceil(8);
        let is_padding = is_last_word && 8 * (place - 1) + nibble / 2 >= length;
        if is_padding { 1 } else { 16 }
    }

    /// Moves each path on to its next word, and checks those that have none against the id.
    fn finish_word(
        &self,
        id: u64,
        place: usize,
        paths: &mut Vec<Path>,
        finished: &mut Vec<(u64, usize)>,
    ) -> Option<Spelling> {
        for path in std::mem::take(paths) {
            let first = if place == 0 { path.word } else { path.first };
            if first > self.keys.max_bytes() as u64 + 1 {
                continue;
            }
            let parent = finished.len();
            finished.push((path.word, path.parent));
            if self.keys.record_len(first) > place + 1 {
                let state = mix(path.state ^ path.word);
                paths.push(Path { cost: path.cost, state, word: 0, first, parent });
                continue;
            }
            let mut record = vec![0; place + 1];
            let mut link = parent;
            for word in record.iter_mut().rev() {
                (*word, link) = finished[link];
            }
            if let Some(key) = self.keys.key_of_record(&record).filter(|key| key.id == id) {
                return Some(Spelling::Found(key, record));
            }
        }
        None
    }
}

/// The cause of the error when a name cannot be read.
pub const TOO_NOISY: &str =
    "the name of a heavy key could not be read from the sketch: use a larger k or another seed";

/// Keeps the rows whose records have more than `len` words. There may be no weights.
fn keep_longer(
    len: usize,
    records: &mut Vec<&[u64]>,
    states: &mut Vec<u64>,
    weights: &mut Vec<i64>,
) {
    let mut kept = 0;
    for row in 0..records.len() {
        records[kept] = records[row];
        states[kept] = states[row];
        if let Some(&weight) = weights.get(row) {
            weights[kept] = weight;
        }
        // Every row is copied, and stays only if `kept` moves on: a branch would mispredict.
        let is_longer = records[row].len() > len;
        kept += usize::from(is_longer);
    }
    records.truncate(kept);
    states.truncate(kept);
    weights.truncate(kept);
}

/// Keeps the `width` cheapest paths, and says whether there were more.
fn keep_best(paths: &mut Vec<Path>, width: usize) -> bool {
    let were_more = paths.len() > width;
    if were_more {
        paths.select_nth_unstable_by(width, |a, b| {
            a.cost.total_cmp(&b.cost).then((a.parent, a.word).cmp(&(b.parent, b.word)))
        });
        paths.truncate(width);
    }
    were_more
}
