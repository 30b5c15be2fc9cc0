//! Adaptive search: tests are chosen in rounds, each after the outcomes of the last.
//!
//! An [`AdaptiveSearch`] is a state machine that asks for a round of pools and is told their
//! outcomes. It can be stored between any two calls. Every method is right whenever the outcomes
//! are, except that a single stage keeps only the promise of its design. [`bisect`] is for when they
//! may not be.
//!
//! ```
//! use sparserec::pooling::search::{AdaptiveSearch, Options};
//!
//! let mut search = AdaptiveSearch::new(1000, Some(2), Options::default())?;
//! while search.pools() > 0 {
//!     let fails = |place| Ok(search.pool(place)?.iter().any(|item| [7, 400].contains(item)));
//!     let outcomes = (0..search.pools()).map(fails).collect::<sparserec::Result<Vec<_>>>()?;
//!     search.tell(&outcomes)?;
//! }
//! assert_eq!(search.result()?.items, [7, 400]);
//! # Ok::<(), sparserec::Error>(())
//! ```

pub mod bisect;
mod groups;
mod method;
mod splitting;
mod staged;

pub use method::{Method, Options};

use super::model::{Recovery, Status, scan};
use crate::codec::{Reader, Stored, Writer};
use crate::runtime::memory;
use crate::{Error, Result, ensure};
use groups::Groups;
use splitting::Splitting;
use staged::Staged;

/// The most items in a search. Pools are listed item by item.
pub const MAX_ITEMS: u64 = scan::MAX_SCAN as u64;

/// What has been learnt so far, whatever the method.
#[derive(Debug, Clone)]
struct Progress {
    n: u64,
    k: Option<u64>,
    calls: u64,
    rounds: u64,
    found: Vec<u64>,
    /// Whether some outcomes could not all have been right.
    contradicted: bool,
}

/// The state of one method.
trait Strategy: Send + Sync {
    /// The pools in this round: 0 when it has finished.
    fn pools(&self) -> usize;
    /// One of them, sorted.
    fn pool(&self, progress: &Progress, place: usize) -> Result<Vec<u64>>;
    /// The state after `outcomes`. `progress` already counts this round.
    fn advance(&self, progress: &mut Progress, outcomes: &[bool]) -> Result<Box<dyn Strategy>>;
    /// Its answer, if that is not simply the items found.
    fn answer(&self) -> Option<Result<Recovery>> {
        None
    }
    /// Writes its name and its state.
    fn write(&self, out: &mut Writer);
}

/// An adaptive search in progress.
pub struct AdaptiveSearch {
    progress: Progress,
    strategy: Box<dyn Strategy>,
}

impl AdaptiveSearch {
    /// A search among `n` items, of which at most `k` are thought to be defective.
    pub fn new(n: u64, k: Option<u64>, options: Options) -> Result<Self> {
        let progress =
            Progress { n, k, calls: 0, rounds: 0, found: Vec::new(), contradicted: false };
        progress.check()?;
        Ok(Self { strategy: method::start(&progress, options)?, progress })
    }

    /// The number of items, and the bound on defectives.
    pub fn problem(&self) -> (u64, Option<u64>) {
        (self.progress.n, self.progress.k)
    }

    /// The tests and the rounds so far.
    pub fn spent(&self) -> (u64, u64) {
        (self.progress.calls, self.progress.rounds)
    }

    /// The number of pools in the next round: 0 when the search has finished.
    pub fn pools(&self) -> usize {
        self.strategy.pools()
    }

    /// The items of one pool of the next round, in order. No pool is empty.
    pub fn pool(&self, place: usize) -> Result<Vec<u64>> {
        ensure!(place < self.pools(), Invalid, "this round has no pool {place}");
        self.strategy.pool(&self.progress, place)
    }

    /// Takes the outcome of each pool of the round.
    pub fn tell(&mut self, outcomes: &[bool]) -> Result<()> {
        let given = outcomes.len();
        let pools = self.pools();
        ensure!(pools > 0, Invalid, "the search has finished");
        ensure!(
            given == pools,
            Invalid,
            "there are {given} outcomes, but the round has {pools} pools"
        );
        let Progress { calls, rounds, contradicted, .. } = self.progress;
        let found = self.progress.found.len();
        self.progress.calls += given as u64;
        self.progress.rounds += 1;
        let advanced = self.strategy.advance(&mut self.progress, outcomes);
        self.strategy = advanced.inspect_err(|_| {
            // A round that fails leaves the search as it was.
            self.progress.calls = calls;
            self.progress.rounds = rounds;
            self.progress.contradicted = contradicted;
            self.progress.found.truncate(found);
        })?;
        Ok(())
    }

    /// The answer of a finished search.
    pub fn result(&self) -> Result<Recovery> {
        ensure!(
            self.pools() == 0,
            Invalid,
            "the search has not finished: ask, test and tell again"
        );
        self.strategy.answer().unwrap_or_else(|| {
            let Progress { k, found, contradicted, .. } = &self.progress;
            let mut items = memory::copied(found, "the defectives")?;
            items.sort_unstable();
            items.dedup();
            let mut answer = Recovery::exact(items);
            if *contradicted || k.is_some_and(|k| answer.items.len() as u64 > k) {
                answer.status = Status::Inconsistent;
            }
            if *contradicted {
                answer.certain.clear();
            }
            Ok(answer)
        })
    }
}

impl Progress {
    fn check(&self) -> Result<()> {
        let Self { n, k, .. } = *self;
        ensure!(
            (1..=MAX_ITEMS).contains(&n),
            Invalid,
            "a search lists its pools, so n must be from 1 to {MAX_ITEMS}, not {n}"
        );
        ensure!(k.is_none_or(|k| (1..=n).contains(&k)), Invalid, "k must be from 1 to n = {n}");
        ensure!(
            self.found.iter().all(|&item| item < n) && self.calls.max(self.rounds) < 1 << 62,
            Invalid,
            "the progress of the search is out of range"
        );
        Ok(())
    }
}

/// Lists the items of a pool that has at most `most`.
fn listed(most: u64, items: impl Iterator<Item = u64>) -> Result<Vec<u64>> {
    let mut pool = memory::with_capacity(most as usize, "the pool")?;
    pool.extend(items);
    Ok(pool)
}

impl Stored for AdaptiveSearch {
    const KIND: &'static str = "Search";

    /// n, k or 0, the tests and the rounds so far (`u64`); whether outcomes contradicted each other
    /// (`u8`); the list of defectives found (`u64`); then the method's name and its state.
    fn write(&self, out: &mut Writer) {
        let Progress { n, k, calls, rounds, found, contradicted } = &self.progress;
        out.numbers(&[*n, k.unwrap_or(0), *calls, *rounds]);
        out.put(u8::from(*contradicted));
        out.list(found);
        self.strategy.write(out);
    }

    fn read(from: &mut Reader<'_>) -> Result<Self> {
        let n = from.get()?;
        let k = from.get()?;
        let calls = from.get()?;
        let rounds = from.get()?;
        let contradicted = from.flag()?;
        let found = from.list()?;
        let progress = Progress { n, k: (k > 0).then_some(k), calls, rounds, found, contradicted };
        progress.check()?;
        let strategy: Box<dyn Strategy> = match from.name()? {
            Splitting::NAME => Box::new(Splitting::read(from, n)?),
            Groups::NAME => Box::new(Groups::read(from, n)?),
            Staged::NAME => Box::new(Staged::read(from, n)?),
            other => return Err(Error::Invalid(format!("there is no search method {other}"))),
        };
        Ok(Self { progress, strategy })
    }
}
