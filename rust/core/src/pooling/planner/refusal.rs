//! Why no design fits, and the nearest caps under which one does.

use super::selection::Selection;
use crate::Result;
use crate::bounds::try_least;
use crate::pooling::designs::MAX_ERRORS;
use crate::pooling::model::{Limits, MAX_TESTS, Request};

/// A large cap is narrowed down to this many bits and no further: each step takes a whole search.
const PRECISION: u32 = 11;

/// The message for a selection that found nothing.
pub fn explain(selection: &Selection) -> Result<String> {
    let Request { n, limits: caps, .. } = selection.request;
    let free = Limits::NONE;
    let works = |pool, splits| selection.seems_to_fit(Limits { pool, splits, ..free });
    let is_built = |pool, splits| {
        selection.designs(Limits { pool, splits, ..free }, true).map(|d| !d.is_empty())
    };
    let least_pool = |splits| -> Result<u128> {
        let mut pool = nearest(caps.pool, n, |pool| works(pool, splits))?;
        while pool < n && !is_built(pool, splits)? {
            pool += pool / 2 + 1;
        }
        Ok(pool.min(n))
    };
    let least_splits = |pool| {
        nearest(caps.splits.into(), MAX_TESTS, |splits| works(pool, splits as u64))
            .map(|s| s as u64)
    };

    if !works(free.pool, free.splits)? {
        return Ok(without_caps(selection.request));
    }
    let mut remedies = Vec::new();
    if caps.splits < free.splits && works(caps.pool, free.splits)? {
        let splits = least_splits(caps.pool)?;
        remedies.extend(is_built(caps.pool, splits)?.then(|| format!("max_splits={splits}")));
    }
    if works(free.pool, caps.splits)? {
        remedies.push(format!("max_pool_size={}", least_pool(caps.splits)?));
    }
    if remedies.is_empty() {
        let splits = least_splits(free.pool)?;
        remedies.push(format!("max_pool_size={} with max_splits={splits}", least_pool(splits)?));
    }
    let given = [
        (caps.pool < free.pool).then(|| format!("max_pool_size={}", caps.pool)),
        (caps.splits < free.splits).then(|| format!("max_splits={}", caps.splits)),
    ];
    Ok(format!(
        "no design keeps this promise with {}: the nearest that works is {}",
        Vec::from_iter(given.into_iter().flatten()).join(" and "),
        remedies.join(", or ")
    ))
}

/// The message for a request that no design meets, whatever the caps.
fn without_caps(request: Request) -> String {
    let Request { n, k, .. } = request;
    let errors = request.errors().total();
    if errors > MAX_ERRORS {
        return format!(
            "{errors} wrong outcomes are past the limit of {MAX_ERRORS} for a hashed design, \
             and no explicit design for n = {n} and k = {k} has room for them"
        );
    }
    format!(
        "no design keeps this promise for n = {n} and k = {k} within the limit of {MAX_TESTS} \
         tests: lower k, or allow for fewer wrong outcomes"
    )
}

/// About the least cap above `refused` that `works`, given that `enough` does.
fn nearest(
    mut refused: u128,
    mut enough: u128,
    works: impl Fn(u128) -> Result<bool>,
) -> Result<u128> {
    // The top bits of a float count caps on a logarithmic scale, so small ones are found soonest.
    const DROPPED: u32 = f64::MANTISSA_DIGITS - PRECISION;
    let rank = |cap: u128| (cap as f64).to_bits() >> DROPPED;
    try_least(rank(refused), rank(enough) + 1, |rank| {
        let cap = f64::from_bits(rank << DROPPED) as u128;
        if refused < cap && cap < enough {
            if works(cap)? {
                enough = cap;
            } else {
                refused = cap;
            }
        }
        Ok(cap >= enough)
    })?;
    Ok(enough)
}
