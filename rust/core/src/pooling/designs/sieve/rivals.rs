//! Estimates of the three ways in which the likeliest set can be wrong in a sieve of hashed tables.
//!
//! An item's *worth* is its positive tests less its negative ones, of those that hold no other
//! defective. Each estimate is summed over the level at which two items part, and is a multiple of
//! delta.

use libm::{exp, exp2, log, sqrt};

use super::block::Sizes;
use super::stack::{self, Layer};
use crate::bounds::occupied;
use crate::pooling::model::Request;

/// The items that part from a defective at one level, and the tables from there down.
struct Parting {
    /// How many such items there are, over all defectives.
    rivals: f64,
    /// How many of them could take the place of a defective.
    pairs: f64,
    /// The defectives that have to be told from another one, or from nothing, by these tables.
    alone: f64,
    tables: f64,
    /// The chance that one of these tables puts an item with another defective.
    covered: f64,
    /// The chance that it puts two given items together.
    same: f64,
}

pub(super) struct Contest {
    partings: Vec<Parting>,
    noise: f64,
    ln_delta: f64,
}

impl Contest {
    pub fn new(request: Request, noise: f64, layers: &[Layer]) -> Self {
        let (k, mut partings) = (request.k as f64, Vec::new());
        let (mut tables, mut covered, mut same) = (0.0, 0.0, 0.0);
        for (at, layer) in layers.iter().enumerate().rev() {
            let Sizes::Hashed { count, buckets } = layer.sizes else { continue };
            let (count, buckets) = (f64::from(count), f64::from(buckets));
            tables += count;
            covered += count * occupied(k - 1.0, buckets);
            same += count / buckets;
            let (rivals, pairs, alone) = match at.checked_sub(1).map(|above| layers[above].shift) {
                None => (request.n as f64, request.n as f64 * k, k),
                Some(shift) => {
                    let rivals = k * (exp2(shift.into()) - exp2(layer.shift.into()));
                    let paired = (k - 1.0) / stack::prefixes(request.n, shift) as f64;
                    (rivals, rivals, k * paired.min(1.0))
                }
            };
            let (covered, same) = (covered / tables, same / tables);
            partings.push(Parting { rivals, pairs, alone, tables, covered, same });
        }
        Self { partings, noise, ln_delta: log(request.tolerance.delta) }
    }

    /// Sums a chance over the levels. It is given the chances that a table adds 1 to the worth of an
    /// item that is not defective, and that it takes 1 off.
    fn total(&self, ln_chance: impl Fn(&Parting, f64, f64) -> f64) -> f64 {
        let chance = |parting: &Parting| {
            let free = 1.0 - parting.covered;
            exp(ln_chance(parting, free * self.noise, free * (1.0 - self.noise)) - self.ln_delta)
        };
        self.partings.iter().map(chance).sum()
    }

    /// A defective is worth less than `worth`.
    pub fn lost(&self, worth: u64) -> f64 {
        self.total(|p, up, down| {
            log(p.alone) + ln_walk_tail(p.tables, up, down, 1.0 - worth as f64)
        })
    }

    /// Another item is worth that much.
    pub fn admitted(&self, worth: u64) -> f64 {
        self.total(|p, up, down| log(p.rivals) + ln_walk_tail(p.tables, up, down, worth as f64))
    }

    /// Another item does as well in a defective's place.
    pub fn confused(&self) -> f64 {
        self.total(|p, up, down| {
            // Two items in the same test learn nothing from it, which matters in small tables.
            let overlap = p.covered + 2.0 * sqrt(up * down);
            let tied = p.same + (1.0 - p.same) * overlap * overlap;
            let bound = p.tables * log(tied);
            let tighter =
                bound - 2.0 * p.tables * log(overlap) + ln_walk_tail(2.0 * p.tables, up, down, 0.0);
            log(p.pairs) + if overlap > 0.0 { tighter.min(bound) } else { bound }
        })
    }
}

/// ln P(sum ≥ `least`) for `steps` steps of +1, −1 or 0, the first two with chances `up` and `down`:
/// Chernoff's bound with the factor of Bahadur and Rao.
pub(super) fn ln_walk_tail(steps: f64, up: f64, down: f64, least: f64) -> f64 {
    let (mean, still) = (least / steps, 1.0 - up - down);
    if mean <= up - down {
        return 0.0;
    }
    if up == 0.0 && least >= 0.0 {
        return if least > 0.0 { f64::NEG_INFINITY } else { steps * log(still) };
    }
    if mean >= 1.0 {
        return if mean > 1.0 { f64::NEG_INFINITY } else { steps * log(up) };
    }
    let root = sqrt(mean * mean * still * still + 4.0 * up * down * (1.0 - mean * mean));
    let tilt = (mean * still + root) / (2.0 * up * (1.0 - mean));
    let moving = up * tilt + down / tilt;
    let variance = moving / (still + moving) - mean * mean;
    let spread = (1.0 - 1.0 / tilt) * sqrt(std::f64::consts::TAU * steps * variance);
    steps * (log(still + moving) - mean * log(tilt)) - log(spread.max(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_is_close_to_that_of_the_convolution() {
        let (steps, up, down) = (30, 0.025, 0.475);
        let mut chances = vec![1.0];
        for _ in 0..steps {
            let padded = [&[0.0; 2], &chances[..], &[0.0; 2]].concat();
            chances = padded.windows(3).map(|w| w[0] * up + w[1] * 0.5 + w[2] * down).collect();
        }
        for least in -6..=12 {
            let tail: f64 = chances[(steps + least) as usize..].iter().sum();
            let slack = ln_walk_tail(steps.into(), up, down, least.into()) - tail.ln();
            assert!((-0.05..0.3).contains(&slack), "{least}: {slack}");
        }
    }
}
