//! From a file of limited size to text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::limits;

pub(crate) fn read(path: &Path) -> Result<String, String> {
    read_up_to(path, limits::FILE_BYTES)
}

pub(crate) fn read_up_to(path: &Path, limit: usize) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot be read: {error}"))?;
    check_size(bytes.len(), limit)?;
    staggerflow_table::decode(&bytes).map_err(|error| error.to_string())
}

/// The text with plain line ends, unless there is none. `needs` says what it should hold.
pub(crate) fn tidy(text: &str, needs: &str) -> Result<String, String> {
    check_size(text.len(), limits::FILE_BYTES)?;
    tidy_any(text, needs)
}

/// That for text of any length.
pub(crate) fn tidy_any(text: &str, needs: &str) -> Result<String, String> {
    let text = staggerflow_table::tidy(text).map_err(|error| error.to_string())?;
    if text.trim().is_empty() { Err(format!("is empty; {needs}")) } else { Ok(text) }
}

fn check_size(bytes: usize, limit: usize) -> Result<(), String> {
    if bytes > limit {
        return Err(format!("is over the limit of {limit} bytes for such a file"));
    }
    Ok(())
}
