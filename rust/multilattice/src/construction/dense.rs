//! Lattices for sets that fill a box or lie along a few axes, where random generators do badly.

use super::sizes::Sizes;
use crate::arithmetic::{Sequence, inverse_mod, mul_mod};
use crate::basis::Bases;
use crate::frequencies::Columns;
use crate::{Lattice, Result, limits};

/// The smallest grid that holds a set, with its sign patterns in an even basis.
pub(super) struct Grid {
    pub sizes: Sizes,
    strides: Vec<u64>,
    /// The number of grid points along each axis.
    sides: Vec<u64>,
}

impl Grid {
    pub fn new(columns: &Columns, bases: &Bases) -> Self {
        let periodic = |axis| bases.of(axis).is_periodic();
        let strides = columns.strides(|axis| if periodic(axis) { columns.ranges[axis].0 } else { 0 });
        let width = |axis| if periodic(axis) { columns.extent(axis) } else { 2 * columns.largest(axis) };
        let sides = strides
            .iter()
            .enumerate()
            .map(|(axis, stride)| (width(axis) / stride).saturating_add(1))
            .collect();
        Self { sizes: Sizes::new(&strides, !bases.is_periodic()), strides, sides }
    }

    /// The number of grid points, saturating.
    pub fn volume(&self) -> u64 {
        self.sides.iter().fold(1, |volume, &side| volume.saturating_mul(side))
    }

    /// A collision-free lattice of an allowed size that is at least the volume. It numbers the
    /// points of a box as large as the size permits, so that aliases come from far outside.
    pub fn lattice(&self, size: u64) -> Result<Lattice> {
        let checked = limits::check_lattice_size(size)?;
        let unused = Lattice::drawn(checked, self.sides.len(), Sequence::new(size));
        let (mut place, mut volume) = (1, self.volume());
        let mut axes = self.sides.iter().filter(|&&side| side > 1).count() as u32;
        let components =
            self.sides.iter().zip(&self.strides).zip(unused.generator()).map(|((&side, &stride), &any)| {
                if side == 1 {
                    return any.into();
                }
                // Widen this axis by no larger a factor than each of the others can still have.
                let room = (size / place) as f64 / volume as f64;
                let fits =
                    |wider: u64| (0..axes).fold(1.0, |power, _| power * wider as f64 / side as f64) <= room;
                let most = size / place / (volume / side);
                let (mut wider, mut step) = (side, most.next_power_of_two());
                while step > 0 {
                    wider += if wider + step <= most && fits(wider + step) { step } else { 0 };
                    step /= 2;
                }
                let component = mul_mod(place, inverse_mod(stride, size), size);
                (place, volume, axes) = (place * wider, volume / side, axes - 1);
                component
            });
        Ok(Lattice::from_residues(checked, components.collect::<Vec<u64>>()))
    }

    /// One lattice along each axis, if there are few axes and that takes at most `most` points.
    pub fn along_axes(&self, most: u64) -> Result<Option<Vec<Lattice>>> {
        let axes: Vec<usize> = (0..self.sides.len()).filter(|&axis| self.sides[axis] > 1).collect();
        if axes.len() > 16
            || axes.iter().fold(1u64, |sum, &axis| sum.saturating_add(self.sides[axis] - 1)) > most
        {
            return Ok(None);
        }
        let lattice = |&axis: &usize| {
            let size = self.sizes.at_least(self.sides[axis])?;
            Ok(Lattice::from_residues(size, (0..self.sides.len()).map(|other| u64::from(other == axis))))
        };
        axes.iter().map(lattice).collect::<Result<_>>().map(Some)
    }
}
