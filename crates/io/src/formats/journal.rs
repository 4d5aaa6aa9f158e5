//! Files that grow during a run, and are wound back when it resumes from a checkpoint.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::sync;

/// How far a journal had got. Checkpoints hold these.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Mark {
    pub bytes: u64,
    pub crc32: u32,
}

impl Mark {
    pub(crate) fn advance(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.crc32);
        hasher.update(bytes);
        *self = Self { bytes: self.bytes + bytes.len() as u64, crc32: hasher.finalize() };
    }

    /// The mark of all that a reader gives.
    pub(crate) fn of(reader: impl Read) -> io::Result<Self> {
        let (mut reader, mut mark) = (BufReader::with_capacity(1 << 18, reader), Self::default());
        while let bytes @ [_, ..] = reader.fill_buf()? {
            mark.advance(bytes);
            let length = bytes.len();
            reader.consume(length);
        }
        Ok(mark)
    }

    pub(crate) fn of_file(path: &Path) -> io::Result<Self> {
        File::open(path).and_then(Self::of)
    }
}

impl fmt::Display for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a file of {} bytes with the CRC-32 {:08x}", self.bytes, self.crc32)
    }
}

/// A header, entries and a footer. The file is valid after each entry, so it can be watched.
#[derive(Debug)]
pub(crate) struct Journal {
    /// It is opened again when it is needed.
    file: Option<File>,
    path: PathBuf,
    mark: Mark,
    footer: &'static [u8],
}

impl Journal {
    pub(crate) fn create(path: &Path, footer: &'static [u8]) -> io::Result<Self> {
        Ok(Self {
            file: Some(File::create_new(path)?),
            path: path.into(),
            mark: Mark::default(),
            footer,
        })
    }

    /// Cuts a file back to a mark, unless it is missing or does not begin as it did then.
    pub(crate) fn rewind(
        path: &Path,
        mark: Mark,
        footer: &'static [u8],
    ) -> io::Result<Option<Self>> {
        let file = match File::options().read(true).write(true).open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        if Mark::of((&file).take(mark.bytes))? != mark {
            return Ok(None);
        }
        let mut journal = Self { file: Some(file), path: path.into(), mark, footer };
        journal.cut()?;
        Ok(Some(journal))
    }

    /// Adds an entry, after the header if it is the first.
    pub(crate) fn append(&mut self, header: &[u8], entry: &[u8]) -> io::Result<()> {
        let header = if self.mark.bytes == 0 { header } else { &[] };
        let bytes = [header, entry, self.footer].concat();
        if let Err(error) = self.write_at_mark(&bytes) {
            // Half an entry would spoil the file for its readers.
            let _ = self.cut();
            return Err(error);
        }
        self.mark.advance(&bytes[..header.len() + entry.len()]);
        Ok(())
    }

    /// Puts the entries on the disk, and tells how far they reach.
    pub(crate) fn sync(&self) -> io::Result<Mark> {
        match &self.file {
            Some(file) => sync(file)?,
            None => sync(&File::options().write(true).open(&self.path)?)?,
        };
        Ok(self.mark)
    }

    /// Gives its file back to the system, which lets a process have only so many.
    pub(crate) fn close(&mut self) {
        self.file = None;
    }

    fn file(&mut self) -> io::Result<&mut File> {
        let file =
            self.file.take().map_or_else(|| File::options().write(true).open(&self.path), Ok)?;
        Ok(self.file.insert(file))
    }

    fn cut(&mut self) -> io::Result<()> {
        let length = self.mark.bytes;
        self.file()?.set_len(length)?;
        self.write_at_mark(self.footer)
    }

    fn write_at_mark(&mut self, bytes: &[u8]) -> io::Result<()> {
        let start = SeekFrom::Start(self.mark.bytes);
        self.file()?.seek(start)?;
        self.file()?.write_all(bytes)
    }
}
