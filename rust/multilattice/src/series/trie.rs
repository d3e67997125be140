//! Frequencies arranged by their common leading factors.

use rustc_hash::FxHashMap;

use crate::frequencies::{Columns, Factor, SparseRows};
use crate::{Result, memory};

pub(super) const NO_TERM: u32 = u32::MAX;

/// One factor, below the factors on earlier axes that its frequencies share.
#[derive(Clone, Copy)]
pub(super) struct Node {
    /// An index into [`Trie::factors`].
    pub factor: u32,
    /// The number of nodes above this one.
    pub depth: u32,
    /// The row of the frequency that ends here, or [`NO_TERM`].
    pub term: u32,
    pub is_leaf: bool,
}

/// Zero entries have no node, so a walk costs by non-zero entries and not by dimension. In a set
/// closed downwards, such as a cross, there is just one node per frequency.
pub(super) struct Trie {
    /// Parents before children.
    pub nodes: Vec<Node>,
    /// The distinct factors, sorted by axis and then by magnitude.
    pub factors: Vec<Factor>,
    /// The row of the zero frequency, or [`NO_TERM`].
    pub constant: u32,
    pub height: usize,
}

impl Trie {
    /// The trie of the sorted rows from `first` on.
    pub fn new(columns: &Columns, first: usize) -> Result<Self> {
        let sparse = SparseRows::new(columns)?;
        let shared = |row: usize| match row == first {
            true => 0,
            false => sparse.row(row).iter().zip(sparse.row(row - 1)).take_while(|(a, b)| a == b).count(),
        };
        let count: usize = (first..columns.rows).map(|row| sparse.row(row).len() - shared(row)).sum();
        let mut nodes: Vec<Node> = memory::with_capacity(count)?;
        let (mut numbers, mut path) = (FxHashMap::<Factor, u32>::default(), Vec::<usize>::new());
        let (mut constant, mut height) = (NO_TERM, 0);
        for row in first..columns.rows {
            // Rows that share leading factors are neighbours in lexicographic order.
            path.truncate(shared(row));
            for &factor in &sparse.row(row)[path.len()..] {
                if let Some(&parent) = path.last() {
                    nodes[parent].is_leaf = false;
                }
                let next = numbers.len() as u32;
                let factor = *numbers.entry(factor).or_insert(next);
                nodes.push(Node { factor, depth: path.len() as u32, term: NO_TERM, is_leaf: true });
                path.push(nodes.len() - 1);
            }
            *path.last().map_or(&mut constant, |&end| &mut nodes[end].term) = row as u32;
            height = height.max(path.len());
        }
        let (factors, renumbered) = sorted_factors(numbers)?;
        nodes.iter_mut().for_each(|node| node.factor = renumbered[node.factor as usize]);
        Ok(Self { nodes, factors, constant, height })
    }
}

/// Numbered factors by axis and then by magnitude, and the place there of each number.
pub(super) fn sorted_factors(numbers: FxHashMap<Factor, u32>) -> Result<(Vec<Factor>, Vec<u32>)> {
    let mut sorted: Vec<(Factor, u32)> = memory::collect(numbers.into_iter())?;
    sorted.sort_unstable_by_key(|(factor, _)| (factor.axis, factor.degree.unsigned_abs(), factor.degree));
    let mut renumbered = memory::filled(sorted.len(), 0)?;
    sorted.iter().enumerate().for_each(|(new, &(_, old))| renumbered[old as usize] = new as u32);
    Ok((memory::collect(sorted.into_iter().map(|(factor, _)| factor))?, renumbered))
}
