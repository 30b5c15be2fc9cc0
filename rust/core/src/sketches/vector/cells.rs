//! What a key adds to the cells of a [`SparseVector`](super::SparseVector), and to which.
//!
//! A cell holds the sum of its keys' weights and, modulo the prime 2⁶⁴ − 2³² + 1, the weighted sum
//! of their *spellings*. A spelling is the key's id, or its record if it is named, then a hash of the
//! id, cut into limbs of 63 bits. A cell with one key in it divides back to a spelling, and any other
//! does only by a chance of 2⁻⁵⁶. Stored sketches depend on all of this.

use crate::bits::repack;
use crate::field::prime;
use crate::runtime::{Random, mix, reduce};
use crate::simd::Portable;
use crate::sketches::keys::{Key, Keys};

const LIMB_BITS: u32 = 63;

/// The hash is cut off where the last limb ends, but keeps at least this many bits.
const CHECK_BITS: usize = 56;

/// The tables and the hash functions.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Cells {
    pub keys: Keys,
    /// Cells in each table.
    pub per_table: usize,
    /// Limbs in each cell.
    pub limbs: usize,
    check_salt: u64,
    salts: Vec<u64>,
}

impl Cells {
    pub fn new(keys: Keys, tables: usize, per_table: usize) -> Self {
        let mut random = Random::new(keys.seed(), "sparse vector");
        let limbs = (64 * keys.max_record_len().max(1) + CHECK_BITS).div_ceil(LIMB_BITS as usize);
        let check_salt = random.word();
        let salts = (0..tables).map(|_| random.word()).collect();
        Self { keys, per_table, limbs, check_salt, salts }
    }

    pub fn tables(&self) -> usize {
        self.salts.len()
    }

    /// The number of cells.
    pub fn count(&self) -> usize {
        self.tables() * self.per_table
    }

    #[inline(always)]
    pub fn hash(&self, id: u64) -> u64 {
        mix(id ^ self.check_salt)
    }

    /// The cells of the key with that [`Self::hash`].
    #[inline(always)]
    pub fn of(&self, hash: u64) -> impl Iterator<Item = usize> {
        let size = self.per_table;
        let cell = move |(table, salt): (usize, &u64)| {
            table * size + reduce(mix(hash ^ salt), size as u64) as usize
        };
        self.salts.iter().enumerate().map(cell)
    }

    /// The spelling of a key that is not named.
    #[inline(always)]
    pub fn spell_number(id: u64, hash: u64) -> [u64; 2] {
        [id, (hash << 1) | (id >> LIMB_BITS)].map(|limb| limb % (1 << LIMB_BITS))
    }

    /// Sets `spelling` to that of a named key, without the zeros that end it.
    pub fn spell_record(&self, record: &[u64], hash: u64, spelling: &mut Vec<u64>) {
        let len = (64 * (record.len() + 1)).div_ceil(LIMB_BITS as usize).min(self.limbs);
        spelling.clear();
        spelling.extend(repack(record.iter().copied().chain([hash]), 64, LIMB_BITS).take(len));
    }

    /// The key whose spelling is `sums` times `inverse`, if there is one.
    #[inline]
    pub fn read(&self, sums: &[u64], inverse: u64) -> Option<Key> {
        let limb = |&sum: &u64| prime::mul(Portable, sum, inverse);
        if let [low, high] = sums {
            let limbs = [limb(low), limb(high)];
            let id = limbs[0] | (limbs[1] << LIMB_BITS);
            let fits = id.unbounded_shr(self.keys.bits()) == 0;
            return (fits && limbs == Self::spell_number(id, self.hash(id)))
                .then(|| Key { id, ..Key::default() });
        }
        // A record starts with its length.
        let first = limb(&sums[0]);
        if first > self.keys.max_bytes() as u64 + 1 {
            return None;
        }
        let words = repack(sums.iter().map(limb), LIMB_BITS, 64);
        let record: Vec<u64> = words.take(self.keys.record_len(first)).collect();
        let key = self.keys.key_of_record(&record)?;
        let mut spelling = Vec::new();
        self.spell_record(&record, self.hash(key.id), &mut spelling);
        spelling.resize(self.limbs, 0);
        sums.iter().map(limb).eq(spelling).then_some(key)
    }
}
