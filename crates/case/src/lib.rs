//! Case files: a flow, its end time and its outputs, described in TOML.
//!
//! ```
//! use staggerflow_case::Case;
//!
//! let text = r#"
//!     grid = { cells = [48, 32], size = ["2*pi", "2*pi"] }
//!     fluid.reynolds = 100
//!     time.end = 0.5
//!     initial.u = "sin(y)"
//! "#;
//! let case = Case::parse(text, &["pressure.model=EDAC"])?;
//! assert_eq!((case.model(), case.viscosity()), ("edac", 0.01));
//!
//! // Give this a model, and build it.
//! let builder = case.builder::<f64, 2>()?;
//!
//! let error = Case::load("cavity", &["fluid.reynold=400"]).unwrap_err();
//! assert!(error.to_string().contains("did you mean `reynolds`?"));
//! # Ok::<(), staggerflow_case::CaseError>(())
//! ```

// Bytes are decoded (`decode`), parsed into a tree (`syntax`, `tree`) and overridden (`overrides`).
// The `sections` read that tree through `reader`, which leaves defaults and canonical values in it.
// Writing a case (`write`) and comparing two (`difference`) therefore need no second list of keys.

mod build;
mod built_in;
mod case;
mod decode;
mod difference;
mod error;
mod expression;
mod keys;
mod limits;
mod names;
mod overrides;
mod places;
mod reader;
mod sections;
mod shapes;
mod spectrum;
mod stored;
mod syntax;
mod tree;
mod write;

pub use built_in::BuiltIn;
pub use case::{Case, Precision};
pub use difference::Difference;
pub use error::CaseError;
pub use sections::bodies::Reference;
pub use sections::output::{Averaging, Line, Output, Picture, Subject};
pub use sections::steady::SteadySolve;
pub use sections::time::Steady;
