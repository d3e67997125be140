//! The order of the fibres in the table of sign patterns: stages by degree, and segments within them.

use super::blocks::{self, width_for};
use super::fibres::Fibre;

/// Each stage has at most this share of the entries of the next.
const STAGE_SHARE: f64 = 0.33;

fn vectors_of(fibre: Fibre) -> usize {
    fibre.lanes().div_ceil(width_for(fibre.lanes()))
}

/// A fibre's entries on one lattice.
pub(super) fn entries_of(fibre: Fibre) -> usize {
    vectors_of(fibre) * fibre.patterns as usize
}

/// Sorts the fibres by degree, and cuts them between two degrees. The first stage has `least` entries or more.
pub(super) fn into_stages(mut fibres: &mut [Fibre], least: usize) -> Vec<&mut [Fibre]> {
    fibres.sort_by_key(|fibre| fibre.degree);
    let (mut ends, mut count, mut entries) = (Vec::new(), 0, 0);
    for shell in fibres.chunk_by(|a, b| a.degree == b.degree) {
        (count, entries) =
            (count + shell.len(), entries + shell.iter().map(|&fibre| entries_of(fibre)).sum::<usize>());
        ends.push((count, entries));
    }
    let mut stages = Vec::new();
    for &(count, below) in ends.iter().rev() {
        if below >= least && below as f64 <= STAGE_SHARE * entries as f64 {
            stages.extend(fibres.split_off_mut(count..));
            entries = below;
        }
    }
    stages.push(fibres);
    stages.reverse();
    stages
}

/// Sorts the fibres by width, and cuts them into even parts of at most about `most` entries.
pub(super) fn into_segments(fibres: &mut [Fibre], most: usize) -> Vec<&[Fibre]> {
    let width = |fibre: &Fibre| width_for(fibre.lanes());
    fibres.sort_by_key(|fibre| (width(fibre), fibre.patterns, fibre.lanes()));
    let mut segments = Vec::new();
    for mut rest in fibres.chunk_by(|a, b| width(a) == width(b)) {
        let total: usize = rest.iter().map(|&fibre| entries_of(fibre)).sum();
        let share = total.div_ceil(total.div_ceil(most.max(1)));
        while !rest.is_empty() {
            let (mut entries, mut vectors) = (0, 0);
            let fits = |&&fibre: &&Fibre| {
                let is_open = entries < share;
                (entries, vectors) = (entries + entries_of(fibre), vectors + vectors_of(fibre));
                is_open && vectors <= blocks::MOST
            };
            segments.extend(rest.split_off(..rest.iter().take_while(fits).count()));
        }
    }
    segments
}
