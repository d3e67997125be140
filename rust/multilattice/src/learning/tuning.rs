macro_rules! t {
    ($name:literal, $default:expr) => {{
        static VALUE: std::sync::OnceLock<f64> = std::sync::OnceLock::new();
        *VALUE.get_or_init(|| std::env::var(concat!("T_", $name)).ok().and_then(|text| text.parse().ok()).unwrap_or($default))
    }};
}
pub(super) use t;
pub const MEMORY: f64 = 0.6;
pub const RATIOS: (f64, f64) = (0.5, 10.0);
pub const ALIAS_OPTIMISM: f64 = 0.05;
pub const DENSE_OPTIMISM: [f64; 3] = [0.28, 0.15, 0.5];
