//! The calls that the pools alone allow.

use std::collections::BTreeMap;

use super::{Caller, LabVerdict, Members, Reading};
use crate::Result;
use crate::pooling::decoders::weighted::{self, Terms, USUAL_COSTS};
use crate::pooling::decoders::{self, Rule};
use crate::pooling::model::{Columns, Recovery, Status};

impl LabVerdict {
    fn of(found: &Recovery) -> Self {
        let positive = members(&found.certain);
        Self {
            status: found.status,
            retest: &members(&found.possible) - &positive,
            positive,
            unconfirmed: Members::new(),
            suspect: Members::new(),
            assumed: Members::new(),
            count: found.items.len(),
            excess: None,
            slips: Vec::new(),
            singly: BTreeMap::new(),
        }
    }

    /// Takes back each positive that `is_sure` does not bear out.
    fn keep_positive(&mut self, is_sure: impl Fn(&u64) -> bool) {
        self.retest.extend(self.positive.iter().filter(|item| !is_sure(item)));
        self.positive.retain(is_sure);
    }

    /// Clears none of `items`.
    fn hold(&mut self, items: impl IntoIterator<Item = u64>) {
        self.retest.extend(items.into_iter().filter(|item| !self.positive.contains(item)));
    }
}

impl Caller<'_> {
    /// Calls the samples. Whatever either reading of the doubtful pools would retest is a retest.
    pub fn reach(&self, readings: &[Reading]) -> Result<LabVerdict> {
        let mut verdict = self.as_read(readings)?;
        self.allow_for_doubts(readings, &mut verdict)?;
        if self.rules.confirms {
            verdict.unconfirmed = verdict.positive.clone();
            verdict.keep_positive(|_| false);
        }
        Ok(verdict)
    }

    /// Allows for the doubtful pools being all positive, and all negative.
    ///
    /// A mixed reading that fits is among the answers for which they say nothing. One that does not
    /// fit is left out: it would take three late pools that cross at a sample for three strays.
    fn allow_for_doubts(&self, readings: &[Reading], verdict: &mut LabVerdict) -> Result<()> {
        if !readings.iter().any(|reading| reading.is_doubtful()) {
            return Ok(());
        }
        let read_as = |doubtful: bool, leaning: bool| {
            let settled = readings.iter().map(|&reading| match reading {
                Reading::Doubtful => Reading::of(doubtful),
                Reading::Leaning => Reading::of(leaning),
                other => other,
            });
            self.as_read(&settled.collect::<Vec<_>>())
        };
        let mut others = vec![read_as(true, true)?, read_as(false, true)?];
        if readings.contains(&Reading::Leaning) {
            let mut against_replicates = read_as(false, false)?;
            if against_replicates.status == Status::Inconsistent {
                // The other pools speak against it too, so it adds retests but undoes no positive.
                against_replicates.positive.extend(&verdict.positive);
            }
            others.push(against_replicates);
        }
        for other in others {
            verdict.keep_positive(|item| other.positive.contains(item));
            verdict.hold(other.positive.into_iter().chain(other.retest));
            verdict.assumed.extend(other.assumed);
        }
        verdict.assumed = &(&verdict.assumed - &verdict.retest) - &verdict.positive;
        if verdict.status == Status::Exact && !verdict.retest.is_empty() {
            verdict.status = Status::Likely;
        }
        Ok(())
    }

    /// The calls if doubtful pools say nothing.
    fn as_read(&self, readings: &[Reading]) -> Result<LabVerdict> {
        let promise = self.design.guarantee();
        let is_even = promise.noise.is_none() && promise.false_positives == promise.false_negatives;
        match &self.columns {
            Some(columns) if is_even || self.rules.errors.is_some() => {
                let errors = self.rules.errors.unwrap_or(promise.false_negatives);
                self.by_search(columns, readings, errors)
            }
            _ => self.by_own_decoder(readings),
        }
    }

    fn by_search(
        &self,
        columns: &Columns,
        readings: &[Reading],
        errors: u64,
    ) -> Result<LabVerdict> {
        let outcomes = self.outcomes(readings)?;
        let search = |trusts_k| -> Result<LabVerdict> {
            let terms =
                Terms { costs: USUAL_COSTS, errors: Some(errors), k: self.rules.most, trusts_k };
            let found = match self.is_hasty {
                true => weighted::possible(self.design, columns, &outcomes, errors)?,
                false => weighted::explain_listed(self.design, columns, &outcomes, terms)?,
            };
            let suspect = members(&found.suspect);
            Ok(LabVerdict { suspect, excess: found.excess, ..LabVerdict::of(&found.recovery) })
        };
        let mut verdict = search(false)?;
        if verdict.status == Status::Inconsistent {
            self.allow_for_slips(readings, &mut verdict)?;
        } else if self.rules.most.is_some() {
            let limited = search(true)?;
            if limited.status != Status::Inconsistent {
                let assumed = &(&verdict.retest - &limited.positive) - &limited.retest;
                verdict = LabVerdict { assumed, ..limited };
            }
        }
        Ok(verdict)
    }

    /// Allows for each mistake with the wells under which an answer would fit.
    fn allow_for_slips(&self, readings: &[Reading], verdict: &mut LabVerdict) -> Result<()> {
        for (number, slip) in self.rules.slips.iter().enumerate() {
            let shown = |pool: &Option<usize>| pool.map_or(Reading::Unknown, |pool| readings[pool]);
            let moved: Vec<Reading> = slip.iter().map(shown).collect();
            let naive = self.naive(&moved)?;
            if moved.contains(&Reading::Positive) && naive.unexplained.is_empty() {
                verdict.slips.push(number);
                verdict.keep_positive(|item| naive.items.binary_search(item).is_ok());
                verdict.hold(naive.items);
            }
        }
        Ok(())
    }

    /// For a design that is too large to go through, or made for another kind of error.
    fn by_own_decoder(&self, readings: &[Reading]) -> Result<LabVerdict> {
        let found = decoders::decode_by(self.design, &self.outcomes(readings)?, None)?;
        let naive = self.naive(readings)?;
        let mut verdict =
            LabVerdict { suspect: members(&found.unexplained), ..LabVerdict::of(&found) };
        let beyond = &members(&naive.items) - &members(&found.possible);
        if self.rules.most.is_some() {
            verdict.assumed = beyond;
        } else if !beyond.is_empty() {
            // The number that a design was sized for is a hope, and clears nobody.
            verdict.hold(beyond);
            if verdict.status == Status::Exact {
                verdict.status = Status::Likely;
                verdict.keep_positive(|item| naive.certain.binary_search(item).is_ok());
            }
        }
        Ok(verdict)
    }

    /// The samples that are in no negative pool.
    fn naive(&self, readings: &[Reading]) -> Result<Recovery> {
        let outcomes = self.outcomes(readings)?;
        if self.design.guarantee().noise.is_none() && self.columns.is_some() {
            return decoders::decode(self.design, &outcomes, Rule::Comp);
        }
        decoders::decode_by(self.design, &outcomes, Some(Rule::Comp))
    }
}

fn members(items: &[u64]) -> Members {
    items.iter().copied().collect()
}
