//! The `staggerflow` command.

fn main() -> std::process::ExitCode {
    staggerflow_cli::Command::new().main()
}
