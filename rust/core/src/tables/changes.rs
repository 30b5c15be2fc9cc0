//! Pairing the rows that two tables do not share, and putting them in order.
//!
//! Every choice goes by what the rows hold, so none depends on the order in which they came.

use std::cmp::Ordering;

use super::RowBatch;
use super::close::{self, Amount, Grid};
use super::facts::Facts;
use super::rule::{ColumnReader, Role, Rule, Sink};
use super::texts::Texts;
use super::words::Words;
use crate::cells::{Value, kind, number};
use crate::runtime::{interrupt, memory, sort};
use crate::{Result, ensure};

const WHAT: &str = "the rows that differ";

/// Among rows with one key, each is paired with the most alike of this many.
const MOST_TRIED: usize = 32;

/// The cells of one column.
pub struct Column {
    /// How a report shows each.
    pub texts: Texts,
    /// The [`kind`] that each is shown as.
    pub kinds: Vec<u16>,
    words: Vec<u128>,
    /// Their amounts, if the column is tolerant.
    amounts: Vec<Option<Amount>>,
}

/// A row that was removed, added or changed: its place on each side that has it.
pub type Change = [Option<usize>; 2];

/// How two lists of rows differ.
#[derive(Default)]
pub struct Changes {
    /// The columns of each side.
    pub sides: [Vec<Column>; 2],
    /// The changes, in the order of their keys, or else of their first cells.
    pub changes: Vec<Change>,
    /// For each change that has two rows, whether each column differs.
    pub differs: Vec<bool>,
    /// A change whose key more than one row of a side has.
    pub repeated: Option<usize>,
}

/// What is kept of each cell of a column.
enum Kept {
    Words(Words),
    WordsAndAmounts(Words),
    Texts,
}

/// Fills a column.
struct Filler<'c> {
    column: &'c mut Column,
    kept: Kept,
    outcome: Result<()>,
}

impl Sink<'_> for Filler<'_> {
    fn take(&mut self, _: usize, value: Value<'_>) {
        let column = &mut *self.column;
        match self.kept {
            Kept::Words(words) => column.words.push(words.of(&value)),
            Kept::WordsAndAmounts(words) => {
                column.words.push(words.of(&value));
                column.amounts.push(Amount::of(&value));
            }
            Kept::Texts => {
                column.kinds.push(value.kind() as u16);
                value.spell(&mut column.texts.bytes);
                if let Err(error) = column.texts.end() {
                    self.outcome = Err(error);
                }
            }
        }
    }
}

fn columns_of(batches: &[RowBatch<'_>], rules: &[Rule], words: Words) -> Result<Vec<Column>> {
    let rows = batches.iter().map(|batch| batch.rows).sum();
    let mut columns = Vec::new();
    for (place, rule) in rules.iter().enumerate() {
        let mut column = Column {
            texts: Texts::with_capacity(rows, 0)?,
            kinds: memory::with_capacity(rows, WHAT)?,
            words: memory::with_capacity(rows, WHAT)?,
            amounts: Vec::new(),
        };
        let shown = rule.for_showing();
        let facts = &mut Facts::default();
        for batch in batches {
            interrupt::check()?;
            let array = batch.columns.get(place).copied().flatten();
            ensure!(array.is_none_or(|own| own.len == batch.rows), Invalid, "a column is short");
            let compared = match rule.role {
                Role::Tolerant(_) => Kept::WordsAndAmounts(words),
                _ => Kept::Words(words),
            };
            for (rule, kept) in [(rule, compared), (&shown, Kept::Texts)] {
                let sink = Filler { column: &mut column, kept, outcome: Ok(()) };
                let mut reader = ColumnReader { rule, facts, sink };
                reader.read(array, 0..batch.rows)?;
                reader.sink.outcome?;
            }
        }
        columns.push(column);
    }
    Ok(columns)
}

/// A row of either side.
#[derive(Clone, Copy)]
struct Row {
    side: usize,
    place: usize,
}

/// A row, and a hash of the columns that it is grouped by.
#[derive(Clone, Copy)]
struct HashedRow {
    hash: u128,
    row: Row,
}

/// Both sides' rows.
struct Pairing<'p> {
    sides: &'p [Vec<Column>; 2],
    grids: Vec<Option<Grid<'p>>>,
    words: Words,
}

/// Finds the changes between the rows of two sides, which are read by these rules.
pub fn find(batches: [&[RowBatch<'_>]; 2], rules: [&[Rule]; 2], key: &[u8; 16]) -> Result<Changes> {
    let width = rules[0].len();
    ensure!(rules[1].len() == width, Invalid, "the sides differ in their columns");
    if width == 0 {
        return Ok(Changes::default());
    }
    let words = Words::new(key);
    let sides =
        [columns_of(batches[0], rules[0], words)?, columns_of(batches[1], rules[1], words)?];
    let pairing =
        Pairing { sides: &sides, grids: rules[0].iter().map(Rule::grid).collect(), words };
    let all: Vec<usize> = (0..width).collect();
    let mut keys = all.clone();
    keys.retain(|&column| rules[0][column].role == Role::Key);

    let mut rows = Vec::new();
    for (side, columns) in sides.iter().enumerate() {
        rows.extend((0..columns[0].words.len()).map(|place| Row { side, place }));
    }
    if pairing.grids.iter().any(Option::is_some) {
        rows = pairing.without_close(rows, &all)?;
    }
    let grouping = if keys.is_empty() { &all } else { &keys };
    let grouped = pairing.grouped(rows, grouping)?;
    let ranked = if keys.is_empty() { &all[..1] } else { &keys };
    let mut changes = Vec::new();
    let mut repeated = None;
    for group in pairing.sorted_groups(&grouped, ranked, &all)? {
        let [removed, added] = by_side(group);
        if !keys.is_empty() && removed.len().max(added.len()) > 1 {
            repeated = repeated.or(Some(changes.len()));
        }
        pairing.pair(removed, added, &mut changes);
    }
    let mut differs = Vec::new();
    for change in &changes {
        if let &[Some(before), Some(after)] = change {
            differs.extend(all.iter().map(|&column| pairing.differs(before, after, column)));
        }
    }
    Ok(Changes { sides, changes, differs, repeated })
}

/// The places of a group's rows on each side.
fn by_side(group: &[HashedRow]) -> [Vec<usize>; 2] {
    [0, 1].map(|side| {
        let rows = group.iter().map(|hashed| hashed.row);
        rows.filter(|row| row.side == side).map(|row| row.place).collect()
    })
}

impl Pairing<'_> {
    fn column(&self, row: Row, column: usize) -> &Column {
        &self.sides[row.side][column]
    }

    /// The size of a cell that is shown as a number. Others come after those.
    fn size(&self, row: Row, column: usize) -> f64 {
        let written = number::parse(self.column(row, column).texts.get(row.place), false);
        written.map_or(f64::INFINITY, |(number, _)| number.nearest())
    }

    fn order(&self, first: Row, second: Row, columns: &[usize]) -> Ordering {
        let cells = |row: Row| {
            columns.iter().map(move |&column| {
                let own = self.column(row, column);
                (own.texts.get(row.place), own.kinds[row.place] == kind::TEXT as u16)
            })
        };
        cells(first).cmp(cells(second))
    }

    /// The rows after a hash of some columns, so that those that agree in them are together.
    fn grouped(&self, rows: Vec<Row>, columns: &[usize]) -> Result<Vec<HashedRow>> {
        let mut grouped = memory::with_capacity(rows.len(), WHAT)?;
        for row in rows {
            let words = columns.iter().map(|&column| self.column(row, column).words[row.place]);
            grouped.push(HashedRow { hash: self.words.hash_all(words), row });
        }
        let all: Vec<usize> = (0..self.grids.len()).collect();
        sort(&mut grouped, &|a, b| {
            a.hash.cmp(&b.hash).then_with(|| self.order(a.row, b.row, &all))
        })?;
        Ok(grouped)
    }

    /// The runs of rows with one hash, in the order of their `ranked` columns and then of `all`.
    fn sorted_groups<'g>(
        &self,
        grouped: &'g [HashedRow],
        ranked: &[usize],
        all: &[usize],
    ) -> Result<impl Iterator<Item = &'g [HashedRow]>> {
        let mut groups = Vec::new();
        for group in grouped.chunk_by(|a, b| a.hash == b.hash) {
            let sizes: Vec<_> =
                ranked.iter().map(|&column| self.size(group[0].row, column)).collect();
            groups.push((sizes, group));
        }
        sort(&mut groups, &|(our_sizes, ours), (their_sizes, theirs)| {
            let ours = ours[0].row;
            let theirs = theirs[0].row;
            let sizes = our_sizes.iter().zip(their_sizes);
            let by_key = ranked.iter().zip(sizes).map(|(&column, (our_size, their_size))| {
                our_size.total_cmp(their_size).then_with(|| self.order(ours, theirs, &[column]))
            });
            by_key.fold(Ordering::Equal, Ordering::then).then_with(|| self.order(ours, theirs, all))
        })?;
        Ok(groups.into_iter().map(|(_, group)| group))
    }

    fn differs(&self, before: usize, after: usize, column: usize) -> bool {
        let [ours, theirs] = self.sides.each_ref().map(|side| &side[column]);
        if ours.words[before] == theirs.words[after] {
            return false;
        }
        let is_close = || {
            let grid = self.grids[column].as_ref()?;
            Some(grid.holds(ours.amounts[before].as_ref()?, theirs.amounts[after].as_ref()?))
        };
        is_close() != Some(true)
    }

    fn count_differences(&self, before: usize, after: usize) -> usize {
        (0..self.grids.len()).filter(|&column| self.differs(before, after, column)).count()
    }

    /// Leaves out the pairs of rows that are equal.
    fn without_equal(&self, rows: Vec<Row>, all: &[usize]) -> Result<Vec<Row>> {
        let mut unequal = Vec::new();
        for group in self.grouped(rows, all)?.chunk_by(|a, b| a.hash == b.hash) {
            let places = by_side(group);
            let shared = places[0].len().min(places[1].len());
            for (side, own) in places.into_iter().enumerate() {
                unequal.extend(own.into_iter().skip(shared).map(|place| Row { side, place }));
            }
        }
        Ok(unequal)
    }

    /// Leaves out the pairs of rows that are equal, and then as many as can be of those that are close.
    fn without_close(&self, rows: Vec<Row>, all: &[usize]) -> Result<Vec<Row>> {
        let unequal = self.without_equal(rows, all)?;
        let (tolerant, exact): (Vec<usize>, Vec<usize>) =
            all.iter().partition(|&&column| self.grids[column].is_some());
        let Some(grid) = &self.grids[tolerant[0]] else { return Ok(unequal) };
        let amount =
            |side: usize, place: usize| self.sides[side][tolerant[0]].amounts[place].as_ref();
        let mut left = Vec::new();
        for group in self.grouped(unequal, &exact)?.chunk_by(|a, b| a.hash == b.hash) {
            let mut places = by_side(group);
            for (side, own) in places.iter_mut().enumerate() {
                let size = |place: usize| amount(side, place).map(Amount::nearest);
                own.sort_by(|&a, &b| size(a).partial_cmp(&size(b)).unwrap_or(Ordering::Equal));
            }
            let amounts: [Vec<_>; 2] =
                [0, 1].map(|side| places[side].iter().map(|&place| amount(side, place)).collect());
            let is_close = |a: usize, b: usize| {
                !tolerant.iter().any(|&column| self.differs(places[0][a], places[1][b], column))
            };
            let partners = close::matched(grid, [&amounts[0], &amounts[1]], &is_close)?;
            let mut is_single = vec![true; places[0].len()];
            for (&place, partner) in places[1].iter().zip(partners) {
                match partner {
                    Some(first) => is_single[first] = false,
                    None => left.push(Row { side: 1, place }),
                }
            }
            let single = places[0].iter().zip(is_single).filter(|&(_, is_single)| is_single);
            left.extend(single.map(|(&place, _)| Row { side: 0, place }));
        }
        Ok(left)
    }

    /// Pairs rows of one key. The side with fewer chooses, so the rows left over are the least alike.
    fn pair(&self, mut removed: Vec<usize>, mut added: Vec<usize>, changes: &mut Vec<Change>) {
        // Rows are taken from the ends, where that is cheap.
        removed.reverse();
        added.reverse();
        let removed_chooses = removed.len() <= added.len();
        let (few, many) =
            if removed_chooses { (&mut removed, &mut added) } else { (&mut added, &mut removed) };
        while let Some(own) = few.pop() {
            let with = |other: usize| if removed_chooses { [own, other] } else { [other, own] };
            let tried = (0..many.len()).rev().take(MOST_TRIED);
            let best = tried.min_by_key(|&at| {
                let [before, after] = with(many[at]);
                self.count_differences(before, after)
            });
            let partner = many.remove(best.unwrap_or_default());
            changes.push(with(partner).map(Some));
        }
        changes.extend(removed.into_iter().rev().map(|place| [Some(place), None]));
        changes.extend(added.into_iter().rev().map(|place| [None, Some(place)]));
    }
}
