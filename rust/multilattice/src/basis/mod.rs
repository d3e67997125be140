//! The functions of one variable, whose products are the terms of a series.

mod axis;
mod categories;
mod classical;
mod polynomials;
mod powers;

pub use axis::Axis;
pub use categories::Categories;
pub use classical::Basis;
pub use polynomials::Polynomials;
