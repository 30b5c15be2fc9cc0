//! Group testing: find a few *defective* items by testing pools of them.
//!
//! A test is positive if its pool holds any defective. A [`Design`] fixes all the pools in advance,
//! and its decoder turns their outcomes into a [`Recovery`]. Say what you need in a [`Request`], and
//! [`plan`] chooses the design:
//!
//! ```
//! use sparserec::pooling::{Outcomes, Request, Status, plan};
//!
//! let design = plan(Request::new(1 << 64, 3))?;
//! let positive = design.measure(&[7, 1 << 40, u64::MAX])?;
//!
//! let found = design.decode(&Outcomes::new(design.shape(), positive, &[])?)?;
//! assert_eq!(found.items, [7, 1 << 40, u64::MAX]);
//! assert_eq!(found.status, Status::Exact);
//! # Ok::<(), sparserec::Error>(())
//! ```
//!
//! [`designs`] has the constructions, [`decoders`] the decoders that work on any of them, and
//! [`check`] tells whether a design keeps a promise. If a test can wait for the outcomes of those
//! before it, [`search`] needs fewer. [`lab`] calls the samples of a real run.

pub mod check;
pub mod decoders;
pub mod designs;
pub mod lab;
mod model;
mod planner;
pub mod search;
#[cfg(test)]
mod tests;

pub use model::{
    Basis, Columns, Costs, Design, Errors, Guarantee, Limits, Noise, Optimize, Outcomes, Recovery,
    Request, Shape, Status, Tolerance,
};
#[doc(hidden)]
pub use model::{load, scan};
pub use planner::{against_leak, compare, plan, plan_for_prevalence};
