//! The fitted constants of the integrator.

pub struct Knob(&'static str, f64, std::sync::OnceLock<f64>);
impl Knob { pub fn get(&self) -> f64 { *self.2.get_or_init(|| std::env::var(self.0).ok().map_or(self.1, |t| t.parse().unwrap())) } }
macro_rules! tuned { ($($(#[$doc:meta])* $name:ident = $value:expr;)*) => { $(pub static $name: Knob = Knob(stringify!($name), $value, std::sync::OnceLock::new());)* }; }

tuned! {
    /// x
    HIDDEN_JUMP = 1e-5;
    HIDDEN_KINK = 0.003;
    OWN_DEVIATION = 1.2;
    AXIS_DEVIATION = 0.7;
    BLOCK_DEVIATION = 2.0;
    SHAPE_DEVIATION = 3.0;
    TOLERATED_LOSS = 0.003;
 ACCELERATION = 1.4;
 HIGHEST_SPEED = 6.0;
 MISFIT = 1.5;
 LEARNING_WORK = 16e6;
    LEARNING_STEPS = 16.0;
    AVOIDED_PER_NODE = 2.0;
    QUIET_SHARE = 0.03;
    DISTRUST = 0.5;
 ROUGHNESS = 50.0;
    ERROR_FACTOR = 1.05;
    FIRST_PILOT = 192.0;
    PILOT_SHARE = 0.0625;
    LONGEST_LEAP = 24.0;
    GAIN_FOR_TRIAL = 2.0;
    GAIN_FOR_SWITCH = 1.5;
    FACE_POWER = 0.4;
    START_VISIBLE = 0.1;
    AIM = 0.97;
 AIM_FALL = 0.12;
 PRIOR_JUMP = 5e-6;
 WIDE_SHARE = 0.5;
 WIDE_FACTOR = 6.0;
 TOL_PILOT = 0.0625;
 POWER_PER_NODE = 0.1;
 COMMON_DEVIATION = 3.0;
 FEAR_OF_POLES = 30.0;
    RESOLVED_VARIANCE = 1e-15;
}
