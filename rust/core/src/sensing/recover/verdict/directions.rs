//! How many rows really count. Rows that repeat others, or that are far weaker, lower the noise but
//! do not make it harder for the wrong columns to fit y.

use super::super::sensor::Sensor;
use super::rivals::white_noise;
use crate::Result;
use crate::greedy::{Dictionary, Value, add_scaled, dot, energy};
use crate::runtime::Random;

/// The random vectors that estimate the two traces.
const PROBES: usize = 3;

/// The number of directions over which the columns spread, in the space that `project` leaves.
///
/// With G = AAᵀ for n columns of one length, tr(G²) / tr(G)² is 1/m + 1/n for m Gaussian rows. This
/// is the m of that equation.
pub(super) fn within<V: Value>(
    sensor: &mut Sensor<'_, V>,
    project: impl Fn(Vec<V>) -> Vec<V>,
    random: &mut Random,
) -> Result<f64> {
    let mut trace = 0.0;
    let mut trace_of_square = 0.0;
    for _ in 0..PROBES {
        let noise = project(white_noise(sensor.rows(), random));
        let image = project(there_and_back(sensor, &noise)?);
        trace += dot(&noise, &image).real() / PROBES as f64;
        trace_of_square += energy(&image) / PROBES as f64;
    }
    let unevenness = trace_of_square / (trace * trace).max(f64::MIN_POSITIVE);
    let of_rows = unevenness - (sensor.shape().1 as f64).recip();
    Ok(of_rows.max(f64::MIN_POSITIVE).recip())
}

/// The same in all but the strongest direction, which in a matrix of zeros and ones is the mean.
pub(super) fn past_the_strongest<V: Value>(
    sensor: &mut Sensor<'_, V>,
    random: &mut Random,
) -> Result<f64> {
    let mut strongest = white_noise(sensor.rows(), random);
    for _ in 0..2 {
        strongest = there_and_back(sensor, &strongest)?;
    }
    let whole = energy(&strongest).max(f64::MIN_POSITIVE);
    let project = |mut vector: Vec<V>| {
        let share = dot(&strongest, &vector) * whole.recip();
        add_scaled(&mut vector, &strongest, share * -1.0);
        vector
    };
    within(sensor, project, random)
}

/// G times `vector`.
fn there_and_back<V: Value>(sensor: &mut Sensor<'_, V>, vector: &[V]) -> Result<Vec<V>> {
    let mut matches = sensor.adjoint(vector)?;
    for (index, value) in (0..).zip(&mut matches) {
        *value = *value * sensor.energy_of(index).recip();
    }
    sensor.forward(&matches)
}
