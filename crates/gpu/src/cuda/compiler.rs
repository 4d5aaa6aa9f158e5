//! Writes a kernel as CUDA C, and has NVRTC compile it.

use std::ffi::{CStr, CString};
use std::sync::OnceLock;

use cudarc::nvrtc::{result, sys};
use staggerflow_graph::{Kernel, Precision};

use crate::source::{Signature, THREADS, body};

pub(super) const ENTRY: &str = "kernel";

/// What the common text takes from WGSL.
const PRELUDE: &str = "#define let const auto
#define var auto
#define barrier __syncthreads
#define is_not_finite !isfinite
#define select(otherwise, then, condition) ((condition) ? (then) : (otherwise))
";

/// The source of a kernel. It takes its arrays, one more if it has maxima or sums, and then its parameters.
fn source(kernel: &Kernel, precision: Precision, launch_bounds: &str) -> String {
    let Signature { arrays, parameters, shared, shares, .. } = Signature::of(kernel);
    let arrays = arrays.iter().zip(0..).map(|(array, binding)| match array {
        _ if array.has_indices => format!("const unsigned* __restrict__ a{binding}"),
        _ if !array.is_written => format!("const real* __restrict__ a{binding}"),
        // Other threads of a tile write to it too, which `restrict` would deny.
        _ if matches!(kernel, Kernel::Tiles(_)) => format!("real* a{binding}"),
        _ => format!("real* __restrict__ a{binding}"),
    });
    let shares = (shares > 0).then(|| "real* __restrict__ shares".into());
    let arguments = arrays.chain(shares).chain((0..parameters).map(|n| format!("real p{n}")));
    format!(
        "{PRELUDE}typedef {} real;\n\
         extern \"C\" __global__ void __launch_bounds__({launch_bounds}) {ENTRY}({}) {{\n\
         {}let group = blockIdx.x;\nlet local = threadIdx.x;\n{}}}\n",
        if precision == Precision::F32 { "float" } else { "double" },
        Vec::from_iter(arguments).join(", "),
        if shared > 0 { format!("__shared__ real s[{shared}];\n") } else { String::new() },
        body(kernel),
    )
}

/// Whether NVRTC's library, of CUDA 12 or 13, is on the system's search path.
pub fn has_compiler() -> bool {
    static IS_PRESENT: OnceLock<bool> = OnceLock::new();
    // SAFETY: it loads the compiler's library, as every program that uses it does.
    *IS_PRESENT.get_or_init(|| unsafe { sys::is_culib_present() })
}

/// A kernel for one architecture.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Compiled {
    /// The machine code.
    pub cubin: Vec<u8>,
    /// The compiler's report.
    pub log: String,
}

impl Compiled {
    fn number_before(&self, words: &str) -> Option<u32> {
        self.log.split_once(words)?.0.rsplit(' ').next()?.parse().ok()
    }

    /// The registers of a thread, if the report tells.
    pub fn registers(&self) -> Option<u32> {
        self.number_before(" registers")
    }

    /// The bytes that a thread stores for want of more.
    pub fn spilled_bytes(&self) -> Option<u32> {
        self.number_before(" bytes spill stores")
    }
}

/// Compiles a kernel for an architecture, such as 90 for an H100. It needs no driver.
///
/// # Errors
/// The compiler's message, or that there is none.
pub fn compile(
    kernel: &Kernel,
    precision: Precision,
    architecture: u32,
) -> Result<Compiled, String> {
    if !has_compiler() {
        return Err("NVRTC is not on the library path".into());
    }
    let compiled = compile_text(source(kernel, precision, &THREADS.to_string()), architecture)?;
    // The compiler may spill to fit more blocks on a multiprocessor, unless it is told that one will do.
    match compiled.spilled_bytes() {
        Some(1..) => {
            compile_text(source(kernel, precision, &format!("{THREADS}, 1")), architecture)
        }
        _ => Ok(compiled),
    }
}

fn compile_text(text: String, architecture: u32) -> Result<Compiled, String> {
    let text = CString::new(text).map_err(|error| error.to_string())?;
    let program = result::create_program(&text, None).map_err(|error| error.to_string())?;
    let options = [format!("--gpu-architecture=sm_{architecture}"), "--ptxas-options=-v".into()];
    // SAFETY: the program and its text live until the last call, the log ends in a zero, and the code has the room that it asks for.
    unsafe {
        let outcome = result::compile_program(program, &options).and_then(|()| {
            let mut size = 0;
            sys::nvrtcGetCUBINSize(program, &mut size).result()?;
            let mut cubin = vec![0_u8; size];
            sys::nvrtcGetCUBIN(program, cubin.as_mut_ptr().cast()).result().map(|()| cubin)
        });
        let log = result::get_program_log(program).ok().filter(|log| !log.is_empty());
        let log =
            log.map_or(String::new(), |log| CStr::from_ptr(log.as_ptr()).to_string_lossy().into());
        _ = result::destroy_program(program);
        match outcome {
            Ok(cubin) => Ok(Compiled { cubin, log }),
            Err(error) => Err(format!("NVRTC gives {error}: {log}")),
        }
    }
}
