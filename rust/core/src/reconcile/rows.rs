//! Tables, whose rows may repeat and need not fit in memory. A row goes by a keyed hash, its *name*.

use std::ops::Range;

use siphasher::sip128::SipHasher13;

use super::elements::Elements;
use super::strings::Strings;
use super::symbols::Layout;
use crate::runtime::{interrupt, memory};
use crate::spelling::TextColumn;
use crate::{Error, Result, ensure};

/// A cell up to this long is copied in one move, with whatever follows it.
const SHORT: usize = 16;

/// Rows are laid out this many at a time, a column after another.
const ROWS: usize = 64;

/// The name of each row, and a sum over the rows of 64 more bits of their hashes.
///
/// What is hashed is each cell followed by the byte 255, which UTF-8 does not have.
pub fn name_rows(columns: &[TextColumn<'_>], key: &[u8; 16]) -> Result<(Vec<u64>, u64)> {
    let count = columns.first().map_or(0, |(ends, _)| ends.len().saturating_sub(1));
    let is_even = columns.iter().all(|(ends, _)| ends.len() == count + 1);
    ensure!(is_even, Invalid, "the columns differ in length");
    let (mut names, mut check) = (memory::with_capacity(count, "the names of rows")?, 0u64);
    let (hasher, mut texts) = (SipHasher13::new_with_key(key), Vec::new());
    for first in (0..count).step_by(ROWS) {
        if first % (ROWS << 8) == 0 {
            interrupt::check()?;
        }
        let spans = join(columns, first..count.min(first + ROWS), &mut texts)?;
        for span in spans.into_iter().take(count - first) {
            let hash = hasher.hash(&texts[span]);
            names.push(hash.h1);
            check = check.wrapping_add(hash.h2);
        }
    }
    Ok((names, check))
}

/// Writes the texts of some rows, and says where each is.
fn join(
    columns: &[TextColumn<'_>],
    rows: Range<usize>,
    texts: &mut Vec<u8>,
) -> Result<[Range<usize>; ROWS]> {
    let broken = || Error::Invalid("a cell is outside its buffer".into());
    let mut lengths = [columns.len() + SHORT; ROWS];
    for (ends, _) in columns {
        for (length, pair) in lengths.iter_mut().zip(ends[rows.start..=rows.end].windows(2)) {
            *length += pair[1].wrapping_sub(pair[0]) as u32 as usize;
        }
    }
    let mut end = 0;
    let mut spans = lengths.map(|length| {
        end += length;
        end - length..end - length
    });
    memory::reserve(texts, end.saturating_sub(texts.len()), "the rows")?;
    texts.resize(end.max(texts.len()), 0);
    for (ends, bytes) in columns {
        for (span, pair) in spans.iter_mut().zip(ends[rows.start..=rows.end].windows(2)) {
            let (start, len) =
                (pair[0] as u32 as usize, pair[1].wrapping_sub(pair[0]) as u32 as usize);
            let to = texts.get_mut(span.end..=span.end + len.max(SHORT)).ok_or_else(broken)?;
            match bytes.get(start..start + SHORT).filter(|_| len <= SHORT) {
                Some(short) => to[..SHORT].copy_from_slice(short),
                None => {
                    to[..len].copy_from_slice(bytes.get(start..start + len).ok_or_else(broken)?)
                }
            }
            to[len] = 255;
            span.end += len + 1;
        }
    }
    Ok(spans)
}

/// The names of a table's rows, which `read` fetches from wherever they are kept.
pub struct Names<F> {
    /// How many rows there are.
    pub count: usize,
    /// Gives the names of some rows.
    pub read: F,
}

impl<F: Fn(Range<usize>) -> Result<Vec<u64>> + Send + Sync> Elements for Names<F> {
    fn count(&self) -> usize {
        self.count
    }

    fn layout(&self) -> Layout {
        Layout::Counted
    }

    fn read(&self, places: Range<usize>, out: &mut Strings) -> Result<()> {
        let (count, names) = (places.len(), (self.read)(places)?);
        ensure!(names.len() == count, Invalid, "the names of some rows are missing");
        out.push_numbers(&names, 8);
        Ok(())
    }
}
