//! Single lattices on which no two frequencies collide.

use num_traits::ToPrimitive;

use super::cbc::{cbc, smallest_modulus};
use super::cbc_prime::cbc_prime;
use super::separation::check_separates;
use crate::error::require;
use crate::names::named;
use crate::{Error, FrequencySet, Generator, Lattice, Monitor, Result, SingleLattice, limits};

/// A way to build a single reconstructing lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Construction {
    /// The paper's component-by-component search. Small, but slow above some 20,000 frequencies.
    Cbc,
    /// A quicker component-by-component search at a prime size of at most about s².
    CbcPrime,
    /// z_j = (N + 1)^j. No search; exponentially large.
    MixedRadix,
    /// Products of coprime factors. No search; exponentially large.
    Crt,
}

named!(Construction, "generator", { Cbc => "cbc", CbcPrime => "cbc-prime", MixedRadix => "mixed-radix", Crt => "crt" });

/// A lattice on which no two frequencies of the set collide.
///
/// ```
/// use multilattice::{Construction, Monitor, SetBuilder, single_lattice};
/// let set = SetBuilder::hyperbolic_cross(3, 8.0).step(2).build()?;
/// let lattice = single_lattice(&set, Construction::Cbc, &Monitor::default())?;
/// assert_eq!(lattice.size, 97u32.into());
/// # Ok::<(), multilattice::Error>(())
/// ```
pub fn single_lattice(
    set: &FrequencySet,
    construction: Construction,
    monitor: &Monitor,
) -> Result<SingleLattice> {
    match construction {
        Construction::Cbc => cbc(set, monitor),
        Construction::CbcPrime => cbc_prime(set, monitor),
        Construction::MixedRadix => Ok(SingleLattice::mixed_radix(set)),
        Construction::Crt => Ok(SingleLattice::crt(set)),
    }
}

/// Where the methods `single`, `halving` and `reduction` get their generator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum GeneratorChoice {
    /// Build one.
    Named(Construction),
    /// Take this lattice's. The method `single` takes its size too.
    Lattice(SingleLattice),
    /// Take this one. The method `single` finds the smallest size that works.
    Vector(Generator),
}

impl GeneratorChoice {
    /// A generator whose products k·z are distinct on the set.
    pub(crate) fn resolve(&self, set: &FrequencySet, monitor: &Monitor) -> Result<Generator> {
        match self {
            Self::Named(construction) => Ok(single_lattice(set, *construction, monitor)?.generator),
            Self::Lattice(SingleLattice { generator, .. }) | Self::Vector(generator) => {
                check_separates(set, generator, monitor)?;
                Ok(generator.clone())
            }
        }
    }
}

/// The lattice of the method `single`.
pub(crate) fn single(set: &FrequencySet, choice: &GeneratorChoice, monitor: &Monitor) -> Result<Lattice> {
    let SingleLattice { size, generator } = match choice {
        GeneratorChoice::Named(construction) => single_lattice(set, *construction, monitor)?,
        GeneratorChoice::Lattice(lattice) => {
            SingleLattice { size: lattice.size.clone(), generator: choice.resolve(set, monitor)? }
        }
        GeneratorChoice::Vector(_) => {
            let generator = choice.resolve(set, monitor)?;
            return Ok(generator.lattice(smallest_size(set, &generator, monitor)?));
        }
    };
    require!(size.bits() > 0, "a lattice size must be at least 1");
    match size.to_u32().filter(|&size| size as usize <= limits::MAX_LATTICE_SIZE) {
        Some(size) => Ok(generator.lattice(size)),
        None => Err(Error::TooLarge(format!(
            "this single lattice has over 2^{} points, and the limit is {}; use the generator \"cbc-prime\", \
             or a method with several lattices such as \"compact\"",
            size.bits() - 1,
            limits::MAX_LATTICE_SIZE
        ))),
    }
}

fn smallest_size(set: &FrequencySet, generator: &Generator, monitor: &Monitor) -> Result<u32> {
    if let Some(products) = generator.products(&set.columns)? {
        return smallest_modulus(products, monitor);
    }
    // The products are too long to keep, so each size starts from the generator.
    let mut size = set.len() as u64;
    loop {
        monitor.check()?;
        let mut bins = generator.lattice(limits::check_lattice_size(size)?).bins(&set.columns)?;
        bins.sort_unstable();
        if bins.windows(2).all(|pair| pair[0] != pair[1]) {
            return Ok(size as u32);
        }
        size += 1;
    }
}
