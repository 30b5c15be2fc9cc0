//! What the sieves make of a request: their limits, their budget of work and its stored form.

use libm::log;

use crate::codec::{Reader, Writer};
use crate::pooling::model::{Request, Shape, scan};
use crate::{Promise, Result, ensure};

/// The most worst-case errors. Every design would have over 10⁷ tests, each item in 10⁶ of them.
pub const MAX_ERRORS: u64 = 1 << 20;

/// The promises, by the number that is stored for each.
const PROMISES: [Promise; 3] = [Promise::ForEach, Promise::ForAll, Promise::List];

/// Checks a request for a design that is hashed, or else `is_explicit`.
pub fn checked(request: Request, is_explicit: bool) -> Result<Request> {
    let request = if is_explicit { request.for_explicit() } else { request.for_random() }?;
    let errors = request.errors().total();
    ensure!(
        errors <= MAX_ERRORS,
        Invalid,
        "{errors} wrong outcomes are past the limit of {MAX_ERRORS}"
    );
    if let Some(size) = request.list() {
        let k = request.k;
        let most = scan::survivor_limit(request.shape(1)?) as u64;
        ensure!(
            (k..=most).contains(&size),
            Invalid,
            "list_size must be from k = {k} to {most}, not {size}"
        );
    }
    Ok(request)
}

/// The shape of a design for `request`. Decoding may take time in k and the errors, so a stored
/// design has to have the tests that those call for.
pub fn shape(request: Request, tests: u128) -> Result<Shape> {
    let needed = request.k.max(request.errors().total());
    ensure!(tests >= needed.into(), Invalid, "{tests} tests cannot keep this promise");
    request.shape(tests)
}

/// The false prefixes that a design is sized to let through, over all levels. Allowing more would
/// save under a tenth of the levels' tests.
pub fn false_prefixes(request: Request) -> u64 {
    8 * request.k * u64::from(request.bits()) + 32 * request.errors().false_positives + 1024
}

/// The prefixes that may survive a walk, when `open` of `tests` tests are open and an item is in
/// `weight`. There is room for the proved bound, and for a walk that allows one more miss.
pub fn budget(request: Request, open: usize, tests: usize, weight: usize) -> u64 {
    let Request { k, tolerance, .. } = request;
    let flips = tolerance.strays(tests as u64, log(tolerance.delta) - log(16.0));
    let most_open = k * weight as u64 + tolerance.errors.false_positives + flips;
    let budget = 8 * false_prefixes(request) + request.list().unwrap_or(0);
    // Past the promise, give up while that is still quick.
    if open as u64 > most_open { budget.min(16 * k + (1 << 18)) } else { budget }
}

/// Writes the [`Request`]; a `u8` that is 0 for each, 1 for all, or 2 and then a list size (`u64`);
/// and the seed (`u64`).
pub fn write(request: Request, out: &mut Writer) {
    request.write(out);
    let tag = PROMISES.iter().take_while(|&&promise| promise != request.promise).count();
    out.put(tag as u8);
    out.numbers(request.list().as_slice());
    out.put(request.seed);
}

pub fn read(from: &mut Reader<'_>, is_explicit: bool) -> Result<Request> {
    let request = Request::read(from)?;
    let tag = from.get::<u8>()?;
    ensure!(tag <= 2 && (tag == 1 || !is_explicit), Invalid, "it has no promise of kind {tag}");
    let promise = PROMISES[usize::from(tag)];
    let list_size = (promise == Promise::List).then(|| from.get()).transpose()?;
    checked(Request { promise, list_size, seed: from.get()?, ..request }, is_explicit)
}
