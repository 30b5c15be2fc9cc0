//! The calls of a lab's run.

use std::sync::Arc;

use pyo3::prelude::*;
use sparserec::pooling::lab::{Caller, LabVerdict, Members, Positives, Reading, Rules, Trial};
use sparserec::{Error, Result, pooling};

use crate::designs::Design;
use crate::host;

/// The wrong pools allowed, the most positives, whether those are confirmed singly, and the slips.
type RuleFields = (Option<u64>, Option<u64>, bool, Vec<Vec<Option<usize>>>);

fn rules((errors, most, confirms, slips): RuleFields) -> Rules {
    Rules { errors, most, confirms, slips }
}

/// A run's readings, and what follows from them and from the single tests so far.
#[pyclass(frozen, module = "sparserec._core.lab")]
struct Called {
    design: Arc<dyn pooling::Design>,
    rules: Arc<Rules>,
    readings: Vec<Reading>,
    verdict: LabVerdict,
}

impl Called {
    fn caller(&self) -> Result<Caller<'_>> {
        Caller::new(&*self.design, &self.rules)
    }
}

#[pymethods]
impl Called {
    #[new]
    fn new(py: Python<'_>, design: &Design, codes: &[u8], fields: RuleFields) -> PyResult<Self> {
        host::run(py, || {
            let reading = |&code: &u8| Reading::ALL.get(usize::from(code)).copied();
            let readings: Option<Vec<Reading>> = codes.iter().map(reading).collect();
            let readings = readings.ok_or_else(|| Error::Invalid("unknown reading".into()))?;
            let rules = Arc::new(rules(fields));
            let verdict = Caller::new(&*design.0, &rules)?.reach(&readings)?;
            Ok(Self { design: design.0.clone(), rules, readings, verdict })
        })
    }

    fn retested(&self, py: Python<'_>, results: Vec<(u64, Option<bool>)>) -> PyResult<Self> {
        host::run(py, || {
            Ok(Self {
                design: self.design.clone(),
                rules: self.rules.clone(),
                readings: self.readings.clone(),
                verdict: self.caller()?.retested(&self.readings, &self.verdict, &results)?,
            })
        })
    }

    fn ranked(&self, py: Python<'_>, strengths: Vec<f64>) -> PyResult<Vec<(u64, f64)>> {
        host::run(py, || self.caller()?.ranked(&self.readings, &strengths, &self.verdict))
    }

    fn lone(&self, py: Python<'_>) -> PyResult<Members> {
        host::run(py, || self.caller()?.lone(&self.readings, &self.verdict))
    }

    fn tallies(&self, py: Python<'_>, items: Vec<u64>) -> PyResult<Vec<[u32; 5]>> {
        host::run(py, || self.caller()?.tallies(&self.readings, &items))
    }

    #[getter]
    fn status(&self) -> &'static str {
        self.verdict.status.name()
    }

    #[getter]
    fn positive(&self) -> &Members {
        &self.verdict.positive
    }

    #[getter]
    fn retest(&self) -> &Members {
        &self.verdict.retest
    }

    #[getter]
    fn suspect(&self) -> &Members {
        &self.verdict.suspect
    }

    #[getter]
    fn assumed(&self) -> &Members {
        &self.verdict.assumed
    }

    #[getter]
    fn excess(&self) -> Option<usize> {
        self.verdict.excess
    }

    #[getter]
    fn slips(&self) -> Vec<usize> {
        self.verdict.slips.clone()
    }

    #[getter]
    fn singly(&self) -> &std::collections::BTreeMap<u64, bool> {
        &self.verdict.singly
    }
}

#[derive(FromPyObject)]
enum Amount {
    Count(u64),
    Share(f64),
}

/// The mean tests, the share of positives found, the share of failed runs, and the relative error.
#[pyfunction]
fn forecast(
    py: Python<'_>,
    design: &Design,
    fields: RuleFields,
    positives: Amount,
    accuracy: (f64, f64),
) -> PyResult<(f64, f64, f64, f64)> {
    let positives = match positives {
        Amount::Count(count) => Positives::Count(count),
        Amount::Share(share) => Positives::Share(share),
    };
    let (sensitivity, specificity) = accuracy;
    let trial = Trial { positives, sensitivity, specificity };
    let mean = host::run(py, || Caller::new(&*design.0, &rules(fields))?.forecast(trial))?;
    Ok((mean.tests, mean.found, mean.failed, mean.error))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Called>()?;
    module.add("MOST_SAMPLES", pooling::lab::MOST_SAMPLES)?;
    host::functions!(module: forecast)
}
