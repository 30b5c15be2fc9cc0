//! Which counters of a heavy-changes sketch a key touches.

use crate::codec::{Reader, Writer};
use crate::hash::Permutation;
use crate::promise::check_delta;
use crate::runtime::{Random, mix};
use crate::sketches::engine::names::Names;
use crate::sketches::engine::{
    CounterPlan, CounterTable, MAX_K, MIN_DELTA, Readings, Sink, Space, StoredPlan, Universal,
    check_k, look_up, map_pairs, map_words, signed_value,
};
use crate::sketches::keys::{Argument, Arguments, Block, Keys, Weights};
use crate::tree::Layout;
use crate::{Result, dispatch, ensure};

/// Buckets for each of k, at least. The lightest heavy key is then 5.6 standard deviations above the
/// noise in a bucket.
const BUCKETS_PER_K: u64 = 32;

/// In smaller tables, the noise is too uneven to rank buckets by.
const MIN_BUCKETS: u64 = 256;

/// A wrong node has half a child in the largest buckets, at most, so wrong paths die out.
const STRIDE: u32 = 3;

/// Tables on the first level, where the walk has no earlier evidence to go by.
const FIRST_TABLES: u32 = 3;

/// Each tree has at least this many tables, so that narrow keys get as many readings as wide ones.
const MIN_TABLES: u32 = 15;

/// There is one tree, and one more for each factor of this in 1/delta. Trees lose keys independently,
/// and the tests count the failures of two.
const DELTA_PER_TREE: f64 = 1e-3;

/// A table of a tree: it hashes the prefixes `image >> shift`.
#[derive(Clone, Copy)]
pub struct Rung {
    pub table: CounterTable,
    pub hash: Universal,
    pub shift: u32,
}

/// One of the independent trees.
pub struct Tree {
    pub permutation: Permutation,
    /// At most 64: the sign of a key in the t-th is bit t of a mix of its image.
    pub rungs: Vec<Rung>,
}

/// The sizes, in the order that they are stored.
#[derive(Clone, Copy)]
struct ChangesSizes {
    bucket_bits: u32,
    stride: u32,
    first_tables: u32,
    last_tables: u32,
    trees: u32,
}

/// The trees, the estimating tables and the name tables of a heavy-changes sketch.
pub struct ChangesPlan {
    pub(super) k: u64,
    pub(super) delta: f64,
    pub(super) layout: Layout,
    pub(super) trees: Vec<Tree>,
    pub(super) names: Option<Names>,
    sizes: ChangesSizes,
    keys: Keys,
    space: Space,
}

impl ChangesSizes {
    /// The first level is a little deeper than the buckets are wide, so that few keys share a node.
    fn layout(&self, bits: u32) -> Result<Layout> {
        let deepest = (self.bucket_bits + 2).min(bits);
        let later_bits = (bits - deepest).next_multiple_of(self.stride).min(bits - 1);
        let first_depth = bits - later_bits;
        Layout::new(bits, first_depth.saturating_sub(self.stride), self.stride)
    }
}

impl ChangesPlan {
    pub(super) fn sized(k: u64, delta: f64, keys: Keys) -> Result<Self> {
        check_k(k, MAX_K)?;
        check_delta(delta, MIN_DELTA)?;
        let factors = libm::log(delta) / libm::log(DELTA_PER_TREE);
        // The slack keeps rounding from adding a tree where delta is an exact power.
        let extra_trees = (factors - 1e-9).ceil().max(1.0) as u32;
        let mut sizes = ChangesSizes {
            bucket_bits: (BUCKETS_PER_K * k).max(MIN_BUCKETS).next_power_of_two().ilog2(),
            stride: STRIDE,
            first_tables: FIRST_TABLES,
            last_tables: 0,
            trees: 1 + extra_trees,
        };
        let tables = sizes.layout(keys.bits())?.levels().len() as u32 + FIRST_TABLES - 1;
        sizes.last_tables = MIN_TABLES.saturating_sub(tables);
        Self::new(k, delta, keys, sizes, Space::new())
    }

    fn new(k: u64, delta: f64, keys: Keys, sizes: ChangesSizes, mut space: Space) -> Result<Self> {
        keys.refuse_floats(Self::KIND)?;
        let layout = sizes.layout(keys.bits())?;
        let bits = sizes.bucket_bits;
        let repeats = |index| if index == 0 { sizes.first_tables as usize } else { 1 };
        let shifts: Vec<u32> = (layout.levels())
            .flat_map(|level| std::iter::repeat_n(level.shift, repeats(level.index)))
            .chain(std::iter::repeat_n(0, sizes.last_tables as usize))
            .collect();
        ensure!(shifts.len() <= 64, Invalid, "a tree has more than 64 tables");
        let mut random = Random::new(keys.seed(), "heavy changes");
        let tree = |_| {
            let permutation = Permutation::new(keys.bits(), &mut random);
            let rung = |&shift| {
                let table = space.table_of_bits(bits)?;
                Ok(Rung { table, hash: Universal::new(bits, &mut random), shift })
            };
            Ok(Tree { permutation, rungs: shifts.iter().map(rung).collect::<Result<_>>()? })
        };
        let trees = (0..sizes.trees).map(tree).collect::<Result<_>>()?;
        let names = Names::new(keys, bits, true, &mut space)?;
        Ok(Self { k, delta, layout, trees, names, sizes, keys, space })
    }

    /// The counters in a table.
    pub(super) fn buckets(&self) -> usize {
        1 << self.sizes.bucket_bits
    }

    /// The tables of all the trees.
    pub(super) fn tables(&self) -> usize {
        self.trees.len() * self.trees[0].rungs.len()
    }

    /// Shows `visit` each table of each tree, with the slots of the ids.
    fn visit(&self, ids: &[u64], visit: &mut dyn FnMut(CounterTable, &[u32])) {
        let mut images = Vec::new();
        let mut signs = Vec::new();
        let mut slots = Vec::new();
        for &Tree { permutation, ref rungs } in &self.trees {
            map_words(&mut images, ids, move |id| permutation.apply(id));
            map_words(&mut signs, &images, mix);
            for (place, &Rung { table, hash, shift }) in rungs.iter().enumerate() {
                map_pairs(&mut slots, &images, &signs, move |image, signs| {
                    let sign = ((signs >> place) & 1) as u32;
                    (hash.bucket(image >> shift) << 1) | sign
                });
                visit(table, &slots);
            }
        }
    }

    /// Adds to the trees, and not to the name tables.
    pub(super) fn add_ids(&self, ids: &[u64], weights: &[i64], sink: &mut Sink<'_>) {
        let weights = Weights::of(weights);
        self.visit(ids, &mut |table, slots| sink.add(table, slots, weights));
    }

    /// Keeps the ids for which at least `needed` tables give readings of one sign.
    pub(super) fn keep_one_sided(&self, counters: &[i64], ids: &mut Vec<u64>, needed: usize) {
        let mut counts = vec![0; ids.len()];
        let mut votes = vec![0u64; ids.len()];
        self.visit(ids, &mut |table, slots| {
            // Only the loads are scalar.
            let table = table.of(counters);
            look_up(&mut counts, slots, table, |slot| slot as usize / 2);
            dispatch!(_simd => for ((vote, &count), &slot) in votes.iter_mut().zip(&counts).zip(slots) {
                // Positive readings are counted in the low half of a vote, and negative ones in the
                // high half. Signs are random, so a branch would mispredict.
                let is_negative = u32::from(count < 0) ^ (slot & 1);
                let is_cast = count != 0;
                *vote += u64::from(is_cast) << (32 * is_negative);
            });
        });
        let mut most = votes.into_iter().map(|vote| (vote as u32).max((vote >> 32) as u32));
        ids.retain(|_| most.next() >= Some(needed as u32));
    }

    /// What each table of each tree says of each id.
    pub(super) fn read_ids(&self, counters: &[i64], ids: &[u64], readings: &mut Readings) {
        readings.start(ids.len(), self.tables());
        self.visit(ids, &mut |table, slots| {
            let table = table.of(counters);
            readings.push(slots.iter().map(|&slot| signed_value(table, slot)));
        });
    }
}

impl CounterPlan for ChangesPlan {
    fn is_signed(&self) -> bool {
        true
    }

    fn keys(&self) -> &Keys {
        &self.keys
    }

    fn arguments(&self) -> Arguments {
        vec![("k", Argument::Count(self.k)), ("delta", Argument::Real(self.delta))]
    }

    fn space(&self) -> &Space {
        &self.space
    }

    fn add(&self, block: &Block, _stage: usize, sink: &mut Sink<'_>) -> Result<()> {
        self.add_ids(&block.ids, &block.weights, sink);
        if let Some(names) = &self.names {
            names.add(block, sink);
        }
        Ok(())
    }

    /// The keys, k (u64), delta (f64), then a u8 each for the bits of a table, the stride, the
    /// tables on a tree's first level, its further tables over whole keys, and the trees. The
    /// tables are those of each tree from the top, then the name tables.
    fn write(&self, out: &mut Writer) {
        self.keys.write(out);
        out.put(self.k);
        out.put(self.delta);
        let ChangesSizes { bucket_bits, stride, first_tables, last_tables, trees } = self.sizes;
        out.numbers(&[bucket_bits, stride, first_tables, last_tables, trees].map(|n| n as u8));
    }
}

impl StoredPlan for ChangesPlan {
    const KIND: &'static str = "HeavyChanges";

    fn read(from: &mut Reader<'_>, counters: usize) -> Result<Self> {
        let keys = Keys::read(from)?;
        let k = from.get()?;
        let delta = from.get()?;
        check_k(k, MAX_K)?;
        check_delta(delta, MIN_DELTA)?;
        let mut byte = || from.get::<u8>().map(u32::from);
        let bucket_bits = byte()?;
        let stride = byte()?;
        let first_tables = byte()?;
        let last_tables = byte()?;
        let trees = byte()?;
        ensure!(
            (4..32).contains(&bucket_bits)
                && 8 * k <= 1 << bucket_bits
                && (1..=4).contains(&stride)
                && first_tables > 0
                && (1..=16).contains(&trees),
            Invalid,
            "its sizes do not fit together"
        );
        let sizes = ChangesSizes { bucket_bits, stride, first_tables, last_tables, trees };
        Self::new(k, delta, keys, sizes, Space::within(counters))
    }
}
