//! Which counters of a heavy-hitters sketch a key touches.

use super::sizes::HittersSizes;
use crate::codec::{Reader, Writer};
use crate::hash::{PackedHash, Permutation};
use crate::runtime::{Random, interrupt, memory};
use crate::sketches::engine::names::Names;
use crate::sketches::engine::{
    BLOCK_ROWS, CounterPlan, CounterTable, Sink, Space, StoredPlan, Universal, map_words,
};
use crate::sketches::keys::{Argument, Arguments, Block, Keys, Weights};
use crate::tree::{Layout, Level};
use crate::{Promise, Result};

/// Rows of the code's table to a stage: about the work of one multipoint evaluation.
const CODE_ROWS_PER_STAGE: u32 = 128;

/// Nodes that may survive the walk, for each counter of the tree. That is over forty times the bound
/// on their mean.
const BUDGET_PER_COUNTER: u64 = 8;

/// Counters that one query may read between two checks for Ctrl-C.
const READS_PER_CHECK: usize = 1 << 20;

enum HittersHashes {
    /// One for each level, then one for each filter.
    Universal(Vec<Universal>),
    /// One value of a filter polynomial has bits enough for several filters.
    Polynomial { tree: PackedHash, filters: Vec<PackedHash> },
}

impl HittersHashes {
    /// Draws the hashes for so many tables of `levels` and of `filters`.
    fn new(
        sizes: &HittersSizes,
        levels: usize,
        filters: usize,
        random: &mut Random,
    ) -> Result<Self> {
        let bits = sizes.bucket_bits;
        if sizes.guarantee == Promise::ForEach {
            let hashes = (0..levels + filters).map(|_| Universal::new(bits, random));
            return Ok(Self::Universal(hashes.collect()));
        }
        let tree = PackedHash::new(sizes.independence, random)?;
        let groups = filters.div_ceil(64 / bits as usize);
        let hashes = (0..groups).map(|_| PackedHash::new(sizes.filter_independence(), random));
        Ok(Self::Polynomial { tree, filters: hashes.collect::<Result<_>>()? })
    }
}

/// Some tables that are located together. Under polynomial hashing, each is a stage of an update.
#[derive(Clone, Copy)]
enum HittersStep {
    Root,
    Level(Level),
    Filters(usize),
    Code(u32),
}

/// The tables of a heavy-hitters sketch, and the hashes into them.
pub struct HittersPlan {
    pub(super) sizes: HittersSizes,
    pub(super) keys: Keys,
    pub(super) permutation: Permutation,
    pub(super) layout: Layout,
    pub(super) root: CounterTable,
    pub(super) names: Option<Names>,
    levels: Vec<CounterTable>,
    filters: Vec<CounterTable>,
    code_rows: Vec<CounterTable>,
    code_multipliers: Vec<u64>,
    hashes: HittersHashes,
    steps: Vec<HittersStep>,
    space: Space,
}

impl HittersPlan {
    pub(super) fn new(sizes: HittersSizes, keys: Keys, mut space: Space) -> Result<Self> {
        keys.refuse_floats(Self::KIND)?;
        let layout = sizes.layout(keys.bits())?;
        let bits = sizes.bucket_bits;
        let root = space.table_of_bits(bits)?;
        let mut tables = |count| (0..count).map(|_| space.table_of_bits(bits)).collect();
        let levels: Result<Vec<CounterTable>> = tables(layout.levels().len());
        let levels = levels?;
        let filters = tables(sizes.filters as usize)?;
        let (rows, buckets) = sizes.code.map_or((0, 0), |code| (code.rows, code.buckets as usize));
        let code_rows = (0..rows).map(|_| space.table(buckets)).collect::<Result<_>>()?;
        let names = Names::new(keys, sizes.name_bits, false, &mut space)?;

        let mut random = Random::new(keys.seed(), "heavy hitters");
        let permutation = Permutation::new(keys.bits(), &mut random);
        let hashes = HittersHashes::new(&sizes, levels.len(), filters.len(), &mut random)?;
        let groups = match &hashes {
            HittersHashes::Universal(_) => filters.len(),
            HittersHashes::Polynomial { filters: polynomials, .. } => polynomials.len(),
        };
        let code_multipliers = sizes.code.map_or(Vec::new(), |code| code.multipliers(&mut random));
        let steps =
            ([HittersStep::Root].into_iter().chain(layout.levels().map(HittersStep::Level)))
                .chain((0..groups).map(HittersStep::Filters))
                .chain((0..rows).step_by(CODE_ROWS_PER_STAGE as usize).map(HittersStep::Code))
                .collect();
        Ok(Self {
            sizes,
            keys,
            permutation,
            layout,
            root,
            names,
            levels,
            filters,
            code_rows,
            code_multipliers,
            hashes,
            steps,
            space,
        })
    }

    /// The most nodes that may survive the walk.
    pub(super) fn budget(&self) -> u64 {
        match self.hashes {
            HittersHashes::Universal(_) => {
                BUDGET_PER_COUNTER * (self.levels.len() * self.root.len) as u64
            }
            HittersHashes::Polynomial { .. } => self.sizes.independence,
        }
    }

    /// How many nodes' children to hash at once.
    pub(super) fn parents_per_batch(&self) -> usize {
        self.block_rows() >> self.sizes.stride
    }

    /// How many words to hash at once. Multipoint evaluation wants about as many as its degree.
    fn block_rows(&self) -> usize {
        (self.sizes.independence as usize).next_power_of_two().max(BLOCK_ROWS)
    }

    /// Where ids are in the tree.
    pub(super) fn images(&self, ids: &[u64]) -> Vec<u64> {
        let mut images = Vec::new();
        let permutation = self.permutation;
        map_words(&mut images, ids, move |id| permutation.apply(id));
        images
    }

    /// A level's table, and the buckets in it of the prefixes `word >> shift`.
    pub(super) fn locate_level(
        &self,
        level: Level,
        words: &[u64],
        shift: u32,
        slots: &mut Vec<u32>,
    ) -> Result<CounterTable> {
        match &self.hashes {
            HittersHashes::Universal(hashes) => locate(hashes[level.index], words, shift, slots),
            HittersHashes::Polynomial { tree, .. } => {
                let mut values = memory::copied(words, "the keys")?;
                values.iter_mut().for_each(|word| *word >>= shift);
                tree.hash_level(level.depth, &mut values)?;
                self.take_bits(&values, 0, slots);
            }
        }
        Ok(self.levels[level.index])
    }

    /// The buckets that are field number `field`, from the top, of each value.
    fn take_bits(&self, values: &[u64], field: usize, slots: &mut Vec<u32>) {
        let bits = self.sizes.bucket_bits;
        let shift = 64 - (field as u32 + 1) * bits;
        locate(Universal::identity(bits), values, shift, slots);
    }

    /// Shows `visit` each table of a step, with the buckets of the keys that have these images.
    /// If it fails, it has shown none.
    fn visit(
        &self,
        step: HittersStep,
        images: &[u64],
        slots: &mut Vec<u32>,
        mut visit: impl FnMut(CounterTable, &[u32]),
    ) -> Result<()> {
        let bits = self.sizes.bucket_bits;
        match (step, &self.hashes) {
            (HittersStep::Root, _) => {
                locate(Universal::identity(bits), images, self.keys.bits() - bits, slots);
                visit(self.root, slots);
            }
            (HittersStep::Level(level), _) => {
                let table = self.locate_level(level, images, level.shift, slots)?;
                visit(table, slots);
            }
            (HittersStep::Filters(filter), HittersHashes::Universal(hashes)) => {
                locate(hashes[self.levels.len() + filter], images, 0, slots);
                visit(self.filters[filter], slots);
            }
            (HittersStep::Filters(group), HittersHashes::Polynomial { filters, .. }) => {
                let mut values = memory::copied(images, "the keys")?;
                let fields = 64 / bits as usize;
                filters[group].hash_level(self.keys.bits(), &mut values)?;
                let tables = self.filters[group * fields..].iter().take(fields);
                for (field, &table) in tables.enumerate() {
                    self.take_bits(&values, field, slots);
                    visit(table, slots);
                }
            }
            (HittersStep::Code(first), _) => {
                let Some(code) = self.sizes.code else { return Ok(()) };
                let rows = first..code.rows.min(first + CODE_ROWS_PER_STAGE);
                code.visit(rows, &self.code_multipliers, images, slots, |row, slots| {
                    visit(self.code_rows[row as usize], slots);
                });
            }
        }
        Ok(())
    }

    /// The least counter of each key.
    pub(super) fn upper_bounds(&self, counters: &[i64], images: &[u64]) -> Result<Vec<i64>> {
        let mut uppers = memory::filled(images.len(), i64::MAX, "the estimates")?;
        let mut slots = Vec::new();
        let mut reads = 0;
        let rows = self.block_rows();
        for (images, uppers) in images.chunks(rows).zip(uppers.chunks_mut(rows)) {
            for &step in &self.steps {
                self.visit(step, images, &mut slots, |table, slots| {
                    let table = table.of(counters);
                    for (upper, &slot) in uppers.iter_mut().zip(slots) {
                        *upper = table[slot as usize].min(*upper);
                    }
                    reads += slots.len();
                })?;
                if reads > READS_PER_CHECK {
                    reads = 0;
                    interrupt::check()?;
                }
            }
        }
        Ok(uppers)
    }
}

fn locate(hash: Universal, words: &[u64], shift: u32, slots: &mut Vec<u32>) {
    map_words(slots, words, move |word| hash.bucket(word >> shift));
}

impl CounterPlan for HittersPlan {
    fn is_signed(&self) -> bool {
        false
    }

    fn keys(&self) -> &Keys {
        &self.keys
    }

    fn arguments(&self) -> Arguments {
        let HittersSizes { k, guarantee, delta, .. } = self.sizes;
        let guarantee = ("guarantee", Argument::Name(guarantee.name()));
        let mut arguments =
            vec![("k", Argument::Count(k)), guarantee, ("delta", Argument::Real(delta))];
        arguments.extend(self.sizes.code.map(|code| ("code", Argument::Name(code.kind().name()))));
        arguments
    }

    fn space(&self) -> &Space {
        &self.space
    }

    fn stages(&self) -> Option<(usize, usize)> {
        let is_slow = matches!(self.hashes, HittersHashes::Polynomial { .. });
        is_slow.then(|| (self.steps.len(), self.block_rows()))
    }

    fn add(&self, block: &Block, stage: usize, sink: &mut Sink<'_>) -> Result<()> {
        let steps = if self.stages().is_some() { &self.steps[stage..=stage] } else { &self.steps };
        let images = self.images(&block.ids);
        let weights = Weights::of(&block.weights);
        let mut slots = Vec::new();
        for &step in steps {
            self.visit(step, &images, &mut slots, |table, slots| sink.add(table, slots, weights))?;
        }
        if stage == 0
            && let Some(names) = &self.names
        {
            names.add(block, sink);
        }
        Ok(())
    }

    fn nbytes(&self) -> usize {
        let HittersHashes::Polynomial { filters, .. } = &self.hashes else { return 0 };
        // Nodes of 64 bits are spread over several polynomials: see `PackedHash`.
        let is_spread = self.keys.bits() == 64;
        let per_tree = if is_spread { 4 } else { 1 };
        let per_filter = if is_spread { 2 } else { 1 };
        let tree_words = per_tree * self.sizes.independence;
        let filter_words = per_filter * filters.len() as u64 * self.sizes.filter_independence();
        8 * ((tree_words + filter_words) as usize + self.code_multipliers.len())
    }

    /// The keys, then the sizes. The tables are the root, the levels, the filters, the rows of the
    /// code and the name tables.
    fn write(&self, out: &mut Writer) {
        self.keys.write(out);
        self.sizes.write(out);
    }
}

impl StoredPlan for HittersPlan {
    const KIND: &'static str = "HeavyHitters";

    fn read(from: &mut Reader<'_>, counters: usize) -> Result<Self> {
        let keys = Keys::read(from)?;
        let sizes = HittersSizes::read(from, keys.bits(), counters)?;
        Self::new(sizes, keys, Space::within(counters))
    }
}
