//! Sparse recovery: find the few items that matter among up to 2⁶⁴ from a short summary.
//!
//! # The idea
//!
//! Nobody can look at 2⁶⁴ items, but one can ask about their *prefixes*. Hash the first few bits of
//! each key into a small table, then a few more bits into another, and so on. To decode, walk down
//! the tree of prefixes and drop every branch whose table entry says "nothing here". Few branches
//! survive, so the time depends on the few items and not on the many.
//!
//! What is in the tables makes the family:
//!
//! | Tables of | Answer | Module |
//! |---|---|---|
//! | Bits | Which items are defective, from tests of pools | [`pooling`] |
//! | Counters | Heavy keys, changes, quantiles or differences, in a stream with deletions | [`sketches`] |
//! | Sums of keys | How two sets differ, from a stream that stops when it has said enough | [`reconcile`] |
//! | Signed sums | The large entries of a vector, from few linear measurements | [`sensing`] |
//! | Samples | The large Fourier or Walsh coefficients of a signal | [`spectral`] |
//!
//! Each of those opens with an example. Here a sketch forgets a deleted key, and survives a trip
//! through bytes:
//!
//! ```
//! use sparserec::Stored;
//! use sparserec::sketches::{Keys, Kind, Sketch, SparseVector};
//!
//! let mut stock = SparseVector::new(10, 1e-3, Keys::new(Kind::U64, 0, 0)?)?;
//! stock.update(&[7u64, 1 << 60], Some(&[5, 2]))?;
//! stock.update(&[7u64], Some(&[-5]))?;
//!
//! let left = SparseVector::from_bytes(&stock.to_bytes()?)?.decode()?;
//! assert_eq!((left.len(), left[0].0.id, left[0].1), (1, 1 << 60, 2));
//! # Ok::<(), sparserec::Error>(())
//! ```
//!
//! They stand on [`field`] and [`hash`], which are of use by themselves, and are sized by [`bounds`].
//!
//! # What holds everywhere
//!
//! - **A promise says what it covers.** `k` is the most that there is to find, and `delta` the
//!   chance of failure. [`Promise`] says for which inputs, and each module's header says whether
//!   that is proved or measured, and which paper it follows.
//! - **The same arguments give the same bytes**, on every CPU and with any number of threads. What
//!   one release has [`Stored`], every later one opens.
//! - **A call that fails returns an [`Error`]** and leaves its object as it was. That includes bad
//!   stored data and running out of memory.
//! - **SIMD is chosen at run time**, so there is no need for `target-cpu=native`.
//!
//! # Reading the source
//!
//! The modules are declared below from the ground up, and each uses only those before it. A good
//! path is `tree.rs`, which is the walk; `pooling/designs/prefix`, which is the walk on bits; and
//! `sketches/hitters`, which is the walk on counters. Hidden modules serve the Python bindings.
//!
//! The Python package is the stable interface. This crate's names may change between releases.

// Ground: errors, memory and threads; vectors; sets of bits; Arrow's arrays and their values.
#[doc(hidden)]
pub mod runtime;

#[doc(hidden)]
pub mod simd;

mod bits;

#[doc(hidden)]
pub mod arrow;

#[doc(hidden)]
pub mod cells;

// What the families share: the stored format, sizing, the walk, greedy fits, and algebra.
#[doc(hidden)]
pub mod codec;

pub mod bounds;

mod promise;

mod tree;

mod greedy;

pub mod field;

mod codes;

pub mod hash;

// The families. None uses another, except that `reconcile` takes the keys of `sketches`.
pub mod pooling;
pub mod reconcile;
pub mod sensing;
pub mod sketches;
pub mod spectral;

#[doc(hidden)]
pub mod tables;

pub use bits::BitSet;
pub use codec::Stored;
pub use greedy::Value;
pub use promise::Promise;
pub use runtime::Random;
pub use runtime::error::{Error, Result};
