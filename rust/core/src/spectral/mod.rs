//! The k largest Walsh-Hadamard or Fourier coefficients of a signal, from few of its samples.
//!
//! Three methods share the work, and [`sparse_transform`] picks among them:
//!
//! - `hashing` follows Gilbert and Strauss, section 5: permute the spectrum, hash it into buckets
//!   by subsampling, name the coefficients that are alone in theirs, subtract them and repeat.
//! - `pursuit` fits uniformly random samples greedily. It needs the fewest samples, but takes dense
//!   transforms.
//! - The dense transform itself, where that is cheaper.
//!
//! The promise is measured, not proved: a coefficient among the k largest is found if it has at
//! least 1/(2k) of the energy that lies outside them. Inside this module a signal is the plain sum
//! of its terms, so a term's value is its coefficient over the length.
//!
//! [`tones`] finds frequencies that lie between bins. [`fit_interactions`] fits Walsh terms of any
//! number of variables to samples that were taken already.
//!
//! ```
//! use sparserec::spectral::{Complex64, Fourier, Request, sparse_transform};
//!
//! let turn = std::f64::consts::TAU / 4096.0;
//! let tone: Vec<_> = (0..4096).map(|t| Complex64::cis(turn * 440.0 * f64::from(t))).collect();
//! let request = Request { k: 1, max_samples: u64::MAX, costly: false, seed: 0 };
//!
//! let found = sparse_transform(&Fourier::new(4096)?, &mut &tone[..], request)?;
//! assert_eq!(found.indices, [440]);
//! # Ok::<(), sparserec::Error>(())
//! ```

mod basis;
mod fourier;
mod hashing;
mod interactions;
mod peeling;
mod pursuit;
mod samples;
mod terms;
mod tones;
mod walsh;

pub use basis::Basis;
pub use fourier::Fourier;
pub use interactions::{Interactions, fit_interactions, predict};
pub use num_complex::Complex64;
pub use samples::{SampleBatch, Signal};
pub use tones::{Blocks, Tones, tones};
pub use walsh::Walsh;

use crate::greedy;
use crate::runtime::{Random, memory};
use crate::{Result, ensure};
use samples::Samples;
use terms::{Estimate, Term};

/// The largest k.
pub const MAX_K: u64 = 1 << 20;

/// The most points that one call reads, unless it reads an array whole. Each takes about 80 bytes.
pub const MAX_SAMPLES: u64 = 1 << 26;

/// Up to this length a pursuit takes milliseconds, so functions get it for the samples it saves.
const QUICK_PURSUIT: u128 = 1 << 16;

/// Past this length a pursuit would take minutes, and is never tried.
const LONGEST_PURSUIT: u128 = 5_000_000;

/// What is asked of a transform.
#[derive(Debug, Clone, Copy)]
pub struct Request {
    /// The most coefficients to return.
    pub k: u64,
    /// The most points to read.
    pub max_samples: u64,
    /// Whether one sample takes as long as a pass over the whole spectrum.
    pub costly: bool,
    /// Chooses the points.
    pub seed: u64,
}

/// The answer of a transform.
#[derive(Debug, Clone, PartialEq)]
pub struct Spectrum {
    /// Where the coefficients are, in order.
    pub indices: Vec<u64>,
    /// The coefficients of the unnormalised transform.
    pub values: Vec<Complex64>,
    /// How many different points were read.
    pub samples: u64,
    /// The l2 norm of what the coefficients leave unexplained, over that of the signal.
    pub residual: f64,
    /// 1 less the energy that they leave, over that of the signal about its mean.
    pub r2: f64,
}

/// Finds the largest coefficients of `signal` in `basis`.
pub fn sparse_transform<B: Basis>(
    basis: &B,
    signal: &mut dyn Signal,
    request: Request,
) -> Result<Spectrum> {
    let Request { k, max_samples, costly, seed } = request;
    let length = basis.length();
    let k = u128::from(k).min(length) as u64;
    ensure!((1..=MAX_K).contains(&k), Invalid, "k must be from 1 to {MAX_K}, not {k}");
    ensure!(max_samples > 0, Invalid, "max_samples must be at least 1");
    let k = k as usize;
    let mut random = Random::new(seed, "sparse transform");
    let mut samples = Samples::new(signal, length, max_samples, basis.precision());

    let pursuable = length <= LONGEST_PURSUIT;
    let is_quick = length <= QUICK_PURSUIT;
    let pursue_at_once = if samples.can_read_all() {
        !samples.is_array() && (is_quick || (pursuable && costly))
    } else {
        let scarce = samples.left() < hashing::least_samples(basis, k);
        is_quick || (pursuable && (costly || scarce))
    };
    let mut estimate = match pursue_at_once {
        true => pursuit::search(basis, &mut samples, k, &mut random)?,
        false => hashing::search(basis, &mut samples, k, &mut random)?,
    };
    if pursuable && !pursue_at_once && estimate.as_ref().is_some_and(|found| !found.settled) {
        estimate = pursuit::search(basis, &mut samples, k, &mut random)?;
    }
    let estimate = match estimate {
        Some(estimate) => estimate,
        None => dense(basis, &mut samples, k)?,
    };
    report(estimate, &samples, length)
}

/// Reads every point and transforms them.
fn dense<B: Basis>(basis: &B, samples: &mut Samples<'_>, k: usize) -> Result<Estimate> {
    let mut spectrum = samples.read_all()?;
    basis.analyse(&mut spectrum)?;
    let share = 1.0 / spectrum.len() as f64;
    spectrum.iter_mut().for_each(|value| *value *= share);
    let mut terms = greedy::largest(&spectrum, k, samples.floor())?;
    terms.iter().for_each(|term| spectrum[term.index as usize] = Complex64::ZERO);
    if samples.is_real() {
        terms::symmetrise(basis, &mut terms)?;
    }
    Ok(Estimate { terms, unexplained: greedy::energy(&spectrum), settled: true })
}

fn report(estimate: Estimate, samples: &Samples<'_>, length: u128) -> Result<Spectrum> {
    let Estimate { mut terms, unexplained, .. } = estimate;
    terms.sort_unstable_by_key(|term| term.index);
    let mut indices = memory::with_capacity(terms.len(), "the coefficients")?;
    let mut values = memory::with_capacity(terms.len(), "the coefficients")?;
    for Term { index, value } in terms {
        let value = value * length as f64 / samples.scale();
        ensure!(value.is_finite(), Overflow, "coefficient {index} is too large for a float");
        indices.push(index);
        values.push(value);
    }
    let power = samples.power();
    let residual = if power > 0.0 { (unexplained / power).sqrt() } else { 0.0 };
    let is_exact = unexplained <= samples.floor();
    let r2 =
        if is_exact { 1.0 } else { 1.0 - unexplained / samples.variance().max(samples.floor()) };
    Ok(Spectrum { indices, values, samples: samples.used(), residual, r2 })
}
