//! Rows of a database that need not be sent.
//!
//! Many rows often change in one way: every null of a column became empty text, or a status got one
//! new value. A few fetched rows show that edit. It is tried on the other table's rows, and a result
//! counts only if it hashes to a name that the database is known to have.

use std::collections::{HashMap, HashSet};

use super::recorder::{Hashes, Recorder};
use crate::Result;
use crate::runtime::memory;
use crate::tables::RowBatch;

const WHAT: &str = "the rows that differ";

/// Each edit costs a hash of every row.
const MOST_EDITS: usize = 8;

/// The new field in each of some columns.
type Edit<'a> = Vec<(usize, &'a [u8])>;

/// A fetched row, and the columns in which the most alike of the other table's rows differs from it.
struct Example {
    fields: Vec<Vec<u8>>,
    changed: Vec<usize>,
}

/// Returns those of the `wanted` rows that an edit makes of `known` ones, as `COPY` would send them.
///
/// `fetched` are a few rows of the database. Each recorder is that of the rows beside it.
pub fn guess(
    known: (&Recorder, &[RowBatch<'_>]),
    fetched: (&Recorder, &[RowBatch<'_>]),
    wanted: &[u64],
) -> Result<(Vec<u8>, Hashes)> {
    let mut examples = Vec::new();
    each_row(fetched, &mut |row| {
        let fields = row.iter().map(|field| field.to_vec()).collect();
        examples.push(Example { fields, changed: (0..row.len()).collect() });
        Ok(())
    })?;
    each_row(known, &mut |row| {
        for Example { fields, changed } in &mut examples {
            let differing = || (0..row.len()).filter(|&column| row[column] != fields[column]);
            if differing().take(changed.len()).count() < changed.len() {
                *changed = differing().collect();
            }
        }
        Ok(())
    })?;

    let edits = common_edits(&examples);
    let (recorder, _) = known;
    let mut missing: HashSet<u64> = wanted.iter().copied().collect();
    let mut rows = Vec::new();
    let mut hashes = Hashes::default();
    let mut record = Vec::new();
    each_row(known, &mut |row| {
        for edit in &edits {
            let mut edited = row.to_vec();
            for &(column, field) in edit {
                edited[column] = field;
            }
            let (name, check) = recorder.hash(&edited, &mut record);
            if missing.remove(&name) {
                memory::reserve(&mut rows, record.len(), WHAT)?;
                rows.extend_from_slice(&(edited.len() as u16).to_be_bytes());
                rows.extend(edited.concat());
                hashes.names.push(name);
                hashes.checks.push(check);
            }
        }
        Ok(())
    })?;
    Ok((rows, hashes))
}

fn each_row(
    (recorder, batches): (&Recorder, &[RowBatch<'_>]),
    visit: &mut dyn FnMut(&[&[u8]]) -> Result<()>,
) -> Result<()> {
    batches.iter().try_for_each(|batch| recorder.each_row(batch, visit))
}

/// The edits that more than one example shows, the commonest first.
fn common_edits(examples: &[Example]) -> Vec<Edit<'_>> {
    let mut counts = HashMap::<Edit<'_>, usize>::new();
    for Example { fields, changed } in examples {
        let edit = changed.iter().map(|&column| (column, &fields[column][..])).collect();
        *counts.entry(edit).or_default() += 1;
    }
    let mut common: Vec<_> = counts.into_iter().filter(|&(_, count)| count > 1).collect();
    common.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    common.into_iter().take(MOST_EDITS).map(|(edit, _)| edit).collect()
}
