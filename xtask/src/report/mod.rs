//! Claims, tables and figures, printed and written to a folder.

mod claim;
mod table;

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use staggerflow_io::pictures::Figure;

pub(crate) use claim::{Claim, brief};
pub(crate) use table::Table;

pub(crate) struct Report {
    pub(crate) folder: PathBuf,
    claims: Vec<Claim>,
}

impl Report {
    /// Makes the folder and prints a heading.
    pub(crate) fn new(folder: PathBuf, name: &str, about: &str) -> Result<Self> {
        fs::create_dir_all(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
        println!("\n== {name}: {about}");
        Ok(Self { folder, claims: Vec::new() })
    }

    pub(crate) fn claim(&mut self, claim: Claim) {
        println!("{claim}");
        self.claims.push(claim);
    }

    /// Writes `NAME.csv`.
    pub(crate) fn table(&self, name: &str, table: &Table) -> Result<()> {
        table.write(&self.folder.join(format!("{name}.csv")))
    }

    /// Writes `NAME.png`.
    pub(crate) fn figure(&self, name: &str, figure: Figure) -> Result<()> {
        Ok(figure.save(self.folder.join(format!("{name}.png")))?)
    }

    /// Writes `claims.csv`, and gives the claims back.
    pub(crate) fn finish(self) -> Result<Vec<Claim>> {
        self.table("claims", &Claim::tabulate(&self.claims))?;
        Ok(self.claims)
    }
}
