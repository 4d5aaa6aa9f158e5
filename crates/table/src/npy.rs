//! The header of NumPy's `.npy` format.

use std::io::{self, Read};

const LONGEST_HEADER: u64 = 1 << 16;

/// What a `.npy` array says of itself. Its values follow.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct NpyHeader {
    /// NumPy's name of the values' type, such as `<f8`.
    pub kind: String,
    /// The length along each axis.
    pub shape: Vec<usize>,
    /// Whether the first index changes fastest, and not the last.
    pub fortran_order: bool,
}

impl NpyHeader {
    /// The bytes that it starts with.
    pub const MAGIC: &[u8] = b"\x93NUMPY";

    /// Reads up to the first value.
    ///
    /// # Errors
    /// If it cannot be read, or is not the header of an array of numbers.
    pub fn read(data: &mut dyn Read) -> io::Result<Self> {
        let unreadable = || io::Error::other("its header is not that of a NumPy array of numbers");
        let (mut preamble, mut length, mut header) = ([0; 8], [0; 8], String::new());
        data.read_exact(&mut preamble)?;
        match preamble.strip_prefix(Self::MAGIC) {
            Some([1, _]) => data.read_exact(&mut length[..2])?,
            Some([2 | 3, _]) => data.read_exact(&mut length[..4])?,
            _ => return Err(unreadable()),
        }
        data.take(u64::from_le_bytes(length).min(LONGEST_HEADER)).read_to_string(&mut header)?;
        let header = header.replace('"', "'").replace(' ', "");
        let between = |start: &str, end: char| {
            let after = header.split_once(start).and_then(|(_, after)| after.split(end).next());
            after.ok_or_else(unreadable)
        };
        let lengths = between("'shape':(", ')')?.split_terminator(',').map(str::parse);
        Ok(Self {
            kind: between("'descr':'", '\'')?.into(),
            shape: lengths.collect::<Result<_, _>>().map_err(|_| unreadable())?,
            fortran_order: between("'fortran_order':", ',')?.starts_with("True"),
        })
    }
}
