//! The wanted columns of the rows that fit a table.

use super::rows::{Rows, Span};
use crate::Result;
use crate::runtime::memory;
use crate::tables::texts::Texts;

/// A cell up to this long is copied in one move, with whatever follows it.
const SHORT: usize = 16;

/// Going down one column of a wide block would miss the cache at each cell, so the places of this
/// many columns are collected at once.
const TILE: usize = 8;

/// What the rows of a table are like.
pub struct RowShape {
    /// The places of the wanted cells.
    pub wanted: Vec<usize>,
    /// The fewest cells in a row. Those that it lacks are empty.
    pub least: usize,
    /// The most, beside blank ones at its end.
    pub most: usize,
    /// Whether a row of other width is taken if it has the wanted cells.
    pub takes_ragged: bool,
    /// Whether a blank line is a row. That is how programs write a null in a table of one column.
    pub takes_blank_lines: bool,
    /// Whether a row of the right width is one even if all its cells are blank.
    pub takes_blank_cells: bool,
}

/// Some rows of the wrong width.
#[derive(Clone, Copy, Default)]
pub struct Misfit {
    /// How many there are.
    pub count: usize,
    /// The line of the first, counted from 0.
    pub line: u32,
    /// Its number of cells.
    pub cells: usize,
}

impl Misfit {
    fn add(&mut self, line: u32, cells: usize) {
        if self.count == 0 {
            self.line = line;
            self.cells = cells;
        }
        self.count += 1;
    }
}

/// The wanted cells of a block.
pub struct Columns {
    /// One column after another.
    pub texts: Texts,
    /// The line of each row, counted from 0.
    pub lines: Vec<u32>,
    /// The rows that were left out for their width.
    pub refused: Misfit,
    /// Those that were taken in spite of it.
    pub ragged: Misfit,
    /// How many rows of the right width were left out since all their cells are blank.
    pub blank: usize,
}

impl Rows<'_> {
    /// The wanted columns of the rows that fit.
    pub fn columns(&self, shape: &RowShape) -> Result<Columns> {
        let mut found = Columns {
            texts: Texts::with_capacity(0, 0)?,
            lines: Vec::with_capacity(self.rows.len()),
            refused: Misfit::default(),
            ragged: Misfit::default(),
            blank: 0,
        };
        let needed = shape.wanted.iter().max().map_or(0, |last| last + 1);
        let mut kept: Vec<&[Span]> = Vec::with_capacity(self.rows.len());
        let mut first = 0;
        for &(end, line) in &self.rows {
            let spans = &self.spans[first..end as usize];
            first = end as usize;
            let count = spans.len();
            let is_kept = if self.are_blank(spans) {
                let is_whole = count >= shape.least.max(1);
                let is_kept = shape.takes_blank_lines || (shape.takes_blank_cells && is_whole);
                if !is_kept && is_whole && count > 1 {
                    found.blank += 1;
                }
                is_kept
            } else if count >= shape.least && self.are_blank(&spans[count.min(shape.most)..]) {
                true
            } else if shape.takes_ragged && count >= needed {
                found.ragged.add(line, count);
                true
            } else {
                found.refused.add(line, count);
                false
            };
            if is_kept {
                kept.push(spans);
                found.lines.push(line);
            }
        }
        found.texts = self.gathered(&kept, &shape.wanted)?;
        Ok(found)
    }

    #[inline(always)]
    fn are_blank(&self, spans: &[Span]) -> bool {
        spans.iter().all(|&span| match self.cell(span) {
            [] => true,
            [b'#'..=b'~', ..] => false,
            cell => self.is_blank(cell),
        })
    }

    fn is_blank(&self, cell: &[u8]) -> bool {
        let text = cell.strip_prefix(b"\"").filter(|_| self.dialect.marks_quotes).unwrap_or(cell);
        let is_padding =
            |letter: char| letter.is_whitespace() || "\0\u{200b}\u{feff}".contains(letter);
        !text.first().is_some_and(u8::is_ascii_graphic)
            && str::from_utf8(text).is_ok_and(|text| text.chars().all(is_padding))
    }

    fn gathered(&self, rows: &[&[Span]], wanted: &[usize]) -> Result<Texts> {
        const WHAT: &str = "the cells of a block";
        // Room for the wanted share of the block, so that a narrow column holds on to little.
        let width = rows.first().map_or(1, |spans| spans.len().max(wanted.len()).max(1));
        let most = self.data.len() / width * wanted.len() + self.data.len() / 8 + SHORT;
        let mut texts = Texts::with_capacity(rows.len() * wanted.len(), most)?;
        let mut tile = memory::filled(rows.len() * TILE.min(wanted.len()), Span::default(), WHAT)?;
        for places in wanted.chunks(TILE) {
            for (row, spans) in rows.iter().enumerate() {
                for (column, &place) in places.iter().enumerate() {
                    tile[column * rows.len() + row] = spans.get(place).copied().unwrap_or_default();
                }
            }
            for &span @ [start, end] in &tile[..places.len() * rows.len()] {
                let len = (end - start) as usize;
                let before = texts.bytes.len();
                match self.data.get(start as usize..).and_then(<[u8]>::first_chunk::<SHORT>) {
                    Some(short) if len <= SHORT => {
                        texts.bytes.extend_from_slice(short);
                        texts.bytes.truncate(before + len);
                    }
                    _ => texts.bytes.extend_from_slice(self.cell(span)),
                }
                texts.end()?;
            }
        }
        Ok(texts)
    }
}
