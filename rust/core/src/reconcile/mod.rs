//! How two large sets differ, from bytes in proportion to the difference, whose size neither side
//! knows.
//!
//! ```
//! use sparserec::reconcile::{Limits, Receiver, Sender, SetBuilder};
//! use sparserec::sketches::{Kind, Slices};
//!
//! let set = |numbers: std::ops::Range<u64>| {
//!     let mut builder = SetBuilder::new(Kind::U64.into());
//!     builder.add(&Slices::new(&numbers.collect::<Vec<_>>(), None)?)?;
//!     builder.finish()
//! };
//! let mut sender = Sender::new(set(0..10_000)?, "u64", 0)?;
//! let mut receiver = Receiver::new(set(2..10_000)?, "u64", Some(0), Limits::default());
//! while !receiver.receive(&sender.send()?)? {}
//!
//! let only_there = receiver.difference()?.keys(Kind::U64.into(), 1)?;
//! assert_eq!(only_there.iter().map(|key| key.id).collect::<Vec<_>>(), [0, 1]);
//! assert!(receiver.received() < 500);
//! # Ok::<(), sparserec::Error>(())
//! ```
//!
//! # How
//!
//! Each element is added to a few *cells* of a table. The receiver subtracts its own table, which
//! leaves that of the difference, and peels it: a cell with one element in it gives that element
//! away. This is the invertible Bloom lookup table, with three changes.
//!
//! - **The table grows by splitting.** Each cell that is sent is one half of an earlier cell, so
//!   every start of the stream is a whole table and nothing sent is wasted (`cells.rs`). An element
//!   costs five additions, where the rateless table of Yang, Gilad and Alizadeh takes about 2 ln d.
//! - **A cell is as wide as an element.** It has no count and no check, as in the simple set sketch
//!   of Bæk Tejs Houen, Pagh and Walzer (`peeling.rs`).
//! - **The set itself follows**, once the cells have cost most of what it would (`stream.rs`).
//!
//! An answer is given only if it accounts for a 128-bit digest of the sender's set. The bytes that
//! it takes are measured, not proved.

mod cells;
mod elements;
mod peeling;
mod receiver;
mod repeats;
mod rows;
mod sender;
mod stream;
mod strings;
mod sums;
mod symbols;

pub use elements::{Elements, SetBuilder};
pub use receiver::{Limits, Receiver};
pub use rows::Names;
pub use sender::Sender;
pub use strings::Tally;
pub use sums::Sums;
