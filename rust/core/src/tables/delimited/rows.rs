//! Finding the cells of whole lines.
//!
//! SIMD marks the bytes that may end a cell or a row, and a loop then visits only those.

use crate::runtime::memory;
use crate::simd::Simd;
use crate::tables::texts::too_long;
use crate::{Result, dispatch};

const WHAT: &str = "the cells of a block";

/// How cells are written.
#[derive(Clone, Copy)]
pub struct Dialect {
    /// What separates them. If it is a space, several are one.
    pub separator: u8,
    /// Whether quotes at the start of a cell group it.
    pub has_quotes: bool,
    /// Whether a backslash inside quotes escapes a quote, a backslash or a line end.
    pub has_backslashes: bool,
    /// Whether spaces may come before the quote that opens a cell.
    pub skips_spaces: bool,
    /// Whether a cell in quotes keeps the first of them.
    pub marks_quotes: bool,
}

/// Where a cell starts and ends: in the block, or past its end among the rewritten cells.
pub(super) type Span = [u32; 2];

/// The rows of a block. A line ends in LF, CR LF or CR, and an empty one is a row of no cells.
pub struct Rows<'a> {
    pub(super) dialect: Dialect,
    pub(super) data: &'a [u8],
    /// The cells that had escapes, without them.
    pub(super) rewritten: Vec<u8>,
    pub(super) spans: Vec<Span>,
    /// For each row, the place after its last cell, and how many lines come before it.
    pub(super) rows: Vec<(u32, u32)>,
    /// The bytes of these rows. Any after them are of a row that is not whole.
    pub taken: usize,
    /// Their lines.
    pub lines: u32,
    /// How many cells go on after their closing quote, which is a sign of the wrong dialect.
    pub strays: usize,
    /// The first row that has several lines: its first line and its last, counted from 0.
    pub long_row: Option<(u32, u32)>,
}

/// The places of the marked bytes, in order.
struct Marks {
    masks: Vec<u64>,
    /// The mask that `bits` are left of.
    place: usize,
    bits: u64,
}

impl Marks {
    fn of(data: &[u8], dialect: Dialect) -> Result<Self> {
        let quote = if dialect.has_quotes { b'"' } else { b'\n' };
        let mut masks = memory::with_capacity(data.len() / 64 + 1, WHAT)?;
        dispatch!(simd => mark(simd, data, [dialect.separator, quote], &mut masks));
        Ok(Self { bits: masks[0], place: 0, masks })
    }

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.bits == 0 {
            self.place += 1;
            self.bits = *self.masks.get(self.place)?;
        }
        let at = 64 * self.place + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some(at)
    }
}

#[inline(always)]
fn mark<S: Simd>(simd: S, data: &[u8], [separator, quote]: [u8; 2], masks: &mut Vec<u64>) {
    let (whole, rest) = data.as_chunks::<64>();
    let mut last = [0; 64];
    last[..rest.len()].copy_from_slice(rest);
    for bytes in whole.iter().chain([&last]) {
        let mut flags = [0; 64];
        for (flag, &byte) in flags.iter_mut().zip(bytes) {
            // `|` has no branch, so this loop becomes vector instructions.
            let ends_line = (byte == b'\n') | (byte == b'\r');
            *flag = u8::from((byte == separator) | (byte == quote) | ends_line);
        }
        masks.push(simd.nonzero_bytes(&flags));
    }
    masks[whole.len()] &= (1 << rest.len()) - 1;
}

impl<'a> Rows<'a> {
    /// Splits a block that does not end between a CR and its LF.
    pub fn of(data: &'a [u8], dialect: Dialect) -> Result<Self> {
        // A rewritten cell is no longer than it was, so places fit 32 bits.
        i32::try_from(data.len()).map_err(|_| too_long())?;
        let mut marks = Marks::of(data, dialect)?;
        let most_cells = marks.masks.iter().map(|mask| mask.count_ones() as usize).sum();
        let mut own = Self {
            dialect,
            data,
            rewritten: Vec::new(),
            spans: memory::with_capacity(most_cells, WHAT)?,
            rows: Vec::new(),
            taken: 0,
            lines: 0,
            strays: 0,
            long_row: None,
        };
        while own.row(&mut marks).is_some() {}
        Ok(own)
    }

    /// Takes the next row, if it is whole.
    #[inline(always)]
    fn row(&mut self, marks: &mut Marks) -> Option<()> {
        let data = self.data;
        let separator = self.dialect.separator;
        let mut start = self.taken;
        let mut lines = 0;
        let mut end;
        loop {
            end = marks.next()?;
            if data[end] == separator {
                if separator != b' ' || end > start {
                    self.spans.push([start as u32, end as u32]);
                }
            } else if data[end] != b'"' {
                if end > self.taken {
                    self.spans.push([start as u32, end as u32]);
                }
                break;
            } else if end == start || self.opens_late(start, end) {
                end = self.quoted(end, marks, &mut lines)?;
                if data[end] != separator {
                    break;
                }
            } else {
                continue;
            }
            start = end + 1;
        }
        if data[end..].starts_with(b"\r\n") {
            end = marks.next()?;
        }
        if lines > 0 && self.long_row.is_none() {
            self.long_row = Some((self.lines, self.lines + lines));
        }
        self.rows.push((self.spans.len() as u32, self.lines));
        self.lines += lines + 1;
        self.taken = end + 1;
        Some(())
    }

    fn opens_late(&self, start: usize, quote: usize) -> bool {
        self.dialect.skips_spaces && self.data[start..quote].iter().all(|&byte| byte == b' ')
    }

    /// Takes a cell whose quote opens at `open`, and gives the place of what ends it.
    #[inline(always)]
    fn quoted(&mut self, open: usize, marks: &mut Marks, lines: &mut u32) -> Option<usize> {
        let data = self.data;
        let mut has_escapes = false;
        let close = loop {
            let at = marks.next()?;
            match data[at] {
                b'"' if self.dialect.has_backslashes && is_escaped(data, at) => {}
                b'"' if data.get(at + 1) == Some(&b'"') => {
                    marks.next();
                    has_escapes = true;
                }
                b'"' => break at,
                b'\n' => *lines += 1,
                b'\r' if data.get(at + 1) != Some(&b'\n') => *lines += 1,
                _ => {}
            }
        };
        let mut end = marks.next()?;
        while data[end] == b'"' {
            end = marks.next()?;
        }
        has_escapes |= self.dialect.has_backslashes && data[open..close].contains(&b'\\');
        if has_escapes || end > close + 1 {
            self.rewrite(&data[open + 1..close], &data[close + 1..end]);
        } else {
            let start = if self.dialect.marks_quotes { open } else { open + 1 };
            self.spans.push([start as u32, close as u32]);
        }
        Some(end)
    }

    #[inline(never)]
    fn rewrite(&mut self, mut inside: &[u8], after: &[u8]) {
        let start = self.data.len() + self.rewritten.len();
        if self.dialect.marks_quotes {
            self.rewritten.push(b'"');
        }
        while let [first, rest @ ..] = inside {
            let is_escape = match (first, rest.first()) {
                (b'"', Some(b'"')) => true,
                (b'\\', Some(b'"' | b'\\' | b'\n')) => self.dialect.has_backslashes,
                _ => false,
            };
            let kept = if is_escape { rest } else { inside };
            self.rewritten.push(kept[0]);
            inside = &kept[1..];
        }
        self.rewritten.extend_from_slice(after);
        if after.iter().any(|&byte| byte != b' ') {
            self.strays += 1;
        }
        let end = self.data.len() + self.rewritten.len();
        self.spans.push([start as u32, end as u32]);
    }

    /// The bytes of a cell.
    #[inline(always)]
    pub(super) fn cell(&self, [start, end]: Span) -> &[u8] {
        let range = start as usize..end as usize;
        match range.start.checked_sub(self.data.len()) {
            None => &self.data[range],
            Some(first) => &self.rewritten[first..first + range.len()],
        }
    }

    /// Each row's line, counted from 0, and its cells.
    pub fn iter(&self) -> impl Iterator<Item = (u32, impl ExactSizeIterator<Item = &[u8]>)> {
        let mut first = 0;
        self.rows.iter().map(move |&(end, line)| {
            let spans = &self.spans[first..end as usize];
            first = end as usize;
            (line, spans.iter().map(|&span| self.cell(span)))
        })
    }
}

/// Whether an odd number of backslashes comes before a place.
fn is_escaped(data: &[u8], at: usize) -> bool {
    data[..at].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1
}
