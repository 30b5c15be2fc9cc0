//! What hashed tables add to the worth of an item, and the tails of those sums.
//!
//! A table puts an item in one test. If another defective is there too, it adds nothing. Otherwise
//! it adds the cost of a stray if the test is positive, and takes off that of a dropout if not.
//! Each tail is Chernoff's bound with the factor of Bahadur and Rao.

use std::f64::consts::TAU;

use libm::{exp, expm1, log, sqrt};

use crate::pooling::model::Noise;

/// Halvings in the search for the best tilt. Any tilt gives a bound, and the best is on a flat.
const HALVINGS: usize = 24;

/// A step that is `rise` with chance `up`, −`fall` with chance `down`, and otherwise 0.
#[derive(Debug, Clone, Copy)]
struct Step {
    rise: f64,
    up: f64,
    fall: f64,
    down: f64,
}

/// The vote of one table.
#[derive(Debug, Clone, Copy)]
pub struct Votes {
    /// The chance that the test holds another defective.
    covered: f64,
    /// What it adds to the worth of an item that is not defective.
    for_rival: Step,
    /// What it takes off the worth of one that is.
    against_defective: Step,
    /// Whether those are the same, in steps of 1.
    is_even: bool,
}

impl Votes {
    pub fn new(noise: Noise, covered: f64) -> Self {
        let costs = noise.scale().costs;
        let noise = noise.as_weighed();
        let step = |rate: f64, rise: usize, fall: usize| Step {
            rise: rise as f64,
            up: (1.0 - covered) * rate,
            fall: fall as f64,
            down: (1.0 - covered) * (1.0 - rate),
        };
        Self {
            covered,
            for_rival: step(noise.stray, costs.stray, costs.dropout),
            against_defective: step(noise.dropout, costs.dropout, costs.stray),
            is_even: noise.is_even(),
        }
    }

    /// How alike the test reads with the item and without: Bhattacharyya's coefficient.
    pub fn overlap(self) -> f64 {
        let positive = sqrt(self.for_rival.up * self.against_defective.down);
        let negative = sqrt(self.for_rival.down * self.against_defective.up);
        self.covered + (positive + negative)
    }

    /// ln of the chance that an item that is not defective is worth at least `worth`.
    pub fn ln_admitted(self, tables: f64, worth: f64) -> f64 {
        self.ln_tail(tables, &[self.for_rival], worth)
    }

    /// ln of the chance that a defective is worth less than `worth`.
    pub fn ln_lost(self, tables: f64, worth: f64) -> f64 {
        self.ln_tail(tables, &[self.against_defective], 1.0 - worth)
    }

    /// ln of the chance that another item leads a defective by at least `lead`.
    pub fn ln_overtaken(self, tables: f64, lead: f64) -> f64 {
        self.ln_tail(tables, &[self.for_rival, self.against_defective], lead)
    }

    /// ln P(sum ≥ `least`), for `count` of each of `steps`.
    fn ln_tail(self, count: f64, steps: &[Step], least: f64) -> f64 {
        if self.is_even {
            ln_unit_tail(count * steps.len() as f64, steps[0].up, steps[0].down, least)
        } else {
            ln_weighted_tail(count, steps, least)
        }
    }
}

/// A sum of steps whose chances are tilted by e^(tilt · sum).
#[derive(Default)]
struct Tilted {
    /// ln of the mean of that factor.
    ln_mass: f64,
    mean: f64,
    variance: f64,
}

impl Tilted {
    fn new(steps: &[Step], tilt: f64) -> Self {
        let mut sum = Self::default();
        for &Step { rise, up, fall, down } in steps {
            // Each weight is over that of the rise, so that none overflows.
            let still = (1.0 - up - down).max(0.0) * exp(-tilt * rise);
            let down = down * exp(-tilt * (rise + fall));
            let mass = up + still + down;
            let mean = (up * rise - down * fall) / mass;
            sum.ln_mass += tilt * rise + log(mass);
            sum.mean += mean;
            sum.variance += (up * rise * rise + down * fall * fall) / mass - mean * mean;
        }
        sum
    }
}

/// The tail for steps of any sizes, each of which can rise.
fn ln_weighted_tail(count: f64, steps: &[Step], least: f64) -> f64 {
    let mean = least / count;
    let highest: f64 = steps.iter().map(|step| step.rise).sum();
    if mean > highest {
        return f64::NEG_INFINITY;
    }
    if mean <= Tilted::new(steps, 0.0).mean {
        return 0.0;
    }
    // At this tilt, every step is all but sure to rise.
    let mut high = 40.0 / steps.iter().map(|step| step.rise).fold(f64::MAX, f64::min);
    let mut low = 0.0;
    for _ in 0..HALVINGS {
        let tilt = f64::midpoint(low, high);
        if Tilted::new(steps, tilt).mean < mean { low = tilt } else { high = tilt }
    }
    // The sums bunch as if on a lattice as wide as the smaller step.
    let span = steps[0].rise.min(steps[0].fall);
    let tilted = Tilted::new(steps, low);
    let spread = -expm1(-low * span) / span * sqrt(TAU * count * tilted.variance.max(0.0));
    count * (tilted.ln_mass - mean * low) - log(spread.max(1.0))
}

/// The tail for `steps` steps of +1, −1 or 0, for which the best tilt has a formula.
fn ln_unit_tail(steps: f64, up: f64, down: f64, least: f64) -> f64 {
    let mean = least / steps;
    let still = 1.0 - up - down;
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
    let spread = (1.0 - 1.0 / tilt) * sqrt(TAU * steps * variance);
    steps * (log(still + moving) - mean * log(tilt)) - log(spread.max(1.0))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// The chance of each sum of `count` of each of `steps`.
    fn convolved(count: usize, steps: &[Step]) -> BTreeMap<i64, f64> {
        let mut sums = BTreeMap::from([(0, 1.0)]);
        for step in steps.iter().cycle().take(count * steps.len()) {
            let still = 1.0 - step.up - step.down;
            let moves = [(step.rise, step.up), (0.0, still), (-step.fall, step.down)];
            for (sum, before) in std::mem::take(&mut sums) {
                for (size, chance) in moves {
                    *sums.entry(sum + size as i64).or_default() += before * chance;
                }
            }
        }
        sums
    }

    /// How far the estimate is above the true tail, for each sum up to `most`.
    fn slacks(votes: Votes, steps: &[Step], least: i64, most: i64) -> Vec<f64> {
        let sums = convolved(30, steps);
        let tail = |from: i64| sums.range(from..).map(|(_, chance)| chance).sum::<f64>();
        (least..=most).map(|sum| votes.ln_tail(30.0, steps, sum as f64) - tail(sum).ln()).collect()
    }

    #[test]
    fn an_even_tail_is_close_to_that_of_the_convolution() {
        let votes = Votes::new(Noise::even(0.05), 0.5);
        for slack in slacks(votes, &[votes.for_rival], -6, 12) {
            assert!((-0.05..0.3).contains(&slack), "{slack}");
        }
    }

    #[test]
    fn an_uneven_tail_is_close_to_that_of_the_convolution() {
        for (dropout, stray) in [(0.1, 0.001), (0.001, 0.1), (0.3, 0.02), (0.05, 0.0)] {
            let votes = Votes::new(Noise { dropout, stray }, 0.5);
            let both = [votes.for_rival, votes.against_defective];
            for steps in [&both[..1], &both[1..], &both] {
                for slack in slacks(votes, steps, -40, 80) {
                    assert!((-0.4..2.5).contains(&slack), "{dropout} {stray}: {slack}");
                }
            }
        }
    }
}
