//! Ctrl-C, SIGTERM and SIGHUP.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{io, thread};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Launchers often deliver one signal twice, which must not cost the checkpoint.
const GRACE: Duration = Duration::from_secs(1);
const WATCHER_STACK_BYTES: usize = 64 << 10;

/// A flag that any of them sets. A later Ctrl-C ends the process at once.
pub(crate) fn interrupt_flag() -> io::Result<Arc<AtomicBool>> {
    let (interrupted, impatient) = (Arc::new(AtomicBool::new(false)), Arc::default());
    flag::register_conditional_default(SIGINT, Arc::clone(&impatient))?;
    for signal in [SIGINT, SIGTERM] {
        flag::register(signal, Arc::clone(&interrupted))?;
    }
    #[cfg(unix)]
    if !is_ignored(libc::SIGHUP) {
        flag::register(libc::SIGHUP, Arc::clone(&interrupted))?;
    }
    // With a handler, a file over the size limit is an error that can be told, not a core dump.
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;

    let watched = Arc::clone(&interrupted);
    thread::Builder::new().stack_size(WATCHER_STACK_BYTES).spawn(move || {
        while !watched.load(Ordering::Relaxed) {
            thread::sleep(GRACE);
        }
        thread::sleep(GRACE);
        impatient.store(true, Ordering::SeqCst);
    })?;
    Ok(interrupted)
}

/// As SIGHUP is under `nohup`, which a handler would undo.
#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only writes to that.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
