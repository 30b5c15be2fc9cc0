//! The default hashing of the prefix design.
//!
//! A table hashes the parent of a prefix and not the prefix itself. The parent's children take the
//! tests that follow, in order and round the end of the table. Each prefix still has a uniform test
//! and the walk dies out as before, but one look-up now reads the outcomes of 32 children, and false
//! prefixes are stored only at every fifth bit. That is about a fifth of the look-ups.

use super::Plan;
use super::tables::{Masks, Stage, TableHash, Windows};
use crate::hash::mix_lanes;
use crate::runtime::Random;
use crate::simd::{MAX_LANES, Portable, Simd};
use crate::{Result, dispatch};

/// Nodes at once: their hashes and masks stay in L1.
const BATCH: usize = 512;

pub(super) struct Mixer {
    buckets: u64,
    stage_salts: Vec<u64>,
    table_salts: Vec<u64>,
}

impl Mixer {
    pub fn new(plan: &Plan, stages: &[Stage], random: &mut Random) -> Self {
        let stage_salts = stages.iter().map(|_| random.word()).collect();
        let table_salts = (0..plan.tables()).map(|_| random.word()).collect();
        Self { buckets: plan.buckets.into(), stage_salts, table_salts }
    }

    /// Mixes `values >> shift` with the stage's salt, padded to whole vectors.
    #[inline(always)]
    fn mix<S: Simd>(&self, s: S, stage: &Stage, values: &[u64], shift: u32, out: &mut [u64]) {
        let salt = s.splat(self.stage_salts[stage.level.index]);
        let (whole, rest) = values.split_at(values.len() / S::LANES * S::LANES);
        let mut last = [0; MAX_LANES];
        last[..rest.len()].copy_from_slice(rest);
        let (out, out_last) = out.split_at_mut(whole.len());
        for (values, out) in [(whole, out), (&last[..], out_last)] {
            for (lanes, out) in values.chunks_exact(S::LANES).zip(out.chunks_exact_mut(S::LANES)) {
                s.store(mix_lanes(s, s.xor(s.shr(s.load(lanes), shift), salt)), out);
            }
        }
    }

    /// The bucket of a parent's first child: the middle bits of a product of the salted halves of
    /// its hash, scaled to the table.
    #[inline(always)]
    fn first_bucket<S: Simd>(s: S, hash: S::V, salt: S::V, buckets: S::V) -> S::V {
        let salted = s.xor(hash, salt);
        let product = s.mul32(salted, s.shr(salted, 32));
        s.shr(s.mul32(s.shr(product, 16), buckets), 32)
    }

    #[inline(always)]
    fn tests_with<S: Simd>(&self, s: S, stage: &Stage, images: &[u64], tests: &mut [u64]) {
        let row = images.len().next_multiple_of(MAX_LANES);
        let (tests, scratch) = tests.split_at_mut(row * stage.tables.len());
        let (hashes, digits) = scratch.split_at_mut(row);
        let (stride, shift) = (stage.level.stride, stage.level.shift);
        self.mix(s, stage, images, shift + stride, hashes);
        for (digit, image) in digits.iter_mut().zip(images) {
            *digit = image >> shift & ((1 << stride) - 1);
        }
        let buckets = s.splat(self.buckets);
        for (table, tests) in stage.tables.clone().zip(tests.chunks_exact_mut(row)) {
            let salt = s.splat(self.table_salts[table]);
            let first_test = s.splat(table as u64 * self.buckets);
            let inputs = hashes.chunks_exact(S::LANES).zip(digits.chunks_exact(S::LANES));
            for (tests, (hash, digit)) in tests.chunks_exact_mut(S::LANES).zip(inputs) {
                let bucket =
                    s.add(Self::first_bucket(s, s.load(hash), salt, buckets), s.load(digit));
                // Going round the end: the high half of this is all ones unless it is needed.
                let wrapped = s.sub(bucket, buckets);
                let bucket = s.add(wrapped, s.and(s.shr(wrapped, 32), buckets));
                s.store(s.add(bucket, first_test), tests);
            }
        }
    }

    #[inline(always)]
    fn masks_with<S: Simd, const NEARLY: bool>(
        &self,
        s: S,
        stage: &Stage,
        open: &Windows,
        parents: &[u64],
        masks: &mut Masks,
    ) {
        let row = parents.len().next_multiple_of(MAX_LANES);
        let Masks { all, nearly, scratch } = masks;
        all.clear();
        // Every child starts alive, and each table's window then clears those in negative tests.
        all.resize(parents.len(), u64::MAX >> (64 - (1 << stage.level.stride)));
        all.resize(row, 0);
        if NEARLY {
            nearly.clone_from(all);
        }
        scratch.resize(scratch.len().max(2 * row), 0);
        let (hashes, starts) = scratch[..2 * row].split_at_mut(row);
        self.mix(s, stage, parents, 0, hashes);
        let buckets = s.splat(self.buckets);
        for (&salt, table) in self.table_salts[stage.tables.clone()].iter().zip(open.tables()) {
            let salt = s.splat(salt);
            // A small table is read by permuting registers. A large one takes scalar loads.
            if open.fit::<S>() {
                narrow::<S, NEARLY>(
                    s,
                    table,
                    hashes,
                    #[inline(always)]
                    |hash| Self::first_bucket(s, hash, salt, buckets),
                    all,
                    nearly,
                );
                continue;
            }
            for (start, hash) in
                starts.chunks_exact_mut(S::LANES).zip(hashes.chunks_exact(S::LANES))
            {
                s.store(Self::first_bucket(s, s.load(hash), salt, buckets), start);
            }
            narrow::<_, NEARLY>(Portable, table, starts, |start| start, all, nearly);
        }
    }
}

/// Narrows the masks by the window of `table` that `start` finds for each of `inputs`.
#[inline(always)]
fn narrow<S: Simd, const NEARLY: bool>(
    s: S,
    table: &[u8],
    inputs: &[u64],
    start: impl Fn(S::V) -> S::V,
    all: &mut [u64],
    nearly: &mut [u64],
) {
    let blocks =
        all.as_chunks_mut::<MAX_LANES>().0.iter_mut().zip(inputs.as_chunks::<MAX_LANES>().0);
    for (block, (all, inputs)) in blocks.enumerate() {
        for lane in (0..MAX_LANES).step_by(S::LANES) {
            let (window, all) = (s.window(table, start(s.load(&inputs[lane..]))), &mut all[lane..]);
            if NEARLY {
                // At most one miss: none before this table, or one before and none in it.
                let nearly = &mut nearly[block * MAX_LANES + lane..];
                s.store(s.or(s.and(s.load(nearly), window), s.load(all)), nearly);
            }
            s.store(s.and(s.load(all), window), all);
        }
    }
}

impl TableHash for Mixer {
    fn batch(&self) -> usize {
        BATCH
    }

    fn tests(&self, stage: &Stage, images: &[u64], tests: &mut Vec<u64>) -> Result<usize> {
        let row = images.len().next_multiple_of(MAX_LANES);
        tests.resize(row * (stage.tables.len() + 2), 0);
        dispatch!(simd => self.tests_with(simd, stage, images, tests));
        Ok(row)
    }

    fn masks(
        &self,
        stage: &Stage,
        open: &Windows,
        parents: &[u64],
        nearly: bool,
        masks: &mut Masks,
    ) -> Result<()> {
        match nearly {
            true => {
                dispatch!(simd => self.masks_with::<_, true>(simd, stage, open, parents, masks))
            }
            false => {
                dispatch!(simd => self.masks_with::<_, false>(simd, stage, open, parents, masks))
            }
        }
        Ok(())
    }
}
