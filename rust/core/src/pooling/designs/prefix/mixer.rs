//! The default hashing of the prefix design.
//!
//! A table hashes the parent of a prefix and not the prefix itself. The parent's children take the
//! tests that follow, in order and round the end of the table. Each prefix still has a uniform test
//! and the walk dies out as before, but one look-up now reads the outcomes of 32 children, and false
//! prefixes are stored only at every fifth bit. That is about a fifth of the look-ups.

use super::PrefixPlan;
use super::tables::{Masks, PrefixStage, TableHash};
use super::windows::{Spread, TABLES, Windows, window};
use crate::hash::mix_lanes;
use crate::runtime::Random;
use crate::simd::{Aligned, Dealt, MAX_LANES, Portable, Simd};
use crate::{Result, dispatch};

/// Nodes at once: their hashes and masks stay in L1.
const BATCH: usize = 512;

/// Nodes whose buckets in all of a stage's tables are worked out before any is looked up.
const GROUP: usize = 64;

pub(super) struct Mixer {
    buckets: u64,
    stage_salts: Vec<u64>,
    table_salts: Vec<u64>,
}

impl Mixer {
    pub fn new(plan: &PrefixPlan, stages: &[PrefixStage], random: &mut Random) -> Self {
        let stage_salts = stages.iter().map(|_| random.word()).collect();
        let table_salts = (0..plan.tables()).map(|_| random.word()).collect();
        Self { buckets: plan.buckets.into(), stage_salts, table_salts }
    }

    /// Mixes `values >> shift` with the stage's salt, padded to whole vectors.
    #[inline(always)]
    fn mix<S: Simd>(&self, s: S, stage: &PrefixStage, values: &[u64], shift: u32, out: &mut [u64]) {
        let (whole, rest) = values.split_at(values.len() / MAX_LANES * MAX_LANES);
        let mut last = [0; MAX_LANES];
        last[..rest.len()].copy_from_slice(rest);
        let (out, out_last) = out.split_at_mut(whole.len());
        for (values, out) in [(whole, out), (&last[..], out_last)] {
            self.mix_whole(s, stage, values, shift, out);
        }
    }

    #[inline(always)]
    fn mix_whole<S: Simd>(
        &self,
        s: S,
        stage: &PrefixStage,
        values: &[u64],
        shift: u32,
        out: &mut [u64],
    ) {
        let salt = s.splat(self.stage_salts[stage.level.index]);
        for (lanes, out) in values.chunks_exact(S::LANES).zip(out.chunks_exact_mut(S::LANES)) {
            s.store(mix_lanes(s, s.xor(s.shr(s.load(lanes), shift), salt)), out);
        }
    }

    /// The bucket of a parent's first child, in the high half of a lane: the middle bits of a
    /// product of the salted halves of its hash, scaled to the table.
    #[inline(always)]
    fn first_bucket<S: Simd>(s: S, hash: S::V, salt: S::V, buckets: S::V) -> S::V {
        let salted = s.xor(hash, salt);
        let product = s.mul32(salted, s.shr(salted, 32));
        s.mul32(s.shr(product, 16), buckets)
    }

    #[inline(always)]
    fn tests_with<S: Simd>(&self, s: S, stage: &PrefixStage, images: &[u64], tests: &mut [u64]) {
        let row = images.len().next_multiple_of(MAX_LANES);
        let (tests, scratch) = tests.split_at_mut(row * stage.tables.len());
        let (hashes, digits) = scratch.split_at_mut(row);
        let stride = stage.level.stride;
        let shift = stage.level.shift;
        self.mix(s, stage, images, shift + stride, hashes);
        for (digit, image) in digits.iter_mut().zip(images) {
            *digit = (image >> shift) & ((1 << stride) - 1);
        }
        let buckets = s.splat(self.buckets);
        for (table, tests) in stage.tables.clone().zip(tests.chunks_exact_mut(row)) {
            let salt = s.splat(self.table_salts[table]);
            let first_test = s.splat(table as u64 * self.buckets);
            let inputs = hashes.chunks_exact(S::LANES).zip(digits.chunks_exact(S::LANES));
            for (tests, (hash, digit)) in tests.chunks_exact_mut(S::LANES).zip(inputs) {
                let first = s.shr(Self::first_bucket(s, s.load(hash), salt, buckets), 32);
                let bucket = s.add(first, s.load(digit));
                // A bucket past the end goes round. For any other, the subtraction leaves ones in
                // the high half, which add the buckets back.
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
        stage: &PrefixStage,
        open: &Windows,
        parents: &[u64],
        masks: &mut Masks,
    ) {
        let len = parents.len().next_multiple_of(GROUP);
        masks.all.resize(len, 0);
        masks.nearly.resize(len, 0);
        let groups = masks.all.as_chunks_mut().0.iter_mut().zip(masks.nearly.as_chunks_mut().0);
        let salts = &self.table_salts[stage.tables.clone()];
        let buckets = s.splat(self.buckets);
        // Every child starts alive, and each table's window then clears those in negative tests.
        let children = u64::MAX >> (64 - (1 << stage.level.stride));
        let Aligned(hashes) = &mut Aligned([0; GROUP]);
        let Aligned(starts) = &mut Aligned([[0; GROUP]; TABLES]);
        for (parents, (all, nearly)) in parents.chunks(GROUP).zip(groups) {
            let mut group = Group::<NEARLY> { children, all, nearly };
            match <&[u64; GROUP]>::try_from(parents) {
                Ok(whole) => self.mix_whole(s, stage, whole, 0, hashes),
                Err(_) => self.mix(s, stage, parents, 0, hashes),
            }
            if S::QUICK_WINDOW && S::LANES == MAX_LANES && !open.dealt().is_empty() {
                group.read_dealt(s, open.dealt(), salts, buckets, hashes);
                continue;
            }
            // Gather instructions are slower than scalar loads on many CPUs, so only the buckets
            // are worked out on vectors.
            for (starts, &salt) in starts.iter_mut().zip(salts) {
                for (start, hash) in
                    starts.chunks_exact_mut(S::LANES).zip(hashes.chunks_exact(S::LANES))
                {
                    s.store(Self::first_bucket(s, s.load(hash), s.splat(salt), buckets), start);
                }
            }
            match open.spread() {
                Some(spread) => group.read_spread(spread, starts),
                None => group.read_bits(open, starts),
            }
        }
        masks.all.truncate(parents.len());
    }
}

/// The masks of [`GROUP`] parents, and a way to fill them from each form of the tables.
///
/// Unless `NEARLY`, the second masks are never stored, and the compiler drops the work on them.
struct Group<'a, const NEARLY: bool> {
    /// A mask of all the children.
    children: u64,
    all: &'a mut [u64; GROUP],
    nearly: &'a mut [u64; GROUP],
}

impl<const NEARLY: bool> Group<'_, NEARLY> {
    #[inline(always)]
    fn store<S: Simd>(&mut self, s: S, place: usize, [all, nearly]: [S::V; 2]) {
        s.store(all, &mut self.all[place..]);
        if NEARLY {
            s.store(nearly, &mut self.nearly[place..]);
        }
    }

    /// For vectors of [`MAX_LANES`]. The hashes, the masks and a table all stay in registers.
    #[inline(always)]
    fn read_dealt<S: Simd>(
        &mut self,
        s: S,
        tables: &[Dealt],
        salts: &[u64],
        buckets: S::V,
        hashes: &[u64; GROUP],
    ) {
        let mut masks = [[s.splat(self.children); 2]; GROUP / MAX_LANES];
        for (&salt, table) in salts.iter().zip(tables) {
            for (own, hash) in masks.iter_mut().zip(hashes.chunks_exact(S::LANES)) {
                let start = Mixer::first_bucket(s, s.load(hash), s.splat(salt), buckets);
                *own = narrow(s, *own, s.window(table, start));
            }
        }
        for (place, own) in (0..).step_by(S::LANES).zip(masks) {
            self.store(s, place, own);
        }
    }

    #[inline(always)]
    fn read_spread(&mut self, spread: &Spread, starts: &[[u64; GROUP]; TABLES]) {
        for place in 0..GROUP {
            let mut own = [self.children; 2];
            for (table, starts) in starts.iter().enumerate() {
                let window = spread.window(table, (starts[place] >> 32) as u16);
                own = narrow(Portable, own, window.into());
            }
            self.store(Portable, place, own);
        }
    }

    #[inline(always)]
    fn read_bits(&mut self, open: &Windows, starts: &[[u64; GROUP]; TABLES]) {
        *self.all = [self.children; GROUP];
        *self.nearly = [self.children; GROUP];
        for (starts, table) in starts.iter().zip(open.tables()) {
            for (place, start) in starts.iter().enumerate() {
                let own = [self.all[place], self.nearly[place]];
                self.store(Portable, place, narrow(Portable, own, window(table, start >> 32)));
            }
        }
    }
}

/// Narrows the children with no miss, and those with at most one, by one more table's window.
#[inline(always)]
fn narrow<S: Simd>(s: S, [all, nearly]: [S::V; 2], window: S::V) -> [S::V; 2] {
    // At most one miss: none before this table, or one before and none in it.
    [s.and(all, window), s.or(s.and(nearly, window), all)]
}

impl TableHash for Mixer {
    fn batch(&self) -> usize {
        BATCH
    }

    fn tests(&self, stage: &PrefixStage, images: &[u64], tests: &mut Vec<u64>) -> Result<usize> {
        let row = images.len().next_multiple_of(MAX_LANES);
        tests.resize(row * (stage.tables.len() + 2), 0);
        dispatch!(simd => self.tests_with(simd, stage, images, tests));
        Ok(row)
    }

    fn masks(
        &self,
        stage: &PrefixStage,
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
