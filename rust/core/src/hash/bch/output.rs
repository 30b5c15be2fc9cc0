//! From a generator's digits to a symbol for each index.

use crate::Result;
use crate::runtime::memory;

pub struct Output {
    symbols: Vec<i8>,
    /// The symbols for each byte of bits.
    spread: [[i8; 8]; 256],
    /// The least fraction that gives a 1, times 2⁶⁴.
    least: u64,
    digits: usize,
    /// The bits that are on their way out.
    bits: Vec<u64>,
}

impl Output {
    /// With room for `len` symbols. A bit is 1 with `chance` / 2⁶⁴, which has so many `digits`.
    pub fn new(len: usize, symbols: [i8; 2], chance: u64, digits: usize) -> Result<Self> {
        let spread = |byte: usize| std::array::from_fn(|bit| symbols[byte >> bit & 1]);
        Ok(Self {
            symbols: memory::with_capacity(len, "the bits")?,
            spread: std::array::from_fn(spread),
            least: chance.wrapping_neg(),
            digits,
            bits: Vec::new(),
        })
    }

    /// Appends the symbols for `len` places from `start` on. `digits` has the bits of each in turn.
    pub fn push(&mut self, digits: &[u64], start: usize, len: usize) {
        let words = start / 64..(start + len).div_ceil(64);
        // From the last digit up, a bit says whether the rest of the fraction reaches that of `least`.
        self.bits.clear();
        self.bits.resize(words.len() + 1, u64::MAX);
        for (place, digit) in digits.chunks_exact(digits.len() / self.digits).enumerate().rev() {
            let pairs = self.bits.iter_mut().zip(&digit[words.clone()]);
            if self.least >> (63 - place) & 1 == 1 {
                pairs.for_each(|(reaches, digit)| *reaches &= digit);
            } else {
                pairs.for_each(|(reaches, digit)| *reaches |= digit);
            }
        }
        let shift = (start % 64) as u32;
        let mut left = len;
        for &[word, next] in self.bits.array_windows() {
            let word = word >> shift | next.unbounded_shl(64 - shift);
            let symbols = word.to_le_bytes().map(|byte| self.spread[usize::from(byte)]);
            if left < 64 {
                self.symbols.extend_from_slice(&symbols.as_flattened()[..left]);
                break;
            }
            self.symbols.extend_from_slice(symbols.as_flattened());
            left -= 64;
        }
    }

    pub fn finish(self) -> Vec<i8> {
        self.symbols
    }
}
