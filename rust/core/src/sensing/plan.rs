//! The sizes of a scheme, and their stored form.

use crate::codec::{self, Writer};
use crate::runtime::Random;
use crate::tree::Layout;
use crate::{Error, Result, ensure};

/// The largest k.
pub const MAX_K: u64 = 1 << 20;

/// The most rows: 8 GiB of real measurements.
pub const MAX_ROWS: u64 = 1 << 30;

/// The largest n of a scheme whose decoder looks at every entry.
pub const MAX_SCAN: u128 = 1 << 32;

/// The most repetitions of a table.
pub(super) const MAX_REPEATS: u32 = 31;

/// The most copies of a scheme. Testing their answers takes time in the square of this.
const MAX_COPIES: u64 = 64;

/// Buckets of the first stage, over k/ε. An entry that just matters then has four times the energy
/// of the noise in its bucket. Tuned on entries of 1 to 3 times ε/k of the tail's energy.
const TAIL_BUCKETS: f64 = 4.0;

/// More buckets for each of k, since the entries sought also crowd each other.
const HEAD_BUCKETS: f64 = 1.5;

/// Added to k, because at small k one missed entry breaks the promise.
const SPARE_ENTRIES: f64 = 2.0;

/// The fewest buckets, which keeps the promise at small k.
const FEWEST_BUCKETS: u32 = 24;

/// The bits that a level of the walk adds, and the tables that test it. The Count-Sketch that prunes
/// the walk's list has twice as many and one.
const STRIDE: u32 = 3;
const WALK_REPEATS: u32 = 3;

/// The prefixes that survive a level whose tables have this many buckets. Twice as many find
/// little more, but small tables need a floor.
pub(super) fn beam(buckets: u32) -> usize {
    (4 * buckets as usize).max(512)
}

/// The chance of failure that those sizes are for. A weak system can be asked for less.
pub const USUAL_DELTA: f64 = 0.01;
const LEAST_DELTA: f64 = 1e-9;

/// A weak system fails only if half of the k entries are lost, so the tables of a level grow as
/// log(1/δ)/k (Cheraghchi and Nakos, Algorithm 6). This factor gives the usual three at k = 1.
const REPEATS_PER_BIT: f64 = 1.3;

/// Each weak system has this many times fewer buckets than the one before.
const SHRINK: u32 = 4;

/// Which construction a scheme is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SchemeKind {
    /// Weak systems in a subtract-and-repeat loop.
    L2,
    /// One weak system.
    Weak,
    /// Count-Sketches in a subtract-and-repeat loop.
    Hashing,
}

impl SchemeKind {
    /// The name under which it is stored: that of its Python class.
    pub fn name(self) -> &'static str {
        ["L2Scheme", "WeakSystem", "HashingScheme"][self as usize]
    }

    /// The kind of that name.
    pub fn named(name: &str) -> Result<Self> {
        let found = [Self::L2, Self::Weak, Self::Hashing].into_iter().find(|k| k.name() == name);
        found.ok_or_else(|| Error::Format(format!("expected a sensing scheme, found a {name}")))
    }
}

/// `repeats` tables of `buckets` buckets for each level of a tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct StageSizes {
    pub buckets: u32,
    pub repeats: u32,
    /// `None` for a Count-Sketch, which hashes whole keys.
    pub layout: Option<Layout>,
}

impl StageSizes {
    fn rows(self) -> u64 {
        let levels = self.layout.map_or(1, |layout| layout.levels().len());
        u64::from(self.buckets) * u64::from(self.repeats) * levels as u64
    }
}

/// Everything that fixes the matrix of a scheme.
#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    /// The construction.
    pub kind: SchemeKind,
    /// The length of a signal.
    pub n: u128,
    /// The number of terms to compete with.
    pub k: u64,
    /// The excess error that is allowed.
    pub eps: f64,
    /// The chance of failure that is allowed.
    pub delta: f64,
    /// Chooses the hash functions.
    pub seed: u64,
    /// How often the stages are there, each time with other hash functions.
    pub repeats: u64,
    /// The walks, then their Count-Sketch; or Count-Sketches alone; or none, if Φ is the identity.
    pub(super) stages: Vec<StageSizes>,
}

impl Plan {
    /// Sizes a scheme. If it would have n rows or more, it measures each entry by itself.
    pub fn new(kind: SchemeKind, n: u128, k: u64, eps: f64, seed: u64) -> Result<Self> {
        Self::with_delta(kind, n, k, eps, USUAL_DELTA, seed)
    }

    /// The same with another chance of failure, which only a weak system may have.
    pub fn with_delta(
        kind: SchemeKind,
        n: u128,
        k: u64,
        eps: f64,
        delta: f64,
        seed: u64,
    ) -> Result<Self> {
        let mut plan = Self { kind, n, k, eps, delta, seed, repeats: 1, stages: Vec::new() };
        plan.check_arguments()?;
        let buckets = libm::ceil((TAIL_BUCKETS / eps + HEAD_BUCKETS) * (k as f64 + SPARE_ENTRIES));
        if buckets < n as f64 {
            // A count past `u32` saturates, and is then refused for its rows.
            let buckets = (buckets as u32).max(FEWEST_BUCKETS);
            plan.stages = match kind {
                SchemeKind::Hashing => plan.sketches(buckets),
                _ => plan.walks(buckets)?,
            };
        }
        if plan.rows() >= n {
            plan.stages.clear();
        }
        plan.check_rows()?;
        Ok(plan)
    }

    /// So many independent copies of a hashing scheme, of which this is the first.
    pub fn repeated(mut self, repeats: u64) -> Result<Self> {
        self.repeats = repeats;
        self.check_arguments()?;
        if self.rows() >= self.n {
            self.stages.clear();
        }
        self.check_rows()?;
        Ok(self)
    }

    /// The plan of each copy. The identity needs no more than one.
    pub(super) fn copies(&self) -> impl Iterator<Item = Self> {
        let mut random = Random::new(self.seed, "repeated scheme");
        let seeds = [self.seed].into_iter().chain(std::iter::repeat_with(move || random.word()));
        let count = if self.stages.is_empty() { 1 } else { self.repeats as usize };
        seeds.take(count).map(|seed| Self { seed, repeats: 1, ..self.clone() })
    }

    fn walks(&self, mut buckets: u32) -> Result<Vec<StageSizes>> {
        let needed = -REPEATS_PER_BIT * libm::log2(self.delta) / (self.k as f64 + SPARE_ENTRIES);
        let repeats = WALK_REPEATS.max(libm::ceil(needed) as u32);
        let sketch = StageSizes { buckets, repeats: 2 * repeats + 1, layout: None };
        let mut stages = Vec::new();
        let bits = self.bits();
        loop {
            // The roots are about as many as the beam holds, or fewer if that fills the first level.
            let free_bits = beam(buckets).ilog2() + 2;
            let levels = bits.saturating_sub(free_bits).div_ceil(STRIDE).max(1);
            let root_bits = bits.saturating_sub(levels * STRIDE).min(32);
            let layout = Some(Layout::new(bits, root_bits, STRIDE)?);
            stages.push(StageSizes { buckets, repeats, layout });
            if self.kind == SchemeKind::Weak
                || (stages.len() > 1 && buckets < SHRINK * FEWEST_BUCKETS)
            {
                stages.push(sketch);
                return Ok(stages);
            }
            buckets = (buckets / SHRINK).max(FEWEST_BUCKETS);
        }
    }

    /// Stage j looks for k/2ʲ entries with the tolerance ε (3/4)ʲ.
    fn sketches(&self, mut buckets: u32) -> Vec<StageSizes> {
        let stage = |halvings: u32| {
            let sought = (self.k >> halvings).max(1);
            let bits_per_entry = (self.n / u128::from(sought)).ilog2();
            // The count is made odd, so that the median is the reading of one table.
            let repeats = (bits_per_entry / 2 + 2).min(MAX_REPEATS) | 1;
            let own = buckets;
            buckets = (buckets - buckets / 3).max(FEWEST_BUCKETS);
            StageSizes { buckets: own, repeats, layout: None }
        };
        (0..=self.k.ilog2().max(1)).map(stage).collect()
    }

    /// The width of an index.
    pub(super) fn bits(&self) -> u32 {
        u128::BITS - (self.n - 1).leading_zeros()
    }

    /// The number of measurements.
    pub fn rows(&self) -> u128 {
        if self.stages.is_empty() {
            return self.n;
        }
        let each: u128 = self.stages.iter().map(|stage| u128::from(stage.rows())).sum();
        each * u128::from(self.repeats)
    }

    fn check_arguments(&self) -> Result<()> {
        let Self { kind, n, k, eps, delta, .. } = *self;
        ensure!((1..=1 << 64).contains(&n), Invalid, "n must be from 1 to 2**64, not {n}");
        ensure!(k >= 1 && u128::from(k) <= n, Invalid, "k must be from 1 to n = {n}, not {k}");
        ensure!(k <= MAX_K, Invalid, "k = {k} is past the limit of {MAX_K}");
        ensure!(eps > 0.0 && eps <= 1.0, Invalid, "eps must be above 0 and at most 1, not {eps}");
        ensure!(
            delta == USUAL_DELTA
                || (kind == SchemeKind::Weak && (LEAST_DELTA..1.0).contains(&delta)),
            Invalid,
            "delta must be at least {LEAST_DELTA:e} and below 1, not {delta:e}"
        );
        ensure!(
            kind != SchemeKind::Hashing || n <= MAX_SCAN,
            Invalid,
            "HashingScheme looks at every entry, so its limit on n is 2**32, not {n}: use L2Scheme"
        );
        let most = if kind == SchemeKind::Hashing { MAX_COPIES } else { 1 };
        ensure!(
            (1..=most).contains(&self.repeats),
            Invalid,
            "repeats must be from 1 to {most}, not {}",
            self.repeats
        );
        Ok(())
    }

    fn check_rows(&self) -> Result<()> {
        ensure!(
            self.rows() <= MAX_ROWS.into(),
            Invalid,
            "k = {} and eps = {:?} need more rows than the limit of {MAX_ROWS}: lower k or raise eps",
            self.k,
            self.eps
        );
        Ok(())
    }

    /// The stored form.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        codec::seal(self.kind.name(), |out| self.write(out))
    }

    /// The payload is n − 1, k: `u64`; eps: `f64`; seed: `u64`; and the number of stages: `u8`. Each
    /// stage is then buckets: `u32`; and repeats, root bits, stride: `u8`. A Count-Sketch has 0 for
    /// the last two. Version 2 is for a weak system of another delta, and ends with that: `f64`.
    /// Version 3 is for a repeated scheme, and goes on with the number of copies: `u8`.
    fn write(&self, out: &mut Writer) {
        out.numbers(&[(self.n - 1) as u64, self.k]);
        out.put(self.eps);
        out.put(self.seed);
        out.put(self.stages.len() as u8);
        for stage in &self.stages {
            let root_bits = stage.layout.map_or(0, |layout| layout.root_bits());
            let stride = stage.layout.map_or(0, |layout| layout.stride());
            out.put(stage.buckets);
            out.numbers(&[stage.repeats, root_bits, stride].map(|field| field as u8));
        }
        if self.delta != USUAL_DELTA || self.repeats > 1 {
            out.needs_version(2);
            out.put(self.delta);
        }
        if self.repeats > 1 {
            out.needs_version(3);
            out.put(self.repeats as u8);
        }
    }

    /// Opens the stored form.
    pub fn from_bytes(data: &[u8]) -> Result<Self> {
        codec::open(data, |kind, from| {
            let kind = SchemeKind::named(kind)?;
            let last = from.get::<u64>()?;
            let k = from.get()?;
            let n = u128::from(last) + 1;
            let eps = from.get()?;
            let seed = from.get()?;
            let mut plan =
                Self { kind, n, k, eps, delta: USUAL_DELTA, seed, repeats: 1, stages: Vec::new() };
            plan.check_arguments()?;
            for _ in 0..from.get::<u8>()? {
                let buckets = from.get()?;
                let mut field = || from.get::<u8>().map(u32::from);
                let repeats = field()?;
                let root_bits = field()?;
                let stride = field()?;
                let is_walk = root_bits != 0 || stride != 0;
                let layout = is_walk.then(|| Layout::new(plan.bits(), root_bits, stride));
                plan.stages.push(StageSizes { buckets, repeats, layout: layout.transpose()? });
            }
            if from.version() >= 2 {
                plan.delta = from.get()?;
            }
            if from.version() >= 3 {
                plan.repeats = from.get::<u8>()?.into();
            }
            plan.check_arguments()?;
            plan.check_stages()?;
            plan.check_rows()?;
            Ok(plan)
        })
    }

    /// Holds stored stages to shapes whose decoding takes time in step with their rows.
    fn check_stages(&self) -> Result<()> {
        let count = self.stages.len();
        let walks = if self.kind == SchemeKind::Hashing { 0 } else { count.saturating_sub(1) };
        let counted = match self.kind {
            SchemeKind::L2 => count != 1 && count <= 32,
            SchemeKind::Weak => count == 0 || count == 2,
            SchemeKind::Hashing => count <= 32,
        };
        ensure!(counted, Invalid, "a {} cannot have {count} stages", self.kind.name());
        for (place, stage) in self.stages.iter().enumerate() {
            let buckets = u64::from(stage.buckets);
            let fewest_buckets = if place == 0 { self.k } else { 1 };
            let walkable = |layout: Layout| {
                layout.stride() <= 4
                    && layout.levels().len() > 0
                    && stage.repeats <= MAX_REPEATS / 2
                    && (1 << layout.root_bits()) <= 16 * beam(stage.buckets) as u64
            };
            ensure!(
                buckets >= fewest_buckets
                    && (1..=MAX_REPEATS).contains(&stage.repeats)
                    && stage.layout.is_some() == (place < walks)
                    && stage.layout.is_none_or(walkable),
                Invalid,
                "stage {place} has sizes that no scheme has"
            );
        }
        Ok(())
    }
}
