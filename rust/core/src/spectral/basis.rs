//! What the searches need to know about a transform.

use num_complex::Complex64;

use crate::Result;
use crate::runtime::Random;

/// The most shifts of any hashing.
pub const MAX_SHIFTS: usize = 80;

/// The characters of a finite abelian group.
pub trait Basis {
    /// Its way to hash a spectrum into buckets.
    type Hashing: Hashing;
    /// About how many buckets one term spoils for the others.
    const WIDTH: usize;
    /// The least share of a term's energy that reaches its own bucket.
    const LEAST_GAIN: f64;

    /// The number of points, and of coefficients.
    fn length(&self) -> u128;
    /// Terms below this share of the signal's root mean square are taken for rounding errors.
    fn precision(&self) -> f64;
    /// The value of character `index` at `point`.
    fn character(&self, index: u64, point: u64) -> Complex64;
    /// The index of character `a` divided by character `b`.
    fn quotient(&self, a: u64, b: u64) -> u64;
    /// The dense, unnormalised transform.
    fn analyse(&self, values: &mut Vec<Complex64>) -> Result<()>;
    /// Real numbers in a sample, over two: 1/2 if signal and characters are all real, and else 1.
    fn freedom(&self, real: bool) -> f64;
    /// The fewest and the most buckets that a hashing can have. Both are powers of two.
    fn bucket_range(&self) -> (usize, usize);
    /// At most how many points a hashing reads.
    fn cost(&self, buckets: usize, purpose: Purpose) -> u64;
    /// Draws a hashing.
    fn hashing(&self, buckets: usize, purpose: Purpose, random: &mut Random) -> Self::Hashing;

    /// The sum of the characters with these values, at every point.
    fn synthesise(&self, values: &mut Vec<Complex64>) -> Result<()> {
        values.iter_mut().for_each(|value| *value = value.conj());
        self.analyse(values)?;
        values.iter_mut().for_each(|value| *value = value.conj());
        Ok(())
    }
}

/// What a hashing is for, which decides how many shifts it has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// To see whether anything is there. It has one shift and cannot name a term.
    Glance,
    /// To name terms that stand far above the noise.
    Clean,
    /// To name terms that are close to the noise.
    Noisy,
}

/// A random map of the spectrum to buckets, measured at several shifts of the signal.
///
/// A term of value v adds v × gain × phase to each bucket that it reaches, where the gain depends
/// on the bucket and the phase on the shift. A bucket's values at all shifts are its row.
pub trait Hashing {
    /// The length of a row.
    fn shifts(&self) -> usize;
    /// How many of the shifts have independent noise, once a value has been fitted to them.
    fn spare_shifts(&self) -> f64;
    /// The sum of the squared gains of a term.
    fn total_gain(&self) -> f64;
    /// Appends the points to read for one shift.
    fn points(&self, shift: usize, points: &mut Vec<u64>) -> Result<()>;
    /// Turns the samples of each shift in turn into the buckets of each shift in turn.
    fn fold(&self, samples: Vec<Complex64>) -> Result<Vec<Complex64>>;
    /// The bucket where a term is strongest.
    fn bucket(&self, index: u64) -> usize;
    /// Writes a term's phase at each shift, and returns its gain in its own bucket.
    fn phases(&self, index: u64, phases: &mut [Complex64]) -> f64;
    /// Calls `visit` with each bucket that a term reaches and its gain there.
    fn spread(&self, index: u64, visit: impl FnMut(usize, f64));
    /// The term that would give this row if it were alone in the bucket.
    fn locate(&self, bucket: usize, row: &[Complex64]) -> Option<u64>;
}
