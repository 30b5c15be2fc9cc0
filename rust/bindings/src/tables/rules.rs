//! The rules of `tables/_diff/rules.py`, field by field.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sparserec::cells::bytes::Notation;
use sparserec::cells::{Floats, Reading, json, number};
use sparserec::tables::{Role, Rule};

fn unknown() -> PyErr {
    PyValueError::new_err("the rule is not one that is known")
}

fn reading_of(given: &Bound<'_, PyAny>, depth: usize) -> PyResult<Reading> {
    if depth > json::DEEPEST {
        return Err(unknown());
    }
    let item = Some(given.getattr("item")?).filter(|item| !item.is_none());
    let mut fields = Vec::new();
    for field in given.getattr("fields")?.try_iter()? {
        let (name, own): (String, Bound<'_, PyAny>) = field?.extract()?;
        fields.push((name, reading_of(&own, depth + 1)?));
    }
    let notation: usize = given.getattr("notation")?.extract()?;
    Ok(Reading {
        kinds: given.getattr("kinds")?.extract()?,
        string_kinds: given.getattr("string_kinds")?.extract()?,
        floats: match given.getattr("float_bits")?.extract()? {
            0u32 => Floats::None,
            32 => Floats::Single,
            _ => Floats::Double,
        },
        notation: *Notation::ALL.get(notation).ok_or_else(unknown)?,
        assumes_utc: given.getattr("assumes_utc")?.extract()?,
        counts_booleans: given.getattr("counts_booleans")?.extract()?,
        keeps_zeros: given.getattr("keeps_zeros")?.extract()?,
        is_map: given.getattr("is_map")?.extract()?,
        keeps_json_null: given.getattr("keeps_json_null")?.extract()?,
        item: item.map(|item| reading_of(&item, depth + 1).map(Box::new)).transpose()?,
        fields,
    })
}

fn role_of(given: &Bound<'_, PyAny>) -> PyResult<Role> {
    let tolerance: String = given.getattr("tolerance")?.extract()?;
    if given.getattr("is_key")?.extract::<bool>()? {
        return Ok(Role::Key);
    }
    if tolerance.is_empty() {
        return Ok(Role::Exact);
    }
    let (most, _) = number::parse(tolerance.as_bytes(), false).ok_or_else(unknown)?;
    Ok(Role::Tolerant(most))
}

fn rule_of(given: &Bound<'_, PyAny>) -> PyResult<Rule> {
    let flag = |name: &str| given.getattr(name)?.extract::<bool>();
    let bits = |name: &str| given.getattr(name)?.extract::<u32>();
    let role = role_of(given)?;
    Ok(Rule {
        reading: reading_of(&given.getattr("reading")?, 0)?,
        role,
        surveyed: bits("surveyed")?,
        bare_nulls: bits("bare_nulls")?,
        quoted_nulls: bits("quoted_nulls")?,
        has_strings: flag("has_strings")?,
        has_bare_strings: flag("has_bare_strings")?,
        groups_by_points: flag("groups_by_points")?,
        merges_empty: flag("merges_empty")?,
        merges_nan: flag("merges_nan")?,
        is_verbatim: flag("is_verbatim")?,
        trims: flag("trims")?,
        ignores_case: flag("ignores_case")?,
        shows_writing: flag("shows_writing")?,
    })
}

pub fn rules_of(given: &[Bound<'_, PyAny>]) -> PyResult<Vec<Rule>> {
    given.iter().map(rule_of).collect()
}
