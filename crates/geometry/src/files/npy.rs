//! Scans from NumPy's `.npy` files.

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read};
use std::path::Path;

use staggerflow_table::NpyHeader;

use crate::{GeometryError, Scan};

const MOST_VOXELS: usize = 1 << 31;

impl<const D: usize> Scan<D> {
    /// Reads an array whose indices are x, y and z. Floats of both signs are distances. Any other array may have only two values, of
    /// which the larger is solid, as `True` is.
    ///
    /// # Errors
    /// If the file is no such array, or has over 2^31 voxels.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, GeometryError> {
        let refusal = |error: io::Error| match error.kind() {
            ErrorKind::UnexpectedEof => {
                GeometryError::File("it ends early, so it is no whole .npy file".into())
            }
            _ => GeometryError::File(error.to_string()),
        };
        let mut file = BufReader::new(File::open(path).map_err(refusal)?);
        let header = NpyHeader::read(&mut file).map_err(refusal)?;
        let counts = <[usize; D]>::try_from(&header.shape[..]).map_err(|_| {
            GeometryError::File(format!(
                "its shape is {:?}, and a {D}D case needs an array with {D} indices",
                header.shape
            ))
        })?;
        let mut values = values(&mut file, &header).map_err(refusal)?;
        let (least, most) =
            values.iter().fold((f32::MAX, f32::MIN), |(a, b), &value| (a.min(value), b.max(value)));
        if least >= 0.0 || !header.kind.contains('f') {
            if values.iter().any(|&value| value != least && value != most) {
                let advice = "give voxels of two values, such as `array > threshold`, or float distances that are negative in the solid";
                return Err(GeometryError::File(format!(
                    "it has more than two values, from {least} to {most}; {advice}"
                )));
            }
            let is_solid = |value: f32| value == most && (least < most || value != 0.0);
            values.iter_mut().for_each(|value| *value = if is_solid(*value) { -1.0 } else { 1.0 });
        }
        Self::new(counts, values.into(), header.fortran_order)
    }
}

fn values(file: &mut impl Read, header: &NpyHeader) -> io::Result<Vec<f32>> {
    macro_rules! of {
        ($type:ty) => {
            (size_of::<$type>(), |bytes| {
                <$type>::from_le_bytes(std::array::from_fn(|k| bytes[k])) as f32
            })
        };
    }
    let (width, number): (usize, fn(&[u8]) -> f32) = match header
        .kind
        .trim_start_matches(['<', '>', '|'])
    {
        "b1" | "u1" => of!(u8),
        "u2" => of!(u16),
        "u4" => of!(u32),
        "u8" => of!(u64),
        "i1" => of!(i8),
        "i2" => of!(i16),
        "i4" => of!(i32),
        "i8" => of!(i64),
        "f4" => (4, |bytes| f32::from_le_bytes(std::array::from_fn(|k| bytes[k]))),
        "f8" => of!(f64),
        _ => {
            let advice =
                "booleans, integers, float32 and float64 are read, so convert it with .astype";
            return Err(io::Error::other(format!("its type is '{:.20}'; {advice}", header.kind)));
        }
    };
    let count = header.shape.iter().copied().fold(1, usize::saturating_mul);
    if count > MOST_VOXELS {
        return Err(io::Error::other(format!(
            "its shape {:?} has over the limit of {MOST_VOXELS} voxels",
            header.shape
        )));
    }
    let (mut values, bytes) = (Vec::new(), &mut [0; 8][..width]);
    for _ in 0..count {
        file.read_exact(bytes)?;
        if header.kind.starts_with('>') {
            bytes.reverse();
        }
        values.push(number(bytes));
    }
    match (file.read(&mut [0])?, values.iter().all(|value| value.is_finite())) {
        (0, true) => Ok(values),
        (0, false) => Err(io::Error::other("it has a value that is not finite")),
        _ => Err(io::Error::other("it holds more values than its shape says")),
    }
}
