//! The calling convention between compiled code and Rust.
//!
//! It is that of C, except on x86-64 Windows. The convention there cannot return a value's two words
//! in registers, so compiled code keeps to System V's, as on every other x86-64 system.

/// Gives a function, or a function pointer's type, the calling convention of compiled code.
#[doc(hidden)]
#[macro_export]
macro_rules! jit_abi {
    (@$abi:literal $(#[$meta:meta])* $vis:vis fn $($rest:tt)+) => {
        $(#[$meta])* $vis extern $abi fn $($rest)+
    };
    (@$abi:literal $(#[$meta:meta])* $vis:vis unsafe fn $($rest:tt)+) => {
        $(#[$meta])* $vis unsafe extern $abi fn $($rest)+
    };
    (@$abi:literal $(#[$meta:meta])* $vis:vis type $name:ident = fn $($rest:tt)+) => {
        $(#[$meta])* $vis type $name = extern $abi fn $($rest)+
    };
    (@$abi:literal $(#[$meta:meta])* $vis:vis type $name:ident = unsafe fn $($rest:tt)+) => {
        $(#[$meta])* $vis type $name = unsafe extern $abi fn $($rest)+
    };
    ($($item:tt)+) => {
        #[cfg(all(windows, target_arch = "x86_64"))]
        $crate::jit_abi! { @"sysv64" $($item)+ }
        #[cfg(not(all(windows, target_arch = "x86_64")))]
        $crate::jit_abi! { @"C" $($item)+ }
    };
}
