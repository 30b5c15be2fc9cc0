//! Reading the symbols out of the table of a difference.
//!
//! A cell passes for one symbol if that symbol, or its negative, hashes to the cell. A few mixed
//! cells pass too. The false symbol is then left in its other cells with the opposite sign, where it
//! is found and taken back. So cells need no check of their own, and the digest has the last word.

use std::collections::VecDeque;

use super::cells;
use super::strings::Tally;
use super::symbols::Symbols;
use crate::Result;
use crate::runtime::{interrupt, memory};

const WHAT: &str = "decoding the difference";

/// Peeling starts to work at about 0.9 symbols a cell. It is not tried while the empty cells show more.
const FULLEST: f64 = 0.91;

/// Two false symbols can undo each other for ever, so peeling stops once this many in a row have
/// come from cells that gave one before.
const PATIENCE: usize = 256;

/// The difference that cells at birth stand for, unless there are too few of them.
pub fn peel(births: &[u64], symbols: &Symbols) -> Result<Option<Tally>> {
    let words = symbols.words;
    let count = births.len() / words;
    let mut table = memory::copied_in_parts(births, WHAT)?;
    cells::split(&mut table, words);
    let is_empty = |cell: &[u64]| {
        cell[words - 1] & symbols.top_mask == 0 && cell[..words - 1].iter().all(|&word| word == 0)
    };
    let empty = table.chunks_exact(words).filter(|cell| is_empty(cell)).count() as f64;
    let expected = cells::expected_empty(FULLEST * count as f64, count);
    if empty < expected - 2.0 * expected.sqrt() {
        return Ok(None);
    }

    let mut queue: VecDeque<u32> = memory::with_capacity(count, WHAT)?.into();
    queue.extend(0..count as u32);
    let mut is_queued = memory::filled(count, true, WHAT)?;
    let mut has_given = memory::filled(count, false, WHAT)?;
    let mut found = Vec::new();
    let mut counts = Vec::new();
    let mut repeats = 0;
    let mut sum = vec![0; words];
    let mut symbol = vec![0; words];
    while let Some(cell) = queue.pop_front().map(|cell| cell as usize) {
        is_queued[cell] = false;
        let own = &table[cell * words..][..words];
        if is_empty(own) {
            continue;
        }
        let Some(copies) = read(own, cell, count, symbols, &mut symbol) else { continue };
        repeats = if has_given[cell] { repeats + 1 } else { 0 };
        has_given[cell] = true;
        if repeats > PATIENCE || counts.len() > 2 * count + PATIENCE {
            return Ok(None);
        }
        if counts.len() % 4096 == 0 {
            interrupt::check()?;
        }
        sum.copy_from_slice(own);
        cells::of(symbol[0], count, |other| {
            cells::subtract(&mut table[other * words..][..words], &sum);
            if !is_queued[other] {
                is_queued[other] = true;
                queue.push_back(other as u32);
            }
        });
        memory::reserve(&mut found, words, WHAT)?;
        memory::reserve(&mut counts, 1, WHAT)?;
        found.extend_from_slice(&symbol);
        counts.push(copies);
    }
    if !table.chunks_exact(words).all(is_empty) {
        return Ok(None);
    }
    symbols.decode(&found, &counts).map(Some)
}

/// If a cell passes for copies of one symbol, writes the symbol and says how many, with their sign.
#[inline(always)]
fn read(
    sum: &[u64],
    cell: usize,
    count: usize,
    symbols: &Symbols,
    symbol: &mut [u64],
) -> Option<i64> {
    [1, -1].into_iter().find_map(|sign| {
        let mut borrow = false;
        for (word, &own) in symbol.iter_mut().zip(sum) {
            if sign > 0 {
                *word = own;
            } else {
                (*word, borrow) = 0u64.borrowing_sub(own, borrow);
            }
        }
        symbol[symbols.words - 1] &= symbols.top_mask;
        let copies = symbols.divide(symbol)?;
        let mut hits = 0;
        cells::of(symbol[0], count, |other| {
            // A branch would mispredict.
            let is_hit = other == cell;
            hits += usize::from(is_hit);
        });
        (hits == 1).then_some(sign * copies)
    })
}
