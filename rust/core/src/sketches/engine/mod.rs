//! What the sketches are built from.
//!
//! Input of any form is read through `Rows` into a `Block` of encoded keys. A [`Sketch`] adds blocks
//! and merges, and [`Shared`] makes one safe to use from many threads, with calls that happen whole
//! or not at all. The sketches made of integer counters are each a [`Linear`] over a plan that says
//! which counters a key touches.

pub mod counters;
pub mod gate;
mod linear;
pub mod names;
mod parts;
mod readings;
mod repeats;
mod shared;
mod sink;
mod sketch;
mod table;

pub use linear::{BLOCK_ROWS, CounterPlan, Linear, StoredPlan};
pub use parts::in_parts;
pub use readings::{Readings, dot};
pub use shared::Shared;
pub use sink::{Sink, signed_value};
pub use sketch::{Hit, Pace, Sketch};
pub use table::{CounterTable, Space, Universal, look_up, map_pairs, map_words};

use crate::cells::floats;
use crate::{Result, ensure};

/// The largest k of any sketch that lists heavy keys.
pub const MAX_K: u64 = 1_000_000;

/// The smallest chance of failure that a sketch can be sized for.
pub const MIN_DELTA: f64 = 1e-12;

pub fn check_k(k: u64, most: u64) -> Result<()> {
    ensure!((1..=most).contains(&k), Invalid, "k must be from 1 to {most}, not {k}");
    Ok(())
}

pub fn check_eps(eps: f64) -> Result<()> {
    ensure!(eps > 0.0 && eps < 1.0, Invalid, "eps must be above 0 and below 1, not {eps}");
    Ok(())
}

/// The rank that the quantile of a share must reach.
pub fn rank_of_share(share: f64, total: i64) -> Result<i64> {
    ensure!((0.0..=1.0).contains(&share), Invalid, "q must be from 0 to 1, not {share}");
    // 0.55 times 100 is a little over 55 in floats, so the share counts as the decimal that it prints.
    let Some(decimal) = floats::shortest(share) else { return Ok(1) };
    let units = decimal.in_units(decimal.exponent).unwrap_or_default().unsigned_abs();
    let whole = 10u128.saturating_pow(decimal.exponent.unsigned_abs());
    let rank = (units * total.max(0) as u128).div_ceil(whole);
    Ok((rank as i64).max(1))
}
