//! The one spelling of numbers and timestamps, by which the command compares values across files.
//!
//! `docs/command-line.md` has the spellings. Text that a program wrote is respelled here if it has a
//! usual form, and is otherwise marked *odd* for the caller's slower rules.

mod numbers;
mod times;

pub use numbers::{decimal, float32, float64, renumber};
pub use times::{retime, timestamp};

use crate::runtime::memory;
use crate::{Error, Result};

const WHAT: &str = "the text of a column";

/// Where each cell of a column starts and the last ends, and the bytes that those point into.
pub type TextColumn<'a> = (&'a [i32], &'a [u8]);

/// A column that is being written.
pub type Texts = (Vec<i32>, Vec<u8>);

/// Writes a cell for each of `count` rows.
#[inline(always)]
pub fn column(count: usize, mut write: impl FnMut(usize, &mut Vec<u8>)) -> Result<Texts> {
    let mut ends = memory::with_capacity(count + 1, WHAT)?;
    let mut bytes = memory::with_capacity(8 * count, WHAT)?;
    ends.push(0);
    for row in 0..count {
        write(row, &mut bytes);
        let too_long = |_| Error::Invalid("a batch of a column has over 2 GiB of text".into());
        ends.push(bytes.len().try_into().map_err(too_long)?);
    }
    Ok((ends, bytes))
}

/// Respells each text by `rule`, and says which are odd. Those, and empty ones, stay as they are.
#[inline(always)]
pub fn respelled(
    (ends, bytes): TextColumn<'_>,
    rule: impl Fn(&[u8], &mut Vec<u8>) -> Option<()>,
) -> Result<(Texts, Vec<bool>)> {
    let mut is_odd = memory::filled(ends.len().saturating_sub(1), false, WHAT)?;
    let texts = column(is_odd.len(), |row, out| {
        let text = bytes.get(ends[row] as usize..ends[row + 1] as usize).unwrap_or_default();
        if !text.is_empty() && rule(text, out).is_none() {
            out.extend_from_slice(text);
            is_odd[row] = true;
        }
    })?;
    Ok((texts, is_odd))
}

/// The digits of a fraction, without the zeros that end it.
#[inline(always)]
fn significant(digits: &[u8]) -> &[u8] {
    &digits[..digits.iter().rposition(|&digit| digit != b'0').map_or(0, |last| last + 1)]
}

/// Writes a point and the significant digits of a fraction, unless it is 0.
#[inline(always)]
fn fraction(digits: &[u8], out: &mut Vec<u8>) {
    if let digits @ [_, ..] = significant(digits) {
        out.push(b'.');
        out.extend_from_slice(digits);
    }
}

/// Splits text after the digits that it starts with.
#[inline(always)]
fn digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
}

/// Fills `to` with the last digits of a number.
#[inline(always)]
fn padded(mut number: u64, to: &mut [u8]) {
    for digit in to.iter_mut().rev() {
        (*digit, number) = (b'0' + (number % 10) as u8, number / 10);
    }
}
