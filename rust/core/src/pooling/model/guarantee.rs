//! What a design promises, and on what grounds.

use super::{Errors, Noise};
use crate::Promise;

/// The grounds for a promise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    /// It always holds.
    Deterministic,
    /// It is proved to hold with probability 1 − delta over ideal random hashing.
    Proved,
    /// Failures were counted, and were rarer than delta.
    Measured,
    /// The sizes come from the model that those counts checked, but delta is too small to count.
    Modelled,
}

impl Basis {
    /// The name that users see.
    pub fn name(self) -> &'static str {
        ["deterministic", "proved", "measured", "modelled"][self as usize]
    }
}

/// A promise, its grounds and what it covers.
#[derive(Debug, Clone, PartialEq)]
pub struct Guarantee {
    /// What is promised.
    pub promise: Promise,
    /// On what grounds.
    pub basis: Basis,
    /// The chance that it fails.
    pub delta: f64,
    /// For [`Promise::List`], the most items in `possible`.
    pub list_size: Option<u64>,
    /// How many negative tests may read positive, in the worst case.
    pub false_positives: u64,
    /// How many positive tests may read negative, in the worst case.
    pub false_negatives: u64,
    /// The chances that an outcome is flipped.
    pub noise: Noise,
    /// Whatever else a user must know, as whole sentences.
    pub note: String,
}

impl Guarantee {
    /// A promise about outcomes that are all right.
    pub fn new(promise: Promise, basis: Basis, delta: f64) -> Self {
        Self {
            promise,
            basis,
            delta,
            list_size: None,
            false_positives: 0,
            false_negatives: 0,
            noise: Noise::default(),
            note: String::new(),
        }
    }

    /// The wrong outcomes that it allows for in the worst case.
    pub fn errors(&self) -> Errors {
        Errors { false_positives: self.false_positives, false_negatives: self.false_negatives }
    }

    /// A promise that always holds.
    pub fn deterministic(promise: Promise) -> Self {
        Self::new(promise, Basis::Deterministic, 0.0)
    }
}
