//! The manual's listings are the example files.
//!
//! A fenced block after a line `<!-- include: examples/NAME.rs -->` must equal that file.
//! `UPDATE_DOCS=1 cargo test -p staggerflow-examples --test manual` rewrites those that do not.

use std::path::{Path, PathBuf};
use std::{env, fs};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

fn pages() -> Vec<PathBuf> {
    [vec![root().join("README.md")], files("docs", "md")].concat()
}

fn read(path: &Path) -> Result<String, String> {
    let text = fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?;
    Ok(text.replace("\r\n", "\n"))
}

/// The page, with each marked block replaced by its source.
fn refreshed(
    page: &str,
    source: impl Fn(&str) -> Result<String, String>,
) -> Result<String, String> {
    let (mut lines, mut result) = (page.split_inclusive('\n'), String::new());
    while let Some(line) = lines.next() {
        result += line;
        let Some(rest) = line.strip_prefix("<!-- include:") else { continue };
        let name = rest.trim_end().trim_end_matches("-->").trim();
        let opening = lines.find(|line| !line.trim().is_empty()).filter(|l| l.starts_with("```"));
        let closing = lines.find(|line| line.trim_end() == "```");
        let (opening, closing) =
            opening.zip(closing).ok_or(format!("no fenced block for {name}"))?;
        result.extend([opening, &source(name)?, closing]);
    }
    Ok(result)
}

#[test]
fn every_listing_equals_its_file() {
    let mut stale = Vec::new();
    for path in pages() {
        let page = read(&path).unwrap();
        let fresh = refreshed(&page, |name| read(&root().join(name)))
            .unwrap_or_else(|problem| panic!("{}: {problem}", path.display()));
        if fresh != page && env::var_os("UPDATE_DOCS").is_some() {
            fs::write(&path, fresh).unwrap();
        } else if fresh != page {
            stale.push(path);
        }
    }
    assert!(stale.is_empty(), "listings are stale in {stale:?}: run this with UPDATE_DOCS=1");
}

#[test]
fn every_example_is_in_the_manual() {
    let manual: String = pages().iter().map(|path| read(path).unwrap()).collect();
    for path in files("examples", "rs") {
        let name = path.file_stem().unwrap().display();
        let mentions = [format!("include: examples/{name}.rs"), format!("--example {name}")];
        assert!(mentions.iter().any(|text| manual.contains(text)), "no page lists or runs {name}");
    }
}

#[test]
fn only_marked_blocks_are_replaced() {
    let source = |name: &str| Ok(format!("// {name}\n"));
    let page = |body: &str| format!("<!-- include: a.rs -->\n```rust\n{body}```\n```\nkept\n```\n");
    assert_eq!(refreshed(&page("old\n\nlines\n"), source), Ok(page("// a.rs\n")));
    assert!(refreshed("<!-- include: a.rs -->\nprose\n```\n```\n", source).is_err());
    assert!(refreshed("<!-- include: a.rs -->\n```rust\nunclosed\n", source).is_err());
}
