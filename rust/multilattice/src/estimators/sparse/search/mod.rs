//! Where new terms come from.

pub(crate) mod candidates;
pub(crate) mod scan;
