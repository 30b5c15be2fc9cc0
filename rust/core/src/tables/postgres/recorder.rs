//! Hashing rows as `sha256(record_send(row(key, ...)))` does in PostgreSQL.
//!
//! Each value is written as the database's column would hold it. One that it cannot hold gets a mark
//! that no row of the database has. So rows of one hash are equal by their rules. The converse may
//! fail, and then the rows are fetched and found equal.

use sha2::{Digest, Sha256};

use super::{EPOCH_DAYS, EPOCH_MICROSECONDS, Type, numeric};
use crate::cells::instant::ENDLESS;
use crate::cells::span::DAY;
use crate::cells::{Floats, Value, floats};
use crate::runtime::{interrupt, memory};
use crate::tables::rule::{ColumnReader, Role, Rule, Sink};
use crate::tables::words::Words;
use crate::tables::{Facts, RowBatch, Texts};
use crate::{Result, ensure};

const WHAT: &str = "the names of rows";

/// Rows are written this many at a time.
const STEP: usize = 512;

/// The lengths that stand for a null, and for a value that the type cannot hold.
const NULL: i32 = -1;
const MISFIT: i32 = -2;

/// The largest prime of 16 bits.
const LOCATOR_PRIME: i64 = 65_521;
const LOCATOR_MASK: u64 = 0xFFFF;

/// How one column is hashed.
#[derive(Clone, Copy)]
pub struct Field {
    /// The type that its values are written as.
    pub written_as: Type,
    /// What its integer or UUID is multiplied by in the row's *locator*, or 0. The locator is the low
    /// 16 bits of a name, and lets the database pass over most rows without hashing them again.
    pub weight: i64,
}

/// The name of each of some rows, and 64 more bits that check it.
#[derive(Default)]
#[allow(missing_docs)]
pub struct Hashes {
    pub names: Vec<u64>,
    pub checks: Vec<u64>,
}

/// Hashes the rows of one table.
pub struct Recorder {
    rules: Vec<Rule>,
    fields: Vec<Field>,
    folds: Vec<bool>,
    key: [u8; 16],
}

impl Recorder {
    /// A tolerance plays no part, and only ASCII letters lose their case.
    pub fn new(mut rules: Vec<Rule>, fields: Vec<Field>, key: &[u8; 16]) -> Result<Self> {
        ensure!(rules.len() == fields.len(), Invalid, "each rule needs a type");
        let folds = rules.iter().map(|rule| rule.ignores_case).collect();
        for rule in &mut rules {
            rule.ignores_case = false;
            rule.role = Role::Exact;
        }
        Ok(Self { rules, fields, folds, key: *key })
    }

    /// Hashes some rows.
    pub fn hashes(&self, batch: &RowBatch<'_>) -> Result<Hashes> {
        let mut names = memory::with_capacity(batch.rows, WHAT)?;
        let mut checks = memory::with_capacity(batch.rows, WHAT)?;
        let mut record = Vec::new();
        self.each_row(batch, &mut |row| {
            let (name, check) = self.hash(row, &mut record);
            names.push(name);
            checks.push(check);
            Ok(())
        })?;
        Ok(Hashes { names, checks })
    }

    /// Shows `visit` the fields of each row, with their lengths in front.
    pub(super) fn each_row(
        &self,
        batch: &RowBatch<'_>,
        visit: &mut dyn FnMut(&[&[u8]]) -> Result<()>,
    ) -> Result<()> {
        ensure!(batch.fits(self.rules.len()), Invalid, "the batch does not fit the rules");
        for first in (0..batch.rows).step_by(STEP) {
            interrupt::check()?;
            let rows = first..batch.rows.min(first + STEP);
            let mut columns = Vec::new();
            for (place, rule) in self.rules.iter().enumerate() {
                let sink = FieldWriter {
                    written_as: self.fields[place].written_as,
                    rule,
                    folds: self.folds[place],
                    words: Words::new(&self.key),
                    fields: Texts::with_capacity(rows.len(), 16 * rows.len())?,
                    outcome: Ok(()),
                };
                let mut reader = ColumnReader { rule, facts: &mut Facts::default(), sink };
                reader.read(batch.columns[place], rows.clone())?;
                reader.sink.outcome?;
                columns.push(reader.sink.fields);
            }
            let mut fields = Vec::new();
            for row in 0..rows.len() {
                fields.clear();
                fields.extend(columns.iter().map(|column| column.get(row)));
                visit(&fields)?;
            }
        }
        Ok(())
    }

    /// The name and the check of a row. `record` is room to work in.
    pub(super) fn hash(&self, row: &[&[u8]], record: &mut Vec<u8>) -> (u64, u64) {
        record.clear();
        for number in [row.len() as u32 + 1, Type::Bytea as u32, self.key.len() as u32] {
            record.extend_from_slice(&number.to_be_bytes());
        }
        record.extend_from_slice(&self.key);
        let mut locator = None;
        for (field, bytes) in self.fields.iter().zip(row) {
            record.extend_from_slice(&(field.written_as as u32).to_be_bytes());
            record.extend_from_slice(bytes);
            if field.weight != 0 {
                let term = field.weight.wrapping_mul(locator_term(bytes));
                locator = Some(term.wrapping_add(locator.unwrap_or(0)));
            }
        }
        let digest = Sha256::digest(record);
        let (words, _) = digest.as_chunks();
        let mut name = u64::from_be_bytes(words[0]) >> 1;
        if let Some(locator) = locator {
            name = (name & !LOCATOR_MASK) | (locator as u64 & LOCATOR_MASK);
        }
        (name, u64::from_be_bytes(words[1]))
    }
}

/// What a field adds to a locator. Some versions of UUID vary in their start and some in their end.
fn locator_term(field: &[u8]) -> i64 {
    match field.split_first_chunk() {
        Some(([0, 0, 0, 16], uuid)) => i64::from(uuid[3]) * 256 + i64::from(uuid[15]),
        Some(([0, 0, 0, 2..=8], digits)) => {
            let top = i64::from(digits[0] as i8);
            let integer = digits[1..].iter().fold(top, |all, &low| (all << 8) | i64::from(low));
            integer % LOCATOR_PRIME
        }
        _ => 0,
    }
}

/// Writes the fields of one column.
struct FieldWriter<'r> {
    written_as: Type,
    rule: &'r Rule,
    folds: bool,
    words: Words,
    fields: Texts,
    outcome: Result<()>,
}

impl Sink<'_> for FieldWriter<'_> {
    fn take(&mut self, _: usize, value: Value<'_>) {
        let start = self.fields.bytes.len();
        self.fields.bytes.extend_from_slice(&NULL.to_be_bytes());
        if !matches!(value, Value::Null) {
            let written = self.write(&value);
            let out = &mut self.fields.bytes;
            let mut length = (out.len() - start - 4) as i32;
            if written.is_none() {
                length = MISFIT;
                out.truncate(start + 4);
                out.extend_from_slice(&self.words.of(&value).to_le_bytes());
            }
            out[start..start + 4].copy_from_slice(&length.to_be_bytes());
        }
        if let Err(error) = self.fields.end() {
            self.outcome = Err(error);
        }
    }
}

impl FieldWriter<'_> {
    /// Writes the bytes of a value, if the type has one that is equal to it.
    #[inline(always)]
    fn write(&mut self, value: &Value<'_>) -> Option<()> {
        let reading = &self.rule.reading;
        let out = &mut self.fields.bytes;
        let is_zoned = self.written_as == Type::Timestamptz || reading.assumes_utc;
        match (self.written_as, value) {
            (Type::Bool, &Value::Boolean(truth)) => out.push(truth.into()),
            (Type::Int2, _) => out.extend(i16::try_from(whole(value)?).ok()?.to_be_bytes()),
            (Type::Int4, _) => out.extend(i32::try_from(whole(value)?).ok()?.to_be_bytes()),
            (Type::Int8, _) => out.extend(i64::try_from(whole(value)?).ok()?.to_be_bytes()),
            (Type::Float8, _) => out.extend(float(value)?.to_be_bytes()),
            (Type::Float4, _) => out.extend(narrowed(float(value)?)?.to_be_bytes()),
            // Beside floats, the database's own digits might stand for one of those.
            (Type::Numeric, Value::Number(number)) if reading.floats == Floats::None => {
                numeric::write(number, out)?;
            }
            (Type::Numeric, _) if !float(value)?.is_finite() => {
                numeric::write_special(float(value)?, out);
            }
            (Type::Numeric, &Value::Double(own)) => numeric::write(&floats::shortest(own)?, out)?,
            (Type::Numeric, &Value::Single(own)) => numeric::write(&floats::shortest(own)?, out)?,
            (Type::Text, Value::Text(text)) if self.folds => {
                out.extend(text.iter().map(u8::to_ascii_lowercase));
            }
            (Type::Text, Value::Text(bytes)) => out.extend_from_slice(bytes),
            (Type::Bytea | Type::Uuid, Value::Uuid(uuid)) => out.extend_from_slice(uuid),
            (Type::Bytea | Type::Uuid, Value::Bytes(bytes)) => out.extend_from_slice(bytes),
            (Type::Date, &Value::Instant(nanoseconds, zone)) if zone == is_zoned => {
                out.extend(days(nanoseconds)?.to_be_bytes());
            }
            (Type::Timestamp | Type::Timestamptz, &Value::Instant(nanoseconds, zone))
                if zone == is_zoned =>
            {
                out.extend(timestamp(nanoseconds)?.to_be_bytes());
            }
            (Type::Time, Value::Span(span)) if span.months == 0 => {
                out.extend(in_units(span.nanoseconds, 1000)?.to_be_bytes());
            }
            // This is how `justify_hours` leaves it.
            (Type::Interval, Value::Span(span)) => {
                out.extend(in_units(span.nanoseconds % DAY, 1000)?.to_be_bytes());
                out.extend(i32::try_from(span.nanoseconds / DAY).ok()?.to_be_bytes());
                out.extend(i32::try_from(span.months).ok()?.to_be_bytes());
            }
            _ => return None,
        }
        Some(())
    }
}

fn whole(value: &Value<'_>) -> Option<i128> {
    match value {
        Value::Number(number) => number.whole(),
        _ => float(value).filter(|own| own.fract() == 0.0).map(|own| own as i128),
    }
}

/// Every NaN is one value, and adding 0 makes one of the two zeros.
fn float(value: &Value<'_>) -> Option<f64> {
    let float = match *value {
        Value::Double(float) => float,
        Value::Single(float) => float.into(),
        _ => return None,
    };
    Some(if float.is_nan() { f64::NAN } else { float + 0.0 })
}

fn narrowed(float: f64) -> Option<f32> {
    if float.is_nan() {
        return Some(f32::NAN);
    }
    Some(float as f32).filter(|&single| f64::from(single) == float)
}

fn in_units(nanoseconds: i128, unit: i128) -> Option<i64> {
    if nanoseconds % unit == 0 { (nanoseconds / unit).try_into().ok() } else { None }
}

fn days(nanoseconds: i128) -> Option<i32> {
    if nanoseconds.abs() == ENDLESS {
        return Some(if nanoseconds < 0 { i32::MIN } else { i32::MAX });
    }
    let days = i32::try_from(in_units(nanoseconds, DAY)?).ok()?;
    days.checked_sub(EPOCH_DAYS).filter(|&own| own != i32::MIN)
}

fn timestamp(nanoseconds: i128) -> Option<i64> {
    if nanoseconds.abs() == ENDLESS {
        return Some(if nanoseconds < 0 { i64::MIN } else { i64::MAX });
    }
    in_units(nanoseconds, 1000)?.checked_sub(EPOCH_MICROSECONDS).filter(|&own| own != i64::MIN)
}
