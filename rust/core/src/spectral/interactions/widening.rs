//! The many small interactions of a smooth function, such as a logistic model or a neural network.
//!
//! None stands above the noise, but together they matter, and they lie among the variables that
//! matter most. So pairs and triples of those join the model, each under a normal prior whose
//! variance is the product of its variables' weights. The constants were tuned on masked models of
//! scikit-learn's data sets, where this gained up to 0.1 in R².

use std::collections::HashSet;

use super::parities::Parities;
use super::ridge;
use crate::Result;
use crate::greedy::{self, Term};

/// The most pairs and triples that join, and how many variables each kind is made from.
const MOST_ADDED: usize = 1024;
const IN_PAIRS: usize = 64;
const IN_TRIPLES: usize = 24;

/// A variable's weight is its share of the model's energy to this power, and a little for all.
const FLATTENING: f64 = 0.85;
const FOR_ALL: f64 = 0.1;

/// A triple's prior is this many times the product of its weights.
const TRIPLE: f64 = 3.0;

/// The shares of the model's error that are put down to interactions, to other single variables,
/// and to noise.
const INTERACTIONS: f64 = 0.7;
const SINGLES: f64 = 0.2;
const NOISE: f64 = 0.3;

/// A closer fit took longer, and predicted no better.
const TOLERANCE: f64 = 2e-3;

/// Returns `model` with more terms. Its first is the constant, and `error` is its mean squared error.
pub(super) fn widened(
    samples: &mut Parities,
    model: &[Term<f64>],
    error: f64,
) -> Result<Vec<Term<f64>>> {
    let known: HashSet<u64> = model.iter().map(|term| term.index).collect();
    let mut wider = model.to_vec();
    let mut variances: Vec<_> = model.iter().map(|term| term.value * term.value).collect();
    variances[0] = f64::INFINITY;

    let mut interactions = Vec::new();
    for (variables, prior) in likeliest(samples, model) {
        let index = samples.intern(&variables)?;
        if !known.contains(&index) && interactions.len() < MOST_ADDED {
            interactions.push((index, prior));
        }
    }
    let total: f64 = interactions.iter().map(|&(_, prior)| prior).sum();
    for (index, prior) in interactions {
        wider.push(Term { index, value: 0.0 });
        variances.push(INTERACTIONS * error * prior / total);
    }
    for variable in 0..samples.n() as u32 {
        let index = samples.intern(&[variable])?;
        if !known.contains(&index) {
            wider.push(Term { index, value: 0.0 });
            variances.push(SINGLES * error / samples.n() as f64);
        }
    }

    let least = 1e-12 * error;
    let penalties: Vec<_> = variances.iter().map(|own| NOISE * error / own.max(least)).collect();
    ridge::fit(samples, &mut wider, &penalties, TOLERANCE)?;
    Ok(wider)
}

/// Pairs and triples of the variables that matter most, with their priors, the largest first.
fn likeliest(samples: &Parities, model: &[Term<f64>]) -> Vec<(Vec<u32>, f64)> {
    let weights = weights(samples, model);
    let mut top: Vec<u32> = (0..samples.n() as u32).collect();
    greedy::rank(&mut top, |&variable| weights[variable as usize]);
    top.truncate(IN_PAIRS);

    let mut terms = Vec::new();
    let mut offer = |mut variables: Vec<u32>, factor: f64| {
        if variables.len() <= samples.max_degree() {
            let prior: f64 = variables.iter().map(|&own| weights[own as usize]).product();
            variables.sort_unstable();
            terms.push((variables, factor * prior));
        }
    };
    for (last, &third) in top.iter().enumerate() {
        for (middle, &second) in top[..last].iter().enumerate() {
            offer(vec![second, third], 1.0);
            if last < IN_TRIPLES {
                top[..middle].iter().for_each(|&first| offer(vec![first, second, third], TRIPLE));
            }
        }
    }
    greedy::rank(&mut terms, |&(_, prior)| prior);
    terms.truncate(MOST_ADDED + model.len());
    terms
}

fn weights(samples: &Parities, model: &[Term<f64>]) -> Vec<f64> {
    let mut energies = vec![0.0; samples.n()];
    for term in model {
        for &variable in samples.variables(term.index) {
            energies[variable as usize] += term.value * term.value;
        }
    }
    // `libm` rounds alike on every platform.
    let flattened: Vec<_> = energies.iter().map(|&own| libm::pow(own, FLATTENING)).collect();
    let total = flattened.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    flattened.iter().map(|own| own / total + FOR_ALL / samples.n() as f64).collect()
}
