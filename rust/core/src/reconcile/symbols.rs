//! From elements to the *symbols* that cells add up, and back. Streams depend on all of this.
//!
//! A symbol is a little-endian integer of a fixed number of bytes. Its first word is its *id*, which
//! chooses its cells. The id is scrambled with the rest, so that a sum of several symbols looks
//! random however regular the elements are.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::strings::{Strings, Tally};
use crate::Result;
use crate::hash::Permutation;
use crate::runtime::{Random, memory, mix, sort};
use crate::sketches::word_of;

/// The widest symbol. Wider elements go in pieces.
const WIDEST: usize = 4096;

/// The last byte of a piece of a long element. That of a short element is its length.
const PIECE: u8 = 255;

/// A piece starts with a hash of its element (u64) and its number (u32, big-endian).
const PIECE_HEAD: usize = 12;

/// The widths that are tried for pieces.
const PIECE_WIDTHS: [usize; 9] = [16, 24, 32, 48, 64, 96, 128, 192, 255];

/// How elements become symbols. The sender chooses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// Each element has this many bytes, and is one symbol.
    Fixed(usize),
    /// Symbols have this many bytes. A shorter element is padded, and any other is cut up.
    Pieces(usize),
    /// Elements have 8 bytes and may repeat. A symbol is the element plus 2⁹⁶, so that the top of a
    /// cell counts the copies.
    Counted,
}

impl Layout {
    /// The layout in which these elements take the fewest bytes.
    pub fn best(elements: &Strings) -> Self {
        let lengths = || elements.iter().map(<[u8]>::len);
        let least = lengths().min().unwrap_or(0);
        let most = lengths().max().unwrap_or(0);
        if least == most && (1..=WIDEST).contains(&most) {
            return Self::Fixed(most);
        }
        let cost = |&width: &usize| {
            let pieces = |len| if len < width { 1 } else { len / (width - PIECE_HEAD - 1) + 1 };
            width * lengths().map(pieces).sum::<usize>()
        };
        let unbroken = (most + 1).clamp(PIECE_WIDTHS[0], PIECE.into());
        let widths = PIECE_WIDTHS.into_iter().filter(|&width| width < unbroken).chain([unbroken]);
        Self::Pieces(widths.min_by_key(cost).unwrap_or(unbroken))
    }

    /// Its number in a stream's header.
    pub fn code(self) -> u8 {
        match self {
            Self::Fixed(_) => 0,
            Self::Pieces(_) => 1,
            Self::Counted => 2,
        }
    }

    /// The layout of that [`Self::code`] and [`Self::width`], if there is one.
    pub fn of_code(code: u8, width: usize) -> Option<Self> {
        match (code, width) {
            (0, 1..=WIDEST) => Some(Self::Fixed(width)),
            (1, 16..=255) => Some(Self::Pieces(width)),
            (2, 16) => Some(Self::Counted),
            _ => None,
        }
    }

    /// The bytes of a symbol.
    pub fn width(self) -> usize {
        match self {
            Self::Fixed(width) | Self::Pieces(width) => width,
            Self::Counted => 16,
        }
    }

    /// The bytes of every element, unless they vary.
    pub fn element_width(self) -> Option<usize> {
        match self {
            Self::Fixed(width) => Some(width),
            Self::Pieces(_) => None,
            Self::Counted => Some(8),
        }
    }
}

/// A layout under a seed.
pub struct Symbols {
    pub layout: Layout,
    /// The words of a symbol.
    pub words: usize,
    /// The bits of the last word that belong to it.
    pub top_mask: u64,
    permutation: Permutation,
    salt: u64,
}

impl Symbols {
    pub fn new(layout: Layout, seed: u64) -> Self {
        let width = layout.width();
        let mut random = Random::new(seed, "reconciliation");
        let words = width.div_ceil(8);
        let permutation = Permutation::new(8 * width.min(8) as u32, &mut random);
        let top_mask = u64::MAX >> (64 * words - 8 * width);
        Self { layout, words, top_mask, permutation, salt: random.word() }
    }

    /// Whether an element has symbols. One of another width is surely not the sender's.
    #[inline]
    pub fn covers(&self, element: &[u8]) -> bool {
        self.layout.element_width().is_none_or(|width| width == element.len())
    }

    /// Sets `out` to the symbols of some elements.
    pub fn encode(&self, elements: &Strings, out: &mut Vec<u64>) -> Result<()> {
        out.clear();
        memory::reserve(out, elements.len() * self.words, "the symbols")?;
        let covered = elements.iter().filter(|element| self.covers(element));
        match self.layout {
            Layout::Fixed(8) => {
                let whole = elements.iter().filter_map(|element| element.try_into().ok());
                out.extend(whole.map(u64::from_le_bytes));
            }
            Layout::Fixed(_) => covered.for_each(|element| self.push(element, out)),
            Layout::Counted => covered.for_each(|name| out.extend([word_of(name, 0), 1 << 32])),
            Layout::Pieces(width) => {
                elements.iter().try_for_each(|element| self.push_pieces(element, width, out))?;
            }
        }
        for symbol in out.chunks_exact_mut(self.words) {
            symbol[0] = self.permutation.apply(symbol[0] ^ self.hash_of_rest(symbol));
        }
        Ok(())
    }

    #[inline(always)]
    fn hash_of_rest(&self, symbol: &[u64]) -> u64 {
        symbol[1..].iter().fold(0, |hash, &word| mix(hash ^ word ^ self.salt))
    }

    #[inline(always)]
    fn push(&self, bytes: &[u8], out: &mut Vec<u64>) {
        out.extend((0..self.words).map(|word| word_of(bytes, word)));
    }

    fn push_pieces(&self, element: &[u8], width: usize, out: &mut Vec<u64>) -> Result<()> {
        let mut buffer = [0; PIECE as usize];
        let room = width - PIECE_HEAD - 1;
        let symbol = &mut buffer[..width];
        memory::reserve(out, (element.len() / room + 1) * self.words, "the symbols")?;
        if element.len() < width {
            symbol[..element.len()].copy_from_slice(element);
            symbol[width - 1] = element.len() as u8;
            self.push(symbol, out);
            return Ok(());
        }
        symbol[..8].copy_from_slice(&xxh3_64_with_seed(element, self.salt).to_le_bytes());
        symbol[width - 1] = PIECE;
        for number in 0..=element.len() / room {
            let part = &element[number * room..element.len().min((number + 1) * room)];
            symbol[8..PIECE_HEAD].copy_from_slice(&(number as u32).to_be_bytes());
            let data = &mut symbol[PIECE_HEAD..width - 1];
            data[..part.len()].copy_from_slice(part);
            // The element ends in a 1 and then zeros.
            if let [first, others @ ..] = &mut data[part.len()..] {
                *first = 1;
                others.fill(0);
            }
            self.push(symbol, out);
        }
        Ok(())
    }

    /// If `sum` could be some copies of one symbol, makes it that symbol and says how many.
    #[inline(always)]
    pub fn divide(&self, sum: &mut [u64]) -> Option<i64> {
        if self.layout != Layout::Counted {
            return Some(1);
        }
        let copies = u128::from(sum[1] >> 32);
        let ids = (u128::from(sum[1] as u32) << 64) | u128::from(sum[0]);
        if !(1..1 << 31).contains(&copies) || ids % copies != 0 {
            return None;
        }
        sum[0] = (ids / copies).try_into().ok()?;
        sum[1] = 1 << 32;
        Some(copies as i64)
    }

    /// The elements of some symbols, each with its count. Symbols that are no element's give
    /// nonsense, which the digest then refuses.
    pub fn decode(&self, symbols: &[u64], counts: &[i64]) -> Result<Tally> {
        let mut all = Tally::default();
        let mut bytes = Vec::new();
        let width = self.layout.width();
        for (symbol, &count) in symbols.chunks_exact(self.words).zip(counts) {
            let first = self.permutation.invert(symbol[0]) ^ self.hash_of_rest(symbol);
            bytes.clear();
            bytes.extend([first].iter().chain(&symbol[1..]).flat_map(|word| word.to_le_bytes()));
            all.push(&bytes[..self.layout.element_width().unwrap_or(width)], count)?;
        }
        if self.layout.element_width().is_some() { Ok(all) } else { joined(&all.net()?, width) }
    }
}

/// Takes the padding off short elements, and puts long ones together.
fn joined(symbols: &Tally, width: usize) -> Result<Tally> {
    let mut elements = Tally::default();
    let mut pieces = Vec::new();
    for (symbol, count) in symbols.iter() {
        memory::reserve(&mut pieces, 1, "the elements")?;
        match symbol[width - 1] {
            PIECE => pieces.push((count, &symbol[..width - 1])),
            len => elements.push(&symbol[..width.min(len.into())], count)?,
        }
    }
    sort(&mut pieces, &Ord::cmp)?;
    // The pieces of one element have the same count, and start with the same hash.
    for own in pieces.chunk_by(|(count_a, a), (count_b, b)| count_a == count_b && a[..8] == b[..8])
    {
        let (count, _) = own[0];
        let data: Vec<u8> =
            own.iter().flat_map(|(_, piece)| &piece[PIECE_HEAD..]).copied().collect();
        // The last byte that is not 0 is the 1 that follows the element.
        let end = data.iter().rposition(|&byte| byte != 0).unwrap_or(0);
        elements.push(&data[..end], count)?;
    }
    Ok(elements)
}
