//! Encoding a run of strings at once, which is twice as fast as pushing each.

use super::words::{SHORT, SHORT_WORDS, short_id, short_words, word_of};
use super::{Block, Keys};
use crate::Result;
use crate::runtime::memory;
use crate::simd::Ahead;

/// Writes records of one size. False means that a string was not short, or lay too
/// near the end of the buffer.
#[inline(never)]
fn encode_short<T: Copy + Into<i64>>(
    ends: &[T],
    all: &[u8],
    records: &mut [[u64; 1 + SHORT_WORDS]],
) -> bool {
    let Some(last_start) = all.len().checked_sub(SHORT) else { return false };
    let Some(&first) = ends.first() else { return false };
    let mut start = first.into() as usize;
    for (&end, record) in ends[1..].iter().zip(records) {
        let len = (end.into() as usize).wrapping_sub(start);
        if len > SHORT || start > last_start {
            return false;
        }
        let [a, b, c] = short_words(&all[start..start + SHORT], len);
        *record = [len as u64, a, b, c];
        start += len;
    }
    true
}

impl Keys {
    /// As [`Self::push_strings`], for strings that lie end to end with `ends` between them.
    pub fn push_joined<T: Copy + Into<i64>>(
        &self,
        ends: &[T],
        all: &[u8],
        block: &mut Block,
    ) -> Result<bool> {
        let start = block.words.len();
        let count = ends.len().saturating_sub(1);
        let span = |start: T, end: T| {
            let rest = all.get(start.into() as usize..)?;
            let len = end.into().wrapping_sub(start.into()) as usize;
            Some((rest, len))
        };
        let whole = ends.first().and_then(|&first| span(first, ends[count]));
        let Some((rest, bytes)) = whole.filter(|&(rest, bytes)| bytes <= rest.len()) else {
            return Ok(false);
        };
        block.ahead = Ahead::after(&rest[..bytes], count);
        if self.is_whole() && bytes <= SHORT * count {
            block.reserve(self, count)?;
            memory::reserve(&mut block.words, (1 + SHORT_WORDS) * count, "the keys")?;
            block.words.resize(start + (1 + SHORT_WORDS) * count, 0);
            let records = block.words[start..].as_chunks_mut().0;
            if encode_short(ends, all, records) {
                block.ids.extend(
                    records.iter().map(|&[len, a, b, c]| short_id([a, b, c], len as usize)),
                );
                block.places.extend((0..count).map(|row| start + (1 + SHORT_WORDS) * row));
                return Ok(true);
            }
            block.words.truncate(start);
        }
        let strings = ends.iter().zip(&ends[1..]).map(|(&start, &end)| span(start, end));
        self.push_strings(strings, bytes, block)
    }

    /// Appends keys of kind `Str` or `Bytes`, each given as a length and the bytes from its start to
    /// the end of its buffer. If one has to be cut, or its buffer is too short, it appends none and
    /// returns false. `bytes` is the sum of the lengths.
    pub fn push_strings<'a>(
        &self,
        strings: impl ExactSizeIterator<Item = Option<(&'a [u8], usize)>>,
        bytes: usize,
        block: &mut Block,
    ) -> Result<bool> {
        let before = block.ids.len();
        let start = block.words.len();
        let count = strings.len();
        let most = bytes / 8 + 2 * count + SHORT_WORDS;
        block.reserve(self, count)?;
        memory::reserve(&mut block.words, most, "the keys")?;
        block.ids.resize(before + count, 0);
        block.places.resize(before + count, 0);
        block.words.resize(start + most, 0);
        let words = &mut block.words[..];
        let mut end = start;
        let mut done = 0;
        let max_bytes = self.max_bytes();
        let is_whole = self.is_whole();
        let outputs = block.ids[before..].iter_mut().zip(&mut block.places[before..]);
        for (string, (id, place)) in strings.zip(outputs) {
            let fits = |&(rest, len): &(&[u8], usize)| len <= rest.len().min(max_bytes);
            let Some((rest, len)) = string.filter(fits) else { break };
            let Some(record) = words.get_mut(end..=end + len.div_ceil(8).max(SHORT_WORDS)) else {
                break;
            };
            record[0] = len as u64;
            if len <= SHORT {
                let short = short_words(rest, len);
                record[1..=SHORT_WORDS].copy_from_slice(&short);
                *id = if is_whole {
                    short_id(short, len)
                } else {
                    self.id_of_name(&rest[..len], None)
                };
            } else {
                for (word, &eight) in record[1..].iter_mut().zip(rest[..len].as_chunks().0) {
                    *word = u64::from_le_bytes(eight);
                }
                record[len.div_ceil(8)] = word_of(&rest[..len], (len - 1) / 8);
                *id = self.id_of_name(&rest[..len], None);
            }
            *place = end;
            end = end + 1 + len.div_ceil(8);
            done += 1;
        }
        let is_complete = done == count;
        let rows = if is_complete { before + count } else { before };
        block.ids.truncate(rows);
        block.places.truncate(rows);
        block.words.truncate(if is_complete { end } else { start });
        Ok(is_complete)
    }
}
