//! The `staggerflow` command, as a library to which you can add pressure closures.
//!
//! This program is the whole command with one more model, so it runs any case file with
//! `--set pressure.model=leaky`, and with all outputs:
//!
//! ```no_run
//! use staggerflow_closures::{Cell, Closure, Limits, Medium};
//!
//! /// Artificial compressibility, with a pressure that leaks away at a given rate.
//! struct Leaky(f64);
//!
//! impl Closure for Leaky {
//!     #[inline(always)]
//!     fn rate<C: Cell>(&self, cell: &C) -> C::Value {
//!         cell.compression() - cell.variable() * self.0
//!     }
//!
//!     fn limits(&self, medium: &Medium) -> Limits {
//!         Limits::acoustic(medium.sound_speed()).decay(self.0)
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     staggerflow_cli::Command::new()
//!         .closure("leaky", |case| Ok(Leaky(case.parameter("leak").unwrap_or(1.0))))
//!         .main()
//! }
//! ```

mod arguments;
mod bench;
mod built_in;
mod command;
mod console;
mod devices;
mod failure;
mod heap;
mod job;
mod launch;
mod progress;
mod recipe;
mod signals;

pub use command::Command;
