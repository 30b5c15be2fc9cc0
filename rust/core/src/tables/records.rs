//! A column of JSON objects as a column for each of their fields.

use std::collections::HashMap;

use super::texts::Texts;
use super::unreadable;
use crate::Result;
use crate::arrow::Array;
use crate::cells::json;

/// One field, in the rows that have it. An object that repeats a name has several.
struct Field {
    name: Vec<u8>,
    rows: Vec<usize>,
    values: Texts,
}

/// The fields of some rows, in the order in which they first appear.
pub struct Records {
    /// The number of rows.
    pub count: usize,
    fields: Vec<Field>,
    /// The rows that are no object, each with the place where it stops being JSON, if it does.
    pub others: Vec<(usize, Option<usize>)>,
}

impl Records {
    /// Splits each row of an array of JSON.
    pub fn of(array: &Array<'_>) -> Result<Self> {
        let mut records = Self { count: array.len, fields: Vec::new(), others: Vec::new() };
        let mut places: HashMap<Vec<u8>, Vec<usize>> = HashMap::new();
        let mut parts = Vec::new();
        for row in 0..array.len {
            let text = if array.is_null(row) {
                b"null"
            } else {
                array.string(row).ok_or_else(unreadable)?
            };
            parts.clear();
            let fault = json::parts(text, &mut |name, value| parts.push((name, value))).err();
            if fault.is_some() || !text.trim_ascii_start().starts_with(b"{") {
                records.others.push((row, fault));
                continue;
            }
            // Most rows have their fields in one order, which saves looking them up.
            let mut place = 0;
            for (name, value) in &parts {
                let name = json::unescaped(name);
                let next = records.fields.get(place);
                let is_next =
                    next.is_some_and(|own| own.name == *name && own.rows.last() != Some(&row));
                let has_repeats = places.len() < records.fields.len();
                if !is_next || has_repeats {
                    place = records.place_of(&name, row, &mut places)?;
                }
                let field = &mut records.fields[place];
                field.rows.push(row);
                field.values.bytes.extend_from_slice(value);
                field.values.end()?;
                place += 1;
            }
        }
        Ok(records)
    }

    /// The first field of a name that this row has not filled, which may be a new one.
    fn place_of(
        &mut self,
        name: &[u8],
        row: usize,
        places: &mut HashMap<Vec<u8>, Vec<usize>>,
    ) -> Result<usize> {
        let mut known = places.get(name).into_iter().flatten();
        if let Some(&place) = known.find(|&&place| self.fields[place].rows.last() != Some(&row)) {
            return Ok(place);
        }
        places.entry(name.into()).or_default().push(self.fields.len());
        let values = Texts::with_capacity(0, 0)?;
        self.fields.push(Field { name: name.into(), rows: Vec::new(), values });
        Ok(self.fields.len() - 1)
    }

    /// The name of each field.
    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.fields.iter().map(|field| &field.name[..])
    }

    /// One field of every row, as JSON. It is empty in a row that lacks it.
    pub fn column(&self, place: usize) -> Result<Texts> {
        let field = self.fields.get(place).ok_or_else(unreadable)?;
        let mut texts = Texts::with_capacity(self.count, field.values.bytes.len())?;
        texts.bytes.extend_from_slice(&field.values.bytes);
        for (&row, ends) in field.rows.iter().zip(field.values.ends.windows(2)) {
            texts.ends.resize(row + 1, ends[0]);
            texts.ends.push(ends[1]);
        }
        texts.ends.resize(self.count + 1, texts.bytes.len() as i32);
        Ok(texts)
    }
}
