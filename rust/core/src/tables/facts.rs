//! What the cells of a column show of how it was written.
//!
//! Facts only ever grow, and in no order. So a rule that is chosen from those of a whole table does
//! not depend on its blocks, its files or the order of its rows.

use crate::cells::bytes::Notation;
use crate::cells::style;

/// The bits of [`Facts::flags`]. `tables/_diff/profiles.py` has the same.
pub mod flag {
    pub const BARE_EMPTY: u32 = 1;
    pub const QUOTED_EMPTY: u32 = 1 << 1;
    /// A cell outside quotes that is not empty and no word for a null.
    pub const BARE_TEXT: u32 = 1 << 2;
    pub const NAN: u32 = 1 << 3;
    /// A number with a decimal comma.
    pub const COMMA: u32 = 1 << 4;
}

/// The bit of a word that may stand for a null, or else 0.
#[inline(always)]
pub fn null_word(text: &[u8]) -> u32 {
    match text {
        b"\\N" => 1,
        b"NA" => 1 << 1,
        b"N/A" => 1 << 2,
        b"NULL" => 1 << 3,
        b"null" => 1 << 4,
        b"None" => 1 << 5,
        _ => 0,
    }
}

/// Sets of bits, and one length.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Facts {
    /// Those of [`flag`].
    pub flags: u32,
    /// The words for a null that stand outside quotes.
    pub bare_words: u32,
    /// Those that are strings: typed, or in quotes.
    pub string_words: u32,
    /// The kinds that its text, or its JSON strings, were found to be of.
    pub kinds: u32,
    /// The kinds of its JSON values.
    pub json_kinds: u32,
    /// The styles that some cell is not in.
    pub misfits: u32,
    /// A bit for each number of decimal places.
    pub places: u64,
    /// A bit for each notation of bytes that some cell is not in.
    pub other_notations: u32,
    /// The length of its longest bytes, or text that may stand for bytes.
    pub longest: usize,
}

impl Facts {
    /// Adds those of more rows.
    pub fn add(&mut self, other: &Self) {
        self.flags |= other.flags;
        self.bare_words |= other.bare_words;
        self.string_words |= other.string_words;
        self.kinds |= other.kinds;
        self.json_kinds |= other.json_kinds;
        self.misfits |= other.misfits;
        self.places |= other.places;
        self.other_notations |= other.other_notations;
        self.longest = self.longest.max(other.longest);
    }

    /// Notes a text that stands for a value of some kind.
    #[inline(always)]
    pub fn saw(&mut self, kind: u32, styles: u32, places: usize) {
        self.kinds |= kind;
        self.misfits |= style::ALL & !styles;
        // An exponent or an infinity has no places, and fits any number of them.
        let bit = 1 << places.min(63);
        self.places |= bit & !1;
    }

    /// Notes a text in a column of bytes.
    pub fn saw_bytes(&mut self, text: &[u8]) {
        self.longest = self.longest.max(text.len());
        for (place, notation) in Notation::ALL.into_iter().enumerate() {
            let bit = 1 << place;
            if self.other_notations & bit == 0 && notation.parse(text).is_none() {
                self.other_notations |= bit;
            }
        }
    }
}
