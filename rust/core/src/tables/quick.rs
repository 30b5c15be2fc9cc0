//! The words of the commonest cells, found without making a [`Value`](crate::cells::Value) of each.
//!
//! That is five times as fast. Each function gives `None` for a cell that it is not sure of, and
//! the general [`ColumnReader`] then takes that cell. A test holds the two to the same words and
//! facts.

use std::ops::Range;

use super::facts::{flag, null_word};
use super::rule::{ColumnReader, Leniency, Role, Sink};
use super::words::{self, Words};
use crate::arrow::{Array, Meaning, Numbers, Values};
use crate::cells::number::{self, Short};
use crate::cells::{Floats, floats, instant, kind};
use crate::{Result, with_integers};

/// A sink that can take a word in place of a value.
pub trait WordSink<'a>: Sink<'a> {
    /// Makes its words.
    fn words(&self) -> Words;

    /// Takes the word of a row.
    fn add(&mut self, row: usize, word: u128);
}

impl<'a, S: WordSink<'a>> ColumnReader<'_, S> {
    /// As [`Self::read`].
    pub fn read_quickly(&mut self, array: Option<&Array<'a>>, rows: Range<usize>) -> Result<()> {
        let rule = self.rule;
        let reading = &rule.reading;
        let is_special = rule.trims
            || rule.ignores_case
            || rule.is_verbatim
            || reading.counts_booleans
            || reading.keeps_zeros
            || matches!(rule.role, Role::Tolerant(_));
        let Some(array) = array.filter(|_| !is_special) else { return self.read(array, rows) };
        let has_floats = reading.floats != Floats::None;
        let has_plain_strings = (reading.string_kinds | rule.surveyed) == 0
            && reading.kinds & kind::BYTES == 0
            && !has_floats;
        match (&array.values, array.meaning) {
            (&Values::Numbers(Numbers::F64(all)), _) => {
                self.each_word(array, rows, |_, row| of_float(all[row]))
            }
            (&Values::Numbers(Numbers::F32(all)), _) => {
                self.each_word(array, rows, |_, row| of_float(all[row].into()))
            }
            (&Values::Numbers(numbers), Meaning::Plain) => with_integers!(
                numbers,
                all => self.each_word(array, rows, |_, row| of_integer(all[row].into(), has_floats)),
                Ok(())
            ),
            (&Values::Numbers(numbers), Meaning::Instants { tick, is_zoned }) => {
                let is_zoned = is_zoned || reading.assumes_utc;
                self.each_word(array, rows, |_, row| {
                    let nanoseconds = numbers.integer(row) * i128::from(tick);
                    let is_finite = !instant::stands_for_infinity(nanoseconds);
                    is_finite.then(|| words::of_instant(nanoseconds, is_zoned))
                })
            }
            (&Values::Decimals(16, all, scale @ 0..), _) => {
                let (all, _) = all.as_chunks();
                self.each_word(array, rows, |_, row| {
                    let units = i128::from_le_bytes(all[row]);
                    let digits = units.unsigned_abs().try_into().ok()?;
                    of_short(Short::new(units < 0, digits, scale as u32), reading.floats, None)
                })
            }
            (_, Meaning::Text) if has_plain_strings => {
                self.each_word(array, rows, |own, row| own.of_text(array.string(row)?))
            }
            (Values::Dictionary(indices, entries), _)
                if has_plain_strings && entries.meaning == Meaning::Text =>
            {
                self.read_dictionary(array, rows, *indices, entries)
            }
            (&Values::Joined(ends, all), Meaning::Written { marks_quotes, has_commas }) => {
                let cell = |row: usize| all.get(ends[row] as usize..ends[row + 1] as usize);
                self.read_written(array, rows, cell, marks_quotes, has_commas)
            }
            _ => self.read(Some(array), rows),
        }
    }

    /// Reads an array whose `indices` point to plain strings.
    fn read_dictionary(
        &mut self,
        array: &Array<'a>,
        rows: Range<usize>,
        indices: Numbers<'_>,
        entries: &Array<'a>,
    ) -> Result<()> {
        // A few strings fill most such columns, so their words are found once.
        let is_small = entries.len <= rows.len() / 2;
        let count = if is_small { entries.len } else { 0 };
        let known: Vec<_> = (0..count).map(|at| self.of_text(entries.string(at)?)).collect();
        self.each_word(array, rows, |own, row| {
            let entry = indices.integer(row) as usize;
            if entry >= entries.len {
                return None;
            }
            match known.get(entry) {
                Some(&word) => word,
                None => own.of_text(entries.string(entry)?),
            }
        })
    }

    /// Reads a column of a file of text, in which `cell` gives the bytes of a row.
    fn read_written(
        &mut self,
        array: &Array<'a>,
        rows: Range<usize>,
        cell: impl Fn(usize) -> Option<&'a [u8]>,
        marks_quotes: bool,
        has_commas: bool,
    ) -> Result<()> {
        match self.rule.reading.kinds {
            kind::NUMBER => self.each_word(array, rows, |own, row| {
                own.of_number(row, cell(row)?, marks_quotes, has_commas)
            }),
            kind::NAIVE | kind::ZONED | kind::INSTANT => self
                .each_word(array, rows, |own, row| own.of_instant(row, cell(row)?, marks_quotes)),
            0 => self.each_word(array, rows, |own, row| own.of_written(cell(row)?, marks_quotes)),
            _ => self.read(Some(array), rows),
        }
    }

    /// Each loop is a function of its own, so that it has the registers to itself.
    #[inline(never)]
    fn each_word(
        &mut self,
        array: &Array<'a>,
        rows: Range<usize>,
        word: impl Fn(&mut Self, usize) -> Option<u128>,
    ) -> Result<()> {
        let may_have_nulls = array.may_have_nulls();
        for row in rows {
            let is_null = may_have_nulls && array.is_null(row);
            let found = if is_null { Some(words::NULL) } else { word(self, row) };
            match found {
                Some(word) => self.sink.add(row, word),
                None => self.read(Some(array), row..row + 1)?,
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn of_text(&self, text: &[u8]) -> Option<u128> {
        (!text.is_empty() && null_word(text) == 0).then(|| self.sink.words().of_text(text))
    }

    /// The text of a cell, and the flag that it has if it is not empty and no word for a null.
    #[inline(always)]
    fn unmarked(cell: &[u8], marks_quotes: bool) -> (&[u8], u32) {
        match cell {
            [b'"', inside @ ..] if marks_quotes => (inside, 0),
            _ => (cell, flag::BARE_TEXT),
        }
    }

    /// The word of an empty cell outside quotes, in a column that has no strings.
    #[inline(always)]
    fn of_empty(&mut self) -> Option<u128> {
        self.facts.flags |= flag::BARE_EMPTY;
        (!self.rule.has_strings).then_some(words::NULL)
    }

    #[inline(always)]
    fn of_written(&mut self, cell: &[u8], marks_quotes: bool) -> Option<u128> {
        if self.rule.surveyed != 0 && self.facts.kinds & kind::TEXT == 0 {
            return None;
        }
        let (text, flags) = Self::unmarked(cell, marks_quotes);
        let word = self.of_text(text)?;
        self.facts.flags |= flags;
        Some(word)
    }

    #[inline(always)]
    fn of_number(
        &mut self,
        row: usize,
        cell: &[u8],
        marks_quotes: bool,
        has_commas: bool,
    ) -> Option<u128> {
        if cell.is_empty() {
            return self.of_empty();
        }
        let (text, mut flags) = Self::unmarked(cell, marks_quotes);
        if has_commas {
            if self.rule.groups_by_points && text.contains(&b'.') {
                return None;
            }
            flags |= if text.contains(&b',') { flag::COMMA } else { 0 };
        }
        let (short, style) = number::parse_short(text, has_commas)?;
        let word = of_short(short, self.rule.reading.floats, Some(text))?;
        self.facts.flags |= flags;
        self.facts.saw(number::kind_of(text), style.styles, style.places);
        if !style.is_plain {
            self.sink.excuse(row, Leniency::Parsed, text);
        }
        Some(word)
    }

    #[inline(always)]
    fn of_instant(&mut self, row: usize, cell: &[u8], marks_quotes: bool) -> Option<u128> {
        if cell.is_empty() {
            return self.of_empty();
        }
        let (text, flags) = Self::unmarked(cell, marks_quotes);
        let written = instant::parse(text)?;
        let is_zoned = written.is_zoned || self.rule.reading.assumes_utc;
        let nanoseconds = written.nanoseconds.filter(|&own| !instant::stands_for_infinity(own))?;
        let word = words::of_instant(nanoseconds, is_zoned);
        self.facts.flags |= flags;
        let kind = if written.is_zoned { kind::ZONED } else { kind::NAIVE };
        self.facts.saw(kind, written.styles, 0);
        if !written.is_plain {
            self.sink.excuse(row, Leniency::Parsed, text);
        }
        Some(word)
    }
}

#[inline(always)]
fn of_float(float: f64) -> Option<u128> {
    (!float.is_nan()).then(|| words::of_float(float))
}

#[inline(always)]
fn of_integer(integer: i128, has_floats: bool) -> Option<u128> {
    let size = integer.unsigned_abs() as u64;
    if !has_floats {
        return Some(words::of_short(Short { is_negative: integer < 0, digits: size, places: 0 }));
    }
    (size <= 1 << f64::MANTISSA_DIGITS).then(|| words::of_float(integer as i64 as f64))
}

#[inline(always)]
fn of_short(short: Short, floats: Floats, text: Option<&[u8]>) -> Option<u128> {
    match floats {
        Floats::None => Some(words::of_short(short)),
        Floats::Double => floats::surely_double(short, text).map(words::of_float),
        Floats::Single => floats::surely_single(short).map(|float| words::of_float(float.into())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;
    use crate::cells::{Reading, Value};
    use crate::tables::{Facts, Rule, Texts};

    #[derive(Default, PartialEq, Debug)]
    struct Seen(Vec<u128>, Vec<(usize, usize, Vec<u8>)>);

    impl Sink<'_> for Seen {
        fn take(&mut self, row: usize, value: Value<'_>) {
            self.add(row, self.words().of(&value));
        }

        fn excuse(&mut self, row: usize, leniency: Leniency, text: &[u8]) {
            self.1.push((row, leniency as usize, text.into()));
        }
    }

    impl WordSink<'_> for Seen {
        fn words(&self) -> Words {
            Words::new(&[1; 16])
        }

        fn add(&mut self, _: usize, word: u128) {
            self.0.push(word);
        }
    }

    fn agrees(values: Values<'_>, len: usize, meaning: Meaning, random: &mut Random) {
        let array = Array { len, values, meaning, valid: None, is_all_null: false };
        for kinds in [0, kind::NUMBER, kind::NAIVE, kind::INSTANT] {
            for floats in [Floats::None, Floats::Single, Floats::Double] {
                let mut flip = || random.below(2) == 0;
                let rule = Rule {
                    reading: Reading { kinds, floats, assumes_utc: flip(), ..Reading::default() },
                    surveyed: if flip() { kind::NUMBER | kind::INSTANT } else { 0 },
                    bare_nulls: if flip() { !0 } else { 0 },
                    has_strings: flip(),
                    has_bare_strings: flip(),
                    groups_by_points: flip(),
                    merges_empty: flip(),
                    merges_nan: flip(),
                    ..Rule::default()
                };
                let [quick, general] = [true, false].map(|is_quick| {
                    let facts = &mut Facts::default();
                    let mut reader = ColumnReader { rule: &rule, facts, sink: Seen::default() };
                    match is_quick {
                        true => reader.read_quickly(Some(&array), 0..len).unwrap(),
                        false => reader.read(Some(&array), 0..len).unwrap(),
                    }
                    (*reader.facts, reader.sink)
                });
                assert_eq!(quick, general, "{rule:?}");
            }
        }
    }

    #[test]
    fn it_agrees_with_the_general_reader() {
        let random = &mut Random::new(0, "quick");
        let words = ["", "\"", "NA", "\"NA", "\\N", "x", "007", "-0", "0", "1,50", "\"1.0", ".5"];
        let times = ["2024-02-29", "2023-02-29", "\"2024-01-01T10:00:00.10+01", "nan", "1e5"];
        for _ in 0..20 {
            let whole: Vec<i64> =
                (0..500).map(|_| random.word() as i64 >> random.below(64)).collect();
            let doubles: Vec<f64> = whole.iter().map(|&bits| f64::from_bits(bits as u64)).collect();
            let singles: Vec<f32> = whole.iter().map(|&bits| f32::from_bits(bits as u32)).collect();
            let units: Vec<u8> =
                whole.iter().flat_map(|&own| (i128::from(own) * 10).to_le_bytes()).collect();
            let mut texts = Texts::with_capacity(0, 0).unwrap();
            for &own in &whole {
                let float = own as f64 / 10f64.powi(random.below(20) as i32);
                let text = match random.below(6) {
                    0 => words[random.below(12) as usize].into(),
                    1 => times[random.below(5) as usize].into(),
                    2 => format!("{own}"),
                    3 => format!("{float:.*}", random.below(19) as usize),
                    4 => format!("{}", float as f32),
                    _ => format!("{float}"),
                };
                texts.bytes.extend_from_slice(text.as_bytes());
                texts.end().unwrap();
            }
            let instants = Meaning::Instants { tick: 1000, is_zoned: false };
            let written = Meaning::Written { marks_quotes: true, has_commas: random.below(2) == 0 };
            for (values, meaning) in [
                (Values::Numbers(Numbers::I64(&whole)), Meaning::Plain),
                (Values::Numbers(Numbers::I64(&whole)), instants),
                (Values::Numbers(Numbers::F64(&doubles)), Meaning::Plain),
                (Values::Numbers(Numbers::F32(&singles)), Meaning::Plain),
                (Values::Decimals(16, &units, random.below(25) as i8), Meaning::Plain),
                (Values::Joined(&texts.ends, &texts.bytes), Meaning::Text),
                (Values::Joined(&texts.ends, &texts.bytes), written),
            ] {
                agrees(values, whole.len(), meaning, random);
            }
        }
    }
}
