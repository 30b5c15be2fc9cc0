//! The smallest sets of items that make a test fail, when the test cannot be taken at its word.
//!
//! A failure may need several items together, a failing set may pass by chance, and a run may say
//! nothing. What is assumed is that more items never cure a failure. No paper is followed:
//!
//! 1. `narrow` shrinks a failing set, by a binary search that weighs passes and trusts failures.
//! 2. The result is run again, and then without each of its items.
//! 3. Another culprit must lack an item of each known one. So for each least way to remove one, the
//!    rest is run, and narrowed if it fails.
//! 4. If the last run failed, the test is run with no items again. A run that left something behind
//!    makes all later ones fail, and then every item seems a culprit.
//!
//! ```
//! use sparserec::pooling::search::bisect::{Outcome, Settings, Status, bisect};
//!
//! let mut test = |items: &[u64]| {
//!     Ok(if items.contains(&7) && items.contains(&400) { Outcome::Fails } else { Outcome::Passes })
//! };
//! let found = bisect(1000, &mut test, Settings::default())?;
//! assert_eq!((found.culprits, found.status), (vec![vec![7, 400]], Status::Exact));
//! # Ok::<(), sparserec::Error>(())
//! ```

mod narrow;
mod runs;

use crate::runtime::{Random, memory};
use crate::{Error, Result, ensure};
use runs::{Evidence, Runs};

/// The most items. Every run that passes is remembered, at a bit an item.
pub const MAX_ITEMS: u64 = 1 << 24;

/// The most that `flaky` may be. A claim then takes 550 runs.
pub const MAX_FLAKY: f64 = 0.99;

/// The doubt that is left about the items of one culprit, and again about there being no other.
const DOUBT: f64 = 0.004;

/// Culprits that share items are looked for while that takes at most this many sets.
const MOST_REMOVALS: usize = 32;

/// How many random parts are tried in place of a set about which the test cannot tell.
const PARTS_TRIED: usize = 16;

/// The search ends once this many failures did not come again.
const MOST_PHANTOMS: usize = 3;

/// What one run of the test showed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// The failure did not show.
    Passes,
    /// It did.
    Fails,
    /// The run says nothing about it.
    Unknown,
}

/// Runs the test on some items, which are in order.
pub type Test<'a> = &'a mut dyn FnMut(&[u64]) -> Result<Outcome>;

/// How to search.
#[derive(Debug, Clone, Copy, Default)]
pub struct Settings {
    /// The chance that a failing set passes.
    pub flaky: f64,
    /// The most runs of the test.
    pub max_calls: Option<u64>,
    /// Chooses what to try where the test cannot tell.
    pub seed: u64,
}

/// How far an answer can be trusted. Whatever it is, each culprit was seen to fail.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// Each culprit needs all of its items, and there is no other.
    Exact,
    /// The same, unless a flaky test passed too often by chance.
    Likely,
    /// Some of that could not be shown.
    Incomplete,
    /// The outcomes contradict each other or `flaky`, or the test came to fail with no items.
    Inconsistent,
}

impl Status {
    /// The name that users see.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Likely => "likely",
            Self::Incomplete => "incomplete",
            Self::Inconsistent => "inconsistent",
        }
    }
}

/// The answer of [`bisect`].
#[derive(Debug, Clone, PartialEq)]
pub struct Bisection {
    /// The smallest failing sets, in order.
    pub culprits: Vec<Vec<u64>>,
    /// How many times the test was run.
    pub calls: u64,
    /// How far that can be trusted.
    pub status: Status,
    /// The chance that it is all right, from even odds on each claim. It is 0 unless the status is
    /// exact or likely.
    pub confidence: f64,
}

/// Finds the smallest sets among `n` items on which `test` fails.
pub fn bisect(n: u64, test: Test<'_>, settings: Settings) -> Result<Bisection> {
    let Settings { flaky, max_calls, seed } = settings;
    ensure!((1..=MAX_ITEMS).contains(&n), Invalid, "there must be 1 to {MAX_ITEMS} items, not {n}");
    ensure!(
        (0.0..=MAX_FLAKY).contains(&flaky),
        Invalid,
        "flaky must be from 0 to {MAX_FLAKY}, not {flaky}"
    );
    let runs = Runs::new(n as usize, test, flaky, max_calls.unwrap_or(u64::MAX));
    let mut hunt = Hunt { n, runs, random: Random::new(seed, "bisect"), culprits: Vec::new() };
    let doubt = match hunt.run() {
        Err(_) if hunt.runs.is_spent() => None,
        other => other?,
    };
    let Hunt { mut runs, culprits, .. } = hunt;
    let doubt = culprits.iter().fold(doubt, |sum, culprit| Some(sum? + culprit.doubt?));
    let mut culprits: Vec<_> = culprits.into_iter().map(|culprit| culprit.items).collect();
    culprits.sort_unstable();
    let status = match doubt {
        _ if runs.contradict(&culprits) => Status::Inconsistent,
        None => Status::Incomplete,
        Some(_) if runs.is_spoilt()? => Status::Inconsistent,
        Some(_) if flaky == 0.0 => Status::Exact,
        Some(_) => Status::Likely,
    };
    let confidence = match (status, doubt) {
        (Status::Exact, _) => 1.0,
        (Status::Likely, Some(doubt)) => (-doubt).exp(),
        _ => 0.0,
    };
    Ok(Bisection { culprits, calls: runs.calls(), status, confidence })
}

/// A set that was seen to fail.
struct Culprit {
    items: Vec<u64>,
    /// The odds that it has an item too many, or `None` if the test could not tell.
    doubt: Option<f64>,
}

struct Hunt<'a> {
    n: u64,
    runs: Runs<'a>,
    random: Random,
    culprits: Vec<Culprit>,
}

impl Hunt<'_> {
    /// Returns the odds that a culprit was missed, or `None` if they are not known.
    fn run(&mut self) -> Result<Option<f64>> {
        let mut failing = self.start()?;
        let mut phantoms = 0;
        loop {
            if !self.convict(failing)? {
                phantoms += 1;
                if phantoms == MOST_PHANTOMS {
                    return Ok(None);
                }
            }
            let (removals, is_thorough) = self.removals();
            let mut doubt = is_thorough.then_some(0.0);
            let mut found = None;
            for removed in &removals {
                let rest = self.without(removed)?;
                match self.runs.judge(&rest, DOUBT / removals.len() as f64)? {
                    Evidence::Fails => found = Some(rest),
                    Evidence::Passes(odds) => doubt = doubt.map(|sum| sum + odds),
                    Evidence::Unknown => {
                        doubt = None;
                        found = self.failing_part(&rest)?;
                    }
                }
                if found.is_some() {
                    break;
                }
            }
            let Some(next) = found else { return Ok(doubt) };
            failing = next;
        }
    }

    /// Checks that the items make the difference, and returns a set that fails.
    fn start(&mut self) -> Result<Vec<u64>> {
        self.runs.run(&[])?;
        let all = self.without(&[])?;
        let cause = match self.runs.insist(&all)? {
            Outcome::Fails => return Ok(all),
            Outcome::Passes => {
                "passes with all of the items, so there is no failure to explain, or it is flakier than was said"
            }
            Outcome::Unknown => match self.failing_part(&all)? {
                Some(part) => return Ok(part),
                None => "cannot tell with all of the items, and failed with no part of them",
            },
        };
        Err(Error::Invalid(format!("the test {cause} ({} runs)", self.runs.calls())))
    }

    /// Finds a culprit within `failing`. Returns false if the failure did not come again.
    fn convict(&mut self, failing: Vec<u64>) -> Result<bool> {
        let Some(mut items) = narrow::narrow(&mut self.runs, failing)? else {
            return Ok(false);
        };
        'smaller: loop {
            if self.runs.insist(&items)? == Outcome::Passes {
                return Ok(false);
            }
            let mut doubt = Some(0.0);
            for place in 0..items.len() {
                let rest = [&items[..place], &items[place + 1..]].concat();
                match self.runs.judge(&rest, DOUBT / items.len() as f64)? {
                    Evidence::Fails => {
                        items = rest;
                        continue 'smaller;
                    }
                    Evidence::Passes(odds) => doubt = doubt.map(|sum| sum + odds),
                    Evidence::Unknown => doubt = None,
                }
            }
            // An earlier answer that holds this one had an item too many.
            self.culprits.retain(|known| !items.iter().all(|item| known.items.contains(item)));
            self.culprits.push(Culprit { items, doubt });
            return Ok(true);
        }
    }

    /// The least sets that hold an item of each culprit, and true. If they are too many, or a
    /// culprit may not be minimal, it is the one set of all the culprits' items, and false.
    fn removals(&self) -> (Vec<Vec<u64>>, bool) {
        let mut sets = vec![Vec::new()];
        for Culprit { items, doubt } in &self.culprits {
            let (mut hitting, missing): (Vec<Vec<u64>>, _) =
                sets.into_iter().partition(|set| items.iter().any(|item| set.contains(item)));
            let unchanged = hitting.len();
            for set in &missing {
                for &item in items {
                    let grown = [set, &[item][..]].concat();
                    let holds = |other: &Vec<u64>| other.iter().all(|own| grown.contains(own));
                    if !hitting[..unchanged].iter().any(holds) {
                        hitting.push(grown);
                    }
                }
            }
            // A lone culprit may be of any size, since each of its items has cost several runs.
            if doubt.is_none() || hitting.len() > MOST_REMOVALS.max(items.len()) {
                let all = self.culprits.iter().flat_map(|culprit| culprit.items.iter().copied());
                return (vec![all.collect()], false);
            }
            sets = hitting;
        }
        (sets, true)
    }

    fn without(&self, removed: &[u64]) -> Result<Vec<u64>> {
        let mut kept = memory::filled(self.n as usize, true, "the items")?;
        removed.iter().for_each(|&item| kept[item as usize] = false);
        Ok((0..self.n).filter(|&item| kept[item as usize]).collect())
    }

    /// Looks for a part of `items` that fails. The parts lack a half of them, or an eighth.
    fn failing_part(&mut self, items: &[u64]) -> Result<Option<Vec<u64>>> {
        for odds in [2, 8].into_iter().cycle().take(PARTS_TRIED.min(2 * items.len())) {
            let part: Vec<_> =
                items.iter().copied().filter(|_| self.random.below(odds) > 0).collect();
            if self.runs.run(&part)? == Outcome::Fails {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }
}
