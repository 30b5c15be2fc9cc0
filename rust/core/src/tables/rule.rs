//! How the cells of one column of one table are read for a comparison. `tables/_diff/rules.py`
//! chooses.

use std::borrow::Cow;
use std::ops::Range;

use super::facts::{Facts, flag, null_word};
use super::unreadable;
use crate::Result;
use crate::arrow::{Array, Meaning, Values};
use crate::cells::{Number, Parsed, Reading, Value, json, kind, number, typed};

/// What a column is in a comparison.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Role {
    /// Rows are paired by it.
    Key,
    /// Its values must be equal.
    #[default]
    Exact,
    /// Its numbers, or its times in seconds, may differ by this much.
    Tolerant(Number),
}

/// A rule that let a cell be read otherwise than it is written. `_diff/verdict.py` names them.
#[derive(Clone, Copy)]
pub enum Leniency {
    /// Text was read as a value that has another spelling.
    Parsed,
    /// A word such as `NA` was read as a null.
    NullWord,
    /// Empty text and a null were not told apart.
    Empty,
    /// A field or a column that was left out was read as a null.
    Absent,
}

/// How many leniencies there are.
pub const LENIENCIES: usize = 4;

/// How a column is read.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    /// What its text and its numbers stand for.
    pub reading: Reading,
    /// What it is in the comparison.
    pub role: Role,
    /// The kinds that text is tried as for the facts alone, if it is of none that the reading has.
    pub surveyed: u32,
    /// The words that are a null outside quotes.
    pub bare_nulls: u32,
    /// Those that are a null inside quotes.
    pub quoted_nulls: u32,
    /// Whether the column may hold strings, so that an empty cell may be one.
    pub has_strings: bool,
    /// Whether an empty cell outside quotes is empty text, since nulls have a word.
    pub has_bare_strings: bool,
    /// Whether `1.234` is 1,234, since the column's decimal mark is a comma.
    pub groups_by_points: bool,
    /// Whether empty text is a null, since one of the tables cannot tell them apart.
    pub merges_empty: bool,
    /// The same for NaN.
    pub merges_nan: bool,
    /// Whether text stands for a value only in that value's one spelling.
    pub is_verbatim: bool,
    /// Whether spaces at the ends of text are left out.
    pub trims: bool,
    /// Whether letter case is.
    pub ignores_case: bool,
    /// Whether a report shows text as it is written.
    pub shows_writing: bool,
}

/// Takes the cells of a column.
pub trait Sink<'a> {
    /// Takes the value in a row.
    fn take(&mut self, row: usize, value: Value<'a>);

    /// Learns that a leniency was used on a row, which is written as `text`.
    fn excuse(&mut self, _row: usize, _leniency: Leniency, _text: &[u8]) {}
}

/// Reads one column by its rule.
pub struct ColumnReader<'r, S> {
    pub rule: &'r Rule,
    pub facts: &'r mut Facts,
    pub sink: S,
}

impl<'a, S: Sink<'a>> ColumnReader<'_, S> {
    /// Gives some rows to the sink.
    #[inline(never)]
    pub fn read(&mut self, array: Option<&Array<'a>>, rows: Range<usize>) -> Result<()> {
        for row in rows {
            match array {
                Some(array) => self.cell(array, row, row).ok_or_else(unreadable)?,
                None => self.absent(row),
            }
        }
        Ok(())
    }

    /// Reads the cell of a row from place `at` of an array.
    fn cell(&mut self, array: &Array<'a>, at: usize, row: usize) -> Option<()> {
        match (&array.values, array.meaning) {
            _ if at >= array.len => return None,
            _ if array.is_null(at) => self.sink.take(row, Value::Null),
            (Values::Dictionary(indices, entries), _) => {
                self.cell(entries, indices.integer(at) as usize, row)?;
            }
            (_, Meaning::Written { marks_quotes, has_commas }) => {
                self.written(row, array.string(at)?, marks_quotes, has_commas);
            }
            (_, Meaning::Text) => self.string(row, array.string(at)?.into(), false),
            (_, Meaning::Json) => self.json(row, array.string(at)?),
            _ => {
                let value = typed::value(array, at, &self.rule.reading)?;
                if let Value::Bytes(bytes) = &value {
                    self.facts.longest = self.facts.longest.max(bytes.len());
                }
                self.finish(row, value);
            }
        }
        Some(())
    }

    fn absent(&mut self, row: usize) {
        self.sink.excuse(row, Leniency::Absent, b"");
        self.sink.take(row, Value::Null);
    }

    fn json(&mut self, row: usize, text: &'a [u8]) {
        match text {
            [] => self.absent(row),
            [b'"', inner @ .., b'"'] => {
                // Spark writes these floats as strings, so they say nothing of their column.
                if !matches!(inner, b"NaN" | b"Infinity" | b"-Infinity") {
                    self.facts.json_kinds |= kind::TEXT;
                }
                self.string(row, json::unescaped(inner), true);
            }
            _ => {
                let value = self.rule.reading.json(text);
                let is_number = matches!(text[0], b'-' | b'0'..=b'9');
                self.facts.json_kinds |= if is_number { kind::NUMBER } else { value.kind() };
                // A column of the type JSON has nulls of its own, beside JSON's.
                if value == Value::Null && self.rule.reading.kinds & kind::JSON != 0 {
                    self.sink.excuse(row, Leniency::NullWord, text);
                }
                self.finish(row, value);
            }
        }
    }

    fn string(&mut self, row: usize, text: Cow<'a, [u8]>, is_json: bool) {
        let reading = &self.rule.reading;
        self.facts.string_words |= null_word(&text);
        if !is_json && reading.kinds & kind::BYTES != 0 {
            return self.finish(row, Value::Bytes(text));
        }
        if text.is_empty() || (reading.string_kinds | self.rule.surveyed) == 0 {
            let value = reading.string(text);
            return self.finish(row, value);
        }
        let parsed = reading.parse_string(&text);
        let value = self.judged(row, &text, parsed, false);
        self.finish(row, value.unwrap_or(Value::Text(text)));
    }

    fn written(&mut self, row: usize, cell: &'a [u8], marks_quotes: bool, has_commas: bool) {
        let rule = self.rule;
        let inside = cell.strip_prefix(b"\"").filter(|_| marks_quotes);
        let is_quoted = inside.is_some();
        let mut text = inside.unwrap_or(cell);
        if rule.trims {
            text = trimmed(text);
        }
        if rule.reading.keeps_json_null && text == b"null" {
            return self.finish(row, rule.reading.json(text));
        }
        if text.is_empty() {
            let is_text = is_quoted || text.len() < cell.len();
            return self.empty(row, is_text, is_quoted);
        }
        let word = null_word(text);
        if is_quoted {
            self.facts.string_words |= word;
        } else if word == 0 {
            self.facts.flags |= flag::BARE_TEXT;
        } else {
            self.facts.bare_words |= word;
        }
        let nulls = if is_quoted { rule.quoted_nulls } else { rule.bare_nulls };
        if word == 0 {
            let parsed = if has_commas {
                self.parsed_with_commas(text)
            } else {
                rule.reading.parse(text, rule.reading.kinds, false)
            };
            let value = self.judged(row, text, parsed, has_commas);
            self.finish(row, value.unwrap_or(Value::Text(text.into())));
        } else if word & nulls != 0 {
            self.sink.excuse(row, Leniency::NullWord, text);
            self.sink.take(row, Value::Null);
        } else {
            self.finish(row, self.as_string(text));
        }
    }

    fn parsed_with_commas(&mut self, text: &[u8]) -> Option<Parsed<'static>> {
        let reading = &self.rule.reading;
        let parsed = reading.parse(text, reading.kinds, true)?;
        if parsed.kind != kind::NUMBER {
            return Some(parsed);
        }
        if text.contains(&b',') {
            self.facts.flags |= flag::COMMA;
        }
        match number::ungrouped(text).filter(|_| self.rule.groups_by_points) {
            Some(digits) => {
                let value = reading.parse(&digits, kind::NUMBER, false)?.value;
                Some(Parsed { value, is_plain: false, ..parsed })
            }
            None => Some(parsed),
        }
    }

    fn as_string(&self, text: &'a [u8]) -> Value<'a> {
        let has_bytes = self.rule.reading.kinds & kind::BYTES != 0;
        if has_bytes { Value::Bytes(text.into()) } else { Value::Text(text.into()) }
    }

    fn empty(&mut self, row: usize, is_text: bool, is_quoted: bool) {
        if is_quoted {
            self.facts.flags |= flag::QUOTED_EMPTY;
        } else if !is_text {
            self.facts.flags |= flag::BARE_EMPTY;
        }
        if is_text || (self.rule.has_strings && self.rule.has_bare_strings) {
            return self.finish(row, self.as_string(b""));
        }
        if self.rule.has_strings && self.rule.merges_empty {
            self.sink.excuse(row, Leniency::Empty, b"");
        }
        self.sink.take(row, Value::Null);
    }

    /// Notes what a text shows, and gives the value that it was parsed as if the rule allows.
    fn judged(
        &mut self,
        row: usize,
        text: &[u8],
        parsed: Option<Parsed<'static>>,
        has_commas: bool,
    ) -> Option<Value<'static>> {
        let Some(parsed) = parsed else {
            if self.rule.surveyed != 0 {
                self.survey(text, has_commas);
            }
            return None;
        };
        self.facts.saw(parsed.kind, parsed.styles, parsed.places);
        if parsed.kind == kind::BYTES {
            self.facts.saw_bytes(text);
        }
        if self.rule.is_verbatim {
            return (parsed.value.spelled() == text).then_some(parsed.value);
        }
        if !parsed.is_plain {
            self.sink.excuse(row, Leniency::Parsed, text);
        }
        Some(parsed.value)
    }

    #[inline(never)]
    fn survey(&mut self, text: &[u8], has_commas: bool) {
        if self.facts.kinds & kind::TEXT == 0 {
            match Reading::default().parse(text, self.rule.surveyed, has_commas) {
                Some(parsed) => self.facts.saw(parsed.kind, parsed.styles, parsed.places),
                None => self.facts.kinds |= kind::TEXT,
            }
        }
    }

    /// Applies what the rule says of values from any source.
    fn finish(&mut self, row: usize, mut value: Value<'a>) {
        if self.rule.trims || self.rule.ignores_case {
            self.rule.reduce(&mut value);
        }
        if value.is_nan() {
            self.facts.flags |= flag::NAN;
            if self.rule.merges_nan {
                value = Value::Null;
            }
        }
        let is_empty = matches!(&value, Value::Text(own) | Value::Bytes(own) if own.is_empty());
        if is_empty && self.rule.merges_empty {
            self.sink.excuse(row, Leniency::Empty, b"\"\"");
            value = Value::Null;
        }
        self.sink.take(row, value);
    }
}

impl Rule {
    /// Trims and folds the text in a value.
    #[inline(never)]
    fn reduce(&self, value: &mut Value<'_>) {
        match value {
            Value::Text(text) => {
                let kept = if self.trims { trimmed(text) } else { &text[..] };
                let reduced = match str::from_utf8(kept) {
                    // The way through upper case makes one of "ß" and "ss".
                    Ok(letters) if self.ignores_case => {
                        letters.to_uppercase().to_lowercase().into_bytes()
                    }
                    _ => kept.to_vec(),
                };
                *text = reduced.into();
            }
            Value::List(items) => items.iter_mut().for_each(|item| self.reduce(item)),
            Value::Object(pairs, _) => pairs.iter_mut().for_each(|(_, own)| self.reduce(own)),
            _ => {}
        }
    }

    /// The rule by which a report shows cells. It hides nothing that the table tells apart.
    pub(super) fn for_showing(&self) -> Self {
        let mut rule = self.clone();
        rule.merges_empty = false;
        rule.merges_nan = false;
        rule.trims = false;
        rule.ignores_case = false;
        rule.surveyed = 0;
        rule.reading.assumes_utc = false;
        if self.shows_writing {
            rule.reading = Reading::default();
            rule.bare_nulls = 0;
            rule.quoted_nulls = 0;
        }
        rule
    }
}

fn trimmed(text: &[u8]) -> &[u8] {
    str::from_utf8(text).map_or(text.trim_ascii(), |letters| letters.trim().as_bytes())
}
