macro_rules! t {
    ($name:literal, $default:expr) => {{
        static VALUE: std::sync::OnceLock<f64> = std::sync::OnceLock::new();
        *VALUE.get_or_init(|| std::env::var(concat!("T_", $name)).ok().and_then(|text| text.parse().ok()).unwrap_or($default))
    }};
}
pub(super) use t;
