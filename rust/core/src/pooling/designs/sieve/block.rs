//! A block of tests on keys, hashed or explicit, and the point queries that sift keys through it.

use super::tables::Tables;
use crate::codec::{Reader, Writer};
use crate::codes::{LinearCode, MAX_DIMENSION, ReedSolomon};
use crate::runtime::{Random, interrupt, memory};
use crate::{BitSet, Result, ensure};

/// Keys that go through a block at once: they, their tests and their misses stay in L1.
pub(super) const BATCH: usize = 1024;

/// Tables, or keys of a code, between checks for an interrupt.
const BETWEEN_CHECKS: usize = 256;

/// The parameters of a block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum BlockSizes {
    Hashed { count: u32, buckets: u32 },
    Code(ReedSolomon),
}

impl BlockSizes {
    pub fn tests(self) -> u128 {
        match self {
            Self::Hashed { count, buckets } => u128::from(count) * u128::from(buckets),
            Self::Code(code) => code.tests(),
        }
    }

    /// The tests that hold each key.
    pub fn weight(self) -> usize {
        match self {
            Self::Hashed { count, .. } => count as usize,
            Self::Code(code) => code.length as usize,
        }
    }

    /// Writes a `u8`. After 0 come the number of tables and the tests in each, as `u32`. After 1
    /// come the [`ReedSolomon`] parameters.
    pub fn write(self, out: &mut Writer) {
        out.put(u8::from(matches!(self, Self::Code(_))));
        match self {
            Self::Hashed { count, buckets } => out.numbers(&[count, buckets]),
            Self::Code(code) => code.write(out),
        }
    }

    /// Reads the sizes of a block for `keys` keys.
    pub fn read(keys: u128, from: &mut Reader<'_>) -> Result<Self> {
        let tag: u8 = from.get()?;
        ensure!(tag <= 1, Invalid, "there is no block of kind {tag}");
        if tag == 1 {
            return ReedSolomon::read(keys, from).map(Self::Code);
        }
        let count = from.get()?;
        let buckets = from.get()?;
        ensure!(count >= 1 && buckets >= 1, Invalid, "a block has no tests");
        Ok(Self::Hashed { count, buckets })
    }
}

/// Keys on their way through blocks.
#[derive(Default)]
pub(super) struct Nodes {
    pub keys: Vec<u64>,
    /// For each key, the misses that would rule it out.
    pub lives: Vec<u32>,
    tests: Vec<u64>,
}

impl Nodes {
    pub fn truncate(&mut self, len: usize) {
        self.keys.truncate(len);
        self.lives.truncate(len);
    }

    /// Adds `keys`, each with `lives`.
    pub fn extend(&mut self, keys: impl Iterator<Item = u64>, lives: u32) {
        self.keys.extend(keys);
        self.lives.resize(self.keys.len(), lives);
    }

    /// Takes a life from each key whose entry of `tests` is not open, and drops the dead.
    fn strike(&mut self, open: &BitSet) {
        let len = self.keys.len();
        let keys = &mut self.keys[..];
        let lives = &mut self.lives[..len];
        let tests = &self.tests[..len];
        let mut kept = 0;
        for (place, &test) in tests.iter().enumerate() {
            let is_missed = !open.get(test as usize);
            let left = lives[place] - u32::from(is_missed);
            // Each key is written, and kept only if it lives: a branch here would be a coin toss.
            keys[kept] = keys[place];
            lives[kept] = left;
            let is_alive = left > 0;
            kept += usize::from(is_alive);
        }
        self.truncate(kept);
    }
}

/// The lives of a key that may miss `misses` tests.
pub(super) fn lives(misses: u64) -> u32 {
    u32::try_from(misses).unwrap_or(u32::MAX).saturating_add(1)
}

/// A design on keys, to be placed anywhere among the tests of a larger one.
#[derive(Debug, Clone)]
pub(super) enum Block {
    Hashed(Tables),
    Code(LinearCode),
}

impl Block {
    pub fn new(sizes: BlockSizes, random: &mut Random) -> Result<Self> {
        Ok(match sizes {
            BlockSizes::Hashed { count, buckets } => {
                Self::Hashed(Tables { count, buckets, salt: random.word() })
            }
            BlockSizes::Code(code) => Self::Code(code.build()?),
        })
    }

    /// Writes the tests of each of `keys`, counted from `first`, into `columns`. A key's tests are
    /// side by side, and `pitch` entries after those of the key before.
    pub fn fill(
        &self,
        keys: &[u64],
        first: usize,
        columns: &mut [u32],
        pitch: usize,
    ) -> Result<()> {
        match self {
            Self::Hashed(tables) => {
                let mut tests = memory::filled(keys.len(), 0, "the tests of some items")?;
                for table in 0..tables.count {
                    pause(table as usize)?;
                    tables.locate(table, first, keys, &mut tests);
                    for (column, &test) in columns.chunks_mut(pitch).zip(&tests) {
                        column[table as usize] = test as u32;
                    }
                }
            }
            Self::Code(code) => {
                let digits = &mut [0; MAX_DIMENSION][..code.dimension()];
                for (place, (column, &key)) in columns.chunks_mut(pitch).zip(keys).enumerate() {
                    pause(place)?;
                    code.split(key, digits);
                    for (position, test) in column[..code.length()].iter_mut().enumerate() {
                        *test = first as u32 + code.test(position, digits);
                    }
                }
            }
        }
        Ok(())
    }

    /// Takes a life from each of `nodes` for each of its tests outside `open`, and drops the dead.
    pub fn sift(&self, nodes: &mut Nodes, open: &BitSet, first: usize) -> Result<()> {
        match self {
            Self::Hashed(tables) => {
                nodes.tests.resize(nodes.keys.len().max(nodes.tests.len()), 0);
                for table in 0..tables.count {
                    if nodes.keys.is_empty() {
                        break;
                    }
                    pause(table as usize)?;
                    tables.locate(table, first, &nodes.keys, &mut nodes.tests);
                    nodes.strike(open);
                }
            }
            Self::Code(code) => {
                let digits = &mut [0; MAX_DIMENSION][..code.dimension()];
                let mut kept = 0;
                for place in 0..nodes.keys.len() {
                    pause(place)?;
                    let key = nodes.keys[place];
                    let lives = nodes.lives[place];
                    code.split(key, digits);
                    // The first positions are the digits, most of which siblings share.
                    let tests = (0..code.length()).rev().map(|at| code.test(at, digits) as usize);
                    let missed = tests.filter(|test| !open.get(first + test)).take(lives as usize);
                    let left = lives - missed.count() as u32;
                    nodes.keys[kept] = key;
                    nodes.lives[kept] = left;
                    // A branch on this would mispredict.
                    let is_alive = left > 0;
                    kept += usize::from(is_alive);
                }
                nodes.truncate(kept);
            }
        }
        Ok(())
    }
}

/// Checks for an interrupt at every [`BETWEEN_CHECKS`]-th step.
pub(super) fn pause(step: usize) -> Result<()> {
    if (step + 1).is_multiple_of(BETWEEN_CHECKS) { interrupt::check() } else { Ok(()) }
}
