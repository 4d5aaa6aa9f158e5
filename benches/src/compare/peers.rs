//! The other solvers, each kept running in a process of its own.

use std::fmt::Display;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use staggerflow_benches::Result;

use crate::THREADS;
use crate::command::succeed;

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers");

pub(crate) struct Peer {
    process: Child,
    replies: BufReader<ChildStdout>,
}

impl Peer {
    pub(crate) fn lbmpy(folder: &Path) -> Result<Self> {
        Self::script(folder, "lattice.py", &[THREADS.to_string()])
    }

    pub(crate) fn lbmpy_cylinder(folder: &Path) -> Result<Self> {
        Self::script(folder, "lattice_cylinder.py", &[THREADS.to_string()])
    }

    pub(crate) fn openfoam(folder: &Path, script: &str) -> Result<Self> {
        let case = std::path::absolute(folder.join("openfoam"))?;
        Self::script(folder, script, &[case.display().to_string()])
    }

    pub(crate) fn peclet_flow(folder: &Path) -> Result<Self> {
        Self::script(folder, "sphere_array.py", &[])
    }

    pub(crate) fn jax_cfd(folder: &Path, cells: usize, dt: f64) -> Result<Self> {
        let mut peer = Self::script(folder, "projection.py", &[cells.to_string(), dt.to_string()])?;
        println!("  jax-cfd: its fastest setting is {}", peer.reply()?);
        Ok(peer)
    }

    pub(crate) fn spectral(folder: &Path, is_single: bool) -> Result<Self> {
        let (name, flags) = match is_single {
            true => ("spectral-f32", ["-DSINGLE", "-lfftw3f"]),
            false => ("spectral-f64", ["-DDOUBLE", "-lfftw3"]),
        };
        let (binary, mut compile) = (std::path::absolute(folder.join(name))?, Command::new("cc"));
        compile.args(["-O3", "-march=native", "-ffast-math", "-fopenmp", "-o"]).arg(&binary);
        succeed(compile.arg(Path::new(SCRIPTS).join("spectral.c")).args(flags).arg("-lm"))
            .map_err(|error| {
                format!("{error}; the spectral peer needs FFTW, as in libfftw3-dev")
            })?;
        Self::start(Command::new(binary))
    }

    fn script(folder: &Path, script: &str, arguments: &[String]) -> Result<Self> {
        let mut command = Command::new(python(folder)?);
        command.arg("-B").arg(Path::new(SCRIPTS).join(script)).args(arguments);
        command.env("XDG_CACHE_HOME", std::path::absolute(folder)?);
        Self::start(command)
    }

    fn start(mut command: Command) -> Result<Self> {
        command.env("OMP_NUM_THREADS", THREADS.to_string());
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let replies = BufReader::new(process.stdout.take().ok_or("no pipe from the peer")?);
        Ok(Self { process, replies })
    }

    /// Sends a line that says what to run, and returns how long that took.
    pub(crate) fn seconds(&mut self, request: impl Display) -> Result<f64> {
        self.numbers(request).map(|[seconds]| seconds)
    }

    /// The same for a peer that replies with its results too.
    pub(crate) fn numbers<const N: usize>(&mut self, request: impl Display) -> Result<[f64; N]> {
        writeln!(self.process.stdin.as_mut().ok_or("no pipe to the peer")?, "{request}")?;
        let reply = self.reply()?;
        let numbers =
            reply.split_whitespace().map(|word| Ok(word.parse()?)).collect::<Result<Vec<f64>>>()?;
        numbers.try_into().map_err(|_| format!("a peer replied {reply:?}").into())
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
