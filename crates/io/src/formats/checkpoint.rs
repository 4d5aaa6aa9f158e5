//! The envelope of a checkpoint. All numbers are little-endian.
//!
//! | bytes | content |
//! |---|---|
//! | 8 | `STAGFLOW` |
//! | 4 | the format's version |
//! | 8 | the length of the header |
//! | that many | the header, in JSON |
//! | any number | the arrays |
//! | 4 | the CRC-32 of all that comes before |
//!
//! Later versions keep the first twelve bytes and the last four as they are.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Draft, Float, Mark};

const MAGIC: &[u8; 8] = b"STAGFLOW";
const VERSION: u32 = 3;
const PREAMBLE: u64 = 20;
const CHECKSUM: u64 = 4;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Unusable {
    #[error("is damaged: {0}")]
    Damaged(String),
    #[error(
        "has format version {0}, and this staggerflow reads only up to version {VERSION}; resume \
         with a newer staggerflow"
    )]
    Newer(u32),
    #[error("cannot be read: {0}")]
    Unreadable(#[from] io::Error),
}

pub(crate) struct Writer<'a> {
    file: &'a mut Draft,
    written: Mark,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(file: &'a mut Draft, header: &impl Serialize) -> Self {
        let header = serde_json::to_vec(header).unwrap_or_else(|error| {
            file.fail(error.into());
            Vec::new()
        });
        let mut writer = Self { file, written: Mark::default() };
        let length = (header.len() as u64).to_le_bytes();
        writer.put_bytes(&[&MAGIC[..], &VERSION.to_le_bytes(), &length, &header].concat());
        writer
    }

    pub(crate) fn put(&mut self, values: &[f64], float: Float) {
        float.encode(values, |bytes| self.put_bytes(bytes));
    }

    pub(crate) fn finish(self) {
        self.file.put(&self.written.crc32.to_le_bytes());
    }

    fn put_bytes(&mut self, bytes: &[u8]) {
        self.written.advance(bytes);
        self.file.put(bytes);
    }
}

/// The arrays of a checkpoint whose checksum is right.
#[derive(Debug)]
pub(crate) struct Reader {
    rest: io::Take<BufReader<File>>,
    /// Of all but the checksum.
    pub mark: Mark,
    pub version: u32,
}

impl Reader {
    /// Verifies the whole file, and reads its header.
    pub(crate) fn open<H: DeserializeOwned>(path: &Path) -> Result<(H, Self), Unusable> {
        let damaged = |reason: &str| Err(Unusable::Damaged(reason.into()));
        let mut file = File::open(path)?;
        let length = file.metadata()?.len();
        if length < PREAMBLE + CHECKSUM {
            return damaged("it is cut short");
        }
        if next::<8>(&mut file)? != *MAGIC {
            return damaged("it does not begin as a checkpoint does");
        }
        let version = u32::from_le_bytes(next(&mut file)?);
        file.rewind()?;
        let content = Mark::of((&file).take(length - CHECKSUM))?;
        let is_intact = content.crc32 == u32::from_le_bytes(next(&mut file)?);
        match (version > VERSION, is_intact) {
            (true, true) => return Err(Unusable::Newer(version)),
            (true, false) => {
                return damaged(&format!(
                    "its checksum is wrong, and its format version, {version}, is newer than this staggerflow's"
                ));
            }
            (false, false) => return damaged("its checksum does not match its content"),
            (false, true) => {}
        }

        file.rewind()?;
        let mut rest = BufReader::new(file).take(length - CHECKSUM);
        next::<12>(&mut rest)?;
        let header_length = u64::from_le_bytes(next(&mut rest)?);
        match serde_json::from_reader(rest.by_ref().take(header_length)) {
            Ok(header) => Ok((header, Self { rest, mark: content, version })),
            Err(error) => damaged(&format!("its header is invalid: {error}")),
        }
    }

    /// The next `count` values, a piece at a time.
    pub(crate) fn values(
        &mut self,
        count: usize,
        float: Float,
    ) -> impl Iterator<Item = io::Result<Vec<f64>>> {
        float.decode(&mut self.rest, count, false)
    }
}

fn next<const N: usize>(reader: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes).map(|()| bytes)
}
