//! The `staggerflow` command.

fn main() -> std::process::ExitCode {
    // Mesa's choice among GPUs looks for a desktop, and on a machine without one prints an error that means nothing here.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: there is no other thread yet.
        #[allow(unsafe_code)]
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1")
        };
    }
    staggerflow_cli::Command::new().main()
}
