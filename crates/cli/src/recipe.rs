//! From a case's precision and dimension to the types that stand for them.

use std::error::Error;

use staggerflow_case::{Case, Precision};
use staggerflow_flow::Model;

pub(crate) type Refusal = Box<dyn Error + Send + Sync>;

/// Makes a model for a case.
pub(crate) type Recipe = Box<dyn Fn(&Case) -> Result<AnyModel, Refusal> + Send + Sync>;

/// A closure, or the projection.
pub(crate) trait Method:
    Into<Model<f32, 2>> + Into<Model<f32, 3>> + Into<Model<f64, 2>> + Into<Model<f64, 3>>
{
}

impl<M> Method for M where
    M: Into<Model<f32, 2>> + Into<Model<f32, 3>> + Into<Model<f64, 2>> + Into<Model<f64, 3>>
{
}

#[derive(Debug)]
pub(crate) enum AnyModel {
    Single2D(Model<f32, 2>),
    Single3D(Model<f32, 3>),
    Double2D(Model<f64, 2>),
    Double3D(Model<f64, 3>),
}

impl AnyModel {
    pub(crate) fn new(method: impl Method, case: &Case) -> Self {
        match (case.precision(), case.dimensions()) {
            (Precision::F32, 2) => Self::Single2D(method.into()),
            (Precision::F32, _) => Self::Single3D(method.into()),
            (Precision::F64, 2) => Self::Double2D(method.into()),
            (Precision::F64, _) => Self::Double3D(method.into()),
        }
    }
}
