//! A function of many switches as a few interactions, fitted to whatever samples there are.
//!
//! A term is a set of variables, and stands for the product of their signs: +1 for on, −1 for off.
//! Terms join by stepwise regression. The candidates are one variable away from a term that is
//! already there, since what interacts nearly always matters by itself too. `candidates` prices them.
//!
//! Many small effects are better shrunk than chosen among. So the model may also take every single
//! variable under a `ridge`, or be only that, and `widening` adds many small interactions. A fifth of the
//! samples is held out, to choose among those and to measure the result, and then other fifths if that
//! left doubt. The choice is then fitted to all the samples. Nothing is proved.
//!
//! ```
//! use sparserec::spectral::fit_interactions;
//!
//! // All masks of 6 variables, a byte a variable. The value is 1 if switches 1 and 4 differ.
//! let masks: Vec<u8> = (0..64u8).flat_map(|mask| (0..6).map(move |bit| mask >> bit & 1)).collect();
//! let values: Vec<f64> = masks.chunks(6).map(|mask| f64::from(mask[1] ^ mask[4])).collect();
//!
//! let found = fit_interactions(&masks, &values, 0, usize::MAX, 0)?;
//! assert_eq!(found.terms, [vec![], vec![1, 4]]);
//! assert!(found.r2 > 0.999);
//! # Ok::<(), sparserec::Error>(())
//! ```

mod candidates;
mod choice;
mod parities;
mod ridge;
mod switches;
mod widening;

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::greedy::{self, energy, signs};
use crate::runtime::{memory, sort_by_rank};
use crate::{Result, ensure};
use choice::{Choice, Fold};
use parities::Parities;
use switches::Switches;

/// The most variables.
pub const MAX_VARIABLES: usize = 1 << 20;

/// One different mask in this many is held out.
const HELD_OUT: usize = 5;

/// Fifths are held out until R² has about this standard error, or chance would choose the model.
const R2_ERROR: f64 = 0.03;

/// A residual below this share of the values is taken for rounding errors.
const PRECISION: f64 = 1e-13;

/// A fitted function.
#[derive(Debug, Clone, PartialEq)]
pub struct Interactions {
    /// The variables of each term, in order. The constant is first, and then the largest.
    pub terms: Vec<Vec<u32>>,
    /// What the product of each term's signs is multiplied by.
    pub values: Vec<f64>,
    /// 1 less the mean squared error on held-out samples, over the variance of all values.
    pub r2: f64,
}

/// Fits `values`. `masks` has a row for each, with a byte for each variable that is not 0 if it is on.
///
/// The first `aids` samples are never held out, so the choice and R² are for masks like the others.
pub fn fit_interactions(
    masks: &[u8],
    values: &[f64],
    aids: usize,
    max_degree: usize,
    seed: u64,
) -> Result<Interactions> {
    let n = masks.len().checked_div(values.len()).unwrap_or(0);
    ensure!(
        (1..=MAX_VARIABLES).contains(&n) && n * values.len() == masks.len(),
        Invalid,
        "there must be a mask for each value, with from 1 to {MAX_VARIABLES} variables"
    );
    ensure!(max_degree >= 1, Invalid, "max_degree must be at least 1");
    ensure!(aids < values.len(), Invalid, "there must be samples to hold out");
    let (mut values, scale) = greedy::normalised(values, "the values")?;
    let floor = energy(&values) * PRECISION * PRECISION;
    let judged = (values.len() - aids) as f64;
    let mean = values[aids..].iter().sum::<f64>() / judged;
    values.iter_mut().for_each(|value| *value -= mean);
    let variance = energy(&values[aids..]).max(floor) / judged;

    let (order, fifths) = shuffled(masks, n, aids, seed)?;
    let part = |samples: &[usize]| {
        let values = samples.iter().map(|&sample| values[sample]).collect();
        Ok(Parities::new(Switches::new(masks, n, samples)?, values, max_degree))
    };
    let mut folds = Vec::new();
    let mut held = 0;
    for fifth in fifths {
        let others = [&order[..fifth.start], &order[fifth.end..]].concat();
        held += fifth.len();
        folds.push(Fold::new(part(&others)?, part(&order[fifth])?, floor)?);
        let unexplained = folds.iter().map(|fold| fold.error).sum::<f64>() / held as f64;
        if unexplained * (2.0 / held as f64).sqrt() <= R2_ERROR * variance {
            break;
        }
    }
    let choice = Choice::new(&mut folds, variance, floor)?;

    let mut all = part(&order)?;
    let mut model = choice.fit(&mut all, &folds[0], floor)?;
    // The constant costs nothing, so it is always there.
    model[0].value += mean;
    greedy::rank(&mut model[1..], |term| term.value.abs());
    Ok(Interactions {
        terms: model.iter().map(|term| all.variables(term.index).to_vec()).collect(),
        values: model.iter().map(|term| term.value / scale).collect(),
        r2: if choice.error <= floor { 1.0 } else { 1.0 - choice.error / held as f64 / variance },
    })
}

/// The sum of the terms at each mask of `n` variables.
pub fn predict(terms: &[Vec<u32>], values: &[f64], masks: &[u8], n: usize) -> Result<Vec<f64>> {
    let is_known = terms.iter().flatten().all(|&variable| (variable as usize) < n);
    ensure!(n > 0 && is_known, Invalid, "a term has a variable that the masks lack");
    let mut sums = memory::filled(masks.len() / n, 0.0, "the predictions")?;
    // A block's sums stay in the nearest cache while every term is added to them.
    let samples: Vec<_> = (0..2048).collect();
    for (sums, masks) in sums.chunks_mut(samples.len()).zip(masks.chunks(samples.len() * n)) {
        let switches = Switches::new(masks, n, &samples[..sums.len()])?;
        for (variables, &value) in terms.iter().zip(values) {
            signs::add(sums, &switches.column(variables)?, value);
        }
    }
    Ok(sums)
}

/// The samples in a random order, and the stretches of it to hold out. Equal masks stay together,
/// or the held-out ones would have been seen. The aids come last.
fn shuffled(
    masks: &[u8],
    n: usize,
    aids: usize,
    seed: u64,
) -> Result<(Vec<usize>, Vec<Range<usize>>)> {
    let hashes: Vec<_> = masks.chunks(n).map(|mask| xxh3_64_with_seed(mask, seed)).collect();
    let mut order: Vec<_> = (aids..hashes.len()).collect();
    sort_by_rank(&mut order, |&sample| hashes[sample] as i64);
    let groups = || order.chunk_by(|&a, &b| hashes[a] == hashes[b]);
    let count = groups().count();
    ensure!(count >= 2, Invalid, "there must be at least 2 different masks");
    let end = |fifth: usize| groups().take(count * fifth / HELD_OUT).map(<[_]>::len).sum();
    let fifths = (0..HELD_OUT).map(|fifth| end(fifth)..end(fifth + 1));
    let fifths = fifths.filter(|fifth| !fifth.is_empty()).collect();
    order.extend(0..aids);
    Ok((order, fifths))
}
