//! The chance that each sample is positive, from how strong its pools were. It changes no call.
//!
//! A positive sample has a *level*: the logarithm of its load, in doublings above the cut-off. A pool
//! reads at about the level of its strongest sample. This is the sum-product algorithm over those
//! levels, so the chances are a model's, and approximate. A negative pool counts against each of its
//! samples separately.

use libm::{exp, log2};

use super::{Caller, LabVerdict, Members, Reading, any_pool, negatives, samples_with};
use crate::pooling::model::Columns;
use crate::runtime::{interrupt, memory, sort_by_rank};
use crate::{Result, ensure};

/// The chance that a pool misses a strong sample, and that one with no positive reads positive.
const DROPOUT: f64 = 0.03;
const STRAY: f64 = 0.01;

/// The chance that a pool with no positive is doubtful.
const FALSE_DOUBT: f64 = 0.05;

/// The share of values that say nothing of the level, and the deviation of the others in doublings.
const OUTLIERS: f64 = 0.03;
const DEVIATION: f64 = 1.0;

/// A pool misses half the samples of this level. The levels start at twice this.
const FAINT: f64 = -2.0;

/// The one level of a run whose results are words.
const STRONG: f64 = 10.0;

/// Levels are a doubling apart, unless that would make more than this many.
const MOST_LEVELS: usize = 32;

/// A sample in more negative pools than this is weighed by those alone.
const MOST_NEGATIVES: usize = 4;

/// Messages are damped by half, and have settled when none moves by more than this.
const TOLERANCE: f64 = 1e-4;
const MOST_ROUNDS: usize = 100;

/// The model is too rough to tell apart chances above this. A sample that every answer has gets it.
const SURE: f64 = 0.9;

/// No sample is surer than this of being positive, so that no message divides by 0.
const LEAST_CHANCE: f64 = 1e-9;

impl Caller<'_> {
    /// The samples that may be positive, each with its chance, the likeliest first.
    ///
    /// `strengths` has each pool's value in doublings above the cut-off, or NaN. A negative pool that
    /// has one is taken as doubtful. Of two samples that are equally likely to the percent, the one
    /// whose weakest pool is stronger comes first.
    pub fn ranked(
        &self,
        readings: &[Reading],
        strengths: &[f64],
        verdict: &LabVerdict,
    ) -> Result<Vec<(u64, f64)>> {
        ensure!(strengths.len() == readings.len(), Invalid, "each pool needs a strength");
        let weigh = |(&reading, strength): (&Reading, &f64)| match reading {
            Reading::Negative if strength.is_finite() => Reading::Doubtful,
            other => other,
        };
        let weighed: Vec<Reading> = readings.iter().zip(strengths).map(weigh).collect();
        let readings = &weighed[..];
        let items: Vec<u64> = self.candidates(readings, verdict).into_iter().collect();
        let columns = self.design.columns(&items)?;
        let strengths = self.undiluted(strengths);
        let prevalence = (verdict.count.max(1) as f64 / self.design.shape().n as f64).min(0.5);
        let prior = |item| if verdict.singly.contains_key(item) { 0.999 } else { prevalence };
        let priors: Vec<f64> = items.iter().map(prior).collect();
        let mut chances = LevelModel::new(readings, &strengths).chances(&columns, &priors)?;
        for (item, chance) in items.iter().zip(&mut chances) {
            if verdict.unconfirmed.contains(item) {
                *chance = chance.max(SURE);
            }
        }

        let weakest = |place: usize| {
            let own = columns.get(place).iter().map(|&pool| strengths[pool as usize]);
            own.reduce(f64::min).filter(|strength| strength.is_finite()).unwrap_or(0.0)
        };
        // The sort is stable, so the last key counts most.
        let mut order: Vec<usize> = (0..items.len()).collect();
        sort_by_rank(&mut order, |&place| -weakest(place).round() as i64);
        let grade = |chance: f64| (100.0 * log2(chance.clamp(f64::MIN_POSITIVE, SURE))).round();
        sort_by_rank(&mut order, |&place| -grade(chances[place]) as i64);
        Ok(order.into_iter().map(|place| (items[place], chances[place])).collect())
    }

    /// The samples that are not negative, and the negative ones that a dropout or two would hide.
    fn candidates(&self, readings: &[Reading], verdict: &LabVerdict) -> Members {
        let mut items = &(&verdict.positive | &verdict.retest) | &verdict.assumed;
        if let Some(columns) = &self.columns {
            let is_at_risk = |column: &[u32]| {
                negatives(column, readings) <= 2 && any_pool(column, readings, Reading::has_signal)
            };
            items.extend(samples_with(columns, is_at_risk));
        }
        items.retain(|item| verdict.singly.get(item) != Some(&false));
        items
    }

    /// The strengths as they would be if every pool were as large as the largest.
    fn undiluted(&self, strengths: &[f64]) -> Vec<f64> {
        let Some(columns) = &self.columns else { return strengths.to_vec() };
        let mut sizes = vec![0.0; strengths.len()];
        columns.entries().iter().for_each(|&pool| sizes[pool as usize] += 1.0);
        let largest = sizes.iter().copied().fold(1.0, f64::max);
        let shift = |size: f64| log2(size.max(1.0) / largest);
        strengths.iter().zip(sizes).map(|(strength, size)| strength + shift(size)).collect()
    }
}

/// The states of a sample or a pool are: negative, and then each level in rising order.
struct LevelModel<'a> {
    readings: &'a [Reading],
    strengths: &'a [f64],
    levels: Vec<f64>,
    /// The span of the levels, in doublings.
    span: f64,
}

impl<'a> LevelModel<'a> {
    fn new(readings: &'a [Reading], strengths: &'a [f64]) -> Self {
        let finite = || strengths.iter().copied().filter(|strength| strength.is_finite());
        let Some(highest) = finite().reduce(f64::max) else {
            return Self { readings, strengths, levels: vec![STRONG], span: 1.0 };
        };
        let lowest = finite().fold(0.0, f64::min) + 2.0 * FAINT;
        let span = highest.max(0.0) + 1.0 - lowest;
        let count = (span.ceil() as usize).min(MOST_LEVELS);
        let level = |step: usize| lowest + span * (step as f64 + 0.5) / count as f64;
        Self { readings, strengths, levels: (0..count).map(level).collect(), span }
    }

    /// How likely a pool's reading is in each of its states.
    fn likelihoods(&self, pool: usize) -> Vec<f64> {
        let strength = self.strengths[pool];
        let empty = if self.readings[pool].is_doubtful() { FALSE_DOUBT } else { STRAY };
        let at_level = |&level: &f64| {
            let seen = 1.0 - missed(level);
            if !strength.is_finite() {
                return seen;
            }
            // This is relative to a value that is spread evenly over the span.
            let distance = (strength - level) / DEVIATION;
            let density = 0.4 / DEVIATION * exp(-0.5 * distance * distance);
            seen * (OUTLIERS + (1.0 - OUTLIERS) * density * self.span)
        };
        [empty].into_iter().chain(self.levels.iter().map(at_level)).collect()
    }

    /// The weight of each state of a sample, from its prior and its negative pools.
    fn start(&self, column: &[u32], prior: f64) -> Vec<f64> {
        let against = negatives(column, self.readings) as f64;
        let each = prior / self.levels.len() as f64;
        let levels = self.levels.iter().map(|&level| each * libm::pow(missed(level), against));
        [1.0 - prior].into_iter().chain(levels).collect()
    }

    /// For each sample, the pools that it exchanges messages with.
    fn links(&self, columns: &Columns) -> Result<Columns> {
        let mut links = Columns::default();
        for column in columns.iter() {
            let is_weighed = negatives(column, self.readings) <= MOST_NEGATIVES;
            let has_signal = |pool: &u32| is_weighed && self.readings[*pool as usize].has_signal();
            links.push(column.iter().copied().filter(has_signal))?;
        }
        Ok(links)
    }

    /// The chance that each sample of `columns` is positive.
    fn chances(&self, columns: &Columns, priors: &[f64]) -> Result<Vec<f64>> {
        let states = self.levels.len() + 1;
        let links = self.links(columns)?;
        let pools = 0..self.readings.len();
        let likelihoods: Vec<Vec<f64>> = pools.map(|pool| self.likelihoods(pool)).collect();
        let starts: Vec<Vec<f64>> =
            columns.iter().zip(priors).map(|(column, &prior)| self.start(column, prior)).collect();

        // For each link in turn, the sample's word to the pool: its chance of each state or a lower.
        let mut messages = memory::with_capacity(links.entries().len() * states, "the ranking")?;
        for (own, start) in links.iter().zip(&starts) {
            own.iter().for_each(|_| messages.extend(cumulative(start)));
        }
        let mut chances = vec![0.0; columns.len()];
        for _ in 0..MOST_ROUNDS {
            interrupt::check()?;
            let mut products = vec![vec![1.0; states]; self.readings.len()];
            for (&pool, message) in links.entries().iter().zip(messages.chunks(states)) {
                multiply(&mut products[pool as usize], message);
            }
            let mut moved: f64 = 0.0;
            let mut rest = messages.chunks_mut(states);
            for (place, own) in links.iter().enumerate() {
                let mut sent: Vec<&mut [f64]> = rest.by_ref().take(own.len()).collect();
                let reply = |(&pool, message): (&u32, &&mut [f64])| {
                    reply(&products[pool as usize], message, &likelihoods[pool as usize])
                };
                let replies: Vec<Vec<f64>> = own.iter().zip(&sent).map(reply).collect();
                let mut belief = starts[place].clone();
                replies.iter().for_each(|reply| multiply(&mut belief, reply));
                chances[place] = belief[1..].iter().sum::<f64>() / belief.iter().sum::<f64>();
                for (message, reply) in sent.iter_mut().zip(&replies) {
                    moved = moved.max(update_message(message, &belief, reply));
                }
            }
            if moved < TOLERANCE {
                break;
            }
        }
        Ok(chances.into_iter().map(|chance| if chance.is_nan() { 1.0 } else { chance }).collect())
    }
}

/// The chance that a pool misses a sample of some level.
fn missed(level: f64) -> f64 {
    DROPOUT + (1.0 - DROPOUT) / (1.0 + exp(level - FAINT))
}

/// A pool's word to one sample: how likely its reading is in each state of that sample. `product`
/// is of the messages of all its samples, of which `own` is one.
fn reply(product: &[f64], own: &[f64], likelihoods: &[f64]) -> Vec<f64> {
    // The chance that no other sample is above a state.
    let others = |state: usize| product[state] / own[state];
    let mut reply = vec![0.0; own.len()];
    let mut from_stronger = 0.0;
    for state in (0..own.len()).rev() {
        reply[state] = others(state) * likelihoods[state] + from_stronger;
        if state > 0 {
            from_stronger += (others(state) - others(state - 1)).max(0.0) * likelihoods[state];
        }
    }
    reply
}

/// Moves a sample's message to a pool halfway to its belief without that pool's reply. Returns the
/// largest gap that there was between the two.
fn update_message(message: &mut [f64], belief: &[f64], reply: &[f64]) -> f64 {
    let without: Vec<f64> = belief.iter().zip(reply).map(|(all, own)| all / own).collect();
    let mut gap: f64 = 0.0;
    for (old, new) in message.iter_mut().zip(cumulative(&without)) {
        gap = gap.max((new - *old).abs());
        *old = 0.5 * (*old + new);
    }
    gap
}

/// The running shares of some weights.
fn cumulative(weights: &[f64]) -> impl Iterator<Item = f64> {
    let total: f64 = weights.iter().sum();
    weights.iter().scan(0.0, move |sum, weight| {
        *sum += weight;
        Some((*sum / total).max(LEAST_CHANCE))
    })
}

fn multiply(product: &mut [f64], factors: &[f64]) {
    product.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On a graph with no cycle, the chances are those of summing over every state of every sample.
    #[test]
    fn chances_on_a_tree_are_exact() -> Result<()> {
        let readings = [Reading::Positive, Reading::Doubtful, Reading::Positive, Reading::Negative];
        let strengths = [3.0, -1.0, f64::NAN, f64::NAN];
        let pools: [&[u32]; 4] = [&[0], &[0, 1], &[1, 2], &[2, 3]];
        let priors = [0.1, 0.05, 0.2, 0.3];
        let mut columns = Columns::default();
        pools.iter().try_for_each(|column| columns.push_slice(column))?;
        let model = LevelModel::new(&readings, &strengths);

        let states = model.levels.len() + 1;
        let mut total = 0.0;
        let mut positive = [0.0; 4];
        for code in 0..states.pow(4) {
            let state = |item: usize| code / states.pow(item as u32) % states;
            let prior = |item: usize| model.start(pools[item], priors[item])[state(item)];
            let likelihood = |pool: u32| {
                let members = (0..4).filter(|&item| pools[item].contains(&pool));
                model.likelihoods(pool as usize)[members.map(state).max().unwrap_or(0)]
            };
            let weight = (0..4).map(prior).chain((0..3).map(likelihood)).product::<f64>();
            total += weight;
            (0..4).filter(|&item| state(item) > 0).for_each(|item| positive[item] += weight);
        }
        for (chance, weight) in model.chances(&columns, &priors)?.into_iter().zip(positive) {
            assert!((chance - weight / total).abs() < 1e-3, "{chance} is not {}", weight / total);
        }
        Ok(())
    }
}
