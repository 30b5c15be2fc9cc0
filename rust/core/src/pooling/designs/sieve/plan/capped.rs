//! Sieves in which an item is in few tests: levels of many bits, each with a few wide tables.

use libm::log2;

use super::bounds::{Proof, Size};
use super::{Tree, cheapest};
use crate::Result;
use crate::bounds::least;
use crate::pooling::designs::sieve::stack::{self, MAX_STRIDE, SieveLayer};
use crate::pooling::model::{MAX_TESTS, Request};

/// Trying this many prefixes takes well under a millisecond, and counts for nothing.
const FREE_WORK: f64 = (1 << 16) as f64;

/// Each doubling of the work past that has to save this share of the tests.
const SAVING_PER_DOUBLING: f64 = 1.0 / 32.0;

/// The most children of all the defectives at a level, unless k is so large that it takes more.
const MOST_CHILDREN: u64 = 1 << 23;

/// The bits a level that are allowed whatever k is.
const ALLOWED_STRIDE: u32 = 6;

/// The best plan that puts an item in at most `request.limits.splits` tests.
pub fn within_splits(request: Request) -> Result<Vec<SieveLayer>> {
    let strides = (1..=MAX_STRIDE)
        .filter(|&stride| stride <= ALLOWED_STRIDE || request.k << stride <= MOST_CHILDREN);
    let rated = strides.filter_map(|stride| {
        let tree = Tree::balanced(request, stride, 0);
        let layers = on_tree(request, tree)?;
        let work = ((request.k << stride) * u64::from(tree.levels)) as f64;
        let penalty = 1.0 + SAVING_PER_DOUBLING * log2(1.0 + work / FREE_WORK);
        Some((stack::tests(&layers) as f64 * penalty, layers))
    });
    let best = rated.min_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, layers)| layers);
    best.ok_or_else(|| request.refusal("sieve"))
}

/// The smallest block of at most `most` tables that is `enough`, if the smallest of all is `free`.
fn at_most(most: u64, free: Option<Size>, enough: impl Fn(Size) -> bool) -> Option<Size> {
    let narrowest =
        || least(2, MAX_TESTS as u64 / most, |buckets| enough(Size { count: most, buckets }));
    free.filter(|size| size.count <= most)
        .or_else(|| Some(Size { count: most, buckets: narrowest()? }))
}

/// Shares the splits between the levels and the filter in the way that takes the fewest tests.
fn on_tree(request: Request, tree: Tree) -> Option<Vec<SieveLayer>> {
    let proof = Proof::new(request, tree);
    let k = request.k;
    let above = u64::from(tree.levels - 1);
    let splits = request.limits.splits.min(MAX_TESTS as u64);
    let most_each = (splits - 1).checked_div(above).unwrap_or(1);
    if most_each == 0 {
        return None;
    }
    let is_quick = |level| above == 0 || proof.is_quick(level);
    let roomy = cheapest(k, is_quick)?;
    let counts = std::iter::successors(Some(most_each.min(roomy.count)), |&count| {
        Some(count - 1 - count / 8).filter(|&fewer| fewer > 0)
    });
    let levels = counts.map_while(|count| at_most(count, Some(roomy), is_quick));
    let plans = levels.filter_map(|level| {
        let is_enough = proof.suits_filter(level);
        let splits_left = splits - above * level.count;
        let filter = at_most(splits_left, cheapest(k, &is_enough), &is_enough)?;
        Some(tree.layers(&proof, level, filter))
    });
    plans.min_by_key(|layers| stack::tests(layers))
}
