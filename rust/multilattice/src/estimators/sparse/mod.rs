//! Fits with more terms than samples, under a prior that is learned from those samples.

pub(crate) mod components;
pub(crate) mod ensemble;
pub(crate) mod estimate;
pub(crate) mod group;
pub(crate) mod posterior;
pub(crate) mod prior;
pub(crate) mod search;
pub(crate) mod selection;
pub(crate) mod sweeps;
pub(crate) mod tuning;
