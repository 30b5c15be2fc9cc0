//! Choosing the design with the fewest tests that keeps a promise and decodes quickly.

mod blocks;
mod explicit;
mod offers;
mod refusal;
mod selection;

use std::sync::Arc;

pub use blocks::plan_for_prevalence;
use selection::Selection;

use super::model::{Design, Request, load};
use crate::{Error, Promise, Result, ensure};

/// Decoding counts as quick if it tries this many items: about a hundredth of a second.
const QUICK_WORK: u128 = 1 << 20;

/// The items that decoding may try when the promise is for all sets of so few, or when no sublinear
/// design fits: some tenths of a second.
const LONG_WORK: u128 = 1 << 24;

/// The misses that are read in the time that the limits on work allow for one item.
const LIVES_PER_ITEM: u64 = 4;

/// An adversary who has learnt this many bits may know the whole seed.
const SEED_BITS: f64 = 64.0;

/// The design with the fewest tests for `request`. Its guarantee may be stronger than was asked.
///
/// If no design fits the caps, the error names the nearest caps under which one does.
pub fn plan(request: Request) -> Result<Arc<dyn Design>> {
    Ok(ranked(request, true)?.swap_remove(0))
}

/// The best design of each kind for `request`, with the fewest tests first. Each comes with its
/// largest pool and the most tests that hold one item.
pub fn compare(request: Request) -> Result<Vec<(Arc<dyn Design>, load::Load)>> {
    let mut options: Vec<(Arc<dyn Design>, _)> = Vec::new();
    for design in ranked(request, false)? {
        // At small n a prefix design is its filter alone, which is listed under its own name.
        let tests = design.shape().tests;
        let load = load::measure(&*design)?;
        if !options.iter().any(|(other, its)| (other.shape().tests, *its) == (tests, load)) {
            options.push((design, load));
        }
    }
    Ok(options)
}

/// What to ask for, so that `request` holds against one who has learnt `bits` bits of the design.
pub fn against_leak(request: Request, bits: f64) -> Result<Request> {
    ensure!(bits >= 0.0, Invalid, "leaked_bits must not be negative, but it is {bits}");
    if request.promise != Promise::ForEach {
        return Ok(request);
    }
    // A message of so many bits selects one of 2^bits sets, and each fails with chance delta.
    let delta = libm::ldexp(request.tolerance.delta, -(bits.ceil() as i32));
    Ok(match bits < SEED_BITS && delta > 0.0 {
        true => request.with_delta(delta),
        false => Request { promise: Promise::ForAll, ..request },
    })
}

/// At least one design, best first. With `only_better`, most of the rest may be left out.
fn ranked(request: Request, only_better: bool) -> Result<Vec<Arc<dyn Design>>> {
    let selection = Selection::new(request)?;
    let found = selection.designs(request.limits, only_better)?;
    if found.is_empty() { Err(Error::Invalid(refusal::explain(&selection)?)) } else { Ok(found) }
}

/// The work of scanning a design, in items. An item is read until it has missed too many tests, so
/// where many misses are allowed it counts as several.
fn scan_work(request: Request, design: &dyn Design) -> Result<u128> {
    let lives = request.tolerance.misses(request.k, load::splits(design)?) + 1;
    Ok(request.n * u128::from(lives.div_ceil(LIVES_PER_ITEM)))
}

/// A design, or `None` if its construction has none within its limits.
fn offered(built: Result<impl Design>) -> Result<Option<Arc<dyn Design>>> {
    match built {
        Ok(design) => Ok(Some(Arc::new(design))),
        Err(Error::Invalid(_)) => Ok(None),
        Err(other) => Err(other),
    }
}
