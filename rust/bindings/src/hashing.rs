//! Fields and hash families.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sparserec::runtime::{interrupt, memory};
use sparserec::{Error, Result, ensure, field};
use sparserec::{Random, Stored, hash};

use crate::host::{self, Array, Raise};

type Words<'py> = PyReadonlyArray1<'py, u64>;

/// Elements that are copied, checked and changed together, in the second-level cache.
const CHUNK: usize = 1 << 13;

/// Defines a class around a stored type of the core, with the given methods.
macro_rules! stored_class {
    ($name:ident($core:ty) { $($methods:tt)* }) => {
        #[pyclass(frozen, eq, module = "sparserec._core.hashing")]
        #[derive(PartialEq)]
        struct $name($core);

        #[pymethods]
        impl $name {
            #[staticmethod]
            fn from_bytes(py: Python<'_>, data: &[u8]) -> PyResult<Self> {
                host::run(py, || Stored::from_bytes(data)).map(Self)
            }

            fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
                host::run_for_bytes(py, || self.0.to_bytes())
            }

            $($methods)*
        }
    };
}

stored_class!(BinaryField(field::BinaryField) {
    #[new]
    fn new(bits: u32) -> PyResult<Self> {
        field::BinaryField::new(bits).map(Self).raise()
    }

    fn parameters(&self) -> (u32, u128) {
        (self.0.bits(), self.0.modulus())
    }

    fn mul<'py>(&self, a: Words<'py>, b: Words<'py>) -> PyResult<Array<'py, u64>> {
        self.elementwise(&a, b.as_slice()?, |values, factors| {
            self.0.check(factors, "element")?;
            self.0.mul_each(values, factors);
            Ok(())
        })
    }

    fn pow<'py>(&self, a: Words<'py>, exponents: Words<'py>) -> PyResult<Array<'py, u64>> {
        self.elementwise(&a, exponents.as_slice()?, |bases, exponents| self.0.pow_each(bases, exponents))
    }

    fn inv<'py>(&self, a: Words<'py>) -> PyResult<Array<'py, u64>> {
        self.elementwise(&a, a.as_slice()?, |values, _| {
            ensure!(!values.contains(&0), Invalid, "0 has no inverse");
            self.0.inv_each(values);
            Ok(())
        })
    }
});

impl BinaryField {
    /// Applies `change` to a copy of `elements`, a chunk at a time, with the same part of `others`.
    fn elementwise<'py>(
        &self,
        elements: &Words<'py>,
        others: &[u64],
        change: impl Fn(&mut [u64], &[u64]) -> Result<()> + Sync,
    ) -> PyResult<Array<'py, u64>> {
        let py = elements.py();
        let elements = elements.as_slice()?;
        let results = host::run(py, || {
            if elements.len() != others.len() {
                return Err(Error::Invalid("the operands differ in length".into()));
            }
            let mut results = memory::with_capacity(elements.len(), "the results")?;
            for (elements, others) in elements.chunks(CHUNK).zip(others.chunks(CHUNK)) {
                interrupt::check()?;
                let start = results.len();
                results.extend_from_slice(elements);
                self.0.check(&results[start..], "element")?;
                change(&mut results[start..], others)?;
            }
            Ok(results)
        })?;
        Ok(PyArray1::from_vec(py, results))
    }
}

stored_class!(BchGenerator(hash::BchGenerator) {
    #[new]
    fn new(py: Python<'_>, bits: u32, independence: u32, chance: u64, seed: u64) -> PyResult<Self> {
        let field = field::BinaryField::new(bits).raise()?;
        host::run(py, || hash::BchGenerator::new(field, independence, chance, seed)).map(Self)
    }

    #[staticmethod]
    fn from_coefficients(bits: u32, independence: u32, chance: u64, coefficients: Words<'_>) -> PyResult<Self> {
        let field = field::BinaryField::new(bits).raise()?;
        let own = memory::copied(coefficients.as_slice()?, "the coefficients").raise()?;
        hash::BchGenerator::from_coefficients(field, independence, chance, own).map(Self).raise()
    }

    fn parameters(&self) -> (u32, u32, u64) {
        (self.0.field().bits(), self.0.independence(), self.0.chance())
    }

    fn coefficients<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u64>> {
        frozen_copy(py, self.0.coefficients())
    }

    fn generate<'py>(
        &self,
        indices: Words<'py>,
        are_signed: bool,
        symbols: [i8; 2],
    ) -> PyResult<Array<'py, i8>> {
        let py = indices.py();
        let indices = indices.as_slice()?;
        Ok(PyArray1::from_vec(py, host::run(py, || self.0.generate(indices, are_signed, symbols))?))
    }

    fn generate_run<'py>(
        &self,
        py: Python<'py>,
        first: u64,
        len: usize,
        symbols: [i8; 2],
    ) -> PyResult<Array<'py, i8>> {
        Ok(PyArray1::from_vec(py, host::run(py, || self.0.generate_run(first, len, symbols))?))
    }
});

stored_class!(PolynomialHash(hash::PolynomialHash) {
    #[new]
    fn new(py: Python<'_>, independence: u64, seed: u64) -> PyResult<Self> {
        let mut random = Random::new(seed, "polynomial hash");
        host::run(py, || hash::PolynomialHash::new(independence, &mut random)).map(Self)
    }

    #[staticmethod]
    fn from_coefficients(coefficients: Words<'_>) -> PyResult<Self> {
        let own = memory::copied(coefficients.as_slice()?, "the coefficients");
        own.and_then(hash::PolynomialHash::from_coefficients).map(Self).raise()
    }

    fn independence(&self) -> usize {
        self.0.coefficients().len()
    }

    fn coefficients<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u64>> {
        frozen_copy(py, self.0.coefficients())
    }

    fn hash<'py>(&self, points: Words<'py>) -> PyResult<Array<'py, u64>> {
        let py = points.py();
        let points = points.as_slice()?;
        let values = host::run(py, || {
            let mut values = memory::copied(points, "the hashes")?;
            self.0.hash(&mut values).map(|()| values)
        })?;
        Ok(PyArray1::from_vec(py, values))
    }
});

fn frozen_copy<'py>(py: Python<'py>, values: &[u64]) -> PyResult<Array<'py, u64>> {
    Ok(host::frozen(py, host::run(py, || memory::copied(values, "the coefficients"))?))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MODULUS", field::prime::MODULUS)?;
    module.add_class::<BinaryField>()?;
    module.add_class::<BchGenerator>()?;
    module.add_class::<PolynomialHash>()
}
