//! The registry of models, and the way from arguments to an exit status.

use std::error::Error;
use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fmt};

use clap::{CommandFactory, Parser};
use clap_complete::Shell;
use staggerflow_case::{BuiltIn, Case, CaseError};
use staggerflow_closures::Closure;
use staggerflow_mesh::Peers;

use crate::arguments::{Action, Arguments, CaseArguments};
use crate::failure::Failure;
use crate::job::Job;
use crate::launch::Launch;
use crate::recipe::{AnyModel, Method, Recipe, Refusal};
use crate::{bench, built_in, console, devices, heap};

/// The `staggerflow` command, and the models that `pressure.model` can name.
#[must_use]
pub struct Command {
    models: Vec<(String, Recipe)>,
}

impl Command {
    /// The command with the built-in models.
    pub fn new() -> Self {
        built_in::register(Self { models: Vec::new() })
    }

    /// Adds a model, or replaces the one of this name.
    ///
    /// `make` is called for a case that chooses it, and can read [`Case::parameter`]. Its error is
    /// reported as bad input.
    pub fn closure<C: Closure>(
        self,
        name: &str,
        make: impl Fn(&Case) -> Result<C, Box<dyn Error + Send + Sync>> + Send + Sync + 'static,
    ) -> Self {
        self.model(name, make)
    }

    pub(crate) fn model<M: Method>(
        mut self,
        name: &str,
        make: impl Fn(&Case) -> Result<M, Refusal> + Send + Sync + 'static,
    ) -> Self {
        let name = name.to_lowercase();
        self.models.retain(|(known, _)| *known != name);
        self.models.push((name, Box::new(move |case| Ok(AnyModel::new(make(case)?, case)))));
        self
    }

    /// Does what the process's arguments say. The status is 0 if it is done, 1 if the run failed
    /// or was interrupted, and 2 for bad input.
    ///
    /// A run takes over the process's handling of Ctrl-C, SIGTERM and SIGHUP.
    pub fn main(self) -> ExitCode {
        self.main_with(env::args_os())
    }

    /// As [`main`](Self::main), with these arguments. The first is the program's name.
    pub fn main_with(self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
        let outcome = match Arguments::try_parse_from(arguments.into_iter().map(Into::into)) {
            Ok(arguments) => return self.perform(arguments.action),
            Err(outcome) => outcome,
        };
        // Help and the version come this way too.
        let _ = outcome.print();
        ExitCode::from(if outcome.use_stderr() { 2 } else { 0 })
    }

    fn perform(&self, action: Action) -> ExitCode {
        match action {
            Action::Run { case, options } => self.on_peers(&case, &|job| job.run(&options)),
            Action::Check { case } => self.on_peers(&case, &Job::check),
            Action::Cases { name } => conclude(print_cases(name.as_deref())),
            Action::Devices => conclude(console::print(&devices::table())),
            Action::Bench { cells, seconds, counts } => conclude(bench::run(
                cells.into(),
                (!counts).then(|| Duration::from_secs(seconds.into())),
            )),
            Action::Completions { shell } => conclude(print_completions(shell)),
        }
    }

    fn on_peers(
        &self,
        arguments: &CaseArguments,
        work: &(dyn Fn(Job) -> Result<(), Failure> + Sync),
    ) -> ExitCode {
        heap::fit_to_limit();
        let launch = if arguments.serial { Ok(Launch::alone()) } else { Launch::detect() };
        let Launch { peers, threads } = match launch {
            Ok(launch) => launch,
            Err(failure) => return conclude(Err(failure)),
        };
        let outcome = self.job(arguments, &peers).and_then(|job| {
            let threads = arguments.threads.map_or(threads, usize::from);
            let pool =
                rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(Failure::from);
            together(pool, &*peers)?.install(|| work(job))
        });
        match outcome {
            // All ranks have failed together, and one message is enough.
            Err(failure) if peers.rank() > 0 => failure.status(),
            outcome => conclude(outcome),
        }
    }

    fn job(&self, arguments: &CaseArguments, peers: &Arc<dyn Peers>) -> Result<Job, Failure> {
        // A file may be missing on some machines only.
        let (case, model) = together(self.load(arguments).map_err(Failure::from), &**peers)?;
        Ok(Job { case, model, device: arguments.device.as_str().into(), peers: Arc::clone(peers) })
    }

    fn load(&self, arguments: &CaseArguments) -> Result<(Case, AnyModel), CaseError> {
        let overrides: Vec<&str> = arguments.set.iter().map(String::as_str).collect();
        let case = Case::load(&arguments.case, &overrides)?;
        let recipe = &self.models[case.model_among(&self.names())?].1;
        let model = recipe(&case).map_err(|refusal| match refusal.downcast::<CaseError>() {
            Ok(placed) => *placed,
            Err(refusal) => case.error_at("pressure.model", refusal),
        })?;
        Ok((case, model))
    }

    fn names(&self) -> Vec<&str> {
        self.models.iter().map(|(name, _)| name.as_str()).collect()
    }
}

impl Default for Command {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Command").field("models", &self.names()).finish()
    }
}

/// Fails on every rank if it failed on any, since the others would wait for that one.
fn together<V>(outcome: Result<V, Failure>, peers: &dyn Peers) -> Result<V, Failure> {
    let problem = peers.first_problem(outcome.as_ref().err().map(Failure::to_string));
    let value = outcome?;
    problem.map_or(Ok(value), |problem| Err(Failure::Launch(format!("on another rank: {problem}"))))
}

fn conclude(outcome: Result<(), Failure>) -> ExitCode {
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    console::note(format_args!("error: {failure}"));
    failure.status()
}

fn print_cases(name: Option<&str>) -> Result<(), Failure> {
    if let Some(name) = name {
        return console::print(BuiltIn::find(name)?.source());
    }
    let width = BuiltIn::all().iter().map(|case| case.name().len()).max().unwrap_or(0);
    let line = |case: &BuiltIn| format!("{:width$}  {}\n", case.name(), case.description());
    console::print(&BuiltIn::all().iter().map(line).collect::<String>())
}

fn print_completions(shell: Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "staggerflow", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}
