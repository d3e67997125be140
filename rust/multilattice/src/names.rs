//! Enumerations that are spelled the same in Rust, Python, files and the command line.

/// Gives a fieldless enum `name`, `Display` and `FromStr` from one table of spellings.
macro_rules! named {
    ($type:ident, $what:literal, { $($variant:ident => $name:literal),+ $(,)? }) => {
        impl $type {
            /// The spelling that [`str::parse`] accepts.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::Error::InvalidArgument(format!(
                        "unknown {} {name:?}; choose one of {:?}", $what, [$($name),+]
                    ))),
                }
            }
        }
    };
}
pub(crate) use named;
