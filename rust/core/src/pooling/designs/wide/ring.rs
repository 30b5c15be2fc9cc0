//! A circular pool of tests, in which the children of a prefix have neighbouring tests.
//!
//! A prefix is a *stem* and some low bits, its *lane*. The ring is cut into one arc for each test of
//! an item. A hash of the stem picks a start in each arc, and the prefix is in the tests that lie its
//! lane further round. So one window of the outcomes speaks of all the prefixes with one stem.

use crate::pooling::designs::contest::ContestStage;
use crate::runtime::{Random, mix};
use crate::simd::{FLOAT_LANES, Places};
use crate::tree::Level;

/// A window has at most 2 to this power of tests.
pub const MOST_LANE_BITS: u32 = 9;

/// Prefixes that are worked on together.
pub type PrefixBatch = [u64; FLOAT_LANES];

/// What is stored of a ring.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RingSizes {
    /// A key's prefix is `key >> shift`.
    pub shift: u32,
    /// The tests that hold each prefix.
    pub weight: u32,
    pub tests: u32,
}

impl RingSizes {
    /// The bits of a lane, if the ring adds `stride` bits. A window goes round at most once.
    pub fn lane_bits(self, stride: u32) -> u32 {
        stride.min(MOST_LANE_BITS).min(self.tests.ilog2())
    }

    /// The arcs, taken for tables.
    pub fn stage(self) -> ContestStage {
        let count = f64::from(self.weight);
        ContestStage { shift: self.shift, count, buckets: f64::from(self.tests) / count }
    }
}

/// Some neighbouring tests, and the hash that picks one.
#[derive(Debug, Clone, Copy)]
struct Arc {
    begin: u32,
    len: u32,
    multipliers: [u32; 2],
}

impl Arc {
    /// The start for a stem whose hash has these halves.
    #[inline(always)]
    fn start(self, low: u32, high: u32) -> u32 {
        let [of_low, of_high] = self.multipliers;
        let hash = low.wrapping_mul(of_low).wrapping_add(high.wrapping_mul(of_high));
        self.begin + ((u64::from(hash) * u64::from(self.len)) >> 32) as u32
    }
}

/// The tests on the prefixes of one length.
#[derive(Debug, Clone)]
pub struct Ring {
    pub level: Level,
    pub sizes: RingSizes,
    pub lane_bits: u32,
    /// The number of its first test in the design.
    pub first: u32,
    /// The prefix of the last key.
    pub last_prefix: u64,
    salt: u64,
    arcs: Vec<Arc>,
}

impl Ring {
    pub fn new(
        level: Level,
        sizes: RingSizes,
        first: u32,
        last_key: u64,
        random: &mut Random,
    ) -> Self {
        let begin = |arc: u32| u64::from(arc) * u64::from(sizes.tests) / u64::from(sizes.weight);
        let salt = random.word();
        let arc = |arc: u32| Arc {
            begin: begin(arc) as u32,
            len: (begin(arc + 1) - begin(arc)) as u32,
            multipliers: [random.word() as u32 | 1, random.word() as u32 | 1],
        };
        Self {
            level,
            sizes,
            lane_bits: sizes.lane_bits(level.stride),
            first,
            last_prefix: last_key >> level.shift,
            salt,
            arcs: (0..sizes.weight).map(arc).collect(),
        }
    }

    pub fn weight(&self) -> usize {
        self.arcs.len()
    }

    /// The numbers of its tests in the design.
    pub fn tests(&self) -> std::ops::Range<usize> {
        self.first as usize..(self.first + self.sizes.tests) as usize
    }

    /// The stems under a prefix of the ring before.
    #[inline(always)]
    pub fn stems(&self, parent: u64) -> std::ops::RangeInclusive<u64> {
        let bits = self.level.stride - self.lane_bits;
        let eldest = parent << bits;
        eldest..=(eldest + ((1 << bits) - 1)).min(self.last_prefix >> self.lane_bits)
    }

    /// Writes the tests of the prefixes `batch >> shift`, an arc to each of `places`.
    #[inline(always)]
    pub fn locate(&self, batch: &PrefixBatch, shift: u32, places: &mut [Places]) {
        let mut low: Places = Default::default();
        let mut high: Places = Default::default();
        let mut lanes: Places = Default::default();
        for at in 0..FLOAT_LANES {
            let prefix = batch[at] >> shift;
            let hash = mix((prefix >> self.lane_bits) ^ self.salt);
            low[at] = hash as u32;
            high[at] = (hash >> 32) as u32;
            lanes[at] = prefix as u32 & ((1 << self.lane_bits) - 1);
        }
        let first = self.first;
        let tests = self.sizes.tests;
        for (arc, places) in self.arcs.iter().zip(places) {
            // Left alone, the compiler vectorises this loop instead of the next, with gathers.
            let arc = *std::hint::black_box(arc);
            for at in 0..FLOAT_LANES {
                let place = arc.start(low[at], high[at]) + lanes[at];
                // A place past the end goes round. For any other, the difference wraps to more.
                places[at] = first + place.min(place.wrapping_sub(tests));
            }
        }
    }
}

/// `prefixes` a batch at a time, with the number of each batch that are not padding.
pub fn batches(prefixes: &[u64]) -> impl Iterator<Item = (PrefixBatch, usize)> {
    prefixes.chunks(FLOAT_LANES).map(|some| {
        let mut batch = PrefixBatch::default();
        batch[..some.len()].copy_from_slice(some);
        (batch, some.len())
    })
}
