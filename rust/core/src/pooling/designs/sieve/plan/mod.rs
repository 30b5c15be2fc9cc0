//! Choosing the layers of a sieve: the fewest tests for which [`bounds`] proves the promise.

mod bounds;
mod capped;

pub(super) use bounds::Size;
pub(super) use capped::within_splits;

use super::block::BlockSizes;
use super::stack::{self, MAX_STRIDE, SieveLayer};
use crate::bounds::least;
use crate::pooling::designs::algebraic::KautzSingleton;
use crate::pooling::model::{Limits, MAX_TESTS, Request, Shape};
use crate::{Error, Promise, Result, ensure};
use bounds::Proof;

/// Listing this many bits of prefixes at the first level takes a microsecond, whatever k is.
const FREE_BITS: u32 = 10;

/// The widest level when every outcome is right. Wider ones save a few tests in a hundred, and
/// each bit doubles the time.
const NARROW_STRIDE: u32 = 4;

/// Errors are paid for at every level, so levels are then wider: up to this many bits, as long as
/// the defectives have at most 2 to the power [`CHILD_BITS`] children.
const WIDE_STRIDE: u32 = 10;
const CHILD_BITS: u32 = 16;

/// Levels of `stride` bits that end at whole items.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tree {
    n: u128,
    k: u64,
    pub stride: u32,
    pub levels: u32,
}

impl Tree {
    /// The fewest levels of which the first has at most `first_bits` bits.
    pub fn new(request: Request, stride: u32, first_bits: u32) -> Self {
        let levels = 1 + request.bits().saturating_sub(first_bits.max(stride)).div_ceil(stride);
        Self { n: request.n, k: request.k, stride, levels }
    }

    /// The tree whose first level has about as many prefixes to test as the others.
    fn balanced(request: Request, stride: u32, free_bits: u32) -> Self {
        Self::new(request, stride, free_bits.max(Shape::item_bits(request.k.into()) + stride + 1))
    }

    pub fn shift(self, level: u32) -> u32 {
        (self.levels - 1 - level) * self.stride
    }

    /// Levels of one size, and the filter as the last.
    fn layers(self, proof: &Proof, level: Size, filter: Size) -> Vec<SieveLayer> {
        let layer = |at| {
            let size = if at + 1 < self.levels { level } else { filter };
            hashed(self.shift(at), size, proof.misses(size.count))
        };
        (0..self.levels).map(layer).collect()
    }

    fn arity(self) -> f64 {
        f64::from(1 << self.stride)
    }

    /// The most false prefixes at `level` that have no false parent.
    fn roots(self, level: u32) -> f64 {
        let all = stack::prefixes(self.n, self.shift(level)) as f64;
        if level == 0 { all } else { all.min(self.k as f64 * (self.arity() - 1.0)) }
    }

    /// The most items that part from the defectives at `level`.
    pub fn rivals(self, level: u32) -> f64 {
        self.roots(level) * (1u128 << self.shift(level)) as f64
    }
}

/// The least value from 1 on that passes `enough`, if it is not far more than any design has tests.
pub(super) fn least_count(enough: impl Fn(u64) -> bool) -> Option<u64> {
    let high = (0..32).map(|bits| 1 << bits).find(|&count| enough(count))?;
    least(high / 2 + 1, high, enough)
}

/// The block with the fewest tests that is `enough`, for `k` defectives.
pub(super) fn cheapest(k: u64, enough: impl Fn(Size) -> bool) -> Option<Size> {
    let mut best = None::<Size>;
    let mut trial = k + k / 4 + 1;
    while u128::from(trial) <= MAX_TESTS {
        if let Some(count) = least_count(|count| enough(Size { count, buckets: trial })) {
            let buckets = least(2, trial, |buckets| enough(Size { count, buckets }))?;
            let size = Size { count, buckets };
            match best {
                Some(best) if size.tests() > best.tests() + best.tests() / 4 => break,
                Some(best) if size.tests() >= best.tests() => {}
                _ => best = Some(size),
            }
            if count == 1 {
                break;
            }
        }
        trial += trial / 5 + 1;
    }
    best
}

pub(super) fn hashed(shift: u32, size: Size, misses: u64) -> SieveLayer {
    let sizes = BlockSizes::Hashed { count: size.count as u32, buckets: size.buckets as u32 };
    SieveLayer { shift, sizes, misses }
}

/// Hashed levels that end in a hashed filter (Theorems 3.2, 3.8 and 9.1).
fn with_hashed_filter(request: Request, tree: Tree) -> Option<Vec<SieveLayer>> {
    let proof = Proof::new(request, tree);
    let k = request.k;
    let level = match tree.levels {
        1 => Size { count: 1, buckets: 1 },
        _ => cheapest(k, |level| proof.is_quick(level))?,
    };
    Some(tree.layers(&proof, level, cheapest(k, proof.suits_filter(level))?))
}

/// The Kautz-Singleton design on the prefixes that `shift` leaves.
fn code(request: Request, shift: u32) -> Result<SieveLayer> {
    let n = stack::prefixes(request.n, shift);
    let k = n.min(request.k.into()) as u64;
    let request = Request { n, k, limits: Limits::NONE, ..request }.for_explicit()?;
    let sizes = KautzSingleton::best_code(request)?;
    let misses = request.tolerance.misses(request.k, sizes.length.into());
    Ok(SieveLayer { shift, sizes: BlockSizes::Code(sizes), misses })
}

/// Hashed levels, and then `filter` (Theorem 3.3).
fn with_filter(request: Request, tree: Tree, filter: SieveLayer) -> Option<Vec<SieveLayer>> {
    let mut layers = Vec::new();
    if tree.levels > 1 {
        let proof = Proof::new(request, tree);
        let level = cheapest(request.k, |level| proof.is_quick(level))?;
        let misses = proof.misses(level.count);
        layers.extend((0..tree.levels).map(|at| hashed(tree.shift(at), level, misses)));
    }
    layers.push(filter);
    Some(layers)
}

/// The error when no size is enough for `request`.
pub(super) fn refusal(request: Request) -> Error {
    let n = request.n;
    let k = request.k;
    Error::Invalid(format!(
        "this design for n = {n}, k = {k} would pass {MAX_TESTS} tests, the limit"
    ))
}

/// The best plan on any of `trees`, with a code as the filter if that is allowed and smaller.
fn best(request: Request, trees: &[Tree], allow_code: bool) -> Result<Vec<SieveLayer>> {
    // Under noise the code may fail too.
    let shared = if request.tolerance.noise.is_none() { request } else { request.with_share(0.5) };
    let may_use_code = allow_code && request.promise == Promise::ForAll;
    let filter = if may_use_code { code(shared, 0).ok() } else { None };
    let coded = trees.iter().filter_map(|&tree| with_filter(shared, tree, filter?));
    let plans = coded.chain(trees.iter().filter_map(|&tree| with_hashed_filter(request, tree)));
    plans.min_by_key(|layers| stack::tests(layers)).ok_or_else(|| refusal(request))
}

fn check_stride(stride: u32) -> Result<u32> {
    let is_valid = (1..=MAX_STRIDE).contains(&stride);
    ensure!(is_valid, Invalid, "stride must be from 1 to {MAX_STRIDE}, not {stride}");
    Ok(stride)
}

/// Levels and a filter, with levels of `stride` bits or of the width that suits `request`.
pub(super) fn walked(request: Request, stride: Option<u32>) -> Result<Vec<SieveLayer>> {
    if let Some(stride) = stride {
        return best(request, &[Tree::balanced(request, check_stride(stride)?, 0)], true);
    }
    let wide = CHILD_BITS.saturating_sub(Shape::item_bits(request.k.into()));
    let widest = match request.tolerance.is_none() {
        true => NARROW_STRIDE,
        false => wide.clamp(NARROW_STRIDE, WIDE_STRIDE),
    };
    let trees = [widest - 1, widest].map(|stride| Tree::balanced(request, stride, FREE_BITS));
    best(request, &trees, true)
}

/// A filter by itself.
pub(super) fn filter(request: Request, allow_code: bool) -> Result<Vec<SieveLayer>> {
    best(request, &[Tree::new(request, 1, request.bits())], allow_code)
}

/// A disjunct code at each level (Theorem 3.4).
pub(super) fn explicit(request: Request, stride: u32) -> Result<Vec<SieveLayer>> {
    let tree = Tree::balanced(request, check_stride(stride)?, 0);
    (0..tree.levels).map(|at| code(request, tree.shift(at))).collect()
}
