//! Runs each simulation once. Its key is the case with every default written out.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Instant;

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use super::recorder::simulate;
use super::{Record, Setup};

/// Starts every key. Raise the number when a record changes its layout or meaning.
const FORMAT: &str = "# record 2\n";

/// The default keeps records in memory only.
#[derive(Default)]
pub(crate) struct Cache {
    folder: Option<PathBuf>,
    ignores_files: bool,
    in_memory: RefCell<HashMap<String, Option<Rc<Record>>>>,
    reused: Cell<usize>,
}

impl Cache {
    /// Keeps records in files too. A fresh cache replaces those that it finds.
    pub(crate) fn in_folder(folder: PathBuf, fresh: bool) -> Self {
        Self { folder: Some(folder), ignores_files: fresh, ..Self::default() }
    }

    /// The number of records that came from files.
    pub(crate) fn reused(&self) -> usize {
        self.reused.get()
    }

    /// The record of a simulation, or `None` if it blows up.
    pub(crate) fn get(&self, setup: &Setup) -> Result<Option<Rc<Record>>> {
        let case = setup.case()?;
        let key = FORMAT.to_owned() + &case.to_toml();
        if let Some(known) = self.in_memory.borrow().get(&key) {
            return Ok(known.clone());
        }
        let record = match &self.folder {
            None => simulate(&case)?,
            Some(folder) => {
                let name = setup.file_stem(&key) + ".bin";
                if let Some(saved) = self.load(&folder.join(&name), &key) {
                    saved
                } else {
                    let started = Instant::now();
                    let record = simulate(&case)?;
                    eprintln!("{:>6.1} s  {setup}", started.elapsed().as_secs_f64());
                    save(folder, &name, &postcard::to_stdvec(&(&key, &record))?)
                        .with_context(|| format!("cannot write into {}", folder.display()))?;
                    record
                }
            }
        };
        Ok(self.in_memory.borrow_mut().entry(key).or_insert(record.map(Rc::new)).clone())
    }

    /// A file that is missing, cut short or for another case is a miss.
    fn load(&self, path: &Path, key: &str) -> Option<Option<Record>> {
        if self.ignores_files {
            return None;
        }
        let (saved_key, record): (String, _) = postcard::from_bytes(&fs::read(path).ok()?).ok()?;
        (saved_key == key).then(|| {
            self.reused.set(self.reused() + 1);
            record
        })
    }
}

/// The file appears whole or not at all.
fn save(folder: &Path, name: &str, bytes: &[u8]) -> Result<()> {
    fs::create_dir_all(folder)?;
    let mut file = NamedTempFile::new_in(folder)?;
    file.write_all(bytes)?;
    file.persist(folder.join(name))?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_whole_record_of_the_same_case_is_reused() {
        let folder = tempfile::tempdir().unwrap();
        let get = |setup: &Setup, fresh: bool| {
            let cache = Cache::in_folder(folder.path().into(), fresh);
            (cache.get(setup).unwrap().unwrap(), cache.reused())
        };
        let setup = Setup::built_in("taylor-green").cells(&[7, 5]).set("time.end", 0.01);
        let (first, reused) = get(&setup, false);
        assert_eq!(reused, 0);
        assert_eq!(get(&setup.clone().model("gpe"), false), (first.clone(), 1));
        assert_eq!(get(&setup, true), (first.clone(), 0));

        let path = fs::read_dir(&folder).unwrap().next().unwrap().unwrap().path();
        let bytes = fs::read(&path).unwrap();
        fs::write(&path, &bytes[..bytes.len() - 1]).unwrap();
        assert_eq!(get(&setup, false), (first.clone(), 0));
        assert_ne!(get(&setup.mach(0.03), false).0, first);
    }
}
