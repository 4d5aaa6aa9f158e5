//! The most that a case may ask for. `docs/case-files.md` states each of these.

pub(crate) const FILE_BYTES: usize = 1 << 20;
pub(crate) const EXPRESSION_CHARACTERS: usize = 20_000;
pub(crate) const EXPRESSION_NESTING: usize = 64;
pub(crate) const NAME_BYTES: usize = 64;
pub(crate) const AXIS_CELLS: usize = 1 << 20;
pub(crate) const CELLS: f64 = 1e12;
pub(crate) const STEPS: f64 = 1e12;
/// The part of `time.end` that a run lasts. In less, its times could not be told apart.
pub(crate) const LEAST_SPAN: f64 = 1e-5;
/// History rows, samples of an average, and checks for a steady state.
pub(crate) const SAMPLES: f64 = 1e6;
/// Field files, and checkpoints.
pub(crate) const FILES: f64 = 1e5;
pub(crate) const FRAMES: f64 = 1e4;
pub(crate) const ITERATIONS: usize = 100_000;
pub(crate) const PROBES: usize = 1000;
pub(crate) const LINES: usize = 100;
pub(crate) const LINE_POINTS: usize = 100_000;
pub(crate) const BODIES: usize = 4000;
pub(crate) const COPIES: usize = 100_000;
pub(crate) const PLACES_BYTES: usize = 32 << 20;
pub(crate) const SCALARS: usize = 16;
pub(crate) const PARAMETERS: usize = 100;
pub(crate) const SEED: usize = u32::MAX as usize;
pub(crate) const SPECTRUM_POINTS: usize = 10_000;
