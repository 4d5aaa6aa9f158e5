use std::fs;

use staggerflow_case::{Case, CaseError};

use crate::{MINIMAL, assert_says, scratch};

fn load(name: &str, bytes: &[u8]) -> Result<Case, CaseError> {
    fs::write(scratch(name), bytes).unwrap();
    Case::load(scratch(name), &[])
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_encoding_gives_the_clean_case() {
    let clean = format!("{MINIMAL}[scalars.'é€']\ndiffusivity = 1\n");
    let marked = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let files = [
        marked.clone().into_bytes(),
        format!("\u{feff}{marked}\u{1a}").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        [clean.as_bytes(), b"# 20 \xb0C\n"].concat(),
    ];
    let expected = Case::parse(&clean, &[]).unwrap().to_toml();
    for file in files {
        assert_eq!(load("encoded.toml", &file).unwrap().to_toml(), expected);
    }
}

#[test]
fn what_is_not_a_case_file_is_named() {
    let unmarked = &utf16(MINIMAL, u16::to_le_bytes);
    let legacy = [MINIMAL.as_bytes(), b"[scalars.'\xe9']\ndiffusivity = 1\n"].concat();
    let wrong_key =
        utf16(&format!("\u{feff}{MINIMAL}ned = 1").replace('\n', "\r\n"), u16::to_le_bytes);
    let files: [(&[u8], &str); 6] = [
        (b"", "bad.toml: is empty"),
        (b"PK\x03\x04\0\0\x08", "not a text file"),
        (unmarked, "byte-order mark"),
        (&legacy, "bad.toml:7: has a character that is not UTF-8"),
        (&vec![b'#'; (1 << 20) + 1], "limit of 1048576 bytes"),
        (&wrong_key, "bad.toml:7: time.ned: unknown key; did you mean `end`?"),
    ];
    for (bytes, cause) in files {
        assert_says(load("bad.toml", bytes), &[cause]);
    }
    assert_says(Case::load("cavty", &[]), &["no such file", "did you mean `cavity`?"]);
    assert_says(Case::load(env!("CARGO_TARGET_TMPDIR"), &[]), &["is a folder"]);
}

#[test]
fn an_initial_file_is_found_from_where_it_was_named() {
    let case =
        load("start.toml", format!("{MINIMAL}[initial]\nfile = 'case-a.npz'").as_bytes()).unwrap();
    assert_eq!((case.name(), case.initial_file()), ("case-start", Some(&*scratch("a.npz"))));
    assert_eq!(Case::parse(&case.to_toml(), &[]).unwrap().initial_file(), case.initial_file());

    let case = Case::load(scratch("start.toml"), &["initial.file=b.npz"]).unwrap();
    assert_eq!(case.initial_file().unwrap(), std::env::current_dir().unwrap().join("b.npz"));
}
