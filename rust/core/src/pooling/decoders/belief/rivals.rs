//! A correction for items that share several positive tests.
//!
//! Two such items are on a short cycle, round which the smallest lead of one feeds itself until the
//! other is ruled out. So each item of the answer is exchanged in turn for each such *rival*, and the
//! exact odds of the exchange overrule the messages where those fall far short of them.

use libm::{exp, log};

use super::{Graph, LN_ODDS_LIMIT, POSSIBLE, WHAT};
use crate::Result;
use crate::runtime::memory;

/// The messages are overruled if a rival has an exact share of at least this, and gets too little.
const LEAST_SHARE: f64 = 0.05;

/// Too little is less than the exact share over this.
const SHORTFALL: f64 = 5.0;

/// A sleeping item that would add more dropouts than this is passed over. Nearly all are.
const MOST_DROPOUTS: usize = 3;

/// Which item of the answer a test holds, if it is not just one.
const NONE: u32 = u32::MAX;
const SEVERAL: u32 = u32::MAX - 1;

/// An item that could stand in for a `member` of the answer, and the odds that it does.
struct Rival {
    member: usize,
    item: usize,
    odds: f64,
}

/// Shares the probability of each item of the answer with the rivals that were wrongly ruled out.
pub(super) fn share(graph: &Graph<'_>, probabilities: &mut [f64]) -> Result<()> {
    let mut rivals = rivals(graph, probabilities)?;
    rivals.sort_by_key(|rival| rival.member);
    for group in rivals.chunk_by(|a, b| a.member == b.member) {
        let member = group[0].member;
        let all_odds = 1.0 + group.iter().map(|rival| rival.odds).sum::<f64>();
        let each = probabilities[member] / all_odds;
        let is_wronged = |rival: &Rival| {
            let share = each * rival.odds;
            share >= LEAST_SHARE && probabilities[rival.item] * SHORTFALL < share
        };
        if !group.iter().any(is_wronged) {
            continue;
        }
        probabilities[member] = each;
        for rival in group {
            probabilities[rival.item] = probabilities[rival.item].max(each * rival.odds);
        }
    }
    Ok(())
}

fn rivals(graph: &Graph<'_>, probabilities: &[f64]) -> Result<Vec<Rival>> {
    let columns = graph.columns;
    let is_member = |item: usize| probabilities[item] > 0.5;
    let mut holders = memory::filled(graph.tests.len(), NONE, WHAT)?;
    for member in (0..columns.len()).filter(|&item| is_member(item)) {
        for &test in columns.get(member) {
            let holder = &mut holders[test as usize];
            *holder = if *holder == NONE { member as u32 } else { SEVERAL };
        }
    }
    // The log-odds that an outcome gains if its test holds a defective.
    let gains: Vec<f64> = graph.tests.iter().map(|test| -log(1.0 + test.slope)).collect();
    // The log-odds of an item, in an answer from which `member` is taken out.
    let worth = |item: usize, member: u32| -> f64 {
        let tests = columns.get(item).iter().map(|&test| test as usize);
        let own = tests.filter(|&test| holders[test] == NONE || holders[test] == member);
        graph.ln_prior(item) + own.map(|test| gains[test]).sum::<f64>()
    };
    let is_dropout: Vec<bool> =
        holders.iter().zip(&gains).map(|(&holder, &gain)| holder == NONE && gain < 0.0).collect();
    let mut rivals = Vec::new();
    let mut met = Vec::new();
    for item in (0..columns.len()).filter(|&item| !is_member(item)) {
        let column = columns.get(item);
        if graph.ln_odds[item] < graph.ln_sleep && has_many_dropouts(column, &is_dropout) {
            continue;
        }
        met.clear();
        met.extend(column.iter().map(|&test| holders[test as usize]).filter(|&m| m < SEVERAL));
        met.sort_unstable();
        for shared in met.chunk_by(|a, b| a == b).filter(|shared| shared.len() > 1) {
            let member = shared[0];
            let ln_odds = worth(item, member) - worth(member as usize, member);
            if ln_odds > log(POSSIBLE) {
                let odds = exp(ln_odds.min(LN_ODDS_LIMIT));
                memory::reserve(&mut rivals, 1, WHAT)?;
                rivals.push(Rival { member: member as usize, item, odds });
            }
        }
    }
    Ok(rivals)
}

fn has_many_dropouts(column: &[u32], is_dropout: &[bool]) -> bool {
    let mut dropouts = 0;
    column.chunks(8).any(|tests| {
        dropouts += tests.iter().filter(|&&test| is_dropout[test as usize]).count();
        dropouts > MOST_DROPOUTS
    })
}
