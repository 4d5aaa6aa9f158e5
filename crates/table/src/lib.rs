//! Text and tables of numbers, read as editors, spreadsheets and scripts save them.
//!
//! ```
//! use staggerflow_table::{Table, decode, numbers};
//!
//! let text = decode(b"\xef\xbb\xbfk;E\r\n0,5;1.230,5\r\n")?;
//! let table = Table::parse(&text);
//! let row = table.rows().last().unwrap();
//! assert_eq!(numbers(row.fields().map(|field| (row.line(), field)))?, [0.5, 1230.5]);
//! # Ok::<(), staggerflow_table::TableError>(())
//! ```

mod names;
mod npy;
mod numbers;
mod table;
mod text;

pub use names::Names;
pub use npy::NpyHeader;
pub use numbers::{is_number, looks_numeric, numbers};
pub use table::{Row, Table, is_error_cell};
pub use text::{decode, tidy};

/// Why a text or a table cannot be read. Fields are quoted in part only.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum TableError {
    /// It has zero bytes.
    #[error("is not a text file in UTF-8, or in UTF-16 with a byte-order mark; save it as UTF-8")]
    NotText,
    /// A field is no number.
    #[error("line {line}: `{field:.60}` is not a number")]
    NotANumber { line: usize, field: String },
    /// Some numbers have a decimal point, and others a comma.
    #[error("line {line}: `{field:.60}` has another decimal mark than the lines before")]
    MixedMarks { line: usize, field: String },
    /// No number shows what a comma stands for.
    #[error(
        "line {line}: the comma in `{field:.60}` could mark decimals or thousands; write a point"
    )]
    DoubtfulComma { line: usize, field: String },
    /// The names cannot be matched to the columns.
    #[error(
        "line {line} has {fields} fields under {names} names; name every column, and mind that a \
         decimal comma splits a number in two"
    )]
    UnnamedColumns { line: usize, fields: usize, names: usize },
}
