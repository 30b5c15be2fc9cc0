//! What goes into a decoder and what comes out.

use super::Shape;
use crate::{BitSet, Error, Result, ensure};

/// The result of each test: positive, negative or unknown. Some unknown ones may be doubtful.
#[derive(Debug, Clone)]
pub struct Outcomes {
    positive: BitSet,
    /// Positive or unknown, if any is unknown.
    open: Option<BitSet>,
    doubtful: Vec<usize>,
}

impl Outcomes {
    /// Checks `positive` against the design. Whatever it says of the `unknown` tests is ignored.
    pub fn new(shape: Shape, positive: BitSet, unknown: &[u64]) -> Result<Self> {
        let given = positive.len();
        let tests = shape.tests;
        ensure!(
            given == tests,
            Invalid,
            "there are {given} outcomes, but the design has {tests} tests"
        );
        let mut outcomes = Self { positive, open: None, doubtful: Vec::new() };
        for &test in unknown {
            outcomes.forget(shape.check_test(test)?);
        }
        Ok(outcomes)
    }

    /// Marks tests that could be read either way. Until they are read, they count as unknown.
    pub fn doubting(mut self, shape: Shape, doubtful: &[u64]) -> Result<Self> {
        for &test in doubtful {
            let test = shape.check_test(test)?;
            self.forget(test);
            self.doubtful.push(test);
        }
        self.doubtful.sort_unstable();
        self.doubtful.dedup();
        Ok(self)
    }

    fn forget(&mut self, test: usize) {
        self.open.get_or_insert_with(|| self.positive.clone()).set(test);
        self.positive.clear(test);
    }

    /// The outcomes with `tests` made unknown.
    pub(crate) fn without(&self, tests: &BitSet) -> Result<Self> {
        Ok(Self {
            positive: self.positive.zip(tests, |positive, gone| positive & !gone)?,
            open: Some(self.open().zip(tests, |open, gone| open | gone)?),
            doubtful: Vec::new(),
        })
    }

    /// The tests that could be read either way.
    pub fn doubtful(&self) -> &[usize] {
        &self.doubtful
    }

    /// The outcomes if each doubtful test reads as its bit of `reading` says.
    pub(crate) fn read_as(&self, reading: u64) -> Self {
        let mut positive = self.positive.clone();
        let mut open = self.open().clone();
        for (bit, &test) in self.doubtful.iter().enumerate() {
            let is_positive = (reading >> bit) & 1 == 1;
            if is_positive { positive.set(test) } else { open.clear(test) }
        }
        let has_unknown = open.count() > positive.count();
        Self { positive, open: has_unknown.then_some(open), doubtful: Vec::new() }
    }

    /// The tests that read positive.
    pub fn positive(&self) -> &BitSet {
        &self.positive
    }

    /// The tests that may hold a defective: those that are positive or unknown.
    pub fn open(&self) -> &BitSet {
        self.open.as_ref().unwrap_or(&self.positive)
    }

    /// The tests that gave no result.
    pub fn unknown(&self) -> impl Iterator<Item = usize> + '_ {
        self.open.iter().flat_map(BitSet::ones).filter(|&test| !self.positive.get(test))
    }

    /// Runs `list` on the open tests, and finds out what is to blame if it has too much to list.
    pub(crate) fn list<T>(&self, list: impl Fn(&BitSet) -> Result<T>) -> Result<T> {
        match list(self.open()) {
            Err(Error::Capacity(_)) if self.open.is_some() => {
                list(&self.positive).and_then(|_| Err(self.too_many_unknown()))
            }
            other => other,
        }
    }

    /// The error for a decoder that the unknown tests have left with too much to consider.
    pub(crate) fn too_many_unknown(&self) -> Error {
        Error::Capacity(format!(
            "{} of the {} tests are unknown, and an unknown test rules nothing out, so too many \
             items stay possible: repeat some of those tests",
            self.unknown().count(),
            self.positive.len()
        ))
    }

    /// The tests whose known result differs from `expected`.
    pub fn contradicted(&self, expected: &BitSet) -> Result<Vec<u64>> {
        let stray = self.positive.zip(expected, |positive, expected| positive & !expected)?;
        let dropped = self.open().zip(expected, |open, expected| expected & !open)?;
        Ok(stray.zip(&dropped, |a, b| a | b)?.ones().map(|test| test as u64).collect())
    }
}

/// How far an answer can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// No other set of at most k items fits the outcomes.
    Exact,
    /// `items` fits best, but the rest of `possible` is not ruled out.
    Likely,
    /// Another set fits at least as well, or the search for one was cut short.
    Ambiguous,
    /// No fit was found within k items and the declared errors.
    Inconsistent,
}

impl Status {
    /// The name that users see.
    pub fn name(self) -> &'static str {
        ["exact", "likely", "ambiguous", "inconsistent"][self as usize]
    }
}

/// A decoder's answer. Each list is sorted, and `certain` ⊆ `items` ⊆ `possible`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Recovery {
    /// Items in every set that fits.
    pub certain: Vec<u64>,
    /// The best answer.
    pub items: Vec<u64>,
    /// Items that are not ruled out.
    pub possible: Vec<u64>,
    /// The tests that `items` contradicts.
    pub unexplained: Vec<u64>,
    /// How far `items` can be trusted.
    pub status: Status,
}

impl Recovery {
    /// The answer when only `items` fits, and it contradicts no test.
    pub fn exact(items: Vec<u64>) -> Self {
        let certain = items.clone();
        let possible = items.clone();
        Self { certain, items, possible, unexplained: Vec::new(), status: Status::Exact }
    }

    /// Gives up whatever `other` does not bear out: it may be the right answer instead.
    pub(crate) fn allow_for(&mut self, other: &Self) {
        self.certain.retain(|item| other.certain.binary_search(item).is_ok());
        self.possible.extend(&other.possible);
        self.possible.sort();
        self.possible.dedup();
        if self.status == Status::Exact && self.certain.len() < self.possible.len() {
            self.status = Status::Likely;
        }
    }
}
