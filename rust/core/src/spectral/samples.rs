//! Reading a signal: no point twice, no more than the cap, and at a scale where squares are safe.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasherDefault, Hasher};

use num_complex::Complex64;

use super::MAX_SAMPLES;
use crate::greedy::{energy, scale_to_one};
use crate::runtime::{Random, interrupt, memory, mix};
use crate::{Error, Result, ensure};

/// The most points in one call of the signal. Its temporaries stay small, and Ctrl-C is heard.
const BATCH: usize = 1 << 16;

/// The most fresh points that the residual is measured on: they give it to about 5%.
const MOST_FRESH: u64 = 256;

/// The fewest fresh points, if the cap allows as many.
const FEWEST_FRESH: u64 = 32;

/// The longest array that is read whole: 2 GiB of complex numbers.
const LONGEST_ARRAY: u128 = 1 << 27;

/// Reading an array at random and hashing costs about this many times more for each point than a
/// dense transform does. Measured at a length of 2²³, where it was from 4 to 6.
const SCATTER_COST: u64 = 4;

/// A sample may be this many times larger than the first ones, and its square is still safe.
const LARGEST_SAMPLE: f64 = 1e120;

/// The values of a signal at some points.
pub struct SampleBatch {
    /// One for each point.
    pub values: Vec<Complex64>,
    /// The relative size of their rounding errors, if they came in a narrower type than `f64`.
    pub precision: f64,
}

/// A signal that can be read anywhere.
pub trait Signal {
    /// Its values at `points`.
    fn read(&mut self, points: &[u64]) -> Result<SampleBatch>;
    /// Whether it is in memory, so that a point may be read again at no cost.
    fn is_array(&self) -> bool;
}

impl Signal for &[Complex64] {
    fn read(&mut self, points: &[u64]) -> Result<SampleBatch> {
        let values = points.iter().map(|&point| self.get(point as usize).copied());
        let short = || Error::Invalid("the signal is shorter than its basis".into());
        Ok(SampleBatch { values: values.collect::<Option<_>>().ok_or_else(short)?, precision: 0.0 })
    }

    fn is_array(&self) -> bool {
        true
    }
}

#[derive(Default)]
pub(super) struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = mix(self.0 ^ word);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// A map from points or indices to places in a list.
pub(super) type Places = HashMap<u64, u32, BuildHasherDefault<Mixer>>;

/// Makes room for `extra` more places.
pub(super) fn reserve(places: &mut Places, extra: usize) -> Result<()> {
    places.try_reserve(extra).map_err(|_| Error::Memory("not enough memory for the samples".into()))
}

/// Everything that has been read of a signal.
pub(super) struct Samples<'a> {
    signal: &'a mut dyn Signal,
    length: u128,
    cap: u64,
    whole_allowed: bool,
    /// Large maps are cut into many, so that none takes long to grow.
    places: Vec<Places>,
    points: Vec<u64>,
    values: Vec<Complex64>,
    used: u64,
    /// A power of two, fixed by the first values that are not 0.
    scale: Option<f64>,
    energy: f64,
    /// The mean of the samples, and their energy about it.
    mean: Complex64,
    spread: f64,
    precision: f64,
    real: bool,
}

impl<'a> Samples<'a> {
    pub fn new(signal: &'a mut dyn Signal, length: u128, cap: u64, precision: f64) -> Self {
        let longest = if signal.is_array() { LONGEST_ARRAY } else { MAX_SAMPLES.into() };
        Self {
            signal,
            length,
            cap: u128::from(cap.min(MAX_SAMPLES)).min(length) as u64,
            whole_allowed: length <= longest.min(cap.into()),
            places: (0..16).map(|_| Places::default()).collect(),
            points: Vec::new(),
            values: Vec::new(),
            used: 0,
            scale: None,
            energy: 0.0,
            mean: Complex64::ZERO,
            spread: 0.0,
            precision,
            real: true,
        }
    }

    pub fn is_array(&self) -> bool {
        self.signal.is_array()
    }

    pub fn is_real(&self) -> bool {
        self.real
    }

    pub fn can_read_all(&self) -> bool {
        self.whole_allowed
    }

    /// Whether a dense transform is allowed, and is cheaper than `planned` more samples.
    pub fn dense_is_cheaper(&self, planned: u64) -> bool {
        // A function is spared while that saves half of its points.
        let cost = if self.is_array() { SCATTER_COST } else { 2 };
        let total = self.used + planned + FEWEST_FRESH;
        self.whole_allowed && u128::from(total * cost) >= self.length
    }

    pub fn used(&self) -> u64 {
        self.used
    }

    /// How many more points a search may read. Some are held back to measure the residual on.
    pub fn left(&self) -> u64 {
        let held_back = self.cap.div_ceil(12).min(MOST_FRESH);
        (self.cap - held_back).saturating_sub(self.used)
    }

    /// What the values have been multiplied by.
    pub fn scale(&self) -> f64 {
        self.scale.unwrap_or(1.0)
    }

    /// The mean square of the samples.
    pub fn power(&self) -> f64 {
        self.energy / self.used.max(1) as f64
    }

    /// The mean square of the samples about their mean.
    pub fn variance(&self) -> f64 {
        self.spread / self.used.max(1) as f64
    }

    /// The energy of a term that could be a rounding error. It is never 0.
    pub fn floor(&self) -> f64 {
        (self.power() * self.precision * self.precision).max(1e-200)
    }

    /// The points read so far and their values, oldest first.
    pub fn all(&self) -> (&[u64], &[Complex64]) {
        (&self.points, &self.values)
    }

    /// The values at `points`. The caller has checked that the cap allows them.
    pub fn read(&mut self, points: &[u64]) -> Result<Vec<Complex64>> {
        let mut values = memory::with_capacity(points.len(), "the samples")?;
        let mut places = Vec::new();
        for batch in points.chunks(BATCH) {
            self.make_room(batch.len())?;
            places.clear();
            for &point in batch {
                places.push(self.place(point)?);
            }
            self.fetch()?;
            values.extend(places.iter().map(|&place| self.values[place]));
        }
        Ok(values)
    }

    /// Reads `count` uniformly random points that are new. The caller has checked the cap.
    pub fn read_random(&mut self, count: u64, random: &mut Random) -> Result<()> {
        let goal = self.points.len() + count as usize;
        while self.points.len() < goal {
            let stop = goal.min(self.points.len() + BATCH);
            self.make_room(stop - self.points.len())?;
            while self.points.len() < stop {
                let point = match u64::try_from(self.length) {
                    Ok(length) => random.below(length),
                    Err(_) => random.word(),
                };
                self.place(point)?;
            }
            self.fetch()?;
        }
        Ok(())
    }

    /// Reads a few points that no search has seen, and returns them with their values.
    pub fn read_fresh(&mut self, random: &mut Random) -> Result<(&[u64], &[Complex64])> {
        let start = self.points.len();
        let count = (self.used / 8).clamp(FEWEST_FRESH, MOST_FRESH).min(self.cap - self.used);
        self.read_random(count, random)?;
        Ok((&self.points[start..], &self.values[start..]))
    }

    /// The value at every point. Nothing may be read after this.
    pub fn read_all(&mut self) -> Result<Vec<Complex64>> {
        let length = self.length as usize;
        let mut all = memory::filled(length, Complex64::ZERO, "the dense transform")?;
        let mut known = memory::filled(length, false, "the dense transform")?;
        for (&point, &value) in self.points.iter().zip(&self.values) {
            all[point as usize] = value;
            known[point as usize] = true;
        }
        for start in (0..length).step_by(BATCH) {
            let unknown = (start..length.min(start + BATCH)).filter(|&point| !known[point]);
            let points: Vec<u64> = unknown.map(|point| point as u64).collect();
            for (&point, value) in points.iter().zip(self.ask(&points)?) {
                all[point as usize] = value;
            }
        }
        Ok(all)
    }

    fn make_room(&mut self, extra: usize) -> Result<()> {
        let share = extra.div_ceil(self.places.len());
        for places in &mut self.places {
            reserve(places, share + share / 8)?;
            interrupt::check()?;
        }
        memory::reserve(&mut self.points, extra, "the samples")?;
        memory::reserve(&mut self.values, extra, "the samples")
    }

    /// Where the value of `point` is, or will be after the next fetch.
    #[inline]
    fn place(&mut self, point: u64) -> Result<usize> {
        let part = (mix(point) >> 40) as usize & (self.places.len() - 1);
        let places = &mut self.places[part];
        reserve(places, 1)?;
        Ok(match places.entry(point) {
            Entry::Occupied(known) => *known.get() as usize,
            Entry::Vacant(unknown) => {
                unknown.insert(self.points.len() as u32);
                self.points.push(point);
                self.points.len() - 1
            }
        })
    }

    /// Reads the points that have a place and no value.
    fn fetch(&mut self) -> Result<()> {
        let points = std::mem::take(&mut self.points);
        let values = self.ask(&points[self.values.len()..]);
        self.points = points;
        self.values.extend(values?);
        Ok(())
    }

    fn ask(&mut self, points: &[u64]) -> Result<Vec<Complex64>> {
        interrupt::check()?;
        if points.is_empty() {
            return Ok(Vec::new());
        }
        let SampleBatch { mut values, precision } = self.signal.read(points)?;
        let asked = points.len();
        let got = values.len();
        ensure!(asked == got, Invalid, "the signal gave {got} values for {asked} points");
        let mut largest = 0f64;
        for (point, value) in points.iter().zip(&values) {
            let shown = || if value.re.is_finite() { value.im } else { value.re };
            ensure!(
                value.is_finite(),
                Invalid,
                "f must be finite, but it is {} at {point}",
                shown()
            );
            largest = largest.max(value.re.abs()).max(value.im.abs());
            self.real &= value.im == 0.0;
        }
        if largest > 0.0 && self.scale.is_none() {
            self.scale = Some(scale_to_one(largest));
        }
        let scale = self.scale();
        ensure!(
            largest * scale <= LARGEST_SAMPLE,
            Overflow,
            "the values of f span too wide a range: {largest:e} came after none above {:e}",
            2.0 / scale
        );
        values.iter_mut().for_each(|value| *value *= scale);
        self.count_in(&values);
        self.precision = self.precision.max(precision);
        Ok(values)
    }

    /// Adds new values to the count, the energy, the mean and the spread.
    fn count_in(&mut self, values: &[Complex64]) {
        let count = values.len() as u64;
        self.energy += energy(values);
        // Each batch is taken about its own mean, so that a large one cancels no digits.
        let mean = values.iter().sum::<Complex64>() / count as f64;
        let shift = mean - self.mean;
        let share = count as f64 / (self.used + count) as f64;
        self.spread += values.iter().map(|value| (value - mean).norm_sqr()).sum::<f64>();
        self.spread += shift.norm_sqr() * share * self.used as f64;
        self.mean += shift * share;
        self.used += count;
    }
}
