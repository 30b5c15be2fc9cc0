//! Count-Sketch estimates: the keys whose median over some tables is largest.
//!
//! On the walk's list this is the pruning of Cheraghchi and Nakos, section 10. On all n entries it is
//! Algorithm 2 of Gilbert, Hemenway, Rudra, Strauss and Wootters.

use super::Value;
use super::matrix::{BLOCK, CHUNK, HashMatrix, HashTable, Placements};
use super::plan::MAX_REPEATS;
use crate::Result;
use crate::greedy::Leaders;
use crate::runtime::{interrupt, median, threads};

/// Offers `keys`, with their estimates from `tables`, whose weights are ±1.
pub(super) fn estimate<const C: usize>(
    leaders: &mut Leaders,
    keys: &[u64],
    tables: &[HashTable],
    y: &[Value<C>],
) -> Result<()> {
    let mut cells = Placements::new();
    let mut seen = vec![[[0.0; BLOCK]; C]; tables.len()];
    for (step, keys) in keys.chunks(BLOCK).enumerate() {
        if step % 64 == 0 {
            interrupt::check()?;
        }
        // A median can pass the bar only if half of the tables do, on one side and in one part.
        let edge = (leaders.bar() / C as f64).sqrt();
        let mut votes = [[[0u64; BLOCK]; 2]; C];
        for (table, seen) in tables.iter().zip(&mut seen) {
            table.place(keys, &mut cells);
            let rows = &y[table.rows()];
            for (part, (seen, [above, below])) in seen.iter_mut().zip(&mut votes).enumerate() {
                for i in 0..keys.len().min(BLOCK) {
                    seen[i] = rows[cells.buckets[i] as usize][part] * cells.weights[i];
                    // Branches would mispredict.
                    let is_above = seen[i] >= edge;
                    let is_below = seen[i] <= -edge;
                    above[i] += u64::from(is_above);
                    below[i] += u64::from(is_below);
                }
            }
        }
        for (i, &key) in keys.iter().enumerate() {
            if votes.as_flattened().iter().any(|votes| 2 * votes[i] >= tables.len() as u64) {
                let readings = &mut [0.0; MAX_REPEATS as usize][..tables.len()];
                let part = |part: usize| {
                    readings.iter_mut().zip(&seen).for_each(|(to, from)| *to = from[part][i]);
                    median(readings, f64::total_cmp).powi(2)
                };
                leaders.offer((0..C).map(part).sum(), key)?;
            }
        }
    }
    Ok(())
}

/// Offers all n entries. Jobs have a fixed size, so that ties fall alike on any threads.
pub(super) fn scan<const C: usize>(
    leaders: &mut Leaders,
    matrix: &HashMatrix,
    tables: &[HashTable],
    y: &[Value<C>],
) -> Result<()> {
    let n = matrix.n as u64;
    let mut starts = (0..n).step_by(CHUNK);
    // The first jobs raise the bar for the many that follow.
    for jobs in (0..).map(|wave: u32| 1 << wave.min(6)) {
        let wave: Vec<u64> = starts.by_ref().take(jobs).collect();
        if wave.is_empty() {
            break;
        }
        let found = threads::map(wave, |start| {
            let mut own = leaders.fork();
            let count = (n - start).min(CHUNK as u64) as usize;
            estimate(&mut own, &matrix.keys(start, count), tables, y)?;
            Ok(own)
        })?;
        found.into_iter().try_for_each(|own| leaders.join(own))?;
    }
    Ok(())
}
