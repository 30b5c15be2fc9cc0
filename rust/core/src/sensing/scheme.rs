//! A scheme: one matrix with its decoder, or several independent copies whose answers are tested.
//!
//! The copies are Theorem 17 of Gilbert, Hemenway, Rudra, Strauss and Wootters. An adversary who
//! sees the rows go by and remembers little can spoil some copies, but hardly all. Each copy is decoded
//! by itself, and the right answer is the one that the rows of all of them bear out.
//!
//! The paper asks that an answer reproduce every measurement, which a signal with a tail never does.
//! Here two answers are compared by what they leave in each table, and the majority of tables decides.

use super::plan::Plan;
use super::single::Single;
use super::{Recovered, Value, accumulate, square};
use crate::Result;
use crate::greedy::{largest_part, scale_to_one};
use crate::runtime::{median, memory};

/// A measurement matrix with its decoder.
#[derive(Debug, Clone)]
pub struct Scheme {
    plan: Plan,
    /// Their rows follow each other.
    copies: Vec<Single>,
}

/// An answer, and the energy that it leaves in each table of all the copies.
struct Tested<const C: usize> {
    answer: Recovered<Value<C>>,
    left: Vec<f64>,
}

impl Scheme {
    /// The scheme of a plan.
    pub fn new(plan: Plan) -> Self {
        Self { copies: plan.copies().map(Single::new).collect(), plan }
    }

    /// Its sizes.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Φx, for the x that has `values` at `indices`. Without indices, `values` is all of x.
    pub fn measure<const C: usize>(
        &self,
        indices: Option<&[u64]>,
        values: &[Value<C>],
    ) -> Result<Vec<Value<C>>> {
        let mut y = self.copies[0].measure(indices, values)?;
        for copy in &self.copies[1..] {
            let part = copy.measure(indices, values)?;
            memory::reserve(&mut y, part.len(), "the measurements")?;
            y.extend(part);
        }
        Ok(y)
    }

    /// Φᵀy.
    pub fn transpose<const C: usize>(&self, y: &[Value<C>]) -> Result<Vec<Value<C>>> {
        let parts = self.parts(y)?;
        let mut x = self.copies[0].transpose(parts[0])?;
        for (copy, part) in self.copies.iter().zip(parts).skip(1) {
            for (sum, term) in x.iter_mut().zip(copy.transpose(part)?) {
                accumulate(sum, &term, 1.0);
            }
        }
        Ok(x)
    }

    /// The list that the first stage proposes, before any pruning: indices in order.
    pub fn candidates<const C: usize>(&self, y: &[Value<C>]) -> Result<Vec<u64>> {
        self.copies[0].candidates(self.parts(y)?[0])
    }

    /// At most k entries that approximate x, or 2k from a weak system.
    pub fn decode<const C: usize>(&self, y: &[Value<C>]) -> Result<Recovered<Value<C>>> {
        let parts = self.parts(y)?;
        if let [only] = &self.copies[..] {
            return only.decode(y);
        }
        let mut answers = Vec::new();
        let mut outliers = Vec::new();
        let first_rows = (0..).step_by(parts[0].len());
        for (first, (copy, part)) in first_rows.zip(self.copies.iter().zip(parts)) {
            let answer = copy.decode(part)?;
            outliers.extend(answer.outliers.iter().map(|row| first + row));
            answers.push(answer);
        }

        let mut trusted = memory::copied(y, "the measurements")?;
        outliers.iter().for_each(|&row| trusted[row as usize] = [0.0; C]);
        let scale = scale_to_one(largest_part(trusted.as_flattened(), "y")?);
        trusted.as_flattened_mut().iter_mut().for_each(|part| *part *= scale);
        let mut best = self.tested(answers.remove(0), &trusted, scale, &outliers)?;
        for answer in answers {
            let rival = self.tested(answer, &trusted, scale, &outliers)?;
            let mut gains: Vec<f64> =
                best.left.iter().zip(&rival.left).map(|(a, b)| a - b).collect();
            if median(&mut gains, f64::total_cmp) > 0.0 {
                best = rival;
            }
        }
        let total: f64 = trusted.iter().map(square).sum();
        let residual = (best.left.iter().sum::<f64>() / total.max(f64::MIN_POSITIVE)).sqrt();
        Ok(Recovered { residual, outliers, ..best.answer })
    }

    /// Tries an answer on `y`, which has been multiplied by `scale` and is 0 at the `outliers`.
    fn tested<const C: usize>(
        &self,
        answer: Recovered<Value<C>>,
        y: &[Value<C>],
        scale: f64,
        outliers: &[u64],
    ) -> Result<Tested<C>> {
        let negated = answer.values.iter().map(|value| value.map(|part| -part * scale));
        let mut residual = self.measure(Some(&answer.indices), &negated.collect::<Vec<_>>())?;
        residual.iter_mut().zip(y).for_each(|(sum, term)| accumulate(sum, term, 1.0));
        outliers.iter().for_each(|&row| residual[row as usize] = [0.0; C]);
        let mut left = Vec::new();
        for (copy, part) in self.copies.iter().zip(residual.chunks(y.len() / self.copies.len())) {
            left.extend(copy.tables().map(|rows| part[rows].iter().map(square).sum::<f64>()));
        }
        Ok(Tested { answer, left })
    }

    /// The measurements of each copy, if they are all there and finite.
    fn parts<'a, const C: usize>(&self, y: &'a [Value<C>]) -> Result<Vec<&'a [Value<C>]>> {
        super::check_measurements(self.plan.rows() as usize, y)?;
        Ok(y.chunks(y.len() / self.copies.len()).collect())
    }
}
