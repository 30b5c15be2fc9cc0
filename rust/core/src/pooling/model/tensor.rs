//! The row tensor product (Gilbert and Strauss, section 4): a test for each pair of tests, which
//! holds the items that are in both.

use super::Columns;
use crate::Result;
use crate::runtime::memory;

/// The product of the same items' columns in two designs. Test (a, b) is `a * inner_tests + b`, so
/// each test of `outer` becomes a run of `inner_tests`.
pub fn row_tensor(outer: &Columns, inner: &Columns, inner_tests: usize) -> Result<Columns> {
    let pairs = || outer.iter().zip(inner.iter());
    let entries = pairs().map(|(a, b)| a.len() as u128 * b.len() as u128).sum();
    let entries = memory::check::<u32>(entries, "the columns of the design")?;
    let mut product = Columns::with_capacity(outer.len(), entries)?;
    for (outer, inner) in pairs() {
        let run = |&a: &u32| inner.iter().map(move |&b| a * inner_tests as u32 + b);
        product.push(outer.iter().flat_map(run))?;
    }
    Ok(product)
}
