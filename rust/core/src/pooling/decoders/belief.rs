//! Belief propagation: a probability for each item, from outcomes that may be wrong.
//!
//! This is the sum-product algorithm on the graph of items and tests, with damped parallel updates.
//! It is exact when the graph has no cycle, and otherwise an approximation whose quality is measured.
//!
//! Nearly all items soon become so unlikely that their messages change nothing. They are put to
//! sleep, and a cheap pass now and then wakes any that the others have since made plausible. So most
//! rounds touch a few percent of the matrix.

use libm::{exp, log};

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

/// What is assumed of the tests and the items.
#[derive(Debug, Clone, Copy)]
pub struct Model {
    /// The chance that a test with a defective reads positive.
    pub sensitivity: f64,
    /// The chance that a test without one reads negative.
    pub specificity: f64,
    /// The chance that an item is defective, independently of the others. The default is k/n, or
    /// without a k an estimate from the share of positive tests.
    pub prevalence: Option<f64>,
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
    ln_prior: f64,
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
    unknown: &[u64],
    model: Model,
) -> Result<Vec<(Recovery, Vec<f64>)>> {
    let columns = scan::all_columns(design)?;
    super::each_run(design.shape(), flags, unknown, 1, |run| decode(design, &columns, run, model))
}

fn decode(
    design: &dyn Design,
    columns: &Columns,
    outcomes: &Outcomes,
    model: Model,
) -> Result<(Recovery, Vec<f64>)> {
    let given = model.prevalence.or(design
        .shape()
        .k
        .map(|k| k as f64 / columns.len() as f64)
        .map(|p| p.min(0.5)));
    let prevalence = given.unwrap_or_else(|| estimate_prevalence(columns, outcomes, model));
    let beliefs = beliefs(columns, outcomes, model, prevalence)?;
    let found = match model.sensitivity == 1.0 && model.specificity == 1.0 {
        true => design.decode(outcomes)?,
        false => beliefs.recovery(design.shape(), columns, outcomes, model)?,
    };
    Ok((found, beliefs.probabilities))
}

/// The prevalence at which a pool of the mean size would read positive as often as these did.
fn estimate_prevalence(columns: &Columns, outcomes: &Outcomes, model: Model) -> f64 {
    let (n, tests) = (columns.len() as f64, outcomes.positive().len() as f64);
    let known = tests - outcomes.unknown().count() as f64;
    let share = (outcomes.positive().count() as f64 + 0.5) / (known + 1.0);
    let clear = (model.sensitivity - share) / (model.sensitivity + model.specificity - 1.0);
    let pool_size = (columns.entries().len() as f64 / tests).max(1.0);
    (-libm::expm1(log(clear.max(0.5 / tests)) / pool_size)).clamp(0.5 / n, 0.5)
}

fn beliefs(
    columns: &Columns,
    outcomes: &Outcomes,
    model: Model,
    prevalence: f64,
) -> Result<Beliefs> {
    let Model { sensitivity, specificity, rounds, .. } = model;
    ensure!(
        sensitivity <= 1.0 && specificity <= 1.0 && sensitivity + specificity > 1.0,
        Invalid,
        "sensitivity and specificity must each be at most 1, and sum to more than 1"
    );
    ensure!(
        prevalence > 0.0 && prevalence < 1.0,
        Invalid,
        "prevalence must be above 0 and below 1"
    );
    let mut graph = Graph::new(columns, outcomes, model, prevalence)?;
    graph.wake(1.0 - prevalence)?;
    let mut converged = false;
    for round in 1..=rounds {
        interrupt::check()?;
        let settled = graph.pass_messages()? < TOLERANCE;
        let is_due = settled || round % WAKE_EVERY == 0 || round == rounds;
        let woke_any = is_due && graph.wake(1.0)?;
        converged = settled && !woke_any;
        if converged {
            break;
        }
    }
    let mut probabilities = graph.ln_odds;
    probabilities.iter_mut().for_each(|value| *value = 1.0 / (1.0 + exp(-*value)));
    Ok(Beliefs { probabilities, converged })
}

impl<'a> Graph<'a> {
    fn new(
        columns: &'a Columns,
        outcomes: &Outcomes,
        model: Model,
        prevalence: f64,
    ) -> Result<Self> {
        let missed = (1.0 - model.sensitivity).max(LEAST_ERROR);
        let stray = (1.0 - model.specificity).max(LEAST_ERROR);
        let count = outcomes.positive().len();
        let mut sizes = memory::filled(count, 0u32, WHAT)?;
        columns.entries().iter().for_each(|&test| sizes[test as usize] += 1);

        let mut tests = memory::with_capacity(count, WHAT)?;
        tests.extend(sizes.iter().enumerate().map(|(test, &size)| {
            let slope = match (outcomes.positive().get(test), outcomes.open().get(test)) {
                (true, _) => stray / (1.0 - missed) - 1.0,
                (false, true) => 0.0,
                (false, false) => (1.0 - stray) / missed - 1.0,
            };
            Test { slope, clear: exp(f64::from(size) * libm::log1p(-prevalence)) }
        }));
        let largest = sizes.iter().copied().max().unwrap_or(1).max(1);
        Ok(Self {
            columns,
            tests,
            ln_prior: log(prevalence / (1.0 - prevalence)),
            // To a negative test an item's odds look higher, by that test's own verdict.
            ln_sleep: log(ASLEEP_PER_POOL * missed.max(POSSIBLE) / f64::from(largest)),
            ln_odds: memory::filled(columns.len(), 0.0, WHAT)?,
            awake: Vec::new(),
            messages: Vec::new(),
        })
    }

    /// Works out the odds of the sleeping items, whose messages are all `message`, and wakes those
    /// that matter. Returns whether there were any.
    fn wake(&mut self, message: f64) -> Result<bool> {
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
            self.ln_odds[item] = self.ln_prior - sums.iter().sum::<f64>() - rest;
            if self.ln_odds[item] > self.ln_sleep + 1.0 {
                memory::reserve(&mut self.awake, 1, WHAT)?;
                memory::reserve(&mut self.messages, column.len(), WHAT)?;
                self.awake.push(item);
                self.messages.extend(column.iter().map(|_| message));
            }
        }
        Ok(self.awake.len() > before)
    }

    /// One round over the awake items. Returns the most that a message moved.
    fn pass_messages(&mut self) -> Result<f64> {
        let mut clear = memory::filled(self.tests.len(), 1.0, WHAT)?;
        let (mut against, mut moved) = (Vec::new(), 0.0f64);
        let (mut read, mut written, mut kept) = (0, 0, 0);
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
            self.ln_odds[item] = self.ln_prior - evidence;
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
            (written, kept) = (written + column.len(), kept + 1);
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
        model: Model,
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
        items
            .iter()
            .flat_map(|&item| columns.get(item as usize))
            .for_each(|&t| expected.set(t as usize));
        let unexplained = outcomes.contradicted(&expected)?;
        let dropped = unexplained.iter().filter(|&&test| expected.get(test as usize)).count();
        let implausible = |tests: usize, rate: f64, wrong: usize| {
            ln_binomial_tail(tests as f64, rate, wrong as f64) < log(IMPLAUSIBLE)
        };
        let held = expected.count();
        let too_many_errors = implausible(held, 1.0 - model.sensitivity, dropped)
            || implausible(
                shape.tests - held,
                1.0 - model.specificity,
                unexplained.len() - dropped,
            );
        // Many items that are each unlikely add up, as when their tests are unknown.
        let in_doubt = self.probabilities.iter().filter(|&&p| p < 1.0 - DOUBT).sum::<f64>() > DOUBT;

        let status = match () {
            () if sure > shape.most_items() => Status::Inconsistent,
            () if in_doubt || !self.converged => Status::Ambiguous,
            () if too_many_errors => Status::Inconsistent,
            () => Status::Likely,
        };
        Ok(Recovery { certain: Vec::new(), items, possible, unexplained, status })
    }
}
