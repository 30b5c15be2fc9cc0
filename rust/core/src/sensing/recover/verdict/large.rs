//! The status of an answer whose columns are too many to factorise.
//!
//! The rivals of a few of its entries stand for those of all. If it looks sparse, white noise is
//! fitted by its columns: the values show how they magnify noise, and what is left is orthogonal to
//! any column that they can imitate.

use super::super::cosamp;
use super::super::pruning::is_beyond_chance;
use super::super::selection::{CLEAR, Terms};
use super::super::sensor::Sensor;
use super::super::solver::Solution;
use super::rivals::{BLIND, mean_energies, white_noise};
use super::{CLOSE, CLOSE_TAIL, FAR, SIGMAS, Status, Verdict, directions, tail};
use crate::Result;
use crate::greedy::{Dictionary, Term, Value, dot, energy};
use crate::runtime::{Random, memory};

/// The entries whose rivals are looked for lie at these shares of the answer's energy.
const SAMPLED: [f64; 3] = [1.0 / 6.0, 0.5, 5.0 / 6.0];

/// Two columns are alike if one explains this share of the other. A Gaussian blur of 1.5 does.
const ALIKE: f64 = 0.8;

/// A solver fills its rows with terms whatever x is. They are trusted if those past this share of
/// the rows have less than this share of the length. For an x that is not sparse they have 0.4.
const HEAD: f64 = 0.25;
const PAST_HEAD: f64 = 0.25;

/// With three vectors of noise, one column in 10¹⁰ seems imitated by chance.
const PROBES: usize = 3;
const IMITATED: f64 = 1e-7;

/// The share of the noise's energy that its fit may be short by.
const TOLERANCE: f64 = 1e-11;

/// Planted values of variance 1 have come back if they miss by this energy in all.
const MISSED: f64 = 1e-4;

pub(super) fn judge<V: Value>(
    sensor: &mut Sensor<'_, V>,
    solution: &Solution<V>,
    random: &mut Random,
) -> Result<Verdict> {
    let mut terms = memory::copied(&solution.terms, "the terms")?;
    sensor.rank(&mut terms);
    let left = energy(&sensor.residual(&terms)?);
    let is_exact = left <= sensor.floor();
    let blind = blind_columns(sensor, random)?;
    if !blind.is_empty() {
        return Ok(Verdict { status: Status::Undetermined, doubtful: blind });
    }
    let alike = alike_pairs(sensor, &terms)?;
    let is_blurred = 2 * alike.len() > SAMPLED.len();
    let (rows, n) = sensor.shape();
    let fits_badly = left > FAR.powi(2) * sensor.total();
    // With a row for each entry, as in the identity, none need predict another.
    let predicts_badly = rows < n && solution.held_out.is_some_and(|error| error > FAR);
    let mut status = Status::Approximate;
    let mut doubtful = Vec::new();
    if is_sparse(sensor, &terms, left) && (is_exact || alike.is_empty()) {
        (status, doubtful) = by_fitting_noise(sensor, &terms, left, random)?;
    } else if is_blurred || fits_badly || predicts_badly || has_no_head(sensor, &terms, random)? {
        status = Status::Undetermined;
    }
    if status != Status::Determined {
        doubtful.extend(alike.into_iter().flatten());
    }
    doubtful.sort_unstable();
    doubtful.dedup();
    Ok(Verdict { status, doubtful })
}

/// The columns that no row sees. Noise has next to no inner product with any other once in 10¹³.
pub(super) fn blind_columns<V: Value>(
    sensor: &mut Sensor<'_, V>,
    random: &mut Random,
) -> Result<Vec<u64>> {
    let matches = sensor.adjoint(&white_noise(sensor.rows(), random))?;
    let blind = (0..).zip(matches).filter(|(_, value)| value.energy() <= BLIND);
    Ok(blind.map(|(index, _)| index).collect())
}

fn length<V: Value>(terms: &[Term<V>]) -> f64 {
    terms.iter().map(|term| term.value.energy()).sum()
}

/// Whether the terms are few for the rows, and most stand clear of a small residual.
fn is_sparse<V: Value>(sensor: &Sensor<'_, V>, terms: &[Term<V>], left: f64) -> bool {
    let size = terms.len();
    if left <= sensor.floor() {
        return size < sensor.rows() && is_beyond_chance(sensor, (0, sensor.total()), (size, left));
    }
    4 * size <= sensor.rows()
        && sensor.gain(&terms[size / 2]) > CLEAR * sensor.price() * sensor.variance(size, left)
        && tail(sensor, size, length(terms), left) <= CLOSE_TAIL.powi(2)
}

fn has_no_head<V: Value>(
    sensor: &mut Sensor<'_, V>,
    terms: &[Term<V>],
    random: &mut Random,
) -> Result<bool> {
    let (rows, n) = sensor.shape();
    let rows = directions::past_the_strongest(sensor, random)?.min(rows as f64);
    let head = terms.len().min((HEAD * rows) as usize);
    let unmeasured = 1.0 - rows / n as f64;
    Ok(length(&terms[head..]) * unmeasured > PAST_HEAD.powi(2) * length(terms))
}

/// Those of the sampled entries whose column is alike another, each with that one.
fn alike_pairs<V: Value>(sensor: &mut Sensor<'_, V>, terms: &[Term<V>]) -> Result<Vec<[u64; 2]>> {
    let whole = length(terms);
    let mut pairs = Vec::new();
    for share in SAMPLED {
        let mut passed = 0.0;
        let sampled = terms.iter().find(|term| {
            passed += term.value.energy();
            passed >= share * whole
        });
        let Some(&sampled) = sampled else { continue };
        let column = sensor.column(sampled.index)?;
        for rival in sensor.matches(&[sampled], &column, 1)? {
            let other = sensor.column(rival.index)?;
            if dot(&column, &other).energy() > ALIKE * energy(&column) * energy(&other) {
                pairs.push([sampled.index, rival.index]);
            }
        }
    }
    Ok(pairs)
}

/// Whether random values on the columns of `terms` come back from their image. They do not if the
/// columns depend on each other, or are so alike that conjugate gradients stall.
fn are_independent<V: Value>(
    sensor: &mut Sensor<'_, V>,
    terms: &[Term<V>],
    random: &mut Random,
) -> Result<bool> {
    let planted = white_noise(terms.len(), random);
    let mut model = memory::copied(terms, "the terms")?;
    model.iter_mut().zip(&planted).for_each(|(term, &value)| term.value = value);
    let image = sensor.image(&model)?;
    cosamp::project(sensor, &mut model, &image, TOLERANCE)?;
    let misses = model.iter().zip(planted).map(|(term, value)| (term.value - value).energy());
    Ok(misses.sum::<f64>() <= MISSED)
}

/// The status of a sparse answer, and the other columns that its own can imitate.
fn by_fitting_noise<V: Value>(
    sensor: &mut Sensor<'_, V>,
    terms: &[Term<V>],
    left: f64,
    random: &mut Random,
) -> Result<(Status, Vec<u64>)> {
    if !are_independent(sensor, terms, random)? {
        return Ok((Status::Undetermined, Vec::new()));
    }
    let mut spread = 0.0;
    let mut noises = Vec::new();
    let mut outsides = Vec::new();
    for _ in 0..PROBES {
        let noise = white_noise(sensor.rows(), random);
        let mut fitted: Terms<V> = memory::copied(terms, "the terms")?;
        outsides.push(cosamp::project(sensor, &mut fitted, &noise, TOLERANCE)?);
        noises.push(noise);
        spread += length(&fitted) / PROBES as f64;
    }
    let [wholes, mut outside] = mean_energies(sensor, &[noises, outsides])?;
    for term in terms {
        outside[term.index as usize] = f64::INFINITY;
    }
    let scatter = spread * sensor.variance(terms.len(), left) / length(terms);

    let columns = (0..).zip(outside.iter().zip(&wholes));
    let is_imitated = |outside: f64, whole: f64| outside <= IMITATED * whole;
    let imitated = columns.filter(|&(_, (&outside, &whole))| is_imitated(outside, whole));
    let imitated: Vec<u64> = imitated.map(|(index, _)| index).collect();

    let status = if !imitated.is_empty() || scatter > FAR.powi(2) {
        Status::Undetermined
    } else if SIGMAS.powi(2) * scatter <= CLOSE.powi(2) {
        Status::Determined
    } else {
        Status::Approximate
    };
    Ok((status, imitated))
}
