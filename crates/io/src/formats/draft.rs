//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub(crate) const DRAFT_SUFFIX: &str = ".partial";

/// A file that is written under another name, and takes its place when it is committed.
///
/// Writing never fails: the first error is kept for [`commit`](Self::commit), and what follows is
/// discarded. So a rank whose disk is full still takes its part in a gather, and nobody hangs.
#[derive(Debug)]
pub(crate) struct Draft {
    /// The temporary path and the final one.
    paths: Option<(PathBuf, PathBuf)>,
    file: io::Result<Option<BufWriter<File>>>,
    position: u64,
    length: u64,
}

impl Draft {
    pub(crate) fn new(path: &Path) -> Self {
        let mut temporary = path.as_os_str().to_owned();
        temporary.push(DRAFT_SUFFIX);
        let temporary = PathBuf::from(temporary);
        // A new file, so that nothing is written through a link that was left in its place.
        let file = remove_if_present(&temporary).and_then(|()| File::create_new(&temporary));
        let file = file.map(|file| Some(BufWriter::with_capacity(1 << 18, file)));
        Self { paths: Some((temporary, path.into())), file, position: 0, length: 0 }
    }

    /// A draft that goes nowhere, for the ranks that write no files.
    pub(crate) fn discarded() -> Self {
        Self { paths: None, file: Ok(None), position: 0, length: 0 }
    }

    pub(crate) fn put(&mut self, bytes: &[u8]) {
        self.attempt(|file| file.write_all(bytes));
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
    }

    /// Makes the commit fail with this error, unless there was an earlier one.
    pub(crate) fn fail(&mut self, error: io::Error) {
        self.attempt(|_| Err(error));
    }

    /// Tells whether all went well so far, and leaves nothing behind.
    pub(crate) fn abandon(mut self) -> io::Result<()> {
        std::mem::replace(&mut self.file, Ok(None)).map(drop)
    }

    /// Puts the content on the disk, and then gives it its name.
    pub(crate) fn commit(self) -> io::Result<()> {
        self.commit_after(|| Ok(()))
    }

    /// Commits the file, with something done once the content is safe and before it is named.
    pub(crate) fn commit_after(mut self, step: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        let file = std::mem::replace(&mut self.file, Ok(None))?;
        let (Some(file), Some((temporary, path))) = (file, &self.paths) else { return Ok(()) };
        sync(&file.into_inner()?)?;
        step()?;
        fs::rename(temporary, path)?;
        // This makes the new name outlast a power cut, on the systems that can open a folder.
        if let Some(Ok(folder)) = path.parent().map(File::open) {
            let _ = folder.sync_all();
        }
        Ok(())
    }

    fn attempt(&mut self, action: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) {
        if let Ok(Some(file)) = &mut self.file
            && let Err(error) = action(file)
        {
            self.file = Err(error);
        }
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Draft {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.length.saturating_add_signed(offset),
        };
        self.attempt(|file| file.seek(SeekFrom::Start(position)).map(drop));
        self.position = position;
        Ok(position)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.file = Ok(None);
        if let Some((temporary, _)) = &self.paths {
            let _ = fs::remove_file(temporary);
        }
    }
}

/// Puts a file on the disk, and tells whether its file system can do that at all.
pub(crate) fn sync(file: &File) -> io::Result<bool> {
    // macOS tells ENOTSUP from EOPNOTSUPP, and has ENOTTY where it cannot flush a drive.
    #[cfg(unix)]
    const CANNOT: &[i32] =
        &[libc::EINVAL, libc::ENOSYS, libc::ENOTSUP, libc::ENOTTY, libc::EOPNOTSUPP];
    // ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
    #[cfg(not(unix))]
    const CANNOT: &[i32] = &[1, 50];
    match file.sync_all() {
        Err(error) if error.raw_os_error().is_some_and(|code| CANNOT.contains(&code)) => Ok(false),
        outcome => outcome.map(|()| true),
    }
}

pub(crate) fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::InvalidFilename
            ) =>
        {
            Ok(())
        }
        outcome => outcome,
    }
}
