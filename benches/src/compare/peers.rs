//! The Python solvers, each kept running in a process of its own.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use staggerflow_benches::Result;

use crate::THREADS;
use crate::command::succeed;

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers");

/// lbmpy's default, which streams between two grids.
pub(crate) const TWO_GRIDS: &[&str] = &["pull"];
/// That, and the two that stream in place.
pub(crate) const ALL_PATTERNS: &[&str] = &["pull", "aa", "esotwist"];

pub(crate) struct Peer {
    process: Child,
    replies: BufReader<ChildStdout>,
}

impl Peer {
    /// lbmpy with the fastest of these streaming patterns.
    pub(crate) fn lbmpy(
        folder: &Path,
        cells: usize,
        dimensions: usize,
        patterns: &[&str],
    ) -> Result<Self> {
        let sizes = [cells, dimensions, THREADS].map(|size| size.to_string());
        let arguments = sizes.into_iter().chain(patterns.iter().map(ToString::to_string));
        Self::start(folder, "lattice.py", &arguments.collect::<Vec<_>>())
    }

    pub(crate) fn jax_cfd(folder: &Path, cells: usize, dt: f64) -> Result<Self> {
        Self::start(folder, "projection.py", &[cells.to_string(), dt.to_string()])
    }

    fn start(folder: &Path, script: &str, arguments: &[String]) -> Result<Self> {
        let mut command = Command::new(python(folder)?);
        command.arg("-B").arg(Path::new(SCRIPTS).join(script)).args(arguments);
        command
            .env("OMP_NUM_THREADS", THREADS.to_string())
            .env("XDG_CACHE_HOME", std::path::absolute(folder)?);
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let replies = BufReader::new(process.stdout.take().ok_or("no pipe from the peer")?);
        let mut peer = Self { process, replies };
        println!("  {script} {}: its fastest setting is {}", arguments.join(" "), peer.reply()?);
        Ok(peer)
    }

    pub(crate) fn seconds(&mut self, steps: u64) -> Result<f64> {
        writeln!(self.process.stdin.as_mut().ok_or("no pipe to the peer")?, "{steps}")?;
        Ok(self.reply()?.parse()?)
    }

    fn reply(&mut self) -> Result<String> {
        let mut line = String::new();
        match self.replies.read_line(&mut line)? {
            0 => Err("a peer ended early; its own message is above".into()),
            _ => Ok(line.trim().to_owned()),
        }
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        let _ = self.process.wait();
    }
}

/// An interpreter that has the peers, in an environment that is made on first use.
fn python(folder: &Path) -> Result<PathBuf> {
    let (environment, requirements) =
        (folder.join("venv"), Path::new(SCRIPTS).join("requirements.txt"));
    let (python, installed) =
        (environment.join("bin/python"), environment.join("requirements.txt"));
    if std::fs::read(&installed).ok() != Some(std::fs::read(&requirements)?) {
        succeed(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
        succeed(
            Command::new(&python)
                .args(["-m", "pip", "install", "--quiet", "-r"])
                .arg(&requirements),
        )?;
        std::fs::copy(requirements, installed)?;
    }
    Ok(python)
}
