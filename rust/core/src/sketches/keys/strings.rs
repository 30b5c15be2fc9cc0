//! Encoding a run of strings at once, which is twice as fast as pushing each.

use super::encoding::{SHORT_WORDS, word_of};
use super::{Block, Keys};
use crate::Result;
use crate::runtime::memory;
use crate::simd::Ahead;

const SHORT: usize = 8 * SHORT_WORDS;

/// From `SHORT - len` on, this has `len` bytes of ones and then zeros.
const MASKS: [[u8; SHORT]; 2] = [[255; SHORT], [0; SHORT]];

#[inline(always)]
fn words_of(bytes: &[u8]) -> [u64; SHORT_WORDS] {
    let eights = &bytes[..SHORT].as_chunks().0;
    std::array::from_fn(|word| u64::from_le_bytes(eights[word]))
}

/// The bits of its words that a short string has.
#[inline(always)]
pub fn short_masks(len: usize) -> [u64; SHORT_WORDS] {
    words_of(&MASKS.as_flattened()[SHORT - len..])
}

/// The words of a short string, padded with zeros. What follows it in `rest` is read and masked off,
/// which takes no branch on the length.
#[inline(always)]
pub(super) fn short_words(rest: &[u8], len: usize) -> [u64; SHORT_WORDS] {
    let all = if rest.len() >= SHORT {
        words_of(rest)
    } else {
        std::array::from_fn(|word| word_of(&rest[..len], word))
    };
    let masks = short_masks(len);
    std::array::from_fn(|word| all[word] & masks[word])
}

/// The id of a short key that is kept whole. No answer rests on it, so two products are enough.
#[inline(always)]
pub(super) fn short_id([a, b, c]: [u64; SHORT_WORDS], len: usize) -> u64 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    // Digits of pi.
    fold(a ^ 0x243F_6A88_85A3_08D3, b ^ 0x1319_8A2E_0370_7344)
        ^ fold(c ^ 0xA409_3822_299F_31D0, len as u64 ^ 0x082E_FA98_EC4E_6C89)
}

/// Writes records of one size. False means that a string was not short, or lay too
/// near the end of the buffer.
#[inline(never)]
fn encode_short<T: Copy + Into<i64>>(
    ends: &[T],
    all: &[u8],
    records: &mut [[u64; 1 + SHORT_WORDS]],
) -> bool {
    let Some((last, mut start)) =
        all.len().checked_sub(SHORT).zip(ends.first().map(|&end| end.into() as usize))
    else {
        return false;
    };
    for (&end, record) in ends[1..].iter().zip(records) {
        let len = (end.into() as usize).wrapping_sub(start);
        if len > SHORT || start > last {
            return false;
        }
        let [a, b, c] = short_words(&all[start..start + SHORT], len);
        (*record, start) = ([len as u64, a, b, c], start + len);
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
        let (start, count) = (block.words.len(), ends.len().saturating_sub(1));
        let span = |start: T, end: T| {
            Some((
                all.get(start.into() as usize..)?,
                end.into().wrapping_sub(start.into()) as usize,
            ))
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
        let (before, start, count) = (block.ids.len(), block.words.len(), strings.len());
        let most = bytes / 8 + 2 * count + SHORT_WORDS;
        block.reserve(self, count)?;
        memory::reserve(&mut block.words, most, "the keys")?;
        block.ids.resize(before + count, 0);
        block.places.resize(before + count, 0);
        block.words.resize(start + most, 0);
        let (words, mut end, mut done) = (&mut block.words[..], start, 0);
        let (max_bytes, is_whole) = (self.max_bytes(), self.is_whole());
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
            (*place, end, done) = (end, end + 1 + len.div_ceil(8), done + 1);
        }
        let (rows, end) = if done == count { (before + count, end) } else { (before, start) };
        block.ids.truncate(rows);
        block.places.truncate(rows);
        block.words.truncate(end);
        Ok(done == count)
    }
}
