//! Middle products: the part of a product in which every coefficient of one factor takes part.
//!
//! They are the transposes of products, and cost the same as one with a result as long as the
//! sequence (Hanrot, Quercia and Zimmermann).

use super::BinaryField;
use super::coefficients::{add, column, resized, reversed, set_column};
use super::fft::vanishing_terms;
use super::polynomials::mul_low;
use super::schoolbook::{from, set_combinations};
use super::spectrum::{Spectrum, crossover, size_for, size_with_overhang};
use crate::Result;
use crate::runtime::interrupt;

/// Up to this many taps in the shorter filter the schoolbook is faster. Measured roughly.
const SCHOOLBOOK: usize = 108;

/// The most products for one sequence by the schoolbook, which Ctrl-C cannot stop.
const UNINTERRUPTED: usize = 1 << 23;

/// Two polynomials, ready for their middle products with many sequences of one length.
pub struct Filters<'a> {
    field: BinaryField,
    taps: [&'a [u64]; 2],
    spectra: Option<[Spectrum; 2]>,
    scratch: Vec<u64>,
}

impl<'a> Filters<'a> {
    /// For sequences of `len` terms.
    pub fn new(field: BinaryField, taps: [&'a [u64]; 2], len: usize) -> Result<Self> {
        let shortest = taps[0].len().min(taps[1].len());
        let longest = taps[0].len().max(taps[1].len());
        let is_long = shortest > crossover(field, SCHOOLBOOK) || shortest * len > UNINTERRUPTED;
        let of = |taps| Spectrum::of(field, taps, size_with_overhang(len).max(size_for(longest)));
        let spectra = if is_long { Some([of(taps[0])?, of(taps[1])?]) } else { None };
        Ok(Self { field, taps, spectra, scratch: Vec::new() })
    }

    /// Sets term i of each of `outs` to the sum over j of its tap j times term i + j of a sequence.
    /// A term is a row of `width` words, one for each of as many sequences.
    ///
    /// No term may lie past the end of `rows`, and neither output has more than the longer filter.
    pub fn apply(&mut self, rows: &[u64], width: usize, mut outs: [&mut [u64]; 2]) -> Result<()> {
        let Some(spectra) = &self.spectra else {
            return set_combinations(self.field, outs, self.taps, (rows, width), &mut self.scratch);
        };
        let size = spectra[0].size();
        for place in 0..width {
            interrupt::check()?;
            let sequence = column(rows, place, width)?;
            let weights = Spectrum::of_sequence(self.field, &sequence, size)?;
            // Past `size`, the weights' power sums follow a recurrence and not the sequence.
            let overhang = from(&sequence, size);
            let mut errors = resized(overhang.iter().copied(), overhang.len())?;
            vanishing_terms(size).for_each(|term| add(&mut errors, from(&sequence, term)));
            for ((out, taps), values) in outs.iter_mut().zip(self.taps).zip(spectra) {
                let mut sums = Spectrum::product(&weights, values)?.sum_powers(self.field)?;
                if !errors.is_empty() {
                    // Error e meets tap j in term size + e − j.
                    let top = reversed(from(taps, taps.len().saturating_sub(errors.len())))?;
                    let corrections = mul_low(self.field, &errors, &top, errors.len())?;
                    add(&mut sums[size + 1 - taps.len()..], &corrections);
                }
                set_column(out, place, width, &sums);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::coefficients::zeros;
    use super::super::polynomials::mul;
    use super::*;
    use crate::runtime::Random;
    use crate::simd::carryless::on_each_multiplier;

    #[test]
    fn middle_products_are_the_middles_of_products() {
        let mut random = Random::new(0, "filters");
        let shapes =
            [(1, 1), (2, 7), (12, 13), (16, 43), (64, 65), (129, 130), (110, 430), (330, 335)];
        for field in [3, 32, 33, 64].map(|bits| BinaryField::new(bits).unwrap()) {
            for ((short, long), width) in shapes.into_iter().flat_map(|s| [1, 3, 6].map(|w| (s, w)))
            {
                let mut draw =
                    |len| (0..len).map(|_| random.word() & field.mask()).collect::<Vec<_>>();
                let len = short + long - 1;
                let a = draw(short);
                let b = draw(long);
                let rows = draw(len * width);
                on_each_multiplier(|| {
                    let mut outs = [long, short].map(|terms| zeros(terms * width).unwrap());
                    let mut filters = Filters::new(field, [&a, &b], len).unwrap();
                    filters.apply(&rows, width, outs.each_mut().map(|out| &mut out[..])).unwrap();
                    for (out, taps) in outs.iter().zip([&a, &b]) {
                        let last = |rows| column(rows, width - 1, width).unwrap();
                        let full = mul(field, &reversed(taps).unwrap(), &last(&rows)).unwrap();
                        assert_eq!(last(out), full[taps.len() - 1..len]);
                    }
                });
            }
        }
    }
}
