//! Declares a group of thresholds once: its struct, and the constant that holds their values.

/// A field is an `f32` unless it names another type.
macro_rules! thresholds {
    ($(
        $(#[$doc:meta])*
        $constant:ident: $group:ident {
            $($(#[$reason:meta])* $field:ident $(: $kind:ty)? = $value:expr,)*
        }
    )*) => {$(
        $(#[$doc])*
        pub struct $group {
            $($(#[$reason])* pub $field: thresholds!(@kind $($kind)?),)*
        }

        pub const $constant: $group = $group { $($field: $value,)* };
    )*};
    (@kind) => { f32 };
    (@kind $kind:ty) => { $kind };
}

pub(super) use thresholds;
