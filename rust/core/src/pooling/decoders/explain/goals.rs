//! What a search can be asked for: the best fit, any fit, or all that some fit holds.

use super::branch::{Goal, Rank};
use super::{Limits, Tally};
use crate::pooling::model::Columns;

/// The fit of the least rank.
#[derive(Default)]
pub struct Best {
    /// Its rank, and what it adds to the set that the search began with.
    pub found: Option<(Rank, Vec<usize>)>,
    /// The fits that were met of that rank, and of any. Neither count matters past 2.
    pub ties: usize,
    pub fits: usize,
}

impl Best {
    /// Starts from a fit that the search will meet again, and passes over all that are worse.
    pub fn to_beat(rank: Rank, added: Vec<usize>) -> Self {
        Self { found: Some((rank, added)), ties: 0, fits: 2 }
    }
}

impl Goal for Best {
    fn wants(&self, rank: Rank) -> bool {
        let beats = |(best, _): &(Rank, _)| rank < *best || (rank == *best && self.ties < 2);
        self.fits < 2 || self.found.as_ref().is_none_or(beats)
    }

    fn take(&mut self, fit: &Tally<'_>, added: &[usize]) -> usize {
        let rank = (fit.cost(), fit.len());
        self.fits += 1;
        match &self.found {
            Some((best, _)) if *best < rank => {}
            Some((best, _)) if *best == rank => self.ties += 1,
            _ => {
                self.found = Some((rank, added.to_vec()));
                self.ties = 1;
            }
        }
        0
    }
}

/// The first fit.
#[derive(Default)]
pub struct First {
    /// Its cost, and what it adds to the set that the search began with.
    pub found: Option<(usize, Vec<usize>)>,
}

impl Goal for First {
    fn wants(&self, _: Rank) -> bool {
        self.found.is_none()
    }

    fn take(&mut self, fit: &Tally<'_>, added: &[usize]) -> usize {
        self.found = Some((fit.cost(), added.to_vec()));
        0
    }
}

/// What all the fits have between them.
pub struct Every<'a> {
    pub columns: &'a Columns,
    /// The candidates of each test.
    pub holders: &'a Columns,
    pub limits: Limits,
    /// The tests that are wrong for the set that the search began with.
    pub wrong_at_first: Vec<u32>,
    /// For each candidate, whether a fit is known to add it.
    pub is_possible: Vec<bool>,
    /// The most dropouts that a fit has room to add with one more item.
    pub most_spare: Option<usize>,
    pub least_cost: usize,
    /// The tests that are wrong for some fit of that cost.
    pub suspect: Vec<u32>,
}

impl Goal for Every<'_> {
    fn wants(&self, _: Rank) -> bool {
        true
    }

    fn take(&mut self, fit: &Tally<'_>, added: &[usize]) -> usize {
        added.iter().for_each(|&place| self.is_possible[place] = true);
        let new_tests = added.iter().flat_map(|&place| self.columns.get(place));
        let mut work = self.wrong_at_first.len() + new_tests.clone().count();
        if fit.cost() < self.least_cost {
            self.least_cost = fit.cost();
            self.suspect.clear();
        }
        if fit.cost() == self.least_cost {
            let watched = self.wrong_at_first.iter().chain(new_tests.clone());
            self.suspect.extend(watched.filter(|&&test| fit.is_wrong(test as usize)));
        }

        let Some(spare) = self.limits.spare(fit) else { return work };
        self.most_spare = self.most_spare.max(Some(spare));
        // A dropout that is paid for makes room for the other candidates in it.
        for &test in new_tests.filter(|&&test| fit.is_wrong(test as usize)) {
            for place in self.holders.get(test as usize).iter().map(|&place| place as usize) {
                work += 1;
                if !self.is_possible[place] {
                    work += self.columns.get(place).len();
                    self.is_possible[place] = fit.effect(place).contradicted <= spare;
                }
            }
        }
        work
    }
}
