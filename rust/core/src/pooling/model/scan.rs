//! What any design can do by going through its columns.

use std::borrow::Cow;

use super::{Columns, Design, Shape};
use crate::runtime::{interrupt, memory};
use crate::{BitSet, Result, ensure};

/// The most items that a scan will visit.
pub const MAX_SCAN: u128 = 1 << 28;

/// The most 1s in a matrix that is written out from a design: 4 GiB of test numbers.
pub const MAX_ENTRIES: u128 = 1 << 30;

/// The entries listed at once: few enough to stay in cache.
const BATCH_ENTRIES: usize = 1 << 15;

/// The most survivors that a design which is not stored will list. Past that no answer is useful.
pub fn survivor_limit(shape: Shape) -> usize {
    shape.most_items().saturating_mul(8).max(1 << 17)
}

/// Fails once `found` survivors are more than [`survivor_limit`].
pub fn check_survivors(shape: Shape, found: usize) -> Result<()> {
    check_count(found, survivor_limit(shape))
}

fn check_count(found: usize, limit: usize) -> Result<()> {
    ensure!(
        found <= limit,
        Capacity,
        "the outcomes leave more than {limit} items possible: there are more defectives than the \
         design was sized for"
    );
    Ok(())
}

/// Refuses a design that is too large to scan.
pub fn check_scan(shape: Shape) -> Result<()> {
    check_scan_of(shape, MAX_SCAN)
}

/// Refuses a design with more than `limit` items.
pub fn check_scan_of(shape: Shape, limit: u128) -> Result<()> {
    let n = shape.n;
    ensure!(
        n <= limit,
        Invalid,
        "this would visit all {n} items, and the limit for a scan is {limit}"
    );
    Ok(())
}

/// Shows `visit` the columns of `items`, a batch at a time.
pub fn visit(
    design: &dyn Design,
    mut items: impl Iterator<Item = u64>,
    mut visit: impl FnMut(&[u64], &Columns) -> Result<()>,
) -> Result<()> {
    visit_batches(design, &mut |batch, size| batch.extend(items.by_ref().take(size)), &mut visit)
}

type Visitor<'a> = &'a mut dyn FnMut(&[u64], &Columns) -> Result<()>;

fn visit_batches(
    design: &dyn Design,
    fill: &mut dyn FnMut(&mut Vec<u64>, usize),
    visit: Visitor<'_>,
) -> Result<()> {
    let mut batch = Vec::new();
    let mut size = 64;
    loop {
        batch.clear();
        fill(&mut batch, size);
        if batch.is_empty() {
            return Ok(());
        }
        let columns = design.columns(&batch)?;
        visit(&batch, &columns)?;
        if batch.len() == size {
            interrupt::check()?;
        }
        let weight = columns.entries().len() / batch.len() + 1;
        size = (BATCH_ENTRIES / weight).max(64);
    }
}

/// The default [`Design::measure`].
pub fn measure(design: &dyn Design, items: &[u64]) -> Result<BitSet> {
    let mut outcomes = BitSet::new(design.shape().tests)?;
    visit(design, items.iter().copied(), |_, columns| {
        columns.entries().iter().for_each(|&test| outcomes.set(test as usize));
        Ok(())
    })?;
    Ok(outcomes)
}

/// The default [`Design::pool`].
pub fn pool(design: &dyn Design, test: usize) -> Result<Vec<u64>> {
    check_scan(design.shape())?;
    let mut pool = Vec::new();
    visit(design, 0..=design.shape().last_item(), |items, columns| {
        memory::reserve(&mut pool, items.len(), "the pool")?;
        let holds = columns.iter().map(|column| column.binary_search(&(test as u32)).is_ok());
        pool.extend(items.iter().zip(holds).filter_map(|(item, holds)| holds.then_some(item)));
        Ok(())
    })?;
    Ok(pool)
}

/// Whether at most `misses` of the tests in `column` are outside `open`.
#[inline]
pub fn survives(column: &[u32], open: &BitSet, misses: usize) -> bool {
    // Counting a few tests between branches saves most of the mispredictions.
    let mut missed = 0;
    column.chunks(8).all(|tests| {
        missed += tests.iter().filter(|&&test| !open.get(test as usize)).count();
        missed <= misses
    })
}

/// The `candidates` that are in at most `misses` tests outside `open`.
pub fn sift(
    design: &dyn Design,
    candidates: impl Iterator<Item = u64>,
    open: &BitSet,
    misses: usize,
) -> Result<Vec<u64>> {
    sift_up_to(survivor_limit(design.shape()), design, candidates, open, misses)
}

/// As [`sift`], but it fails only once there are more than `limit`.
pub fn sift_up_to(
    limit: usize,
    design: &dyn Design,
    candidates: impl Iterator<Item = u64>,
    open: &BitSet,
    misses: usize,
) -> Result<Vec<u64>> {
    let mut kept = Vec::new();
    visit(design, candidates, |items, columns| {
        memory::reserve(&mut kept, items.len(), "the survivors")?;
        let alive = columns.iter().map(|column| survives(column, open, misses));
        kept.extend(items.iter().zip(alive).filter_map(|(item, alive)| alive.then_some(item)));
        check_count(kept.len(), limit)
    })?;
    Ok(kept)
}

/// The default [`Design::survivors`].
pub fn survivors(design: &dyn Design, open: &BitSet, misses: usize) -> Result<Vec<u64>> {
    check_scan(design.shape())?;
    sift(design, 0..=design.shape().last_item(), open, misses)
}

/// About how many ones the matrix has, going by its first columns.
pub fn estimated_entries(design: &dyn Design) -> Result<u128> {
    let shape = design.shape();
    let sample: Vec<u64> = (0..=shape.last_item()).take(16).collect();
    Ok(design.columns(&sample)?.entries().len() as u128 * shape.n / sample.len() as u128)
}

/// Every column of a design.
pub fn all_columns(design: &dyn Design) -> Result<Cow<'_, Columns>> {
    if let Some(stored) = design.stored_columns() {
        return Ok(Cow::Borrowed(stored));
    }
    let shape = design.shape();
    check_scan(shape)?;
    let entries = estimated_entries(design)?;
    ensure!(
        entries <= MAX_ENTRIES,
        Invalid,
        "the matrix would hold about {entries} ones, and the limit is {MAX_ENTRIES}"
    );
    let mut all = Columns::with_capacity(shape.n as usize, entries as usize)?;
    visit(design, 0..=shape.last_item(), |_, columns| {
        columns.iter().try_for_each(|column| all.push(column.iter().copied()))
    })?;
    Ok(Cow::Owned(all))
}
