//! Choosing how to search, from a limit on rounds.

use libm::{log, log2, pow};

use super::{Groups, Progress, Splitting, Staged, Strategy};
use crate::bounds::ln_choose;
use crate::pooling::model::Request;
use crate::pooling::planner;
use crate::{Error, Promise, Result, ensure};

/// With four groups for each defective, 7 of 8 positive groups hold only one.
const GROUPS_PER_DEFECTIVE: f64 = 4.0;

/// [`Method::Auto`] passes over a design whose pools would take more than about a gigabyte to list.
const MOST_STAGED_ITEMS: u64 = 1 << 21;

/// How to search.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Method {
    /// Whichever should take the fewest tests within the limit on rounds.
    #[default]
    Auto,
    /// Generalised binary splitting (Hwang): the fewest tests, one a round.
    Splitting,
    /// Shuffle the items into groups, and name lone defectives by bit tests: O(log k) rounds.
    Isolation,
    /// Test groups, then split the positive ones. With no limit on rounds it takes two.
    Dorfman,
    /// A list design, and then its survivors singly.
    TwoStage,
    /// One non-adaptive design.
    OneStage,
}

impl Method {
    const NAMES: [(&str, Self); 6] = [
        ("auto", Self::Auto),
        ("splitting", Self::Splitting),
        ("isolation", Self::Isolation),
        ("dorfman", Self::Dorfman),
        ("two-stage", Self::TwoStage),
        ("one-stage", Self::OneStage),
    ];

    /// The method of that name.
    pub fn named(name: &str) -> Result<Self> {
        let found = Self::NAMES.into_iter().find(|&(known, _)| known == name);
        let (_, method) =
            found.ok_or_else(|| Error::Invalid(format!("unknown method {name:?}")))?;
        Ok(method)
    }
}

/// What may be said of a search beside n and k.
#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// How to search.
    pub method: Method,
    /// The most rounds.
    pub rounds: Option<u64>,
    /// The expected share of defectives, to size the first groups by in place of k.
    pub prevalence: Option<f64>,
    /// Chooses the pools where they are random.
    pub seed: u64,
}

/// An estimate of a method's tests, and a way to start it.
struct Candidate {
    tests: f64,
    start: Box<dyn FnOnce() -> Result<Box<dyn Strategy>>>,
}

pub(super) fn start(progress: &Progress, options: Options) -> Result<Box<dyn Strategy>> {
    let &Progress { n, k, .. } = progress;
    let Options { method, rounds, prevalence, seed } = options;
    let guess = prevalence.map(|share| n as f64 * share).or(k.map(|k| k as f64));
    let expected = guess.unwrap_or(log2(n as f64) / 2.0).max(1.0);
    let limit = rounds.unwrap_or(u64::MAX);
    let splitting_rounds = splitting_rounds(n, k);
    let needed = match method {
        Method::Splitting => splitting_rounds,
        Method::TwoStage => 2,
        _ => 1,
    };
    let (name, _) = Method::NAMES[method as usize];
    ensure!(
        limit >= needed,
        Invalid,
        "method {name:?} may need {needed} rounds here, but rounds={limit}"
    );

    let chosen = match method {
        Method::Auto if limit < splitting_rounds => {
            // Three rounds leave about an eighth of the defectives, and the last few are a reserve.
            let isolation_rounds = 3 * (log(expected + 1.0) / log(8.0)).ceil() as u64 + 5;
            let can_isolate = limit >= isolation_rounds;
            let can_stage = k.is_some() && n <= MOST_STAGED_ITEMS;
            let others = [
                can_isolate.then(|| isolation(n, expected, limit, seed)),
                can_stage.then(|| staged(n, k, limit > 1, seed)).transpose()?,
            ];
            let cheaper =
                |best: Candidate, new: Candidate| if new.tests < best.tests { new } else { best };
            others.into_iter().flatten().fold(dorfman(n, expected, limit), cheaper)
        }
        Method::Auto | Method::Splitting => {
            let limit = rounds.filter(|&rounds| rounds < u64::MAX);
            return Ok(Box::new(Splitting::new(progress, limit)));
        }
        Method::Isolation => isolation(n, expected, limit, seed),
        Method::Dorfman => dorfman(n, expected, rounds.unwrap_or(2)),
        Method::TwoStage | Method::OneStage => staged(n, k, method == Method::TwoStage, seed)?,
    };
    (chosen.start)()
}

/// Hwang's bound, and a round in case k is wrong. Without a k, a binary search for each item.
fn splitting_rounds(n: u64, k: Option<u64>) -> u64 {
    let Some(k) = k else { return n * u64::from(n.ilog2() + 3) };
    let bits = ln_choose(n as f64, k as f64) / std::f64::consts::LN_2;
    (bits + 1e-6) as u64 + k + 1
}

fn isolation(n: u64, expected: f64, rounds: u64, seed: u64) -> Candidate {
    let groups = (GROUPS_PER_DEFECTIVE * expected).ceil();
    let tests = groups + 1.25 * expected * (log2((n as f64 / groups).max(2.0)) + 2.0);
    let start = move || Ok(Box::new(Groups::new(n, rounds, groups as u64, Some(seed))?) as _);
    Candidate { tests, start: Box::new(start) }
}

fn dorfman(n: u64, expected: f64, most_rounds: u64) -> Candidate {
    let ratio = n as f64 / expected;
    let rounds = ((log(ratio) + 0.4).round() as u64).clamp(1, most_rounds);
    let groups = (expected * pow(ratio, 1.0 / rounds as f64)).ceil();
    let start = move || Ok(Box::new(Groups::new(n, rounds, groups as u64, None)?) as _);
    Candidate { tests: rounds as f64 * groups, start: Box::new(start) }
}

fn staged(n: u64, k: Option<u64>, confirm: bool, seed: u64) -> Result<Candidate> {
    let needs_k = || Error::Invalid(r#"methods "one-stage" and "two-stage" need k"#.into());
    let k = k.ok_or_else(needs_k)?;
    let promise = if confirm { Promise::List } else { Promise::ForEach };
    let design = planner::plan(Request { promise, seed, ..Request::new(n.into(), k) })?;
    let singles = if confirm { k } else { 0 };
    let tests = design.shape().tests as u64 + singles;
    let start = move || Ok(Box::new(Staged::new(n, design, confirm)?) as _);
    Ok(Candidate { tests: tests as f64, start: Box::new(start) })
}
