//! The largest pool of a design, and the most tests that hold one item.

use libm::log;

use super::{Design, scan};
use crate::runtime::{Random, memory};
use crate::{Result, bounds};

/// The most entries that are counted: about a tenth of a second. A sample has a quarter as many.
const MOST_ENTRIES: u128 = 1 << 23;

/// The most items in a sample.
const MOST_SAMPLED: u128 = 1 << 16;

/// The chance that a sample understates the largest pool.
const RISK: f64 = 1e-12;

const POOL: &str = "largest_pool";
const SPLITS: &str = "splits";

/// The most items in a test, and the most tests that hold one item.
pub type Load = (u128, u64);

/// The parameters by which a design states bounds on both.
pub(crate) fn stating(pool: u128, splits: u64) -> Vec<(&'static str, u64)> {
    vec![(POOL, pool.try_into().unwrap_or(u64::MAX)), (SPLITS, splits)]
}

fn stated(design: &dyn Design, name: &str) -> Option<u64> {
    design.parameters().into_iter().find(|&(other, _)| other == name).map(|(_, value)| value)
}

/// The most of `items` in one test, and the most tests of one of them.
fn count(design: &dyn Design, items: impl Iterator<Item = u64>) -> Result<(u64, u64)> {
    let mut entries = Vec::new();
    let mut splits = 0;
    scan::visit(design, items, |_, columns| {
        splits = columns.iter().map(<[_]>::len).fold(splits, usize::max);
        memory::reserve(&mut entries, columns.entries().len(), "the pools")?;
        entries.extend(columns.entries());
        Ok(())
    })?;
    let tests: usize = design.shape().tests;
    let entries: &mut [u32] = &mut entries;
    let pool = if tests <= entries.len() {
        let mut pools = memory::filled(tests, 0, "the pools")?;
        entries.iter().for_each(|&test| pools[test as usize] += 1);
        pools.into_iter().max()
    } else {
        entries.sort_unstable();
        entries.chunk_by(|a, b| a == b).map(<[_]>::len).max()
    };
    Ok((pool.unwrap_or(0) as u64, splits as u64))
}

/// The most tests that hold one item, if the design states it or all its items have as many.
pub fn splits(design: &dyn Design) -> Result<u64> {
    stated(design, SPLITS).map_or_else(|| Ok(design.columns(&[0])?.entries().len() as u64), Ok)
}

/// The largest pool and the most splits. A small design is counted. A large one gives the bounds
/// that it states, or else a bound on its pools from a sample and the most splits in that sample.
pub fn measure(design: &dyn Design) -> Result<Load> {
    let shape = design.shape();
    let weight = u128::from(splits(design)?.max(1));
    if let Some(pool) = stated(design, POOL).filter(|_| shape.n * weight > MOST_ENTRIES / 64) {
        return Ok((u128::from(pool).min(shape.n), weight as u64));
    }
    if shape.n * weight <= MOST_ENTRIES {
        return count(design, 0..=shape.last_item()).map(|(pool, splits)| (pool.into(), splits));
    }
    let mut random = Random::new(0, "load");
    let sampled = (MOST_ENTRIES / 4 / weight).clamp(1, MOST_SAMPLED);
    let draw = |_| u64::try_from(shape.n).map_or(random.word(), |n| random.below(n));
    let (seen, splits) = count(design, (0..sampled).map(draw))?;
    // A pool with this share, in 2⁻³², would hardly have shown so few.
    let is_too_large = |share: u64| {
        let trials = sampled as f64;
        let outside = 1.0 - share as f64 / 2f64.powi(32);
        bounds::ln_binomial_tail(trials, outside, trials - seen as f64) <= log(RISK)
    };
    let share = bounds::least(1, 1 << 32, is_too_large).unwrap_or(1 << 32);
    Ok(((shape.n * u128::from(share)).div_ceil(1 << 32), splits.max(weight as u64)))
}
