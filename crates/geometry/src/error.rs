/// Why a shape could not be made.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum GeometryError {
    /// A size or a coordinate is out of its range.
    #[error("{name} must be {requirement}")]
    #[non_exhaustive]
    Invalid { name: &'static str, requirement: &'static str },
    /// A surface has no facet with any extent.
    #[error("it holds no surface: a shape needs triangles, or in 2D three points or more")]
    Empty,
    /// A surface has more than ten million facets.
    #[error("it has {facets} facets, over the limit of {limit}: export it more coarsely")]
    #[non_exhaustive]
    TooManyFacets { facets: usize, limit: usize },
    /// So many of the straight lines that enter a surface do not leave it.
    #[error(
        "the surface is not closed, so it has no inside: {percent:.0}% of the lines through it \
         meet a hole; close the holes, or give a sheet a thickness"
    )]
    #[non_exhaustive]
    Open { percent: f64 },
    /// An outline is no simple loop.
    #[error(
        "the outline crosses itself at ({:.4}, {:.4}): list its points in their order around it, \
         and part its elements by blank lines",
        point[0],
        point[1]
    )]
    #[non_exhaustive]
    CrossesItself { point: [f64; 2] },
    /// A file cannot be read, or is not what it should be.
    #[error("{0}")]
    File(String),
}

pub(crate) fn require(
    holds: bool,
    name: &'static str,
    requirement: &'static str,
) -> Result<(), GeometryError> {
    if holds { Ok(()) } else { Err(GeometryError::Invalid { name, requirement }) }
}
