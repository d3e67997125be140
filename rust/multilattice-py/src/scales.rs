//! A scale as the row of eight numbers that Python keeps.

use multilattice::{Link, Scale};

/// A logarithm's sign, shift, ceiling and offset; a logit's limits; and the bounds. What is unused is 0.
pub fn scale_row(scale: &Scale) -> [f64; 8] {
    let (least, most) = scale.bounds;
    match scale.link {
        Link::Log { sign, shift, ceiling, offset } => [sign, shift, ceiling, offset, 0.0, 0.0, least, most],
        Link::Logit { low, high } => [0.0, 0.0, 0.0, 0.0, low, high, least, most],
        Link::Linear => [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, least, most],
        link => unreachable!("{link:?} has no row yet"),
    }
}

pub fn scale_of([sign, shift, ceiling, offset, low, high, least, most]: [f64; 8]) -> Scale {
    let link = match (sign != 0.0, low < high) {
        (true, _) => Link::Log { sign, shift, ceiling, offset },
        (_, true) => Link::Logit { low, high },
        _ => Link::Linear,
    };
    Scale::new(link, (least, most))
}
