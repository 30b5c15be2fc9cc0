//! Numbers and times that may differ by a tolerance.
//!
//! For hashing, a value stands for its step on a grid a little finer than the tolerance, so rows of
//! one name are close. Close rows on either side of a grid line are fetched, and [`matched`] here.

use std::ops::Range;

use super::words;
use crate::Result;
use crate::cells::{Number, Value, floats, number};
use crate::runtime::interrupt;

/// Past this many steps from 0, a double no longer says which step a number is on.
const MOST_STEPS: f64 = (1u64 << 40) as f64;

/// The share of the tolerance that a step takes. The rest is far above any error of rounding.
const STEP: f64 = 0.99;

/// Where 0 is in its step.
const OFFSET: f64 = 0.381_966;

/// A tolerance.
pub struct Grid<'a> {
    tolerance: &'a Number,
    step: f64,
    nanoseconds: i128,
}

impl<'a> Grid<'a> {
    pub fn new(tolerance: &'a Number) -> Self {
        let step = STEP * tolerance.nearest();
        Self { tolerance, step, nanoseconds: (1e9 * step) as i128 }
    }

    /// The word of the step that a value is on, if it is on one.
    pub fn word(&self, value: &Value<'_>) -> Option<u128> {
        let float = match value {
            Value::Number(number) => number.nearest(),
            &Value::Double(float) => float,
            &Value::Single(float) => float.into(),
            // Numbers, times with a zone, those without and spans have steps of their own, which
            // the two low bits tell apart.
            &Value::Instant(nanoseconds, is_zoned) if self.nanoseconds > 0 => {
                let step = nanoseconds.div_euclid(self.nanoseconds);
                let low_bits = if is_zoned { 1 } else { 2 };
                return Some(words::of_step(4 * step + low_bits));
            }
            Value::Span(span) if self.nanoseconds > 0 && span.months == 0 => {
                let step = span.nanoseconds.div_euclid(self.nanoseconds);
                return Some(words::of_step(4 * step + 3));
            }
            _ => return None,
        };
        let steps = float / self.step + OFFSET;
        (steps.abs() < MOST_STEPS).then(|| words::of_step(4 * i128::from(steps.floor() as i64)))
    }

    /// Whether two amounts differ by the tolerance or less. 1.01 and 1 do by 0.01.
    pub fn holds(&self, first: &Amount, second: &Amount) -> bool {
        if first.kind != second.kind {
            return false;
        }
        let exact = || {
            let numbers = [&first.number, &second.number, self.tolerance];
            let unit = numbers.iter().map(|number| number.exponent).min()?;
            let [first, second, most] = numbers.map(|number| number.in_units(unit));
            Some(first?.abs_diff(second?) <= most?.unsigned_abs())
        };
        exact().unwrap_or_else(|| self.gap(first, second) + first.error() + second.error() <= 0.0)
    }

    /// By how much two amounts differ past the tolerance, as doubles have it.
    fn gap(&self, first: &Amount, second: &Amount) -> f64 {
        (first.nearest - second.nearest).abs() - self.tolerance.nearest()
    }

    /// Whether `low` is surely too far below `high`.
    fn is_below(&self, low: &Amount, high: &Amount) -> bool {
        low.nearest < high.nearest && self.gap(low, high) > low.error() + high.error()
    }
}

/// A finite number, or a time in seconds.
pub struct Amount {
    kind: u32,
    number: Number,
    nearest: f64,
}

impl Amount {
    pub fn of(value: &Value<'_>) -> Option<Self> {
        let seconds = |nanoseconds: i128| {
            Some(number::parse(format!("{nanoseconds}e-9").as_bytes(), false)?.0)
        };
        let number = match value {
            Value::Number(number) => number.clone(),
            &Value::Double(float) => floats::shortest(float)?,
            &Value::Single(float) => floats::shortest(float)?,
            &Value::Instant(nanoseconds, _) => seconds(nanoseconds)?,
            Value::Span(span) if span.months == 0 => seconds(span.nanoseconds)?,
            _ => return None,
        };
        Some(Self { kind: value.kind(), nearest: number.nearest(), number })
    }

    /// Its size, for sorting.
    pub fn nearest(&self) -> f64 {
        self.nearest
    }

    fn error(&self) -> f64 {
        2.0 * f64::EPSILON * self.nearest.abs()
    }
}

/// For each of the `second` rows, the one of the `first` that it is paired with, in a pairing of as
/// many close rows as there can be (Kuhn's method).
///
/// Each list holds the rows' amounts in one tolerant column, in order, which narrows the search.
pub fn matched(
    grid: &Grid<'_>,
    [first, second]: [&[Option<&Amount>]; 2],
    is_close: &dyn Fn(usize, usize) -> bool,
) -> Result<Vec<Option<usize>>> {
    let with_amounts = second.partition_point(Option::is_none);
    let rivals = |row: usize| match first[row] {
        None => 0..with_amounts,
        Some(own) => {
            let start = second.partition_point(|x| x.is_none_or(|x| grid.is_below(x, own)));
            let end = second.partition_point(|x| x.is_none_or(|x| !grid.is_below(own, x)));
            start..end
        }
    };
    let mut partners = vec![None; second.len()];
    let mut single = Vec::new();
    // Taking the least free row that is close is already best if one column is tolerant.
    let mut free = 0;
    for row in 0..first.len() {
        interrupt::check()?;
        let range = rivals(row);
        free = free.max(range.start);
        while partners.get(free).is_some_and(Option::is_some) {
            free += 1;
        }
        match (free..range.end).find(|&other| partners[other].is_none() && is_close(row, other)) {
            Some(other) => partners[other] = Some(row),
            None => single.push(row),
        }
    }
    augment(&mut partners, single, rivals, is_close)?;
    Ok(partners)
}

/// Finds a partner for each of the `single` rows that can have one if others change theirs.
/// `rivals` gives the rows of the second list that may be close to one of the first.
fn augment(
    partners: &mut [Option<usize>],
    single: Vec<usize>,
    rivals: impl Fn(usize) -> Range<usize>,
    is_close: &dyn Fn(usize, usize) -> bool,
) -> Result<()> {
    // A row that led nowhere does so until the pairing changes, so its mark stays until then.
    let mut round = 1;
    let mut visited = vec![0; partners.len()];
    for start in single {
        if !partners.contains(&None) {
            break;
        }
        let mut path = vec![(start, rivals(start))];
        while let Some((row, range)) = path.last_mut() {
            interrupt::check()?;
            let Some(other) = range.find(|&other| visited[other] != round && is_close(*row, other))
            else {
                path.pop();
                continue;
            };
            visited[other] = round;
            if let Some(displaced) = partners[other] {
                path.push((displaced, rivals(displaced)));
                continue;
            }
            // Each row on the path takes the rival that it tried last.
            for (row, range) in path.drain(..) {
                partners[range.start - 1] = Some(row);
            }
            round += 1;
        }
    }
    Ok(())
}
