use crate::TableError;

/// The [tidy](tidy) text of a file in UTF-8, or in UTF-16 with a byte-order mark. What is neither
/// becomes U+FFFD, which does no harm in a comment or a title.
///
/// # Errors
/// If it is no text.
pub fn decode(bytes: &[u8]) -> Result<String, TableError> {
    tidy(&encoding_rs::UTF_8.decode(bytes).0)
}

/// The text without byte-order marks or an end-of-file mark, and with lines ended by `\n`.
///
/// # Errors
/// If it has a zero byte before its end.
pub fn tidy(text: &str) -> Result<String, TableError> {
    let text = text.trim_end_matches(['\0', '\u{1a}']).trim_start_matches('\u{feff}');
    if text.contains('\0') {
        return Err(TableError::NotText);
    }
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    // Files that were joined carry a mark at each seam.
    Ok(text.replace("\n\u{feff}", "\n"))
}
