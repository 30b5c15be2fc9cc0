//! The matrix Φ, which is never stored: a column has one entry in each hash table.
//!
//! This is Algorithm 6 of Cheraghchi and Nakos. A table hashes a prefix of the key to a bucket, and
//! the whole key to a weight. Their weights are Gaussian, so that entries under one prefix cannot
//! cancel. Ours are a sign times a number near 1, which does that too and never hides an entry.

use std::ops::Range;

use super::plan::Plan;
use super::{Value, accumulate};
use crate::hash::Permutation;
use crate::runtime::{Random, interrupt, memory, mix, threads};
use crate::{Result, dispatch, ensure};

/// How many keys are hashed at once.
pub(super) const BLOCK: usize = 256;

/// How many keys make a job for a thread, or pass between two checks for Ctrl-C.
pub(super) const CHUNK: usize = 1 << 16;

/// The weights of a walk's tables are from 0.75 to 1.25 in size. Those of a Count-Sketch are ±1.
const SPREAD: f64 = 0.5;

/// Some consecutive rows of Φ, of which each column has an entry in exactly one.
#[derive(Debug, Clone)]
pub(super) struct HashTable {
    pub first_row: usize,
    pub buckets: u32,
    shift: u32,
    salts: [u64; 2],
    spread: f64,
}

/// Where up to [`BLOCK`] keys fall in one table.
pub(super) struct Placements {
    pub buckets: [u32; BLOCK],
    pub weights: [f64; BLOCK],
}

impl Placements {
    pub fn new() -> Self {
        Self { buckets: [0; BLOCK], weights: [0.0; BLOCK] }
    }
}

impl HashTable {
    pub fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.buckets as usize
    }

    #[inline(always)]
    pub fn bucket(&self, prefix: u64) -> u32 {
        let hash = mix(prefix ^ self.salts[0]) >> 32;
        ((hash * u64::from(self.buckets)) >> 32) as u32
    }

    /// A weight has few enough bits to be exact as an `f32`.
    #[inline(always)]
    fn weight(&self, key: u64) -> f64 {
        let hash = mix(key ^ self.salts[1]);
        // Hash bits go straight into a mantissa and a sign, which needs no conversion.
        let mantissa = hash & (0xF_FFFF << 32);
        let sign = hash & (1 << 63);
        let from_one_to_two = f64::from_bits(1f64.to_bits() | mantissa);
        let size = 1.0 + (from_one_to_two - 1.5) * self.spread;
        f64::from_bits(size.to_bits() | sign)
    }

    /// Hashes up to [`BLOCK`] keys.
    pub fn place(&self, keys: &[u64], cells: &mut Placements) {
        dispatch!(_simd => {
            for ((&key, bucket), weight) in keys.iter().zip(&mut cells.buckets).zip(&mut cells.weights) {
                *bucket = self.bucket(key >> self.shift);
                *weight = self.weight(key);
            }
        });
    }
}

/// All tables of a scheme. A key is an index after the permutation.
#[derive(Debug, Clone)]
pub(super) struct HashMatrix {
    pub n: u128,
    pub rows: usize,
    pub permutation: Permutation,
    pub tables: Vec<HashTable>,
    /// The tables of each stage, level by level.
    stages: Vec<Range<usize>>,
}

impl HashMatrix {
    pub fn new(plan: &Plan) -> Self {
        let mut random = Random::new(plan.seed, plan.kind.name());
        let permutation = Permutation::new(plan.bits(), &mut random);
        let mut tables = Vec::new();
        let mut stages = Vec::new();
        let mut first_row = 0;
        for stage in &plan.stages {
            let shifts = match stage.layout {
                Some(layout) => layout.levels().map(|level| level.shift).collect(),
                None => vec![0],
            };
            let spread = if stage.layout.is_some() { SPREAD } else { 0.0 };
            let start = tables.len();
            for shift in shifts {
                for _ in 0..stage.repeats {
                    let salts = [random.word(), random.word()];
                    tables.push(HashTable {
                        first_row,
                        buckets: stage.buckets,
                        shift,
                        salts,
                        spread,
                    });
                    first_row += stage.buckets as usize;
                }
            }
            stages.push(start..tables.len());
        }
        Self { n: plan.n, rows: plan.rows() as usize, permutation, tables, stages }
    }

    /// Whether each entry is measured by itself.
    pub fn is_identity(&self) -> bool {
        self.tables.is_empty()
    }

    pub fn stage(&self, place: usize) -> &[HashTable] {
        &self.tables[self.stages[place].clone()]
    }

    /// Φx, for the x that has `values` at `indices`, or at 0, 1, 2, … if there are none.
    pub fn multiply<const C: usize>(
        &self,
        indices: Option<&[u64]>,
        values: &[Value<C>],
    ) -> Result<Vec<Value<C>>> {
        let mut y = memory::filled(self.rows, [0.0; C], "the measurements")?;
        let mut keys = Vec::new();
        let mut nonzero = Vec::new();
        for (start, chunk) in (0..).step_by(CHUNK).zip(values.chunks(CHUNK)) {
            interrupt::check()?;
            keys.clear();
            nonzero.clear();
            for (place, &value) in (start..).zip(chunk) {
                let index = indices.map_or(place as u64, |indices| indices[place]);
                let n = self.n;
                ensure!(
                    u128::from(index) < n,
                    Invalid,
                    "index {index} is out of range for n = {n}"
                );
                check_finite(&value, "the values", place)?;
                if self.is_identity() {
                    accumulate(&mut y[index as usize], &value, 1.0);
                } else if value != [0.0; C] {
                    keys.push(self.permutation.apply(index));
                    nonzero.push(value);
                }
            }
            self.add(&keys, &nonzero, &mut y)?;
        }
        let finite = y.as_flattened().iter().all(|part| part.is_finite());
        ensure!(finite, Overflow, "the values are so large that a measurement overflows");
        Ok(y)
    }

    /// Each table is summed by one thread in the order of the keys, so sums are the same on any.
    fn add<const C: usize>(
        &self,
        keys: &[u64],
        values: &[Value<C>],
        mut y: &mut [Value<C>],
    ) -> Result<()> {
        let mut jobs = Vec::new();
        for table in &self.tables {
            let own;
            (own, y) = y.split_at_mut(table.buckets as usize);
            jobs.push((table, own));
        }
        let work = |(table, sums): (&HashTable, &mut [Value<C>])| {
            let mut cells = Placements::new();
            for (keys, values) in keys.chunks(BLOCK).zip(values.chunks(BLOCK)) {
                table.place(keys, &mut cells);
                for ((value, &bucket), &weight) in
                    values.iter().zip(&cells.buckets).zip(&cells.weights)
                {
                    accumulate(&mut sums[bucket as usize], value, weight);
                }
            }
            Ok(())
        };
        match keys.len() < 8 * BLOCK {
            true => jobs.into_iter().try_for_each(work),
            false => threads::map(jobs, work).map(drop),
        }
    }

    /// Φᵀy, which has all n entries.
    pub fn transpose<const C: usize>(&self, y: &[Value<C>]) -> Result<Vec<Value<C>>> {
        if self.is_identity() {
            return memory::copied(y, "a dense signal");
        }
        let n = memory::check::<Value<C>>(self.n, "a dense signal")?;
        let mut x = memory::filled(n, [0.0; C], "a dense signal")?;
        let jobs = (0..).step_by(CHUNK).zip(x.chunks_mut(CHUNK)).collect();
        threads::map(jobs, |(start, chunk)| {
            interrupt::check()?;
            let mut cells = Placements::new();
            for (start, sums) in (start..).step_by(BLOCK).zip(chunk.chunks_mut(BLOCK)) {
                let keys = self.keys(start, sums.len());
                for table in &self.tables {
                    table.place(&keys, &mut cells);
                    let rows = &y[table.rows()];
                    for ((sum, &bucket), &weight) in
                        sums.iter_mut().zip(&cells.buckets).zip(&cells.weights)
                    {
                        accumulate(sum, &rows[bucket as usize], weight);
                    }
                }
            }
            Ok(())
        })?;
        Ok(x)
    }

    /// The keys of `count` consecutive indices.
    pub fn keys(&self, start: u64, count: usize) -> Vec<u64> {
        (start..start + count as u64).map(|index| self.permutation.apply(index)).collect()
    }
}

/// Refuses NaN and the infinities.
#[inline]
pub(super) fn check_finite<const C: usize>(
    value: &Value<C>,
    name: &str,
    place: usize,
) -> Result<()> {
    for part in value {
        ensure!(
            part.is_finite(),
            Invalid,
            "{name} must be finite, but there is {part} at [{place}]"
        );
    }
    Ok(())
}
