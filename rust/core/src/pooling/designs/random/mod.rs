//! Designs that hash whole items into tests. They recover any one set that ignores the seed.

mod bernoulli;
mod constant_column;
mod isolation;

pub use bernoulli::Bernoulli;
pub use constant_column::ConstantColumn;
pub use isolation::Isolation;
