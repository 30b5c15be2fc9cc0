//! The words of group testing: what is asked for, what a design is, and what a decoder answers.

mod columns;
mod design;
mod guarantee;
pub mod load;
mod noise;
mod recovery;
mod request;
pub mod scan;
mod shape;
mod tensor;
mod tolerance;

pub use columns::Columns;
pub use design::Design;
pub use guarantee::{Basis, Guarantee};
pub use noise::{Costs, Noise, Scale};
pub use recovery::{Outcomes, Recovery, Status};
pub use request::{Limits, Optimize, Request};
pub use shape::{MAX_K, MAX_TESTS, Shape};
pub use tensor::row_tensor;
pub use tolerance::{Errors, Tolerance};
