//! Sets of frequencies as decision diagrams, in which sums of sets are cheap.
//!
//! A node is a set of tails: for each run of values of the next entry, the node of what may follow.
//! Equal nodes are one. A cross or a ball has a few dozen, so the sum of three, with hundreds of
//! millions of elements, takes milliseconds. A scattered set does not shrink, and runs out of budget.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::frequencies::Columns;
use crate::{Axis, Monitor};

pub(super) type Node = u32;
const EMPTY: Node = 0;
/// The set of the one tail without entries.
pub(super) const END: Node = 1;

/// Bounds on the depth of the recursion, on the entries, and on the memory.
const MOST_AXES: usize = 128;
const LARGEST_ENTRY: u64 = 1 << 28;
const MOST_RUNS: usize = 1 << 23;

/// The entries `low..=high`, each followed by the tails of `child`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Run {
    pub child: Node,
    pub low: i64,
    pub high: i64,
}

/// How the rows of a set enter a sum.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Signs {
    /// With every pattern of signs on the axes that are not periodic.
    Patterns,
    Negated,
}

/// Every method gives `None` once the budget is spent, or the job is cancelled.
pub(super) struct Diagram<'a> {
    axes: &'a [Axis],
    /// Entries are held divided by these.
    pub strides: Vec<i64>,
    nodes: Vec<Arc<[Run]>>,
    numbers: FxHashMap<Arc<[Run]>, Node>,
    unions: FxHashMap<(Node, Node), Node>,
    sums: FxHashMap<(Node, Node), Node>,
    held: usize,
    /// In steps of about one lookup in a table.
    budget: f64,
    monitor: &'a Monitor,
}

impl<'a> Diagram<'a> {
    /// For sums of these sets; `None` unless all their functions are waves.
    pub fn new(axes: &'a [Axis], sets: &[&Columns], budget: f64, monitor: &'a Monitor) -> Option<Self> {
        if axes.len() > MOST_AXES || axes.iter().any(|axis| axis.basis().is_none()) {
            return None;
        }
        let own: Vec<Vec<u64>> = sets.iter().map(|set| set.strides(|_| 0)).collect();
        let stride = |axis: usize| {
            let varying = sets.iter().zip(&own).filter(|(set, _)| set.largest(axis) > 0);
            let stride = varying.fold(0, |stride, (_, own)| num_integer::gcd(stride, own[axis])).max(1);
            let fits = sets.iter().all(|set| set.largest(axis) / stride <= LARGEST_ENTRY);
            i64::try_from(stride).ok().filter(|_| fits)
        };
        let (numbers, unions, sums) = Default::default();
        let (strides, nodes) = ((0..axes.len()).map(stride).collect::<Option<_>>()?, vec![Arc::from([]); 2]);
        Some(Self { axes, strides, nodes, numbers, unions, sums, held: 0, budget, monitor })
    }

    pub fn runs(&self, node: Node) -> &[Run] {
        &self.nodes[node as usize]
    }

    pub fn spend(&mut self, steps: f64) -> Option<()> {
        self.budget -= steps;
        (self.budget >= 0.0 && self.held <= MOST_RUNS && self.monitor.check().is_ok()).then_some(())
    }

    /// The node of sorted rows.
    pub fn of_set(&mut self, columns: &Columns, signs: Signs) -> Option<Node> {
        self.of_rows(columns, 0..columns.rows, 0, signs)
    }

    fn of_rows(
        &mut self,
        columns: &Columns,
        mut rows: Range<usize>,
        axis: usize,
        signs: Signs,
    ) -> Option<Node> {
        if axis == columns.dim {
            return Some(END);
        }
        let mut runs = Vec::new();
        while !rows.is_empty() {
            let entry = columns.get(rows.start, axis);
            let end = rows.clone().find(|&row| columns.get(row, axis) != entry).unwrap_or(rows.end);
            let (child, k) =
                (self.of_rows(columns, rows.start..end, axis + 1, signs)?, entry / self.strides[axis]);
            if signs == Signs::Patterns {
                runs.push(Run { child, low: k, high: k });
            }
            if signs == Signs::Negated || !self.axes[axis].is_complex() {
                runs.push(Run { child, low: -k, high: -k });
            }
            rows.start = end;
        }
        self.overlay(runs)
    }

    /// The set of all sums of an element of each.
    pub fn sum(&mut self, a: Node, b: Node) -> Option<Node> {
        let pair = (a.min(b), a.max(b));
        if a == END {
            return Some(END);
        }
        if let Some(&known) = self.sums.get(&pair) {
            return Some(known);
        }
        let (left, right) = (self.nodes[a as usize].clone(), self.nodes[b as usize].clone());
        if left.len() * right.len() > MOST_RUNS {
            return None;
        }
        let mut runs = Vec::with_capacity(left.len() * right.len());
        for (p, q) in left.iter().flat_map(|p| right.iter().map(move |q| (p, q))) {
            runs.push(Run { child: self.sum(p.child, q.child)?, low: p.low + q.low, high: p.high + q.high });
        }
        let sum = self.overlay(runs)?;
        self.sums.insert(pair, sum);
        self.held += 1;
        Some(sum)
    }

    fn union(&mut self, a: Node, b: Node) -> Option<Node> {
        let pair = (a.min(b), a.max(b));
        if pair.0 == EMPTY || a == b {
            return Some(pair.1);
        }
        if let Some(&known) = self.unions.get(&pair) {
            return Some(known);
        }
        let union = self.overlay([self.runs(a), self.runs(b)].concat())?;
        self.unions.insert(pair, union);
        self.held += 1;
        Some(union)
    }

    /// The node of runs that may overlap.
    fn overlay(&mut self, mut runs: Vec<Run>) -> Option<Node> {
        self.spend(8.0 + 4.0 * runs.len() as f64)?;
        runs.sort_unstable();
        merge(&mut runs);
        let mut cuts: Vec<i64> = runs.iter().flat_map(|run| [run.low, run.high + 1]).collect();
        cuts.sort_unstable();
        cuts.dedup();
        let mut children = vec![EMPTY; cuts.len() - 1];
        for run in runs {
            let [first, end] = [run.low, run.high + 1].map(|cut| cuts.partition_point(|&other| other < cut));
            self.spend((end - first) as f64)?;
            for child in &mut children[first..end] {
                *child = self.union(*child, run.child)?;
            }
        }
        let pieces = children.into_iter().zip(cuts.windows(2)).filter(|(child, _)| *child != EMPTY);
        let mut runs: Vec<Run> =
            pieces.map(|(child, ends)| Run { child, low: ends[0], high: ends[1] - 1 }).collect();
        merge(&mut runs);
        if let Some(&known) = self.numbers.get(&runs[..]) {
            return Some(known);
        }
        let (node, runs) = (self.nodes.len() as Node, Arc::<[Run]>::from(runs));
        self.held += 2 + runs.len();
        self.nodes.push(runs.clone());
        self.numbers.insert(runs, node);
        Some(node)
    }

    /// The nodes below `root` that start at each axis, and then the end.
    pub fn levels(&self, root: Node) -> Vec<Vec<Node>> {
        let mut levels = vec![vec![root]];
        for axis in 0..self.axes.len() {
            let mut next: Vec<Node> =
                levels[axis].iter().flat_map(|&node| self.runs(node)).map(|run| run.child).collect();
            next.sort_unstable();
            next.dedup();
            levels.push(next);
        }
        levels
    }

    /// The entries of a run. As `degrees`, only Fourier entries may be negative.
    fn entries(&self, run: &Run, axis: usize, degrees: bool) -> Range<i64> {
        (if degrees && !self.axes[axis].is_complex() { run.low.max(0) } else { run.low })..run.high + 1
    }

    /// The number of elements, or of those that are `degrees` of a series.
    pub fn count(&self, root: Node, degrees: bool) -> f64 {
        let mut counts = vec![1.0; self.nodes.len()];
        for (axis, level) in self.levels(root).iter().enumerate().rev().skip(1) {
            for &node in level {
                let of_run =
                    |run: &Run| self.entries(run, axis, degrees).count() as f64 * counts[run.child as usize];
                counts[node as usize] = self.runs(node).iter().map(of_run).sum();
            }
        }
        counts[root as usize]
    }

    /// Appends, in lexicographic order, the degrees below a node that start with `row`.
    pub fn list(&self, node: Node, row: &mut Vec<i64>, entries: &mut Vec<i64>) {
        let axis = row.len();
        if node == END {
            entries.extend_from_slice(row);
        }
        for run in self.runs(node) {
            for k in self.entries(run, axis, true) {
                row.push(k * self.strides[axis]);
                self.list(run.child, row, entries);
                row.pop();
            }
        }
    }
}

/// Joins neighbours in the list that have one child, and touch or overlap.
fn merge(runs: &mut Vec<Run>) {
    runs.dedup_by(|next, kept| {
        let joins = next.child == kept.child && next.low <= kept.high + 1;
        if joins {
            kept.high = kept.high.max(next.high);
        }
        joins
    });
}
