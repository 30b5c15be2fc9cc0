//! From a generator's digits to a symbol for each index.

use crate::runtime::memory;
use crate::simd::Simd;
use crate::{Result, dispatch};

pub struct Output {
    made: Vec<i8>,
    /// What stands for a 0 and for a 1.
    symbols: [i8; 2],
    /// The least fraction that gives a 1, times 2⁶⁴.
    least: u64,
    digits: usize,
    /// The bits that are on their way out.
    bits: Vec<u64>,
}

impl Output {
    /// With room for `len` symbols. A bit is 1 with `chance` / 2⁶⁴, which has so many `digits`.
    pub fn new(len: usize, symbols: [i8; 2], chance: u64, digits: usize) -> Result<Self> {
        Ok(Self {
            made: memory::with_capacity(len, "the bits")?,
            symbols,
            least: chance.wrapping_neg(),
            digits,
            bits: Vec::new(),
        })
    }

    /// Appends the symbols for `len` places from `start` on. `digits` has the bits of each in turn.
    pub fn push(&mut self, digits: &[u64], start: usize, len: usize) {
        dispatch!(simd => self.push_by(simd, digits, start, len));
    }

    #[inline(always)]
    fn push_by<S: Simd>(&mut self, s: S, digits: &[u64], start: usize, len: usize) {
        let words = start / 64..(start + len).div_ceil(64);
        // From the last digit up, a bit says whether the rest of the fraction reaches that of `least`.
        self.bits.clear();
        self.bits.resize(words.len() + 1, u64::MAX);
        for (place, digit) in digits.chunks_exact(digits.len() / self.digits).enumerate().rev() {
            let pairs = self.bits.iter_mut().zip(&digit[words.clone()]);
            if (self.least >> (63 - place)) & 1 == 1 {
                pairs.for_each(|(reaches, digit)| *reaches &= digit);
            } else {
                pairs.for_each(|(reaches, digit)| *reaches |= digit);
            }
        }
        let shift = (start % 64) as u32;
        for at in 0..words.len() {
            let from_next = self.bits[at + 1].unbounded_shl(64 - shift);
            self.bits[at] = (self.bits[at] >> shift) | from_next;
        }
        // A vector of its own stays in registers, which a field of `self` would not.
        let mut made = std::mem::take(&mut self.made);
        let symbols = self.symbols;
        for &word in &self.bits[..len / 64] {
            made.extend_from_slice(&s.spread_bits(word, symbols));
        }
        made.extend_from_slice(&s.spread_bits(self.bits[len / 64], symbols)[..len % 64]);
        self.made = made;
    }

    pub fn finish(self) -> Vec<i8> {
        self.made
    }
}
