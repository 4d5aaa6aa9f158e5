//! Floating-point numbers as bytes.

use std::io::{self, Read};

use staggerflow_mesh::Real;

const CHUNK: usize = 1 << 13;

/// The width of numbers in a file. They pass through `f64`, which holds every `f32` exactly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Float {
    Single,
    Double,
}

impl Float {
    pub(crate) fn of<T: Real>() -> Self {
        if size_of::<T>() == 4 { Self::Single } else { Self::Double }
    }

    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Single => f32::NAME,
            Self::Double => f64::NAME,
        }
    }

    /// Whether the value is finite at this width.
    pub(crate) fn holds(self, value: f64) -> bool {
        match self {
            Self::Single => (value as f32).is_finite(),
            Self::Double => value.is_finite(),
        }
    }

    /// Hands over the values as little-endian bytes, a piece at a time.
    pub(crate) fn encode(self, values: &[f64], mut sink: impl FnMut(&[u8])) {
        for chunk in values.chunks(CHUNK) {
            let bytes: Vec<u8> = match self {
                Self::Single => chunk.iter().flat_map(|&v| (v as f32).to_le_bytes()).collect(),
                Self::Double => chunk.iter().flat_map(|v| v.to_le_bytes()).collect(),
            };
            sink(&bytes);
        }
    }

    /// The next `count` values of a reader. Nothing should be read after an error.
    pub(crate) fn decode(
        self,
        mut reader: impl Read,
        count: usize,
        big_endian: bool,
    ) -> impl Iterator<Item = io::Result<Vec<f64>>> {
        (0..count).step_by(CHUNK).map(move |start| {
            let mut bytes = vec![0; CHUNK.min(count - start) * self.bytes()];
            reader.read_exact(&mut bytes)?;
            if big_endian {
                bytes.chunks_mut(self.bytes()).for_each(<[u8]>::reverse);
            }
            Ok(match self {
                Self::Single => {
                    bytes.as_chunks().0.iter().map(|&b| f32::from_le_bytes(b).into()).collect()
                }
                Self::Double => {
                    bytes.as_chunks().0.iter().map(|&b| f64::from_le_bytes(b)).collect()
                }
            })
        })
    }
}
