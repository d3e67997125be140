//! Fits runs from standard input, one "x y value" per line, with x and y uniform on [-1, 1].
//! It prints the number of terms, the estimated relative error, and the value at (0.5, 0.5).

use multilattice::{Monitor, Polynomials, Regression, ScaleChoice};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let text = std::io::read_to_string(std::io::stdin())?;
    let numbers: Vec<f64> = text.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    let points: Vec<f64> = numbers.chunks_exact(3).flat_map(|run| [run[0], run[1]]).collect();
    let values: Vec<f64> = numbers.chunks_exact(3).map(|run| run[2]).collect();

    let monitor = Monitor::default();
    let mut regression = Regression::new(vec![Polynomials::legendre(256); 2])?.scale(ScaleChoice::Auto);
    let learned = regression.fit(&points, &values, 1, &monitor)?.learned;
    let value = learned.scaled_series()?.evaluate(&[0.5, 0.5], &monitor)?[0];
    println!("{} {} {value}", learned.frequencies.len(), learned.relative_error());
    Ok(())
}
