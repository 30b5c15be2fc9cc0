//! Decoding by the costs of wrong outcomes, for designs that are small enough to write out.
//!
//! An item is possible if some set that fits has it, and certain if every one has. If no set fits,
//! the same goes for the *near-best* sets: those that cost at most one wrong outcome, of the cheaper
//! kind, more than the best. If even the best costs too much, the run has failed, and nothing is
//! ruled out.

use super::explain::{self, Limits, Tally, Witness};
use super::{CoverFit, Gaps, across_readings, picked, private_tests, union};
use crate::bounds::try_least;
use crate::pooling::model::{Columns, Costs, Design, Outcomes, Recovery, Status, scan};
use crate::runtime::memory;
use crate::{Result, ensure};

/// Real tests drop out more often than they stray.
pub(crate) const USUAL_COSTS: Costs = Costs { dropout: 1, stray: 2 };

/// The run has failed past the cost of this many wrong outcomes of the dearer kind, beyond those
/// that are allowed.
const MOST_EXTRA_WRONG: usize = 4;

/// The most items, and ones in the matrix, for which a design's own decoder weighs every item.
const MOST_ITEMS: u128 = 1 << 17;
const MOST_ENTRIES: u128 = 1 << 24;

/// What decides which sets fit, and which of them is best.
#[derive(Debug, Clone, Copy)]
pub struct Terms {
    /// What wrong outcomes cost. Each is from 1 to 2³⁰.
    pub costs: Costs,
    /// How many outcomes may be wrong, of either kind. The default is what the design declares.
    pub errors: Option<u64>,
    /// The most defectives that are expected. The default is the design's.
    pub k: Option<u64>,
    /// Whether a set of more than k is ruled out.
    pub trusts_k: bool,
}

/// An answer, with what a report on the run needs.
#[derive(Debug, Clone)]
pub struct Explanation {
    /// The answer.
    pub recovery: Recovery,
    /// The tests that are wrong for some set that is as good as the best.
    pub suspect: Vec<u64>,
    /// Whether every other set is proved to be worse than the answer.
    pub is_unique: bool,
    /// If every set that fits is proved to have more than k items, a lower bound on them.
    pub excess: Option<usize>,
}

/// Explains one run.
pub fn explain(design: &dyn Design, outcomes: &Outcomes, terms: Terms) -> Result<Explanation> {
    explain_listed(design, &*scan::all_columns(design)?, outcomes, terms)
}

/// Decodes each run in `flags`, as [`super::decode_many`] does.
pub fn decode_many(
    design: &dyn Design,
    flags: &[u8],
    gaps: Gaps<'_>,
    terms: Terms,
) -> Result<Vec<Recovery>> {
    let columns = scan::all_columns(design)?;
    super::each_run(design.shape(), flags, gaps, 1, |outcomes| {
        Ok(explain_listed(design, &columns, outcomes, terms)?.recovery)
    })
}

/// Whether all the columns of a design are quick to list.
pub(super) fn is_small(design: &dyn Design) -> Result<bool> {
    Ok(design.shape().n <= MOST_ITEMS && scan::estimated_entries(design)? <= MOST_ENTRIES)
}

/// [`explain`] for any number of defectives, where only the possible items and the suspect tests
/// matter. It does not look for the smallest set, which can take a hundred times as long.
pub(crate) fn possible(
    design: &dyn Design,
    columns: &Columns,
    outcomes: &Outcomes,
    errors: u64,
) -> Result<Explanation> {
    let allowed =
        Limits { wrong: errors.min(design.shape().tests as u64) as usize, ..Limits::NONE };
    let run = Run::new(design, columns, outcomes, allowed, USUAL_COSTS, Aim::Possible)?;
    run.with_any_number()
}

/// Makes an answer of the design's own decoder allow for the near-best sets, if it is inconsistent
/// and the design is small enough. That decoder itself looks for one dropout to an item.
pub(super) fn widen(design: &dyn Design, outcomes: &Outcomes, found: &mut Recovery) -> Result<()> {
    if found.status != Status::Inconsistent || found.unexplained.is_empty() {
        return Ok(());
    }
    let promise = design.guarantee();
    if !is_small(design)? || !promise.noise.is_none() {
        return Ok(());
    }
    let columns = scan::all_columns(design)?;
    let allowed = Limits::of(promise.errors(), design.shape().tests);
    let allowed = Limits { wrong: allowed.dropouts.max(allowed.strays), ..allowed };
    let run = Run::new(design, &columns, outcomes, allowed, USUAL_COSTS, Aim::Smallest)?;
    found.allow_for(&run.with_any_number()?.recovery);
    Ok(())
}

/// [`explain`], given all the columns of the design.
pub(crate) fn explain_listed(
    design: &dyn Design,
    columns: &Columns,
    outcomes: &Outcomes,
    terms: Terms,
) -> Result<Explanation> {
    let Terms { costs, .. } = terms;
    let is_in_range = |cost| (1..=1 << 30).contains(&cost);
    ensure!(
        is_in_range(costs.dropout) && is_in_range(costs.stray),
        Invalid,
        "a cost is out of range"
    );
    let shape = design.shape();
    let allowed = match terms.errors {
        Some(errors) => Limits { wrong: errors.min(shape.tests as u64) as usize, ..Limits::NONE },
        None => Limits::of(design.guarantee().errors(), shape.tests),
    };
    let explain = |outcomes: &Outcomes| {
        let run = Run::new(design, columns, outcomes, allowed, costs, Aim::Smallest)?;
        match terms.k.or(shape.k) {
            Some(k) if terms.trusts_k => run.trusting(k as usize),
            Some(k) => run.expecting(k as usize),
            None => run.with_any_number(),
        }
    };
    let mut found = explain(outcomes)?;
    across_readings(outcomes, &mut found.recovery, &|reading| Ok(explain(reading)?.recovery))?;
    Ok(found)
}

/// What a run is searched for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aim {
    /// The smallest of the sets that cost least, and what is certain and possible.
    Smallest,
    /// Only what is possible.
    Possible,
}

/// The outcomes of one run, as they bear on every item.
struct Run<'a> {
    design: &'a dyn Design,
    columns: &'a Columns,
    outcomes: &'a Outcomes,
    /// The wrong outcomes that a fit may have.
    allowed: Limits,
    costs: Costs,
    aim: Aim,
    /// For each item, the negative tests that hold it.
    negatives: Vec<usize>,
    /// The items in no negative test, and how far they explain the positive ones.
    survivors: Vec<u64>,
    plain: CoverFit,
}

/// The best set within some limits.
struct Answer {
    items: Vec<u64>,
    cost: usize,
    is_unique: bool,
}

impl<'a> Run<'a> {
    fn new(
        design: &'a dyn Design,
        columns: &'a Columns,
        outcomes: &'a Outcomes,
        allowed: Limits,
        costs: Costs,
        aim: Aim,
    ) -> Result<Self> {
        let mut negatives = memory::with_capacity(columns.len(), "the items' negative tests")?;
        let is_negative = |test: &&u32| !outcomes.open().get(**test as usize);
        negatives.extend(columns.iter().map(|column| column.iter().filter(is_negative).count()));
        let survivors = missing_at_most(&negatives, 0);
        let plain = match aim {
            Aim::Smallest => CoverFit::new(design, outcomes.positive(), &survivors, Vec::new())?,
            Aim::Possible => CoverFit::whole(design, outcomes.positive(), &survivors)?,
        };
        Ok(Self { design, columns, outcomes, allowed, costs, aim, negatives, survivors, plain })
    }

    /// The answer if there are at most `k` defectives. If that cannot be, there may be more.
    fn trusting(&self, k: usize) -> Result<Explanation> {
        if let Some(found) = self.fitting(k)? {
            return Ok(found);
        }
        let mut found = self.expecting(k)?;
        found.recovery.status = Status::Inconsistent;
        if let Some(within_k) = self.nearest(k)? {
            found.recovery.allow_for(&within_k.recovery);
        }
        Ok(found)
    }

    /// The answer if there may be more than `k` defectives, though that would be a surprise.
    fn expecting(&self, k: usize) -> Result<Explanation> {
        let mut found = self.with_any_number()?;
        let Recovery { certain, items, status, .. } = &mut found.recovery;
        if *status == Status::Inconsistent || items.len() <= k {
            return Ok(found);
        }
        let may_fit = |size: u64| -> Result<bool> {
            let limits = Limits { items: size as usize, ..self.allowed };
            let (_, witness) = self.any_fit(limits)?;
            Ok(!matches!(witness, Witness::NoFit))
        };
        let fewest = try_least(k.max(certain.len()) as u64, items.len() as u64, may_fit)?;
        found.excess = fewest.map(|size| size as usize).filter(|&size| size > k);
        if found.excess.is_some() {
            // One stray would be enough to make up an item too many.
            let support =
                private_tests(&self.design.columns(&self.survivors)?, self.outcomes.positive())?;
            let before = certain.len();
            certain.retain(|&item| {
                let own = self.column(item).filter(|&test| support.get(test)).count();
                self.negatives[item as usize] == 0 && own >= self.positives(item).min(2)
            });
            if certain.len() < before && *status == Status::Exact {
                *status = Status::Likely;
            }
        }
        Ok(found)
    }

    /// The answer for any number of defectives.
    fn with_any_number(&self) -> Result<Explanation> {
        if let Some(found) = self.fitting(Limits::NONE.items)? {
            return Ok(found);
        }
        self.nearest(Limits::NONE.items)?.map_or_else(|| self.failed(), Ok)
    }

    /// What the sets of at most so many `items` have that fit, if one is found.
    fn fitting(&self, items: usize) -> Result<Option<Explanation>> {
        let limits = Limits { items, ..self.allowed };
        let cost = self.dearest(self.most_wrong());
        let Some(best) = self.best(Limits { cost, costs: self.costs, ..limits })? else {
            return Ok(None);
        };
        // Costs rank the fits, but any test is suspect that the fewest wrong outcomes include.
        self.around(best, limits)
    }

    /// What the near-best sets of at most so many `items` have, unless the best costs too much.
    fn nearest(&self, items: usize) -> Result<Option<Explanation>> {
        let cost = self.dearest(self.most_wrong() + MOST_EXTRA_WRONG);
        let limits = Limits { items, cost, costs: self.costs, ..Limits::NONE };
        let Some(best) = self.best(limits)? else { return Ok(None) };
        let cost = best.cost + self.cheaper();
        let Some(mut found) = self.around(best, Limits { cost, ..limits })? else {
            return Ok(None);
        };

        let Recovery { certain, possible, status, .. } = &mut found.recovery;
        let negatives = |item: &u64| self.negatives[*item as usize];
        // Nothing points to an item that has no positive test.
        let allowed = self.allowed.most_dropouts(0);
        possible.retain(|item| self.positives(*item) > 0 || negatives(item) <= allowed);
        *possible = union(possible, self.likeliest_causes()?);
        certain.retain(|item| negatives(item) == 0);
        *status = Status::Inconsistent;
        Ok(Some(found))
    }

    /// The answer for a run that has failed: a local best, with nothing ruled out.
    fn failed(&self) -> Result<Explanation> {
        let mut tally = Tally::new(self.columns, self.outcomes, self.costs)?;
        tally.descend(1)?;
        let recovery = Recovery {
            certain: Vec::new(),
            items: tally.chosen().into_iter().map(|item| item as u64).collect(),
            possible: missing_at_most(&self.negatives, usize::MAX),
            unexplained: tally.wrong_tests().into_iter().map(u64::from).collect(),
            status: Status::Inconsistent,
        };
        Ok(Explanation { recovery, suspect: Vec::new(), is_unique: false, excess: None })
    }

    /// `best`, with what all the sets within `limits` have.
    fn around(&self, best: Answer, limits: Limits) -> Result<Option<Explanation>> {
        let (candidates, columns) = self.candidates(limits)?;
        let known: Vec<usize> = match self.aim {
            Aim::Smallest => best.items.iter().flat_map(|i| candidates.binary_search(i)).collect(),
            Aim::Possible => Vec::new(),
        };
        let Some(reach) = explain::reach(&columns, self.outcomes, limits, &known)? else {
            return Ok(None);
        };
        // An empty set is no best answer while some item has yet to be ruled out.
        let is_best = best.is_unique && !best.items.is_empty();
        let status = match () {
            () if reach.certain.len() == reach.possible.len() => Status::Exact,
            () if is_best => Status::Likely,
            () => Status::Ambiguous,
        };
        let recovery = Recovery {
            certain: picked(&candidates, &reach.certain),
            possible: picked(&candidates, &reach.possible),
            unexplained: self.outcomes.contradicted(&self.design.measure(&best.items)?)?,
            items: best.items,
            status,
        };
        let suspect = union(&[], reach.suspect.into_iter().map(u64::from));
        Ok(Some(Explanation { recovery, suspect, is_unique: best.is_unique, excess: None }))
    }

    /// The set within `limits` that costs least, and then has the fewest items.
    fn best(&self, limits: Limits) -> Result<Option<Answer>> {
        if self.plain.fits(limits.items) {
            let items = self.plain.best.clone();
            return Ok(Some(Answer { items, cost: 0, is_unique: self.plain.unique }));
        }
        let Some((witness, cost)) = self.cheapest(limits)? else { return Ok(None) };
        if self.aim == Aim::Possible {
            return Ok(Some(Answer { items: witness, cost, is_unique: false }));
        }
        // A cover by parts gets near the smallest where the search for that is cut short.
        let items =
            CoverFit::new(self.design, self.outcomes.positive(), &witness, Vec::new())?.best;
        let limits = Limits { cost, ..limits };
        let (candidates, columns) = self.candidates(limits)?;
        Ok(Some(match explain::best_fit(&columns, self.outcomes, limits)? {
            Some(found) if found.status != Status::Ambiguous || found.best.len() < items.len() => {
                let is_unique = found.status != Status::Ambiguous;
                Answer { items: picked(&candidates, &found.best), cost, is_unique }
            }
            _ => Answer { items, cost, is_unique: false },
        }))
    }

    /// A set within `limits` that costs as little as could be found, and its cost.
    fn cheapest(&self, limits: Limits) -> Result<Option<(Vec<u64>, usize)>> {
        let mut cheapest = None;
        let mut budget = 0;
        // A small budget is quick to search, so it rises until a set fits, and then falls.
        loop {
            let (candidates, witness) = self.any_fit(Limits { cost: budget, ..limits })?;
            budget = match witness {
                Witness::Fit { places, cost } => {
                    cheapest = Some((picked(&candidates, &places), cost));
                    let Some(less) = cost.checked_sub(1) else { return Ok(cheapest) };
                    less
                }
                _ if cheapest.is_some() || budget == limits.cost => return Ok(cheapest),
                Witness::NoFit => (budget + self.cheaper().max(budget / 4)).min(limits.cost),
                Witness::CutShort => limits.cost,
            };
        }
    }

    /// Whether a set fits `limits`, with the candidates that its places stand for.
    fn any_fit(&self, limits: Limits) -> Result<(Vec<u64>, Witness)> {
        let (candidates, columns) = self.candidates(limits)?;
        Ok((candidates, explain::any_fit(&columns, self.outcomes, limits)?))
    }

    /// The items that a set within `limits` may hold, and their columns.
    fn candidates(&self, limits: Limits) -> Result<(Vec<u64>, Columns)> {
        let items = missing_at_most(&self.negatives, limits.most_dropouts(0));
        let mut columns = Columns::default();
        items.iter().try_for_each(|&item| columns.push_slice(self.columns.get(item as usize)))?;
        Ok((items, columns))
    }

    /// For each positive test that holds no survivor, its items with the fewest negative tests.
    fn likeliest_causes(&self) -> Result<Vec<u64>> {
        let uncovered = |item| self.column(item).filter(|&test| self.plain.uncovered.get(test));
        let mut fewest = memory::filled(self.plain.uncovered.len(), usize::MAX, "the causes")?;
        let mut members = Vec::new();
        for (item, &negatives) in (0..).zip(&self.negatives) {
            for test in uncovered(item) {
                if negatives <= fewest[test] {
                    fewest[test] = negatives;
                    members.push((item, test));
                }
            }
        }
        members.retain(|&(item, test)| self.negatives[item as usize] == fewest[test]);
        Ok(members.into_iter().map(|(item, _)| item).collect())
    }

    fn column(&self, item: u64) -> impl Iterator<Item = usize> {
        self.columns.get(item as usize).iter().map(|&test| test as usize)
    }

    fn positives(&self, item: u64) -> usize {
        self.column(item).filter(|&test| self.outcomes.positive().get(test)).count()
    }

    fn most_wrong(&self) -> usize {
        self.allowed.wrong.min(self.allowed.dropouts.saturating_add(self.allowed.strays))
    }

    fn cheaper(&self) -> usize {
        self.costs.dropout.min(self.costs.stray)
    }

    /// The most that so many `wrong` outcomes can cost.
    fn dearest(&self, wrong: usize) -> usize {
        wrong * self.costs.dropout.max(self.costs.stray)
    }
}

/// The items that are in at most `most` negative tests.
fn missing_at_most(negatives: &[usize], most: usize) -> Vec<u64> {
    (0..).zip(negatives).filter(|&(_, &count)| count <= most).map(|(item, _)| item).collect()
}
