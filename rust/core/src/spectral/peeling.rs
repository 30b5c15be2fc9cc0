//! Peeling: name the term behind a row, subtract it from every table, and look again.
//!
//! No noise level is given or assumed. Each row is taken to hold Gaussian noise of its own unknown
//! strength, which covers both real noise and the terms not yet found. A term's value is then the
//! mean of what its rows say, each weighted by how well it fits. It is kept if it makes its rows
//! more likely by a factor that chance would not give any of the n candidates.

use num_complex::Complex64;

use super::basis::{Hashing, MAX_SHIFTS};
use super::samples::{self, Places, Samples};
use super::terms::{self, Term, TermFit};
use crate::Result;
use crate::greedy::energy;
use crate::runtime::{interrupt, memory};

/// A false term passes in about one table of e^this. Later tables then drop it.
const MARGIN: f64 = 8.0;

/// A term stays while it has this share of the evidence that it needed to come in.
const HYSTERESIS: f64 = 0.6;

/// A value is moved only by more than this share of its variance, which ends the sweeps.
const LEAST_MOVE: f64 = 0.1;

/// A row disputes a value that is this far from its own, in multiples of its misfit. Noise alone
/// gives about a tenth.
const CONFLICT: f64 = 4.0;

/// Values are fitted down to this share of the energy that counts as rounding.
const FIT_FLOOR: f64 = 1e-4;

/// A bound on the sweeps after one table, in case two explanations of a row take turns.
const MAX_SWEEPS: usize = 200;

/// How many rows or terms are handled between two checks for Ctrl-C.
const STEPS_PER_CHECK: usize = 1 << 10;

/// What a hashing shows of the signal, less the terms found.
pub(super) struct BucketTable<H> {
    hashing: H,
    rows: Vec<Complex64>,
    /// For each row, when it last changed.
    changed: Vec<u64>,
    /// When the last search of the rows began.
    searched: u64,
}

impl<H: Hashing> BucketTable<H> {
    /// Reads the signal through `hashing`, and subtracts `terms`.
    pub fn read(hashing: H, samples: &mut Samples<'_>, terms: &[Term]) -> Result<Self> {
        let shifts = hashing.shifts();
        let mut points = Vec::new();
        (0..shifts).try_for_each(|shift| hashing.points(shift, &mut points))?;
        let columns = hashing.fold(samples.read(&points)?)?;
        drop(points);
        let buckets = columns.len() / shifts;
        let mut rows = memory::with_capacity(columns.len(), "the buckets")?;
        for bucket in 0..buckets {
            pace(bucket)?;
            rows.extend(columns[bucket..].iter().step_by(buckets));
        }
        let changed = memory::filled(buckets, 0, "the buckets")?;
        let mut table = Self { hashing, rows, changed, searched: 0 };
        let mut phases = [Complex64::ZERO; MAX_SHIFTS];
        for (step, term) in terms.iter().enumerate() {
            pace(step)?;
            table.hashing.phases(term.index, &mut phases[..shifts]);
            table.subtract(*term, &phases, 0, 0.0);
        }
        Ok(table)
    }

    /// The mean square of each row.
    pub fn powers(&self) -> impl ExactSizeIterator<Item = f64> {
        let shifts = self.hashing.shifts();
        self.rows.chunks_exact(shifts).map(move |row| energy(row) / shifts as f64)
    }

    /// The mean square of the signal less the terms.
    pub fn unexplained(&self) -> f64 {
        self.powers().sum::<f64>() / self.hashing.total_gain()
    }

    /// How many numbers the table holds.
    pub fn size(&self) -> usize {
        self.rows.len()
    }

    fn row(&self, bucket: usize) -> &[Complex64] {
        &self.rows[bucket * self.hashing.shifts()..][..self.hashing.shifts()]
    }

    /// Subtracts a term, and marks with `now` the rows that it moves by more energy than `floor`.
    fn subtract(&mut self, term: Term, phases: &[Complex64], now: u64, floor: f64) {
        let shifts = self.hashing.shifts();
        self.hashing.spread(term.index, |bucket, gain| {
            let value = term.value * gain;
            for (cell, phase) in self.rows[bucket * shifts..][..shifts].iter_mut().zip(phases) {
                *cell -= value * phase;
            }
            if value.norm_sqr() > floor {
                self.changed[bucket] = now;
            }
        });
    }

    /// What the row of a term says about it. Leaves the term's phases in `phases`.
    fn sight(&self, index: u64, phases: &mut [Complex64]) -> Sighting {
        let row = self.row(self.hashing.bucket(index));
        let gain = self.hashing.phases(index, &mut phases[..row.len()]);
        let pairs = || row.iter().zip(&*phases);
        let shifts = row.len() as f64;
        let mean = pairs().map(|(cell, phase)| cell * phase.conj()).sum::<Complex64>() / shifts;
        let misfit = pairs().map(|(cell, phase)| (cell - mean * phase).norm_sqr()).sum::<f64>();
        let spare = self.hashing.spare_shifts();
        Sighting { excess: mean / gain, misfit: misfit / (shifts * gain * gain), spare }
    }
}

#[derive(Clone, Copy)]
struct Sighting {
    /// How much more of the term the row holds than has been subtracted.
    excess: Complex64,
    /// The mean square of all else in the row.
    misfit: f64,
    spare: f64,
}

/// The best change to a term's value, its variance, and the log-likelihood ratio for the term.
struct TermVerdict {
    change: Complex64,
    variance: f64,
    evidence: f64,
    anchor: Option<usize>,
}

/// A term and the history of its fit.
struct Tracked {
    term: Term,
    evidence: f64,
    /// A table whose row the term fits to rounding. No other can then improve on its value.
    anchor: Option<usize>,
    fitted: u64,
}

/// All tables and terms of one search.
pub(super) struct Peeler<H> {
    tables: Vec<BucketTable<H>>,
    /// A term that was dropped stays here with the value 0.
    tracked: Vec<Tracked>,
    places: Places,
    needed: f64,
    freedom: f64,
    floor: f64,
    clock: u64,
    /// For each table, its sighting of the term in hand and that term's phases.
    sightings: Vec<Sighting>,
    phases: Vec<[Complex64; MAX_SHIFTS]>,
}

impl<H: Hashing> Peeler<H> {
    pub fn new(length: u128) -> Self {
        Self {
            tables: Vec::new(),
            tracked: Vec::new(),
            places: Places::default(),
            needed: (length as f64).ln() + MARGIN,
            freedom: 1.0,
            floor: 0.0,
            clock: 1,
            sightings: Vec::new(),
            phases: Vec::new(),
        }
    }

    /// The table that was added last. There must be one.
    pub fn newest(&self) -> &BucketTable<H> {
        &self.tables[self.tables.len() - 1]
    }

    /// How many numbers the tables hold.
    pub fn size(&self) -> usize {
        self.tables.iter().map(BucketTable::size).sum()
    }

    /// The terms that have been subtracted.
    pub fn fit(&self) -> Result<TermFit> {
        let mut terms = memory::with_capacity(self.tracked.len(), "the coefficients")?;
        terms.extend(self.tracked.iter().filter(|t| t.evidence > 0.0).map(|tracked| tracked.term));
        terms::rank(&mut terms);
        // Small tables tell the energy poorly, so each counts by its size.
        let weighted = self.tables.iter().map(|table| table.unexplained() * table.size() as f64);
        Ok(TermFit { terms, unexplained: weighted.sum::<f64>() / self.size() as f64 })
    }

    /// Adds a table from which the terms of [`Self::fit`] have been subtracted, and peels all that it can.
    pub fn add(&mut self, mut table: BucketTable<H>, freedom: f64, floor: f64) -> Result<()> {
        self.freedom = freedom;
        self.floor = floor;
        self.clock += 1;
        table.changed.fill(self.clock);
        self.tables.push(table);
        self.phases.push([Complex64::ZERO; MAX_SHIFTS]);
        // A term that had too little evidence before may have enough now.
        self.tables.iter_mut().for_each(|table| table.searched = 0);
        for _ in 0..MAX_SWEEPS {
            let before = self.clock;
            for place in 0..self.tracked.len() {
                pace(place)?;
                self.refit(place);
            }
            (0..self.tables.len()).rev().try_for_each(|table| self.search(table))?;
            if self.clock == before {
                break;
            }
        }
        Ok(())
    }

    /// Looks for a new term in each row that has changed.
    fn search(&mut self, which: usize) -> Result<()> {
        let since = std::mem::replace(&mut self.tables[which].searched, self.clock + 1);
        for bucket in 0..self.tables[which].changed.len() {
            pace(bucket)?;
            let table = &self.tables[which];
            let row = table.row(bucket);
            let is_unchanged = table.changed[bucket] < since;
            if is_unchanged || energy(row) <= self.floor * row.len() as f64 / 4.0 {
                continue;
            }
            let Some(index) = table.hashing.locate(bucket, row) else { continue };
            // Its own row must show the term plainly before the other tables are asked.
            let own = table.sight(index, &mut self.phases[which]);
            if own.excess.norm_sqr() > 3.0 * own.misfit {
                self.consider(index)?;
            }
        }
        Ok(())
    }

    fn consider(&mut self, index: u64) -> Result<()> {
        let known = self.places.get(&index).map(|&place| place as usize);
        if let Some(place) = known.filter(|&place| self.tracked[place].evidence > 0.0) {
            self.tracked[place].anchor = None;
            self.refit(place);
            return Ok(());
        }
        let mut term = Term { index, value: Complex64::ZERO };
        let TermVerdict { change, evidence, anchor, .. } = self.judge(term);
        if evidence < self.needed || change.norm_sqr() <= self.floor {
            return Ok(());
        }
        term.value = change;
        self.subtract(term);
        let tracked = Tracked { term, evidence, anchor, fitted: self.clock };
        if let Some(place) = known {
            self.tracked[place] = tracked;
            return Ok(());
        }
        samples::reserve(&mut self.places, 1)?;
        memory::reserve(&mut self.tracked, 1, "the coefficients")?;
        self.places.insert(index, self.tracked.len() as u32);
        self.tracked.push(tracked);
        Ok(())
    }

    /// Fits a term again if its rows have changed, and drops it if they no longer bear it out.
    fn refit(&mut self, place: usize) {
        let Tracked { mut term, evidence, anchor, fitted } = self.tracked[place];
        let watched = anchor.map_or(&self.tables[..], |table| &self.tables[table..=table]);
        let stale =
            |table: &BucketTable<H>| table.changed[table.hashing.bucket(term.index)] > fitted;
        if evidence == 0.0 || !watched.iter().any(stale) {
            return;
        }
        let TermVerdict { mut change, variance, mut evidence, anchor } = self.judge(term);
        if evidence < HYSTERESIS * self.needed || (term.value + change).norm_sqr() <= self.floor {
            change = -term.value;
            evidence = 0.0;
        }
        if evidence == 0.0 || change.norm_sqr() > LEAST_MOVE * variance {
            self.subtract(Term { index: term.index, value: change });
            term.value += change;
        }
        self.tracked[place] = Tracked { term, evidence, anchor, fitted: self.clock };
    }

    fn judge(&mut self, term: Term) -> TermVerdict {
        let floor = self.floor * FIT_FLOOR;
        self.sightings.clear();
        let mut sum = Complex64::ZERO;
        let mut total = 0.0;
        for (table, phases) in self.tables.iter().zip(&mut self.phases) {
            let mut sighting = table.sight(term.index, phases);
            sighting.misfit += floor;
            let weight = sighting.spare / sighting.misfit;
            sum += sighting.excess * weight;
            total += weight;
            self.sightings.push(sighting);
        }
        let evidence_for = |change: Complex64| {
            let gain = |&Sighting { excess, misfit, spare }: &Sighting| {
                let without = misfit + (excess + term.value).norm_sqr();
                spare * (without / (misfit + (excess - change).norm_sqr())).ln()
            };
            self.freedom * self.sightings.iter().map(gain).sum::<f64>()
        };
        let mut change = sum / total;
        let mut evidence = evidence_for(change);
        // Terms that cancel can make one row sure of a wrong value. No mean is right then, so the
        // rows vote.
        let disputes = |row: &Sighting| (row.excess - change).norm_sqr() > CONFLICT * row.misfit;
        if self.sightings.iter().any(disputes) {
            for sighting in &self.sightings {
                let vote = evidence_for(sighting.excess);
                if vote > evidence {
                    change = sighting.excess;
                    evidence = vote;
                }
            }
        }
        let fits = |row: &Sighting| row.misfit + (row.excess - change).norm_sqr() <= 2.0 * floor;
        TermVerdict {
            change,
            variance: 1.0 / total,
            evidence,
            anchor: self.sightings.iter().rposition(fits),
        }
    }

    /// Subtracts the term that was judged last, or a part of it.
    fn subtract(&mut self, term: Term) {
        self.clock += 1;
        for (table, phases) in self.tables.iter_mut().zip(&self.phases) {
            table.subtract(term, phases, self.clock, self.floor * FIT_FLOOR);
        }
    }
}

#[inline]
fn pace(step: usize) -> Result<()> {
    if step.is_multiple_of(STEPS_PER_CHECK) { interrupt::check() } else { Ok(()) }
}
