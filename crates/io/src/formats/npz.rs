//! NumPy's `.npz` archives of `.npy` arrays, streamed in both directions.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use staggerflow_table::NpyHeader;
use zip::result::ZipError;
use zip::write::FullFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::{Draft, Float};

/// NumPy takes `u.npy` for the entry of that name before the array of that name. So beside an array `u.npy`, the
/// entry of `u` has no extension, and has this comment.
const BARE: &str = "the array has exactly this name";

/// A shape as Python prints it.
pub(crate) fn shape_text(shape: &[usize]) -> String {
    let lengths: Vec<String> = shape.iter().map(usize::to_string).collect();
    format!("({}{})", lengths.join(", "), if shape.len() == 1 { "," } else { "" })
}

/// Like its [`Draft`], it keeps any error until the end.
pub(crate) struct Writer<'a> {
    archive: ZipWriter<&'a mut Draft>,
    given_names: &'a [String],
    float: Float,
    outcome: io::Result<()>,
}

impl Writer<'_> {
    /// Fills a draft with the arrays that `content` adds. Only those of `given_names` may end in `.npy`.
    pub(crate) fn fill<E>(
        file: &mut Draft,
        given_names: &[String],
        content: impl FnOnce(&mut Writer<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let archive = ZipWriter::new(&mut *file);
        let mut writer = Writer { archive, given_names, float: Float::Double, outcome: Ok(()) };
        content(&mut writer)?;
        let Writer { archive, outcome, .. } = { writer };
        let finished = archive.finish().map(drop).map_err(io::Error::from);
        outcome.and(finished).unwrap_or_else(|error| file.fail(error));
        Ok(())
    }

    /// Starts an array, whose values are then [`put`](Self::put) with the first index fastest.
    pub(crate) fn start(&mut self, name: &str, shape: &[usize], float: Float) {
        let order = if shape.len() > 1 { "True" } else { "False" };
        let (width, lengths) = (float.bytes(), shape_text(shape));
        let header =
            format!("{{'descr': '<f{width}', 'fortran_order': {order}, 'shape': {lengths}, }}");
        // The values start on a multiple of 64 bytes, after 10 of preamble and a line end.
        let padded = (header.len() + 11).next_multiple_of(64) - 11;
        let header = format!("{header:padded$}\n");

        let is_large = shape.iter().product::<usize>() * width >= 1 << 31;
        let options = FullFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .large_file(is_large);
        let started = match format!("{name}.npy") {
            entry if self.given_names.contains(&entry) => {
                self.archive.start_file(name, options.with_file_comment(BARE))
            }
            entry => self.archive.start_file(entry, options),
        };
        if let Err(error) = started {
            self.outcome = Err(error.into());
        }
        self.float = float;
        let length = (header.len() as u16).to_le_bytes();
        self.put_bytes(&[NpyHeader::MAGIC, &[1, 0], &length, header.as_bytes()].concat());
    }

    pub(crate) fn put(&mut self, values: &[f64]) {
        self.float.encode(values, |bytes| self.put_bytes(bytes));
    }

    /// Adds a small array in double precision.
    pub(crate) fn array(&mut self, name: &str, shape: &[usize], values: &[f64]) {
        self.start(name, shape, Float::Double);
        self.put(values);
    }

    fn put_bytes(&mut self, bytes: &[u8]) {
        if self.outcome.is_ok() {
            self.outcome = self.archive.write_all(bytes);
        }
    }
}

pub(crate) struct Reader(ZipArchive<BufReader<File>>);

/// An array whose header has been read.
pub(crate) struct Array<'a> {
    pub shape: Vec<usize>,
    /// Whether the first index changes fastest, and not the last.
    pub fortran_order: bool,
    float: Float,
    big_endian: bool,
    data: Box<dyn Read + 'a>,
}

impl Reader {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        match ZipArchive::new(BufReader::new(File::open(path)?)) {
            Ok(archive) => Ok(Self(archive)),
            Err(ZipError::Io(error)) => Err(error),
            Err(_) => {
                Err(io::Error::other("it is not a whole .npz archive, as numpy.savez writes"))
            }
        }
    }

    pub(crate) fn array(&mut self, name: &str) -> io::Result<Option<Array<'_>>> {
        for (entry, is_bare) in [(name.into(), true), (format!("{name}.npy"), false)] {
            let Some(index) = self.0.index_for_name(&entry) else { continue };
            if (self.0.by_index_raw(index)?.comment() == BARE) == is_bare {
                return Array::new(Box::new(self.0.by_index(index)?)).map(Some);
            }
        }
        Ok(None)
    }
}

impl<'a> Array<'a> {
    fn new(mut data: Box<dyn Read + 'a>) -> io::Result<Self> {
        let NpyHeader { kind, shape, fortran_order, .. } = NpyHeader::read(&mut data)?;
        let float = match kind.as_str() {
            "<f4" | ">f4" => Float::Single,
            "<f8" | ">f8" => Float::Double,
            _ => {
                let advice = "only float32 and float64 are read, so convert it with .astype(float)";
                return Err(io::Error::other(format!("its type is '{kind}'; {advice}")));
            }
        };
        Ok(Self { shape, fortran_order, float, big_endian: kind.starts_with('>'), data })
    }

    /// Hands over the values in the order in which they are stored. Check the shape first.
    pub(crate) fn read(mut self, mut sink: impl FnMut(&[f64]) -> io::Result<()>) -> io::Result<()> {
        // A shape that overflows runs into the end of the data.
        let count = self.shape.iter().copied().fold(1, usize::saturating_mul);
        self.float.decode(&mut self.data, count, self.big_endian).try_for_each(|v| sink(&v?))?;
        // The archive verifies an entry's checksum on reaching its end.
        match self.data.read(&mut [0])? {
            0 => Ok(()),
            _ => Err(io::Error::other("it holds more values than its shape says")),
        }
    }
}
