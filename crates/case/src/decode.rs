//! From a file, as any editor may have saved it, to text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::limits;

/// What Windows-1252 has at 0x80 to 0x9F. Elsewhere a byte is its own code point.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}',
    '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

pub(crate) fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot be read: {error}"))?;
    check_size(bytes.len())?;
    decode(&bytes)
}

/// The text without byte-order marks or an end-of-file mark, and with lines ended by `\n`.
pub(crate) fn tidy(text: &str, needs: &str) -> Result<String, String> {
    check_size(text.len())?;
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    if text.contains('\0') {
        return Err("is not a text file in UTF-8, UTF-16 or Windows-1252".into());
    }
    if text.trim_start_matches('\u{feff}').trim().is_empty() {
        return Err(format!("is empty; {needs}"));
    }
    // Files that were joined carry a mark at each seam.
    let text = text.trim_start_matches('\u{feff}').replace("\n\u{feff}", "\n");
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn check_size(bytes: usize) -> Result<(), String> {
    if bytes > limits::FILE_BYTES {
        return Err(format!("is over the limit of {} bytes for such a file", limits::FILE_BYTES));
    }
    Ok(())
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    match bytes {
        // With no mark, the zero byte of the first character, which is ASCII, tells the order.
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => Ok(utf8_or_windows_1252(bytes)),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, rest) = bytes.as_chunks();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<String, _>>()
        .ok()
        .filter(|_| rest.is_empty())
        .ok_or_else(|| "starts as UTF-16 text, but is damaged; save it as UTF-8".into())
}

/// Decides for each stretch of bytes, since a file may have been edited in both encodings.
fn utf8_or_windows_1252(bytes: &[u8]) -> String {
    let legacy = |&byte: &u8| match byte {
        0x80..=0x9F => WINDOWS_1252[usize::from(byte - 0x80)],
        _ => char::from(byte),
    };
    let chunks = bytes.utf8_chunks();
    chunks
        .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(legacy)))
        .collect()
}
