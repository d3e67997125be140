//! Approximates a function of six variables from 400 samples: `cargo run --release --example adapt`.

use multilattice::{Basis, Learner, LearnerOptions, Monitor, Result};

fn model(x: &[f64]) -> f64 {
    (x[0] * x[1]).exp() / (3.0 + x[2]) + 0.1 * (x[3] + x[4] * x[5]).sin()
}

fn main() -> Result<()> {
    let monitor = Monitor::default();
    let mut learner = Learner::new(LearnerOptions::new(6, Basis::Chebyshev).budget(400).tolerance(1e-7))?;
    while let Some(batch) = learner.ask(&monitor)? {
        let values: Vec<f64> = batch.nodes()?.chunks(6).map(model).collect();
        learner.tell(&values, 1, &monitor)?;
    }
    for (samples, error) in learner.history() {
        println!("{samples:4} samples: error about {error:.1e}");
    }
    if let Some(learned) = learner.learned() {
        let point = [0.1, 0.9, 0.5, 0.3, 0.7, 0.2];
        let value = learned.series()?.evaluate(&point, false, &monitor)?[0].re;
        println!("{} terms give {value:.8} where f is {:.8}", learned.frequencies.len(), model(&point));
    }
    Ok(())
}
