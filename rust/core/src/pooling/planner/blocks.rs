//! Choosing the blocks for items that are defective independently.

use std::sync::Arc;

use libm::log;

use super::{QUICK_WORK, explicit};
use crate::bounds::least;
use crate::pooling::designs::{Blocks, KautzSingleton};
use crate::pooling::model::{Design, Limits, MAX_K, MAX_TESTS, Request};
use crate::runtime::sort_by_rank;
use crate::{Error, Result, ensure};

/// The block sizes that are given a full search, of those whose Reed-Solomon designs are smallest.
const FINALISTS: usize = 4;

/// The smallest design found that recovers, except with chance delta, items that are each
/// defective with chance `prevalence`. The request's k is not used.
pub fn plan_for_prevalence(request: Request, prevalence: f64) -> Result<Blocks> {
    let Request { n, tolerance, limits, .. } = request.for_random()?;
    ensure!(prevalence > 0.0 && prevalence < 1.0, Invalid, "prevalence must be between 0 and 1");
    let splits = limits.splits;
    let fewest = tolerance.errors.total() + 1;
    ensure!(
        splits >= fewest,
        Invalid,
        "no design keeps this promise with max_splits={splits}: the nearest that works is \
         max_splits={fewest}"
    );
    let limits = Limits { work: QUICK_WORK as f64, ..limits };
    let mut rated = Vec::new();
    let counts = std::iter::successors(Some(1), |count| Some(count + 1 + count / 8));
    for size in counts.take_while(|&count| count <= n.min(MAX_TESTS)).map(|c| n.div_ceil(c)) {
        let is_rare = |k| Blocks::ln_overflow(n, size, prevalence, k) <= log(tolerance.delta);
        let Some(k) = least(1, size.min(MAX_K.into()) as u64, is_rare) else { continue };
        let block = Request { n: size, k, limits, ..request }.for_explicit()?;
        let code = KautzSingleton::best_code(block);
        rated.extend(code.map(|code| (n.div_ceil(size) * code.tests(), block)));
    }
    sort_by_rank(&mut rated, |&(tests, _)| tests.try_into().unwrap_or(i64::MAX));
    let mut finalists = Vec::new();
    for (_, block) in rated.into_iter().take(FINALISTS) {
        let best = explicit::designs(block, true)?.pop();
        finalists.push(best.ok_or_else(|| block.refusal("explicit design"))?);
    }
    let tests = |inner: &Arc<dyn Design>| n.div_ceil(inner.shape().n) * inner.shape().tests as u128;
    let none = || Error::Invalid(format!("there is no block design for n = {n} within the limits"));
    Blocks::new(n, finalists.into_iter().min_by_key(tests).ok_or_else(none)?, prevalence)
}
