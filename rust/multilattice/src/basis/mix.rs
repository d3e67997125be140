//! The bases of all variables of a lattice.

use std::fmt;
use std::sync::Arc;

use super::Basis;
use crate::error::check_length;
use crate::{FrequencySet, Result};

/// A [`Basis`] per variable. Equal ones are held once, so that they are the plain basis in every way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Bases {
    Plain(Basis),
    Mixed { list: Arc<[Basis]>, has_fourier: bool, has_chebyshev: bool },
}

impl Bases {
    pub fn new(list: &[Basis], dim: usize) -> Result<Self> {
        check_length("bases, one per variable", dim, list.len())?;
        Ok(Self::of_list(list))
    }

    pub fn of_list(list: &[Basis]) -> Self {
        match list.iter().all(|&basis| basis == list[0]) {
            true => Self::Plain(list.first().copied().unwrap_or_default()),
            false => Self::Mixed {
                list: list.into(),
                has_fourier: list.contains(&Basis::Fourier),
                has_chebyshev: list.contains(&Basis::Chebyshev),
            },
        }
    }

    #[inline]
    pub fn of(&self, axis: usize) -> Basis {
        match self {
            Self::Plain(basis) => *basis,
            Self::Mixed { list, .. } => list[axis],
        }
    }

    /// Whether every axis is a Fourier axis, so that a frequency has one bin and no sign patterns.
    pub fn is_periodic(&self) -> bool {
        matches!(self, Self::Plain(Basis::Fourier))
    }

    /// Whether no axis is a Fourier axis. Then the nodes j and −j of a lattice coincide, and so do its bins.
    pub fn is_folded(&self) -> bool {
        !matches!(self, Self::Plain(Basis::Fourier) | Self::Mixed { has_fourier: true, .. })
    }

    pub fn contains(&self, basis: Basis) -> bool {
        match self {
            Self::Plain(own) => *own == basis,
            Self::Mixed { has_chebyshev, .. } if basis == Basis::Chebyshev => *has_chebyshev,
            Self::Mixed { list, .. } => list.contains(&basis),
        }
    }

    /// The number of distinct nodes of a lattice, the origin included, and of its distinct bins.
    pub fn distinct(&self, size: u32) -> usize {
        (if self.is_folded() { size / 2 + 1 } else { size }) as usize
    }

    pub fn check(&self, set: &FrequencySet) -> Result<()> {
        (0..set.dim()).try_for_each(|axis| self.of(axis).check_axis(set, axis))
    }

    /// For each row, its non-zero entries on the axes that are not periodic.
    pub fn even_orders(&self, set: &FrequencySet) -> Result<Vec<u32>> {
        let mut orders = crate::memory::filled(set.len(), 0)?;
        for axis in (0..set.dim()).filter(|&axis| !self.of(axis).is_periodic()) {
            set.columns.zip(axis, &mut orders, |order, entry| *order += u32::from(entry != 0));
        }
        Ok(orders)
    }
}

impl From<Basis> for Bases {
    fn from(basis: Basis) -> Self {
        Self::Plain(basis)
    }
}

impl fmt::Display for Bases {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plain(basis) => basis.fmt(formatter),
            Self::Mixed { .. } => formatter.write_str("mixed"),
        }
    }
}
