//! The bytes of a key as little-endian words.

/// Most keys fit in this many words.
pub(super) const SHORT_WORDS: usize = 3;

pub(super) const SHORT: usize = 8 * SHORT_WORDS;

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

/// One little-endian word of some bytes, padded with zeros. Past their end it means nothing.
#[inline(always)]
pub fn word_of(bytes: &[u8], word: usize) -> u64 {
    // A last word that is not full is read from the last eight bytes.
    let end = bytes.len().min(8 * word + 8);
    match bytes[..end].last_chunk() {
        Some(&eight) => {
            let missing_bytes = 8 * word + 8 - end;
            u64::from_le_bytes(eight).wrapping_shr(8 * missing_bytes as u32)
        }
        None if word == 0 => bytes.iter().rfold(0, |word, &byte| (word << 8) | u64::from(byte)),
        None => 0,
    }
}
