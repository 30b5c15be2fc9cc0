//! Belief propagation: a probability for each item, from outcomes that may be wrong.
//!
//! This is the sum-product algorithm on the graph of items and tests, with damped parallel updates.
//! It is exact when the graph has no cycle, and otherwise an approximation whose quality is measured.
//! [`rivals`] corrects the worst that short cycles do.
//!
//! Nearly all items soon become so unlikely that their messages change nothing. They are put to
//! sleep, and a cheap pass now and then wakes any that the others have since made plausible. So most
//! rounds touch a few percent of the matrix.

mod rivals;

use libm::{exp, log, log1p};

use super::{Gaps, across_readings};
use crate::bounds::ln_binomial_tail;
use crate::pooling::model::{Columns, Design, Outcomes, Recovery, Shape, Status, scan};
use crate::runtime::{interrupt, memory, sort_by_rank};
use crate::{BitSet, Result, ensure};

/// The weight of a message's old value. Undamped parallel updates oscillate.
const DAMPING: f64 = 0.5;

/// Messages have converged when none moves by more than this.
const TOLERANCE: f64 = 1e-5;

/// The most probability that all the sleeping items of one pool may hold.
const ASLEEP_PER_POOL: f64 = 1e-3;

/// Rounds between looks at the sleeping items, which also get one on convergence.
const WAKE_EVERY: usize = 16;

/// Rates of error are at least this, so that contradictory outcomes still give finite odds.
const LEAST_ERROR: f64 = 1e-12;

/// Likelihood ratios multiplied before taking a logarithm: with `LEAST_ERROR`, they cannot overflow.
const FACTORS: usize = 24;

/// Odds are kept within e to this power either way.
const LN_ODDS_LIMIT: f64 = 300.0;

/// An item above this probability is possible.
const POSSIBLE: f64 = 0.01;

/// An item between this and its complement leaves the answer ambiguous.
const DOUBT: f64 = 0.1;

/// More wrong outcomes than would happen with this chance make the answer inconsistent.
const IMPLAUSIBLE: f64 = 1e-6;

const WHAT: &str = "belief propagation";

/// The chance that an item is defective, before the tests and whatever the others are.
#[derive(Debug, Clone, Copy)]
pub enum Prior<'a> {
    /// One for all the items.
    Same(f64),
    /// One for each item.
    Each(&'a [f64]),
}

/// What is assumed of the tests and the items.
#[derive(Debug, Clone, Copy)]
pub struct BeliefModel<'a> {
    /// The chance that a test with a defective reads positive.
    pub sensitivity: f64,
    /// The chance that a test without one reads negative.
    pub specificity: f64,
    /// The default is k/n, or without a k an estimate from the share of positive tests.
    pub prior: Option<Prior<'a>>,
    /// The most rounds of messages.
    pub rounds: usize,
}

/// A probability for each item.
struct Beliefs {
    /// By item.
    probabilities: Vec<f64>,
    /// Whether the messages settled within the rounds allowed.
    converged: bool,
}

/// What one test tells an item, given the chance `clear` that its other items are all clear: the
/// odds of being defective are multiplied by `1 / (1 + slope · clear)`.
#[derive(Clone, Copy)]
struct Test {
    slope: f64,
    /// The chance that all of its items are clear.
    clear: f64,
}

struct Graph<'a> {
    columns: &'a Columns,
    tests: Vec<Test>,
    prior: Prior<'a>,
    /// The log-odds of the prior: one for all the items, or one for each.
    ln_priors: Vec<f64>,
    /// The log-odds below which an item sleeps.
    ln_sleep: f64,
    ln_odds: Vec<f64>,
    awake: Vec<usize>,
    /// For each test of each awake item in turn, the item's word to it on its chance of being clear.
    messages: Vec<f64>,
}

/// For each run in `flags`, as in [`super::decode_many`], an answer and each item's probability.
///
/// If the tests are taken never to err, the answer is that of the design's own decoder.
pub fn decode_many(
    design: &dyn Design,
    flags: &[u8],
    gaps: Gaps<'_>,
    model: BeliefModel<'_>,
) -> Result<Vec<(Recovery, Vec<f64>)>> {
    let columns = scan::all_columns(design)?;
    model.check(columns.len())?;
    let decode = |outcomes: &Outcomes| decode(design, &columns, outcomes, model);
    super::each_run(design.shape(), flags, gaps, 1, |outcomes| {
        let (mut found, probabilities) = decode(outcomes)?;
        let decode_reading = |reading: &Outcomes| decode(reading).map(|(found, _)| found);
        across_readings(outcomes, &mut found, &decode_reading)?;
        Ok((found, probabilities))
    })
}

impl BeliefModel<'_> {
    fn check(self, items: usize) -> Result<()> {
        let Self { sensitivity, specificity, .. } = self;
        ensure!(
            sensitivity <= 1.0 && specificity <= 1.0 && sensitivity + specificity > 1.0,
            Invalid,
            "sensitivity and specificity must each be at most 1, and sum to more than 1"
        );
        let chances = match &self.prior {
            None => &[],
            Some(Prior::Same(chance)) => std::slice::from_ref(chance),
            Some(Prior::Each(chances)) => {
                let given = chances.len();
                ensure!(
                    given == items,
                    Invalid,
                    "prevalence has {given} values, but the design has {items} items"
                );
                *chances
            }
        };
        let is_chance = |&chance: &f64| chance > 0.0 && chance < 1.0;
        ensure!(chances.iter().all(is_chance), Invalid, "prevalence must be above 0 and below 1");
        Ok(())
    }
}

fn decode(
    design: &dyn Design,
    columns: &Columns,
    outcomes: &Outcomes,
    model: BeliefModel<'_>,
) -> Result<(Recovery, Vec<f64>)> {
    let prior = match (model.prior, design.shape().k) {
        (Some(prior), _) => prior,
        (None, Some(k)) => Prior::Same((k as f64 / columns.len() as f64).min(0.5)),
        (None, None) => Prior::Same(estimate_prevalence(columns, outcomes, model)),
    };
    let beliefs = beliefs(columns, outcomes, model, prior)?;
    let found = match model.sensitivity == 1.0 && model.specificity == 1.0 {
        true => design.decode(outcomes)?,
        false => beliefs.recovery(design.shape(), columns, outcomes, model)?,
    };
    Ok((found, beliefs.probabilities))
}

/// The prevalence at which a pool of the mean size would read positive as often as these did.
fn estimate_prevalence(columns: &Columns, outcomes: &Outcomes, model: BeliefModel<'_>) -> f64 {
    let n = columns.len() as f64;
    let tests = outcomes.positive().len() as f64;
    let known = tests - outcomes.unknown().count() as f64;
    let share = (outcomes.positive().count() as f64 + 0.5) / (known + 1.0);
    let clear = (model.sensitivity - share) / (model.sensitivity + model.specificity - 1.0);
    let pool_size = (columns.entries().len() as f64 / tests).max(1.0);
    (-libm::expm1(log(clear.max(0.5 / tests)) / pool_size)).clamp(0.5 / n, 0.5)
}

fn beliefs(
    columns: &Columns,
    outcomes: &Outcomes,
    model: BeliefModel<'_>,
    prior: Prior<'_>,
) -> Result<Beliefs> {
    let rounds = model.rounds;
    let mut graph = Graph::new(columns, outcomes, model, prior)?;
    graph.wake(true)?;
    let mut converged = false;
    for round in 1..=rounds {
        interrupt::check()?;
        let settled = graph.pass_messages()? < TOLERANCE;
        let is_due = settled || round % WAKE_EVERY == 0 || round == rounds;
        let woke_any = is_due && graph.wake(false)?;
        converged = settled && !woke_any;
        if converged {
            break;
        }
    }
    let mut probabilities = memory::copied(&graph.ln_odds, WHAT)?;
    probabilities.iter_mut().for_each(|value| *value = 1.0 / (1.0 + exp(-*value)));
    rivals::share(&graph, &mut probabilities)?;
    Ok(Beliefs { probabilities, converged })
}

/// For each test, ln of the chance that all its items are clear, and then the log-odds of the
/// `prior`. `sizes` has the number of items in each test.
fn before_any_test(
    columns: &Columns,
    sizes: &[u32],
    prior: Prior<'_>,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut ln_clear = memory::filled(sizes.len(), 0.0, WHAT)?;
    let mut ln_priors = match prior {
        Prior::Same(chance) => {
            for (sum, &size) in ln_clear.iter_mut().zip(sizes) {
                *sum = f64::from(size) * log1p(-chance);
            }
            vec![chance]
        }
        Prior::Each(chances) => {
            for (column, &chance) in columns.iter().zip(chances) {
                let own = log1p(-chance);
                column.iter().for_each(|&test| ln_clear[test as usize] += own);
            }
            memory::copied(chances, WHAT)?
        }
    };
    ln_priors.iter_mut().for_each(|value| *value = log(*value / (1.0 - *value)));
    Ok((ln_clear, ln_priors))
}

impl<'a> Graph<'a> {
    fn new(
        columns: &'a Columns,
        outcomes: &Outcomes,
        model: BeliefModel<'_>,
        prior: Prior<'a>,
    ) -> Result<Self> {
        let missed = (1.0 - model.sensitivity).max(LEAST_ERROR);
        let stray = (1.0 - model.specificity).max(LEAST_ERROR);
        let count = outcomes.positive().len();
        let mut sizes = memory::filled(count, 0u32, WHAT)?;
        columns.entries().iter().for_each(|&test| sizes[test as usize] += 1);
        let (ln_clear, ln_priors) = before_any_test(columns, &sizes, prior)?;

        let mut tests = memory::with_capacity(count, WHAT)?;
        tests.extend(ln_clear.iter().enumerate().map(|(test, &ln_clear)| {
            let slope = match (outcomes.positive().get(test), outcomes.open().get(test)) {
                (true, _) => stray / (1.0 - missed) - 1.0,
                (false, true) => 0.0,
                (false, false) => (1.0 - stray) / missed - 1.0,
            };
            Test { slope, clear: exp(ln_clear) }
        }));
        let largest = sizes.iter().copied().max().unwrap_or(1).max(1);
        Ok(Self {
            columns,
            tests,
            prior,
            ln_priors,
            // To a negative test an item's odds look higher, by that test's own verdict.
            ln_sleep: log(ASLEEP_PER_POOL * missed.max(POSSIBLE) / f64::from(largest)),
            ln_odds: memory::filled(columns.len(), 0.0, WHAT)?,
            awake: Vec::new(),
            messages: Vec::new(),
        })
    }

    fn ln_prior(&self, item: usize) -> f64 {
        *self.ln_priors.get(item).unwrap_or(&self.ln_priors[0])
    }

    /// Works out the odds of the sleeping items, and wakes those that matter. Returns whether there
    /// were any. At the start the tests count every item at its prior, and later a sleeper as clear.
    fn wake(&mut self, is_start: bool) -> Result<bool> {
        // A test is read once for all its items. If their priors differ, it is read as for a clear one.
        let message = match self.prior {
            Prior::Same(chance) if is_start => 1.0 - chance,
            _ => 1.0,
        };
        let mut evidence = memory::with_capacity(self.tests.len(), WHAT)?;
        evidence.extend(self.tests.iter().map(|test| log(test.against(message))));
        let mut is_awake = BitSet::new(self.columns.len())?;
        self.awake.iter().for_each(|&item| is_awake.set(item));
        let before = self.awake.len();
        for item in is_awake.complement()?.ones() {
            let column = self.columns.get(item);
            // Four sums, so that the additions do not wait on each other.
            let (fours, rest) = column.as_chunks::<4>();
            let mut sums = [0.0; 4];
            for four in fours {
                (0..4).for_each(|lane| sums[lane] += evidence[four[lane] as usize]);
            }
            let rest: f64 = rest.iter().map(|&test| evidence[test as usize]).sum();
            self.ln_odds[item] = self.ln_prior(item) - sums.iter().sum::<f64>() - rest;
            if self.ln_odds[item] > self.ln_sleep + 1.0 {
                memory::reserve(&mut self.awake, 1, WHAT)?;
                memory::reserve(&mut self.messages, column.len(), WHAT)?;
                self.awake.push(item);
                let own = match self.prior {
                    Prior::Each(chances) if is_start => 1.0 - chances[item],
                    _ => message,
                };
                self.messages.extend(column.iter().map(|_| own));
            }
        }
        Ok(self.awake.len() > before)
    }

    /// One round over the awake items. Returns the most that a message moved.
    fn pass_messages(&mut self) -> Result<f64> {
        let mut clear = memory::filled(self.tests.len(), 1.0, WHAT)?;
        let mut against = Vec::new();
        let mut moved = 0.0f64;
        let mut read = 0;
        let mut written = 0;
        let mut kept = 0;
        for place in 0..self.awake.len() {
            if place % (1 << 14) == (1 << 14) - 1 {
                interrupt::check()?;
            }
            let item = self.awake[place];
            let column = self.columns.get(item);
            let own = read..read + column.len();
            read = own.end;
            let edges = column.iter().zip(&self.messages[own.clone()]);
            against.clear();
            against
                .extend(edges.map(|(&test, &message)| self.tests[test as usize].against(message)));
            let evidence: f64 =
                against.chunks(FACTORS).map(|some| log(some.iter().product())).sum();
            self.ln_odds[item] = self.ln_prior(item) - evidence;
            if self.ln_odds[item] < self.ln_sleep {
                moved = self.messages[own].iter().fold(moved, |moved, old| moved.max(1.0 - old));
                continue;
            }

            let odds = exp(self.ln_odds[item].min(LN_ODDS_LIMIT));
            self.messages.copy_within(own, written);
            let messages = &mut self.messages[written..][..column.len()];
            for ((message, against), &test) in messages.iter_mut().zip(&against).zip(column) {
                let step = 1.0 / (1.0 + odds * against) - *message;
                moved = if step.abs() > moved { step.abs() } else { moved };
                *message = (*message + (1.0 - DAMPING) * step).max(LEAST_ERROR * LEAST_ERROR);
                clear[test as usize] *= *message;
            }
            self.awake[kept] = item;
            written += column.len();
            kept += 1;
        }
        self.awake.truncate(kept);
        self.messages.truncate(written);
        self.tests.iter_mut().zip(clear).for_each(|(test, clear)| test.clear = clear);
        Ok(moved)
    }
}

impl Test {
    /// What it divides the odds of an item by, if that item's own word was `message`.
    #[inline(always)]
    fn against(self, message: f64) -> f64 {
        1.0 + self.slope * (self.clear / message).min(1.0)
    }
}

impl Beliefs {
    /// The items that are more likely defective than not, at most k of them.
    fn recovery(
        &self,
        shape: Shape,
        columns: &Columns,
        outcomes: &Outcomes,
        model: BeliefModel<'_>,
    ) -> Result<Recovery> {
        let chance = |item: &u64| self.probabilities[*item as usize];
        let possible: Vec<u64> =
            (0..=shape.last_item()).filter(|item| chance(item) > POSSIBLE).collect();
        let mut items: Vec<u64> =
            possible.iter().copied().filter(|item| chance(item) > 0.5).collect();
        let sure = items.iter().filter(|item| chance(item) >= 1.0 - DOUBT).count();
        if sure <= shape.most_items() {
            // The bits of positive floats are in the order of their values.
            sort_by_rank(&mut items, |item| -(chance(item).to_bits() as i64));
            items.truncate(shape.most_items());
            items.sort_unstable();
        }

        let mut expected = BitSet::new(shape.tests)?;
        for &item in &items {
            columns.get(item as usize).iter().for_each(|&test| expected.set(test as usize));
        }
        let unexplained = outcomes.contradicted(&expected)?;
        let dropouts = unexplained.iter().filter(|&&test| expected.get(test as usize)).count();
        let strays = unexplained.len() - dropouts;
        let implausible = |tests: usize, rate: f64, wrong: usize| {
            ln_binomial_tail(tests as f64, rate, wrong as f64) < log(IMPLAUSIBLE)
        };
        let held = expected.count();
        let too_many_errors = implausible(held, 1.0 - model.sensitivity, dropouts)
            || implausible(shape.tests - held, 1.0 - model.specificity, strays);
        // Many items that are each unlikely add up, as when their tests are unknown.
        let unsure: f64 = self.probabilities.iter().filter(|&&p| p < 1.0 - DOUBT).sum();

        let status = match () {
            () if sure > shape.most_items() => Status::Inconsistent,
            () if unsure > DOUBT || !self.converged => Status::Ambiguous,
            () if too_many_errors => Status::Inconsistent,
            () => Status::Likely,
        };
        Ok(Recovery { certain: Vec::new(), items, possible, unexplained, status })
    }
}
