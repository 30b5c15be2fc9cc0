//! A table that grows by splitting one cell at a time, as in linear hashing. Streams depend on all
//! of this.
//!
//! Among m cells, a hash goes to the cell of its low ⌈log₂ m⌉ bits, or of one bit fewer if that cell
//! does not exist yet. So cell j is split off its *parent*, which is j without its top bit. The
//! stream has each cell as it was *at birth*, and cell 0 is born with everything in it.

use super::elements::{Elements, scan};
use super::symbols::Symbols;
use crate::Result;
use crate::runtime::{GOLDEN, memory, mix};

/// Most symbols are in 3 cells, and one in 8 is in 20. Alone, 3 cells peel at 1.22 to 1.30 cells a
/// symbol, by how unevenly the table is split. Of the mixtures tried this was the best, at 1.12 to 1.17.
const FEW: usize = 3;
const MANY: usize = 20;
const RARITY: u64 = 8;

/// Each table costs a pass over the elements. The first has a cell for this many of them.
const ELEMENTS_A_CELL: usize = 32;
const LEAST_FIRST_BYTES: usize = 1 << 18;
const MOST_FIRST_BYTES: usize = 1 << 21;

/// Each later table is this many times larger.
const GROWTH: usize = 8;

/// One of the hashes of a symbol. Each mixing of its id gives two.
#[inline(always)]
fn hash(id: u64, number: usize) -> usize {
    let word = mix(id.wrapping_add(GOLDEN.wrapping_mul(number as u64 / 2 + 1)));
    (word >> (32 * (number % 2))) as u32 as usize
}

/// Shows `visit` the cells of a symbol in a table of `count`. One may come twice.
#[inline(always)]
pub fn of(id: u64, count: usize, mut visit: impl FnMut(usize)) {
    let mask = count.next_power_of_two() - 1;
    let cell = |hash: usize| {
        // A cell that does not exist yet is still part of its parent, whose number has one bit
        // fewer. A branch would mispredict.
        let is_unborn = (hash & mask) >= count;
        let dropped_bits = u32::from(is_unborn);
        hash & (mask >> dropped_bits)
    };
    for number in 0..FEW {
        visit(cell(hash(id, number)));
    }
    let hashes = if id.is_multiple_of(RARITY) { MANY } else { FEW };
    for number in FEW..hashes {
        visit(cell(hash(id, number)));
    }
}

/// How many of `count` cells this many symbols leave empty, on average.
pub fn expected_empty(symbols: f64, count: usize) -> f64 {
    let all = count.next_power_of_two();
    let each = FEW as f64 + (MANY - FEW) as f64 / RARITY as f64;
    // A cell that is yet to be split is as full as two others.
    let unsplit = (all - count) as f64;
    let chance = libm::exp(-symbols * each / all as f64);
    (count as f64 - unsplit) * chance + unsplit * chance * chance
}

/// Adds one little-endian integer to another.
#[inline(always)]
pub fn add(sum: &mut [u64], term: &[u64]) {
    let mut carry = false;
    for (word, &other) in sum.iter_mut().zip(term) {
        (*word, carry) = word.carrying_add(other, carry);
    }
}

/// Subtracts one little-endian integer from another.
#[inline(always)]
pub fn subtract(sum: &mut [u64], term: &[u64]) {
    let mut borrow = false;
    for (word, &other) in sum.iter_mut().zip(term) {
        (*word, borrow) = word.borrowing_sub(other, borrow);
    }
}

/// Takes cells as they were at birth, and leaves in each only what has not been split off it.
pub fn split(cells: &mut [u64], words: usize) {
    let mut parents = words;
    while parents < cells.len() {
        let (old, new) = cells.split_at_mut(parents);
        for (parent, child) in old.chunks_exact_mut(words).zip(new.chunks_exact(words)) {
            subtract(parent, child);
        }
        parents *= 2;
    }
}

/// One side's cells at birth, worked out some way ahead of the stream.
#[derive(Default)]
pub struct Births(Vec<u64>);

impl Births {
    /// The cells that are worked out.
    pub fn words(&self) -> &[u64] {
        &self.0
    }

    /// Works out at least `needed` cells, and up to `most` if that saves a pass later.
    pub fn reach(
        &mut self,
        elements: &dyn Elements,
        symbols: &Symbols,
        needed: usize,
        most: usize,
    ) -> Result<()> {
        let words = symbols.words;
        if needed * words <= self.0.len() {
            return Ok(());
        }
        let first_words = (elements.count() / ELEMENTS_A_CELL * words)
            .clamp(LEAST_FIRST_BYTES / 8, MOST_FIRST_BYTES / 8);
        let ahead = first_words.max(GROWTH * self.0.len()) / words;
        let allowed = ahead.min(most).max(1);
        let count = needed.next_power_of_two().max(1 << allowed.ilog2());
        let mut cells = memory::filled(count * words, 0, "the cells")?;
        let mut some = Vec::new();
        scan(elements, &mut |elements| {
            symbols.encode(elements, &mut some)?;
            // The usual widths get loops of a fixed length.
            match words {
                1 => add_all(&mut cells, &some, 1),
                2 => add_all(&mut cells, &some, 2),
                4 => add_all(&mut cells, &some, 4),
                _ => add_all(&mut cells, &some, words),
            }
            Ok(())
        })?;
        // Undoing the splits, from the last, leaves each cell as it was born.
        for level in (0..count.ilog2()).rev() {
            let (old, new) = cells.split_at_mut(words << level);
            for (parent, child) in old.chunks_exact_mut(words).zip(new.chunks_exact(words)) {
                add(parent, child);
            }
        }
        self.0 = cells;
        Ok(())
    }
}

#[inline(always)]
fn add_all(cells: &mut [u64], symbols: &[u64], words: usize) {
    let mask = cells.len() / words - 1;
    // A branch on the number of cells would often miss, and stall the additions that are in flight.
    // So the rare symbols are noted without one, and finished afterwards.
    let mut rare = [0; 256];
    for some in symbols.chunks(rare.len() * words) {
        let mut count = 0;
        for (place, symbol) in some.chunks_exact(words).enumerate() {
            for number in 0..FEW {
                add(&mut cells[(hash(symbol[0], number) & mask) * words..][..words], symbol);
            }
            rare[count % 256] = place;
            let is_rare = symbol[0].is_multiple_of(RARITY);
            count += usize::from(is_rare);
        }
        for symbol in rare[..count].iter().map(|place| &some[place * words..][..words]) {
            for number in FEW..MANY {
                add(&mut cells[(hash(symbol[0], number) & mask) * words..][..words], symbol);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reconcile::strings::Strings;
    use crate::reconcile::symbols::Layout;

    #[test]
    fn every_start_of_the_stream_is_a_whole_table() {
        let mut elements = Strings::default();
        let mut all = Vec::new();
        (0..200).for_each(|number| elements.push(&[number; 11]).unwrap());
        let symbols = Symbols::new(Layout::Fixed(11), 5);
        let mut births = Births::default();
        symbols.encode(&elements, &mut all).unwrap();
        births.reach(&elements, &symbols, 70, 70).unwrap();
        for count in 1..=70 {
            let mut direct = vec![0; 2 * count];
            let mut sent = births.words()[..2 * count].to_vec();
            for symbol in all.chunks(2) {
                of(symbol[0], count, |cell| add(&mut direct[2 * cell..][..2], symbol));
            }
            split(&mut sent, 2);
            assert_eq!(sent, direct);
        }
    }
}
