//! The macro that gathers tuned constants in one value, `TUNING`.
//!
//! In an ordinary build that value is a constant. With the feature `calibration`, the environment variable
//! `MULTILATTICE_<NAME>` replaces a field when the process first reads any, and 0 switches a rescue off. So
//! the programs in `benchmarks/` can measure each field without a new build.

macro_rules! tuning {
    (
        constants { $($(#[$doc:meta])* $name:ident = $value:literal;)* }
        rescues { $($(#[$rescue_doc:meta])* $rescue:ident;)* }
    ) => {
        pub(crate) struct Tuning {
            $($(#[$doc])* pub $name: f64,)*
            $($(#[$rescue_doc])* pub $rescue: bool,)*
        }

        #[cfg(not(feature = "calibration"))]
        pub(crate) const TUNING: Tuning = Tuning { $($name: $value,)* $($rescue: true,)* };

        #[cfg(feature = "calibration")]
        pub(crate) static TUNING: std::sync::LazyLock<Tuning> = std::sync::LazyLock::new(|| Tuning {
            $($name: $crate::tuning::from_environment(stringify!($name)).unwrap_or($value),)*
            $($rescue: $crate::tuning::from_environment(stringify!($rescue)) != Some(0.0),)*
        });
    };
}
pub(crate) use tuning;

#[cfg(feature = "calibration")]
pub(crate) fn from_environment(name: &str) -> Option<f64> {
    std::env::var(format!("MULTILATTICE_{}", name.to_uppercase())).ok()?.parse().ok()
}
