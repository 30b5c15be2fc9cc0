//! A non-adaptive design as the first round, and its survivors tested singly as the second.

use std::sync::{Arc, OnceLock};

use super::{Progress, Strategy, listed};
use crate::codec::{Reader, Writer};
use crate::pooling::designs;
use crate::pooling::model::{Columns, Design, Outcomes, Recovery, scan};
use crate::{BitSet, Error, Result, ensure};

#[derive(Clone)]
enum StagedRound {
    /// The design's tests that hold any item.
    Design(Vec<u32>),
    /// These survivors, one to a pool.
    Singles(Vec<u64>),
    /// The only round is over, and these tests were positive.
    Over(Vec<u32>),
}

#[derive(Clone)]
pub(super) struct Staged {
    design: Arc<dyn Design>,
    confirm: bool,
    stage: StagedRound,
    /// The items of each test, listed when they are first asked for.
    members: OnceLock<Arc<Columns>>,
}

impl Staged {
    pub const NAME: &str = "staged";

    pub fn new(n: u64, design: Arc<dyn Design>, confirm: bool) -> Result<Self> {
        let mut staged = Self::at(n, design, confirm, StagedRound::Singles(Vec::new()))?;
        let tests = staged.members()?.iter().zip(0..).filter(|(pool, _)| !pool.is_empty());
        staged.stage = StagedRound::Design(tests.map(|(_, test)| test).collect());
        Ok(staged)
    }

    fn at(n: u64, design: Arc<dyn Design>, confirm: bool, stage: StagedRound) -> Result<Self> {
        let shape = design.shape();
        let in_range = match &stage {
            StagedRound::Design(tests) | StagedRound::Over(tests) => {
                tests.iter().all(|&t| (t as usize) < shape.tests)
            }
            StagedRound::Singles(items) => items.iter().all(|&item| item < n),
        };
        ensure!(shape.n == n.into() && in_range, Invalid, "the design does not suit the search");
        Ok(Self { design, confirm, stage, members: OnceLock::new() })
    }

    pub fn read(from: &mut Reader<'_>, n: u64) -> Result<Self> {
        let design = designs::read(from.name()?, from)?;
        let confirm = from.flag()?;
        let stage = match from.get::<u8>()? {
            0 => StagedRound::Design(from.list()?),
            1 => StagedRound::Singles(from.list()?),
            2 => StagedRound::Over(from.list()?),
            other => return Err(Error::Invalid(format!("there is no stage {other}"))),
        };
        Self::at(n, design, confirm, stage)
    }

    fn members(&self) -> Result<&Columns> {
        if let Some(members) = self.members.get() {
            return Ok(members);
        }
        let members = scan::all_columns(&*self.design)?.transpose(self.design.shape().tests)?;
        Ok(self.members.get_or_init(|| Arc::new(members)))
    }

    fn outcomes(&self, positive: &[u32]) -> Result<Outcomes> {
        let shape = self.design.shape();
        let mut bits = BitSet::new(shape.tests)?;
        positive.iter().for_each(|&test| bits.set(test as usize));
        Outcomes::new(shape, bits, &[])
    }
}

fn positives<T: Copy>(pools: &[T], outcomes: &[bool]) -> Vec<T> {
    pools.iter().zip(outcomes).filter_map(|(&pool, &positive)| positive.then_some(pool)).collect()
}

impl Strategy for Staged {
    fn pools(&self) -> usize {
        match &self.stage {
            StagedRound::Design(tests) => tests.len(),
            StagedRound::Singles(items) => items.len(),
            StagedRound::Over(_) => 0,
        }
    }

    fn pool(&self, _progress: &Progress, place: usize) -> Result<Vec<u64>> {
        match &self.stage {
            StagedRound::Singles(items) => Ok(vec![items[place]]),
            StagedRound::Design(tests) | StagedRound::Over(tests) => {
                let members = self.members()?.get(tests[place] as usize);
                listed(members.len() as u64, members.iter().map(|&item| item.into()))
            }
        }
    }

    fn advance(&self, progress: &mut Progress, outcomes: &[bool]) -> Result<Box<dyn Strategy>> {
        let stage = match &self.stage {
            StagedRound::Design(tests) if self.confirm => {
                let outcomes = self.outcomes(&positives(tests, outcomes))?;
                // However many survive, the second round can test them, so the scan has no limit.
                let all = 0..progress.n;
                let open = outcomes.open();
                let survivors = scan::sift_up_to(usize::MAX, &*self.design, all, open, 0)?;
                let explained = self.design.measure(&survivors)?;
                progress.contradicted |= !outcomes.contradicted(&explained)?.is_empty();
                StagedRound::Singles(survivors)
            }
            StagedRound::Design(tests) | StagedRound::Over(tests) => {
                StagedRound::Over(positives(tests, outcomes))
            }
            StagedRound::Singles(items) => {
                progress.found.append(&mut positives(items, outcomes));
                progress.contradicted |= progress.found.is_empty();
                StagedRound::Singles(Vec::new())
            }
        };
        Ok(Box::new(Self::at(progress.n, self.design.clone(), self.confirm, stage)?))
    }

    fn answer(&self) -> Option<Result<Recovery>> {
        let StagedRound::Over(positive) = &self.stage else { return None };
        Some(self.outcomes(positive).and_then(|outcomes| self.design.decode(&outcomes)))
    }

    /// The design's kind and payload, whether it confirms (`u8`) and the stage (`u8`). Then a list:
    /// the tests to make (`u32`), the survivors to test (`u64`), or the positive tests (`u32`).
    fn write(&self, out: &mut Writer) {
        out.name(Self::NAME);
        out.name(self.design.kind());
        self.design.write(out);
        out.put(u8::from(self.confirm));
        match &self.stage {
            StagedRound::Design(tests) => {
                out.put(0u8);
                out.list(tests);
            }
            StagedRound::Singles(items) => {
                out.put(1u8);
                out.list(items);
            }
            StagedRound::Over(tests) => {
                out.put(2u8);
                out.list(tests);
            }
        }
    }
}
