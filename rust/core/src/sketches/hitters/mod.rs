//! Heavy hitters of counts that stay non-negative (Cheraghchi and Nakos, Theorems 3.5 and 3.6).
//!
//! Each level of a prefix tree has a table, and a key adds its weight to the bucket of its prefix.
//! A bucket is never less than any prefix in it, so the walk that keeps the buckets with total/k
//! cannot miss a heavy key. At most k buckets of a table have that much, which is why the walk dies
//! out elsewhere. The three guarantees differ in the hash and in what removes the light keys that
//! are left. `sizes` has the proofs.
//!
//! Unlike the paper, a level adds several bits, and keys are permuted first.

mod code;
mod plan;
mod sizes;

pub use code::CodeKind;
use plan::HittersPlan;
use sizes::HittersSizes;

use super::engine::names::{self, Spelling};
use super::engine::{Hit, Linear, Space};
use super::keys::{Key, Keys, Rows};
use crate::runtime::memory;
use crate::tree::{self, Effort};
use crate::{Error, Promise, Result};

const ADVICE: &str = ": use HeavyChanges for counts of either sign";

/// Lists every key that has at least 1/k of the total, for counts that stay non-negative.
///
/// It never misses such a key. Its [`Promise`] is about the others: for each input, probably no key
/// below total/(2k) is listed; for all inputs, none ever is; or, probably for all inputs at once, the
/// list has at most 2k keys. All three are proved.
pub type HeavyHitters = Linear<HittersPlan>;

impl HeavyHitters {
    /// An empty sketch.
    pub fn new(k: u64, delta: f64, guarantee: Promise, keys: Keys) -> Result<Self> {
        Self::with_code(k, delta, guarantee, CodeKind::ReedSolomon, keys)
    }

    /// The same with a choice of the `code` that a promise for all inputs rests on.
    pub fn with_code(
        k: u64,
        delta: f64,
        guarantee: Promise,
        code: CodeKind,
        keys: Keys,
    ) -> Result<Self> {
        let sizes = HittersSizes::new(k, delta, guarantee, code, keys.bits())?;
        Self::of(HittersPlan::new(sizes, keys, Space::new())?)
    }

    /// Bounds on the count of each row's key, lower then upper.
    pub fn bounds(&self, rows: &dyn Rows) -> Result<Vec<(i64, i64)>> {
        self.check_nonnegative(ADVICE)?;
        let lower = self.plan.sizes.lower_bound(self.plan.keys.bits(), self.sum());
        self.answers(rows, |ids, bounds| {
            let uppers = self.plan.upper_bounds(self.counters.values(), &self.plan.images(ids))?;
            bounds.extend(uppers.into_iter().map(|upper| (lower(upper), upper)));
            Ok(())
        })
    }

    /// The heavy keys, largest first.
    pub fn heavy(&self) -> Result<Vec<Hit>> {
        self.check_nonnegative(ADVICE)?;
        let plan = &*self.plan;
        let total = self.sum();
        let threshold = (total as u64).div_ceil(plan.sizes.k).max(1) as i64;
        let lower = plan.sizes.lower_bound(plan.keys.bits(), total);
        let mut allowance = plan.names.as_ref().map_or(0, names::Names::allowance);
        let leaves = self.leaves(threshold)?;
        let uppers = plan.upper_bounds(self.counters.values(), &leaves)?;
        let mut hits = Vec::new();
        for (&leaf, upper) in leaves.iter().zip(uppers).filter(|&(_, upper)| upper >= threshold) {
            let id = plan.permutation.invert(leaf);
            if let Some(key) = self.key(id, threshold, upper, &mut allowance)? {
                memory::reserve(&mut hits, 1, "the heavy keys")?;
                hits.push(Hit { key, estimate: upper, lower: lower(upper), upper });
            }
        }
        Hit::sort(&mut hits);
        Ok(hits)
    }

    /// The images of the keys whose every prefix is in a bucket with at least `threshold`.
    fn leaves(&self, threshold: i64) -> Result<Vec<u64>> {
        let plan = &*self.plan;
        let counters = self.counters.values();
        let cells = (0..).zip(plan.root.of(counters));
        let roots = cells.filter(|&(_, &count)| count >= threshold).map(|(cell, _)| cell).collect();
        let mut children = Vec::new();
        let mut slots = Vec::new();
        let effort = Effort { budget: plan.budget(), batch: plan.parents_per_batch() };
        tree::walk(plan.layout.levels(), roots, effort, |level, parents, survivors| {
            children.clear();
            memory::reserve(&mut children, parents.len() << level.stride, "the walk")?;
            for parent in parents {
                let first_child = parent << level.stride;
                children.extend((0..1 << level.stride).map(|digit| first_child | digit));
            }
            let table = plan.locate_level(level, &children, 0, &mut slots)?.of(counters);
            memory::reserve(survivors, children.len(), "the walk")?;
            let tested = children.iter().zip(&slots);
            let passed = tested.filter(|&(_, &slot)| table[slot as usize] >= threshold);
            survivors.extend(passed.map(|(&child, _)| child));
            Ok(())
        })
    }

    /// The key that has this id, or `None` if the name tables show that it is not heavy.
    fn key(&self, id: u64, threshold: i64, upper: i64, allowance: &mut u64) -> Result<Option<Key>> {
        let Some(names) = &self.plan.names else { return Ok(Some(Key { id, ..Key::default() })) };
        let cost = |count: i64| (count >= threshold).then(|| (count - upper).abs() as f64);
        for width in names::WIDTHS {
            match names.spell(self.counters.values(), id, width, allowance, cost)? {
                Spelling::Found(key, _) => return Ok(Some(key)),
                Spelling::Absent => return Ok(None),
                Spelling::Unknown => {}
            }
        }
        Err(Error::Capacity(names::TOO_NOISY.into()))
    }
}
