//! The paper's 8-variable function G3 on its deterministic lattices: `cargo run --release --example g3`.

use std::f64::consts::{PI, TAU};

use multilattice::{Method, Options, Plan, Result, SetBuilder};

const DIM: usize = 8;

fn constant() -> f64 {
    4.0 * (3.0 * PI / (207.0 * PI - 256.0)).sqrt()
}

fn g3(x: &[f64]) -> f64 {
    x.iter().map(|x| constant() * (2.0 - (TAU * x).sin().abs().powi(3))).product()
}

/// For even frequencies.
fn exact_coefficient(frequency: &[i64]) -> f64 {
    let factor = |k: f64| 2.0 * f64::from(k == 0.0) - 12.0 / (PI * (k * k - 1.0) * (k * k - 9.0));
    frequency.iter().map(|&k| constant() * factor(k as f64)).product()
}

fn main() -> Result<()> {
    let set = SetBuilder::hyperbolic_cross(DIM, 32.0).step(2).build()?;
    let plan = Plan::new(set, &Options::new(Method::Halving))?;
    let values: Vec<f64> = plan.nodes(0..plan.n_nodes())?.chunks(DIM).map(g3).collect();

    // G3 has norm 1, so the squared error is 1 − Σ|exact|² + Σ|exact − found|².
    let mut squared_error = 1.0;
    for (row, found) in plan.reconstruct(&values)?.iter().enumerate() {
        let exact = exact_coefficient(&plan.frequencies().row(row));
        squared_error += (found - exact).norm_sqr() - exact * exact;
    }
    println!("{} nodes, error {:.3e}", plan.n_nodes(), squared_error.sqrt());
    println!("the paper has 197643 nodes and 2.094e-3");
    Ok(())
}
