//! What a plan will take and find, measured on simulated runs that are called as real ones are.

use std::time::{Duration, Instant};

use super::{Caller, Members, Reading};
use crate::Result;
use crate::pooling::model::Status;

use crate::runtime::{Random, interrupt, threads};

/// Runs stop once both figures have a standard error of at most this share of them.
const PRECISION: f64 = 0.01;

/// A rare run that retests everything must have time to show.
const FEWEST_RUNS: usize = 512;

/// With rare positives, this many runs still leave the share that is found rough.
const MOST_RUNS: usize = 1 << 16;

/// Some plans of thousands of samples take a tenth of a second a run. After the first of these
/// times twice the error will do, and after the second any.
const PATIENCE: Duration = Duration::from_secs(10);
const MOST_TIME: Duration = Duration::from_secs(40);

/// Which samples are positive.
#[derive(Debug, Clone, Copy)]
pub enum Positives {
    /// Each with this chance, whatever the others are.
    Share(f64),
    /// Any so many.
    Count(u64),
}

/// What is assumed of a run. Each test, of a pool or of one sample, errs whatever the others do.
#[derive(Debug, Clone, Copy)]
pub struct Trial {
    /// Which samples are positive.
    pub positives: Positives,
    /// The chance that a test with a positive sample reads positive.
    pub sensitivity: f64,
    /// The chance that a test without one reads negative.
    pub specificity: f64,
}

/// The means of the simulated runs.
#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    /// The tests of a run: its pools, and every retest that the calls ask for.
    pub tests: f64,
    /// The share of the positive samples that are called positive in the end.
    pub found: f64,
    /// The share of the runs in which so many pools were wrong that every sample was retested.
    pub failed: f64,
    /// The larger standard error of `tests` and `found`, as a share of its figure.
    pub error: f64,
}

/// One simulated run.
struct SimulatedRun {
    tests: usize,
    positives: usize,
    found: usize,
    has_failed: bool,
}

impl Caller<'_> {
    /// Simulates runs until their means are precise. Unless time runs short, the same design always
    /// gives the same figures.
    pub fn forecast(mut self, trial: Trial) -> Result<Forecast> {
        self.is_hasty = self.rules.confirms && self.rules.most.is_none();
        let start = Instant::now();
        let mut runs = Vec::new();
        loop {
            let done = runs.len() as u64;
            let seeds = done..done + (done / 8).max(32);
            runs.extend(threads::map(seeds.collect(), |seed| self.simulate(trial, seed))?);
            let forecast = summary(&runs);
            let is_precise = forecast.error <= PRECISION && runs.len() >= FEWEST_RUNS;
            let will_do = forecast.error <= 2.0 * PRECISION && start.elapsed() > PATIENCE;
            if is_precise || will_do || runs.len() >= MOST_RUNS || start.elapsed() > MOST_TIME {
                return Ok(forecast);
            }
        }
    }

    fn simulate(&self, trial: Trial, seed: u64) -> Result<SimulatedRun> {
        interrupt::check()?;
        let mut random = Random::new(seed, "forecast");
        let n = self.design.shape().n as u64;
        let mut truth = Members::new();
        match trial.positives {
            Positives::Share(share) => truth.extend((0..n).filter(|_| random.unit() < share)),
            Positives::Count(count) => {
                while (truth.len() as u64) < count.min(n) {
                    truth.insert(random.below(n));
                }
            }
        }
        let mut test = |is_positive: bool| match is_positive {
            true => random.unit() < trial.sensitivity,
            false => random.unit() >= trial.specificity,
        };
        let items: Vec<u64> = truth.iter().copied().collect();
        let pools = self.design.measure(&items)?.to_bools()?;
        let readings: Vec<Reading> = pools.into_iter().map(|hot| Reading::of(test(hot))).collect();

        let mut verdict = self.reach(&readings)?;
        let has_failed = verdict.status == Status::Inconsistent && verdict.retest.len() as u64 == n;
        let mut tests = readings.len();
        while !verdict.retest.is_empty() {
            let result = |&item: &u64| (item, Some(test(truth.contains(&item))));
            let results: Vec<_> = verdict.retest.iter().map(result).collect();
            tests += results.len();
            verdict = self.retested(&readings, &verdict, &results)?;
        }
        let found = verdict.positive.intersection(&truth).count();
        Ok(SimulatedRun { tests, positives: truth.len(), found, has_failed })
    }
}

fn summary(runs: &[SimulatedRun]) -> Forecast {
    let mean =
        |of: &dyn Fn(&SimulatedRun) -> f64| runs.iter().map(of).sum::<f64>() / runs.len() as f64;
    let standard_error = |deviation: &dyn Fn(&SimulatedRun) -> f64| {
        libm::sqrt(mean(&|run| deviation(run) * deviation(run)) / runs.len() as f64)
    };
    let tests = mean(&|run| run.tests as f64);
    let tests_error = standard_error(&|run| run.tests as f64 - tests) / tests;
    let failed = runs.iter().filter(|run| run.has_failed).count() as f64 / runs.len() as f64;
    let found_per_run = mean(&|run| run.found as f64);
    if found_per_run == 0.0 {
        return Forecast { tests, found: 0.0, failed, error: 1.0 };
    }
    let found = found_per_run / mean(&|run| run.positives as f64);
    let found_error =
        standard_error(&|run| run.found as f64 - found * run.positives as f64) / found_per_run;
    Forecast { tests, found, failed, error: tests_error.max(found_error) }
}
