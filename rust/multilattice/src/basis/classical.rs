//! The three families of basis functions.

use crate::names::named;
use crate::{Error, FrequencySet, Result};

/// The basis functions on the unit cube.
///
/// A change of variables turns both non-periodic bases into ∏ cos(2π k_j t_j), which is even in
/// each t_j. A lattice then has only half as many distinct nodes and bins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// exp(2πi k·x).
    #[default]
    Fourier,
    /// ∏ T_k(2x − 1), through x = (1 + cos 2πt) / 2.
    Chebyshev,
    /// ∏ cos(π k x), through the tent map x = 1 − |2t − 1|.
    Cosine,
}

named!(Basis, "basis", { Fourier => "fourier", Chebyshev => "chebyshev", Cosine => "cosine" });

impl Basis {
    pub(crate) fn is_periodic(self) -> bool {
        self == Self::Fourier
    }

    /// In the even bases k and −k are the same function, so degrees must not be negative.
    pub(crate) fn check_axis(self, set: &FrequencySet, axis: usize) -> Result<()> {
        if self.is_periodic() || set.columns.ranges[axis].0 >= 0 {
            return Ok(());
        }
        let row = (0..set.len()).find(|&row| set.columns.get(set.sorted_row(row), axis) < 0);
        Err(Error::InvalidArgument(format!(
            "the {self} basis has no negative degrees, but {}; build the set with signed=False \
             for variable {axis}",
            set.describe(row.unwrap_or(0))
        )))
    }
}
