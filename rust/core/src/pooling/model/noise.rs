//! Outcomes that are wrong at random, and what each outcome is then worth as evidence.

use std::f64::consts::LN_2;

use libm::{log, log2, pow, round};

use crate::{Result, ensure};

/// Of two unequal rates, none is taken to be below this, so that no outcome is beyond doubt.
const LEAST_RATE: f64 = 1e-6;

/// Of two unequal costs, the lower is this many units. The other is then right to within 3%.
const UNITS: f64 = 16.0;

/// The chances that a test reads wrong, whatever the others do.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Noise {
    /// That a test with a defective reads negative: 1 less the sensitivity.
    pub dropout: f64,
    /// That a test without one reads positive: 1 less the specificity.
    pub stray: f64,
}

/// What it costs a set of items to contradict a test.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Costs {
    /// For a negative test that holds one of them.
    pub dropout: usize,
    /// For a positive test that holds none of them.
    pub stray: usize,
}

/// Costs that stand for log-likelihoods. The set that costs least is the likeliest.
#[derive(Debug, Clone, Copy)]
pub struct Scale {
    pub costs: Costs,
    /// The log-odds that a cost of 1 stands for.
    pub unit: f64,
}

fn entropy(chance: f64) -> f64 {
    [chance, 1.0 - chance].iter().filter(|&&p| p > 0.0).map(|p| -p * log2(*p)).sum()
}

impl Noise {
    /// Every outcome is flipped with one chance.
    pub const fn even(rate: f64) -> Self {
        Self { dropout: rate, stray: rate }
    }

    /// Refuses rates at which an outcome says nothing.
    pub(super) fn check(self) -> Result<()> {
        let Self { dropout, stray } = self;
        ensure!(
            dropout >= 0.0 && stray >= 0.0 && dropout + stray < 1.0,
            Invalid,
            "the two rates of noise must add up to less than 1, but they are {dropout} and {stray}"
        );
        Ok(())
    }

    /// Whether no outcome is flipped.
    pub fn is_none(self) -> bool {
        self == Self::default()
    }

    /// Whether both kinds of error are as likely.
    pub fn is_even(self) -> bool {
        self.dropout == self.stray
    }

    /// The share of tests that read positive, if a share `filled` of them hold a defective.
    pub(crate) fn positive_share(self, filled: f64) -> f64 {
        filled * (1.0 - self.dropout) + (1.0 - filled) * self.stray
    }

    /// The bits that one test tells, if it holds a defective with chance `filled`.
    pub(crate) fn bits_told(self, filled: f64) -> f64 {
        let of_empty = entropy(self.stray);
        let of_flips = of_empty + filled * (entropy(self.dropout) - of_empty);
        (entropy(self.positive_share(filled)) - of_flips).max(f64::MIN_POSITIVE)
    }

    /// The bits that one test tells if it is as likely to hold a defective as not. Under even noise
    /// that is the most that it can.
    pub(crate) fn capacity(self) -> f64 {
        if self.is_even() {
            (1.0 - entropy(self.stray)).max(f64::MIN_POSITIVE)
        } else {
            self.bits_told(0.5)
        }
    }

    /// The tests of one defective that pay for one of its bits in Gallager's exponent at ϱ, if a
    /// share `erased` of them hold another. A search then passes w wrong prefixes on the way to it
    /// with chance about w^−ϱ.
    pub(crate) fn tests_for_a_bit(self, exponent: f64, erased: f64) -> f64 {
        let tilt = exponent / (1.0 + exponent);
        let term =
            |with: f64, not_without: f64| pow(with, 1.0 - tilt) * pow(1.0 - not_without, tilt);
        let Self { dropout, stray } = self.as_weighed();
        let overlap = term(dropout, stray) + term(1.0 - dropout, 1.0 - stray);
        tilt * LN_2 / (-log(erased + (1.0 - erased) * overlap)).max(f64::MIN_POSITIVE)
    }

    /// With each rate raised to `floor`, or as near as leaves an outcome something to say.
    pub(crate) fn at_least(self, floor: f64) -> Self {
        let raised = |rate: f64, other: f64| rate.max(floor.min((1.0 - other) / 2.0));
        Self { dropout: raised(self.dropout, self.stray), stray: raised(self.stray, self.dropout) }
    }

    /// With strays raised towards `floor`, but no further than to even noise.
    pub(crate) fn tempered(self, floor: f64) -> Self {
        Self { stray: self.at_least(floor.min(self.dropout)).stray, ..self }
    }

    /// The rates that [`Self::scale`] goes by.
    pub(crate) fn as_weighed(self) -> Self {
        if self.is_even() { self } else { self.at_least(LEAST_RATE) }
    }

    /// The costs of wrong outcomes. Designs are sized by them, so they never change.
    pub(crate) fn scale(self) -> Scale {
        let noise = self.as_weighed();
        let of_stray = log((1.0 - noise.dropout) / noise.stray);
        if noise.is_even() {
            return Scale { costs: Costs::EVEN, unit: of_stray };
        }
        let of_dropout = log((1.0 - noise.stray) / noise.dropout);
        let unit = of_stray.min(of_dropout).max(f64::MIN_POSITIVE) / UNITS;
        let cost = |evidence: f64| round(evidence / unit).clamp(1.0, 1e9) as usize;
        Scale { costs: Costs { dropout: cost(of_dropout), stray: cost(of_stray) }, unit }
    }
}

impl Costs {
    /// Every wrong outcome costs 1.
    pub const EVEN: Self = Self { dropout: 1, stray: 1 };

    /// The cost of so many wrong outcomes.
    pub fn of(self, dropouts: usize, strays: usize) -> usize {
        dropouts * self.dropout + strays * self.stray
    }

    /// How much less a set costs for an item that explains and contradicts so many tests.
    pub(crate) fn worth(self, explained: usize, contradicted: usize) -> isize {
        self.of(0, explained) as isize - self.of(contradicted, 0) as isize
    }

    /// How far one flipped outcome can move the lead of one set over another.
    pub(crate) fn swing(self) -> f64 {
        (self.dropout + self.stray) as f64
    }
}
