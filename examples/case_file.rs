//! Runs a case, built in or from a file, and leaves the same results as the command.
use staggerflow::prelude::*;
use std::error::Error;
use std::path::Path;

fn run_into(folder: &Path) -> Result<(), Box<dyn Error>> {
    let case = Case::load("taylor-green", &["output.fields_every=0.05"])?;
    let model = Gpe::new(case.prandtl())?;
    let summary = Run::new(&case).folder(folder).force(true).execute::<f64, 2>(model)?;
    println!("error in u {:.4e}; results in {}", summary.error_l2["u"], folder.display());
    assert!(summary.error_l2["u"] < 1e-5 && folder.join("fields.pvd").exists());
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    run_into(Path::new("runs/case-file"))
}

#[test]
fn it_runs() {
    run_into(tempfile::tempdir().unwrap().path()).unwrap();
}
