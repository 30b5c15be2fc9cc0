//! The keyed hashes that rows go by.
//!
//! A row's words are summed by NH (Black, Halevi, Krawczyk, Krovetz and Rogaway), at one
//! multiplication a cell: over the key, two rows of different words have one sum with a chance of
//! at most 2⁻⁶⁴. A fixed bijection then spreads the sum over the row's *name* and 64 more bits that
//! check it. That those behave as random is assumed, not proved.

use std::sync::{Mutex, PoisonError};

use super::RowBatch;
use super::close::Grid;
use super::facts::Facts;
use super::quick::WordSink;
use super::rule::{ColumnReader, LENIENCIES, Leniency, Role, Rule, Sink};
use super::words::Words;
use crate::cells::Value;
use crate::runtime::{interrupt, memory, mix};
use crate::{Result, ensure};

const WHAT: &str = "the names of rows";

/// Rows are hashed this many at a time, so that their sums stay in the first-level cache.
const STEP: usize = 1024;

/// The most bytes of a cell that is kept as an example.
const LONGEST_EXAMPLE: usize = 80;

/// How often one leniency was used on one column.
#[derive(Clone, Default)]
pub struct Use {
    /// The number of cells.
    pub count: u64,
    /// A sum over those cells, of a hash of their text and their row's name. If two tables have the
    /// same sum over the rows that they share, the leniency hid nothing.
    pub trace: u64,
    /// The first of them.
    pub example: Vec<u8>,
}

/// The hashes of some rows.
pub struct Named {
    /// The name of each.
    pub names: Vec<u64>,
    /// A hash of each one's key, if rows are paired by any column.
    pub keys: Vec<u64>,
    /// A hash of each one's cells that must be equal, if any column is tolerant. Rows that may be
    /// close have one *kin*.
    pub kins: Vec<u64>,
}

/// What all the rows so far have shown.
#[derive(Clone, Default)]
struct Summary {
    check: u64,
    facts: Vec<Facts>,
    uses: Vec<[Use; LENIENCIES]>,
}

/// Names the rows of one table. Any number of threads may give it batches at once.
pub struct Namer {
    rules: Vec<Rule>,
    words: Words,
    summary: Mutex<Summary>,
}

/// A leniency that waits for the name of its row.
struct Excuse {
    row: u32,
    column: u32,
    leniency: Leniency,
    text: u64,
}

/// Adds the cells of one column to the sums of their rows.
struct Adder<'s> {
    words: Words,
    keys: [u64; 2],
    grid: Option<Grid<'s>>,
    column: u32,
    first_row: usize,
    sums: &'s mut [u128],
    excuses: &'s mut Vec<Excuse>,
    uses: &'s mut [Use; LENIENCIES],
}

impl WordSink<'_> for Adder<'_> {
    #[inline(always)]
    fn words(&self) -> Words {
        self.words
    }

    #[inline(always)]
    fn add(&mut self, row: usize, word: u128) {
        let low = (word as u64).wrapping_add(self.keys[0]);
        let high = ((word >> 64) as u64).wrapping_add(self.keys[1]);
        let sum = &mut self.sums[row - self.first_row];
        *sum = sum.wrapping_add(u128::from(low) * u128::from(high));
    }
}

impl Sink<'_> for Adder<'_> {
    fn take(&mut self, row: usize, value: Value<'_>) {
        let step = self.grid.as_ref().and_then(|grid| grid.word(&value));
        self.add(row, step.unwrap_or_else(|| self.words.of(&value)));
    }

    #[inline(never)]
    fn excuse(&mut self, row: usize, leniency: Leniency, text: &[u8]) {
        let example = &mut self.uses[leniency as usize].example;
        if example.is_empty() {
            example.extend_from_slice(&text[..text.len().min(LONGEST_EXAMPLE)]);
        }
        let text = xxhash_rust::xxh3::xxh3_64(text);
        self.excuses.push(Excuse { row: row as u32, column: self.column, leniency, text });
    }
}

impl Namer {
    /// A namer under a secret key.
    pub fn new(rules: Vec<Rule>, key: &[u8; 16]) -> Self {
        let summary = Mutex::new(Summary::of(rules.len()));
        Self { rules, words: Words::new(key), summary }
    }

    /// Names some rows. In the summary, each counts as often as its weight, or else once.
    pub fn add(&self, batch: &RowBatch<'_>, weights: Option<&[u64]>) -> Result<Named> {
        let fits = batch.fits(self.rules.len())
            && weights.is_none_or(|weights| weights.len() == batch.rows)
            && u32::try_from(batch.rows).is_ok();
        ensure!(fits, Invalid, "the batch does not fit the rules");
        let with_role = |wanted: fn(&Role) -> bool| -> Vec<usize> {
            (0..self.rules.len()).filter(|&column| wanted(&self.rules[column].role)).collect()
        };
        let key_columns = with_role(|role| *role == Role::Key);
        let exact_columns = with_role(|role| *role == Role::Exact);
        let tolerant_columns = with_role(|role| matches!(role, Role::Tolerant(_)));

        let names = memory::with_capacity(batch.rows, WHAT)?;
        let mut named = Named { names, keys: Vec::new(), kins: Vec::new() };
        let mut work = Work {
            namer: self,
            batch,
            summary: Summary::of(self.rules.len()),
            excuses: Vec::new(),
        };
        let weight = |row: usize| weights.map_or(1, |weights| weights[row]);
        for first in (0..batch.rows).step_by(STEP) {
            interrupt::check()?;
            let sums = &mut [0; STEP][..STEP.min(batch.rows - first)];
            work.add(&key_columns, first, sums)?;
            if !key_columns.is_empty() {
                named.keys.extend(sums.iter().map(|&sum| name_of(sum)));
            }
            work.add(&exact_columns, first, sums)?;
            if !tolerant_columns.is_empty() {
                named.kins.extend(sums.iter().map(|&sum| name_of(sum)));
            }
            work.add(&tolerant_columns, first, sums)?;
            for (row, sum) in (first..).zip(sums) {
                let (name, check) = spread(*sum);
                named.names.push(name);
                let check = check.wrapping_mul(weight(row));
                work.summary.check = work.summary.check.wrapping_add(check);
            }
            for Excuse { row, column, leniency, text } in work.excuses.drain(..) {
                let own = &mut work.summary.uses[column as usize][leniency as usize];
                let trace = mix(text ^ named.names[row as usize]);
                own.count += weight(row as usize);
                own.trace = own.trace.wrapping_add(trace.wrapping_mul(weight(row as usize)));
            }
        }
        self.summary.lock().unwrap_or_else(PoisonError::into_inner).add(work.summary);
        Ok(named)
    }

    /// The sum of the rows' checks, and for each column its facts and its leniencies.
    pub fn summary(&self) -> (u64, Vec<Facts>, Vec<[Use; LENIENCIES]>) {
        let own = self.summary.lock().unwrap_or_else(PoisonError::into_inner).clone();
        (own.check, own.facts, own.uses)
    }
}

/// The name and the check of a sum, by three rounds of a Feistel network.
#[inline(always)]
fn spread(sum: u128) -> (u64, u64) {
    let high = (sum >> 64) as u64 ^ mix(sum as u64);
    let low = sum as u64 ^ mix(high);
    (low, high ^ mix(low))
}

#[inline(always)]
fn name_of(sum: u128) -> u64 {
    let (name, _) = spread(sum);
    name
}

/// One call of [`Namer::add`].
struct Work<'w> {
    namer: &'w Namer,
    batch: &'w RowBatch<'w>,
    summary: Summary,
    excuses: Vec<Excuse>,
}

impl Work<'_> {
    fn add(&mut self, columns: &[usize], first_row: usize, sums: &mut [u128]) -> Result<()> {
        let rows = first_row..first_row + sums.len();
        for &column in columns {
            let rule = &self.namer.rules[column];
            let keys = self.namer.words.hash(&(column as u64).to_le_bytes());
            let sink = Adder {
                words: self.namer.words,
                keys: [keys as u64, (keys >> 64) as u64],
                grid: rule.grid(),
                column: column as u32,
                first_row,
                sums,
                excuses: &mut self.excuses,
                uses: &mut self.summary.uses[column],
            };
            let facts = &mut self.summary.facts[column];
            ColumnReader { rule, facts, sink }
                .read_quickly(self.batch.columns[column], rows.clone())?;
        }
        Ok(())
    }
}

impl Rule {
    pub(super) fn grid(&self) -> Option<Grid<'_>> {
        let Role::Tolerant(tolerance) = &self.role else { return None };
        Some(Grid::new(tolerance))
    }
}

impl Summary {
    fn of(columns: usize) -> Self {
        let facts = vec![Facts::default(); columns];
        Self { check: 0, facts, uses: vec![Default::default(); columns] }
    }

    fn add(&mut self, other: Self) {
        self.check = self.check.wrapping_add(other.check);
        self.facts.iter_mut().zip(&other.facts).for_each(|(own, more)| own.add(more));
        for (own, more) in self.uses.iter_mut().flatten().zip(other.uses.into_iter().flatten()) {
            own.count += more.count;
            own.trace = own.trace.wrapping_add(more.trace);
            if own.example.is_empty() {
                own.example = more.example;
            }
        }
    }
}
