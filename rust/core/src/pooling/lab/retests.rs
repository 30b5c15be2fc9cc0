//! The calls after a round of single tests.

use super::{Caller, LabVerdict, Members, Reading, negatives, samples_with};
use crate::Result;
use crate::pooling::model::{Columns, Status, scan};

impl Caller<'_> {
    /// Takes each single test at its word, and asks for more where they show that a pool was wrong.
    ///
    /// A result of `None` stands for single tests that disagree, so that another is needed.
    pub fn retested(
        &self,
        readings: &[Reading],
        before: &LabVerdict,
        results: &[(u64, Option<bool>)],
    ) -> Result<LabVerdict> {
        let mut verdict = LabVerdict { excess: None, slips: Vec::new(), ..before.clone() };
        for &(item, result) in results {
            self.design.shape().check_items(&[item])?;
            verdict.positive.remove(&item);
            verdict.singly.remove(&item);
            let Some(is_positive) = result else {
                verdict.retest.insert(item);
                continue;
            };
            verdict.singly.insert(item, is_positive);
            if is_positive {
                verdict.positive.insert(item);
            }
        }
        let listed;
        let columns = match &self.columns {
            Some(columns) => columns,
            None => {
                listed = scan::all_columns(self.design)?;
                &listed
            }
        };

        // A pool that missed one positive clears nobody else.
        let trusted = trusted(columns, readings, &verdict);
        let lost_its_proof =
            |column: &[u32]| negatives(column, &trusted) == 0 && negatives(column, readings) > 0;
        verdict.retest.extend(samples_with(columns, lost_its_proof));
        let LabVerdict { positive, retest, singly, .. } = &mut verdict;
        retest.retain(|item| !singly.contains_key(item) && !positive.contains(item));

        let bare = unexplained(columns, readings, &verdict);
        let mut open = bare.clone();
        if before.status != Status::Inconsistent {
            // These were among the wrong pools that the rules allow.
            open.retain(|pool| !before.suspect.contains(pool));
        }
        let causes = likeliest_untested(columns, &trusted, &open, &verdict)?;
        verdict.retest.extend(causes);

        let is_stray = |pool: &u64| readings[*pool as usize] == Reading::Positive;
        let dropouts = (0..readings.len()).filter(|&pool| readings[pool] != trusted[pool]);
        verdict.suspect = bare.into_iter().filter(is_stray).collect();
        verdict.suspect.extend(dropouts.map(|pool| pool as u64));
        verdict.assumed = &verdict.assumed - &verdict.retest;
        verdict.assumed.retain(|item| !verdict.singly.contains_key(item));
        let has_open_stray = open.iter().any(is_stray);
        let is_finished = verdict.retest.is_empty();
        verdict.status = match before.status {
            _ if has_open_stray => Status::Inconsistent,
            _ if is_finished => Status::Exact,
            Status::Inconsistent => Status::Inconsistent,
            _ => Status::Ambiguous,
        };
        Ok(verdict)
    }
}

/// The readings, without those of the negative pools that single tests have shown to be wrong.
pub fn trusted(columns: &Columns, readings: &[Reading], verdict: &LabVerdict) -> Vec<Reading> {
    let mut trusted = readings.to_vec();
    if verdict.singly.is_empty() {
        return trusted;
    }
    for &item in &verdict.positive {
        for &pool in columns.get(item as usize) {
            if readings[pool as usize] == Reading::Negative {
                trusted[pool as usize] = Reading::Unknown;
            }
        }
    }
    trusted
}

/// The pools that have a signal, and no sample that is positive or still to be retested.
fn unexplained(columns: &Columns, readings: &[Reading], verdict: &LabVerdict) -> Members {
    let with_signal = (0..readings.len()).filter(|&pool| readings[pool].has_signal());
    let mut pools: Members = with_signal.map(|pool| pool as u64).collect();
    for &item in verdict.positive.iter().chain(&verdict.retest) {
        for &pool in columns.get(item as usize) {
            pools.remove(&u64::from(pool));
        }
    }
    pools
}

/// For each of `pools`, those of its samples not yet tested that are in the fewest negative pools.
fn likeliest_untested(
    columns: &Columns,
    readings: &[Reading],
    pools: &Members,
    verdict: &LabVerdict,
) -> Result<Vec<u64>> {
    let mut causes = Vec::new();
    if pools.is_empty() {
        return Ok(causes);
    }
    let holders = columns.transpose(readings.len())?;
    let against = |item: &u64| negatives(columns.get(*item as usize), readings);
    for &pool in pools {
        let samples = holders.get(pool as usize).iter().map(|&item| u64::from(item));
        let untested: Vec<u64> =
            samples.filter(|item| !verdict.singly.contains_key(item)).collect();
        let fewest = untested.iter().map(against).min();
        causes.extend(untested.into_iter().filter(|item| Some(against(item)) == fewest));
    }
    Ok(causes)
}
