//! Polynomial hashing (Wegman and Carter): a random polynomial of d coefficients over a prime
//! field takes independent, uniform values at any d distinct points.
//!
//! That is proved for uniform coefficients. Those drawn from a seed are pseudo-random.

use crate::codec::{Reader, Stored, Writer};
use crate::field::prime::{self, MODULUS};
use crate::runtime::{Random, interrupt, memory};
use crate::{Result, ensure};

/// A polynomial over the field of [`MODULUS`] elements.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PolynomialHash {
    coefficients: Vec<u64>,
}

impl PolynomialHash {
    /// The most coefficients, which take 1 GiB.
    pub const MAX_INDEPENDENCE: u64 = 1 << 27;

    pub(super) fn check_independence(independence: u64) -> Result<()> {
        ensure!(
            (1..=Self::MAX_INDEPENDENCE).contains(&independence),
            Invalid,
            "the independence of a polynomial hash must be from 1 to {}, not {independence}",
            Self::MAX_INDEPENDENCE
        );
        Ok(())
    }

    /// Draws `independence` coefficients.
    pub fn new(independence: u64, random: &mut Random) -> Result<Self> {
        Self::check_independence(independence)?;
        let mut coefficients = memory::with_capacity(independence as usize, "the coefficients")?;
        for start in (0..independence).step_by(1 << 16) {
            interrupt::check()?;
            let words = std::iter::repeat_with(|| random.word()).filter(|&word| word < MODULUS);
            coefficients.extend(words.take((independence - start).min(1 << 16) as usize));
        }
        Ok(Self { coefficients })
    }

    /// The polynomial with these coefficients, lowest first.
    pub fn from_coefficients(coefficients: Vec<u64>) -> Result<Self> {
        Self::check_independence(coefficients.len() as u64)?;
        check_elements(&coefficients, "coefficient")?;
        Ok(Self { coefficients })
    }

    /// The coefficients, lowest first.
    pub fn coefficients(&self) -> &[u64] {
        &self.coefficients
    }

    /// Replaces each point by its hash. Points of [`MODULUS`] or more are refused, since they
    /// would collide with smaller ones.
    pub fn hash(&self, points: &mut [u64]) -> Result<()> {
        check_elements(points, "point")?;
        prime::evaluate(&self.coefficients, points)
    }
}

fn check_elements(values: &[u64], what: &str) -> Result<()> {
    let largest =
        crate::dispatch!(_s => values.iter().fold(0, |largest, &value| value.max(largest)));
    ensure!(
        largest < MODULUS,
        Invalid,
        "{what} {largest} is out of range: it must be below the modulus 2**64 - 2**32 + 1"
    );
    Ok(())
}

impl Stored for PolynomialHash {
    const KIND: &'static str = "PolynomialHash";

    /// The number of coefficients and then each, lowest first, all as `u64`.
    fn write(&self, out: &mut Writer) {
        out.list(&self.coefficients);
    }

    fn read(from: &mut Reader<'_>) -> Result<Self> {
        Self::from_coefficients(from.list()?)
    }
}
