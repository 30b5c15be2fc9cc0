//! A lab's run: from the pools' readings to a call for each sample, over rounds of single tests.
//!
//! The calls stand on [`super::decoders::weighted`]. A sample is negative if no answer that fits has
//! it, and positive if every one has. Measured values only put the retests in order.

mod forecast;
mod ranking;
mod retests;
mod verdict;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

pub use forecast::{Forecast, Positives, Trial};

use super::model::{Columns, Design, Outcomes, Status, scan};
use crate::{BitSet, Result, ensure};

/// Past this, the samples of a design are not gone through.
pub const MOST_SAMPLES: u128 = 1 << 17;

/// Samples or pools, by their numbers.
pub type Members = BTreeSet<u64>;

/// What a pool showed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// It clears its samples.
    Negative,
    /// It holds a positive.
    Positive,
    /// It says nothing.
    Unknown,
    /// It could be read either way.
    Doubtful,
    /// It is doubtful, though at least half of its replicates are positive.
    Leaning,
}

impl Reading {
    /// All of them, in the order of their codes.
    pub const ALL: [Self; 5] =
        [Self::Negative, Self::Positive, Self::Unknown, Self::Doubtful, Self::Leaning];

    fn of(is_positive: bool) -> Self {
        if is_positive { Self::Positive } else { Self::Negative }
    }

    fn is_doubtful(self) -> bool {
        matches!(self, Self::Doubtful | Self::Leaning)
    }

    /// Whether it is a sign, however weak, of a positive sample.
    fn has_signal(self) -> bool {
        self == Self::Positive || self.is_doubtful()
    }
}

/// The user's word on how samples are called.
#[derive(Debug, Clone, Default)]
pub struct Rules {
    /// How many pools may read wrong, either way. The default is what the design declares.
    pub errors: Option<u64>,
    /// A limit on the positives that the user vouches for.
    pub most: Option<u64>,
    /// Whether a positive must be confirmed by a single test.
    pub confirms: bool,
    /// Mistakes with the wells. Each has the pool under whose name each pool's result then stands.
    pub slips: Vec<Vec<Option<usize>>>,
}

/// The samples and the pools that need attention. Every other sample is negative.
#[derive(Debug, Clone)]
pub struct LabVerdict {
    /// How well the answers fit.
    pub status: Status,
    /// Samples that the readings show to be positive.
    pub positive: Members,
    /// Samples that they neither confirm nor rule out.
    pub retest: Members,
    /// Retests that would be positive, but for [`Rules::confirms`].
    pub unconfirmed: Members,
    /// Pools whose reading a best answer contradicts.
    pub suspect: Members,
    /// Negative samples that only [`Rules::most`] clears.
    pub assumed: Members,
    /// The size of a best answer.
    pub count: usize,
    /// If there are more positives than were expected, at least how many.
    pub excess: Option<usize>,
    /// Those of [`Rules::slips`] under which an answer would fit.
    pub slips: Vec<usize>,
    /// The result of each sample that was tested singly.
    pub singly: BTreeMap<u64, bool>,
}

/// Calls the runs of one design.
pub struct Caller<'a> {
    design: &'a dyn Design,
    /// Every column, unless the design has more than [`MOST_SAMPLES`].
    columns: Option<Cow<'a, Columns>>,
    rules: &'a Rules,
    /// Whether a verdict is wanted only for its retests, as in a simulation of two stages.
    is_hasty: bool,
}

impl<'a> Caller<'a> {
    /// Checks `rules` against the design.
    pub fn new(design: &'a dyn Design, rules: &'a Rules) -> Result<Self> {
        let shape = design.shape();
        let fits = |slip: &Vec<Option<usize>>| {
            slip.len() == shape.tests && slip.iter().flatten().all(|&pool| pool < shape.tests)
        };
        ensure!(rules.slips.iter().all(fits), Invalid, "a slip does not fit the design");
        let is_small = shape.n <= MOST_SAMPLES;
        let columns = is_small.then(|| scan::all_columns(design)).transpose()?;
        Ok(Self { design, columns, rules, is_hasty: false })
    }

    /// The negative samples that only one of their several pools clears.
    pub fn lone(&self, readings: &[Reading], verdict: &LabVerdict) -> Result<Members> {
        let Some(columns) = &self.columns else { return Ok(Members::new()) };
        let trusted = retests::trusted(columns, readings, verdict);
        let is_called = |item: &u64| {
            let lists = [&verdict.positive, &verdict.retest, &verdict.assumed];
            verdict.singly.contains_key(item) || lists.iter().any(|list| list.contains(item))
        };
        let is_lone = |column: &[u32]| column.len() > 1 && negatives(column, &trusted) == 1;
        Ok(samples_with(columns, is_lone).filter(|item| !is_called(item)).collect())
    }

    /// For each of `items`, how many of its pools have each of [`Reading::ALL`].
    pub fn tallies(&self, readings: &[Reading], items: &[u64]) -> Result<Vec<[u32; 5]>> {
        self.design.shape().check_items(items)?;
        let mut tallies = Vec::new();
        scan::visit(self.design, items.iter().copied(), |_, columns| {
            for column in columns.iter() {
                let mut tally = [0; 5];
                column.iter().for_each(|&pool| tally[readings[pool as usize] as usize] += 1);
                tallies.push(tally);
            }
            Ok(())
        })?;
        Ok(tallies)
    }

    /// The outcomes for a decoder, to which a doubtful pool is unknown.
    fn outcomes(&self, readings: &[Reading]) -> Result<Outcomes> {
        let mut positive = BitSet::new(readings.len())?;
        let mut unknown = Vec::new();
        for (pool, reading) in readings.iter().enumerate() {
            match reading {
                Reading::Negative => {}
                Reading::Positive => positive.set(pool),
                _ => unknown.push(pool as u64),
            }
        }
        Outcomes::new(self.design.shape(), positive, &unknown)
    }
}

/// How many of a sample's pools are negative.
fn negatives(column: &[u32], readings: &[Reading]) -> usize {
    column.iter().filter(|&&pool| readings[pool as usize] == Reading::Negative).count()
}

/// Whether any of a sample's pools has a reading that passes `test`.
fn any_pool(column: &[u32], readings: &[Reading], test: impl Fn(Reading) -> bool) -> bool {
    column.iter().any(|&pool| test(readings[pool as usize]))
}

/// The samples whose pools pass `test`.
fn samples_with(columns: &Columns, test: impl Fn(&[u32]) -> bool) -> impl Iterator<Item = u64> {
    (0..).zip(columns.iter()).filter(move |(_, column)| test(column)).map(|(item, _)| item)
}
