//! Constants that `benchmarks/calibration.py` can vary without a new build.

/// A number. With the feature `calibration`, the environment variable `MULTILATTICE_<NAME>` replaces it.
pub(crate) struct Tuned {
    pub name: &'static str,
    pub value: f64,
}

impl Tuned {
    #[inline]
    pub fn get(&self) -> f64 {
        if !cfg!(feature = "calibration") {
            return self.value;
        }
        let given = std::env::var(format!("MULTILATTICE_{}", self.name)).ok();
        given.and_then(|text| text.parse().ok()).unwrap_or(self.value)
    }
}

macro_rules! tuned {
    ($($(#[$doc:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: $crate::estimators::Tuned =
            $crate::estimators::Tuned { name: stringify!($name), value: $value };)*
    };
}
pub(crate) use tuned;
