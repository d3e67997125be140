//! The functions of one variable, whose products are the terms of a series.

mod axis;
mod categories;
mod classical;
mod mix;
mod polynomials;
mod powers;
mod rules;

pub use axis::Axis;
pub use categories::Categories;
pub use classical::Basis;
pub(crate) use mix::Bases;
pub use polynomials::Polynomials;
pub(crate) use rules::{Combination, harmonic_derivative, polynomial_derivatives};
