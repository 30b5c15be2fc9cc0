//! Samples, with the columns of the terms that have been looked at.

use std::collections::HashMap;

use super::candidates::Candidates;
use super::switches::Switches;
use crate::Result;
use crate::greedy::{Dictionary, Offer, Term, energy, signs};

/// A term's index is its place among those that have been interned.
pub(super) struct Parities {
    switches: Switches,
    values: Vec<f64>,
    max_degree: usize,
    terms: Vec<(Vec<u32>, Vec<u64>)>,
    indices: HashMap<Vec<u32>, u64>,
}

impl Parities {
    pub fn new(switches: Switches, values: Vec<f64>, max_degree: usize) -> Self {
        Self { switches, values, max_degree, terms: Vec::new(), indices: HashMap::new() }
    }

    pub fn n(&self) -> usize {
        self.switches.n
    }

    pub fn max_degree(&self) -> usize {
        self.max_degree
    }

    /// The index of the term of these variables, which are in order.
    pub fn intern(&mut self, variables: &[u32]) -> Result<u64> {
        if !self.indices.contains_key(variables) {
            self.terms.push((variables.to_vec(), self.switches.column(variables)?));
            self.indices.insert(variables.to_vec(), self.terms.len() as u64 - 1);
        }
        Ok(self.indices[variables])
    }

    pub fn variables(&self, index: u64) -> &[u32] {
        &self.terms[index as usize].0
    }

    fn column(&self, index: u64) -> &[u64] {
        &self.terms[index as usize].1
    }

    /// The sum of the squared errors of a model on these samples.
    pub fn error<'a>(&self, model: impl Iterator<Item = (&'a [u32], f64)>) -> Result<f64> {
        let mut residual = self.values.clone();
        for (variables, value) in model {
            signs::add(&mut residual, &self.switches.column(variables)?, -value);
        }
        Ok(energy(&residual))
    }

    fn candidates<'a>(&'a self, model: &[Term<f64>], residual: &[f64]) -> Candidates<'a> {
        let model = model.iter().map(|term| self.variables(term.index)).collect();
        Candidates::new(&self.switches, model, residual, self.max_degree)
    }

    fn offer(&mut self, priced: Vec<(Vec<u32>, f64)>) -> Result<Vec<Offer>> {
        let offer = |(term, price): (Vec<_>, _)| Ok(Offer { index: self.intern(&term)?, price });
        priced.into_iter().map(offer).collect()
    }
}

impl Dictionary<f64> for Parities {
    fn target(&self) -> &[f64] {
        &self.values
    }

    fn rows(&self) -> usize {
        self.values.len()
    }

    fn inner(&self, a: u64, b: u64) -> f64 {
        signs::inner(self.column(a), self.column(b), self.rows())
    }

    fn correlate(&self, index: u64, residual: &[f64]) -> f64 {
        signs::sum(self.column(index), residual)
    }

    fn add(&self, sums: &mut [f64], term: Term<f64>) {
        signs::add(sums, self.column(term.index), term.value);
    }

    fn shortlist(&mut self, model: &[Term<f64>], left: &[f64], count: usize) -> Result<Vec<Offer>> {
        let priced = self.candidates(model, left).nearby(count)?;
        self.offer(priced)
    }

    fn longlist(&mut self, model: &[Term<f64>], left: &[f64], count: usize) -> Result<Vec<Offer>> {
        let priced = self.candidates(model, left).of_low_degree(count)?;
        self.offer(priced)
    }
}
