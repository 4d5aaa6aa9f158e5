//! Writes a kernel as a compute shader.
//!
//! Binding 0 is the parameters, and the kernel's arrays follow. One with maxima or sums has one more, for its threads' shares of them.

use staggerflow_graph::{Kernel, Precision};

use crate::source::{Signature, THREADS, body};

/// The most workgroups along one axis of a dispatch.
const MOST_GROUPS: u32 = 65_535;

/// The workgroups along x and y that hold so many.
pub(crate) fn workgroups(groups: u32) -> [u32; 2] {
    let rows = groups.div_ceil(MOST_GROUPS).max(1);
    [groups.div_ceil(rows), rows]
}

/// The source of a kernel's shader, whose entry point is `main`.
pub fn shader(kernel: &Kernel, precision: Precision) -> String {
    let Signature { arrays, parameters, shared, shares, groups } = Signature::of(kernel);
    // Drivers assume that all is finite, so only the bits can tell. No finite `f64` overflows on its way to them.
    let (mut text, single) = match precision {
        Precision::F32 => ("alias real = f32;\n".to_owned(), "x"),
        Precision::F64 => ("enable wgpu_f64;\nalias real = f64;\n".to_owned(), "f32(x * 1e-280lf)"),
    };
    let each = |line: fn(u32) -> String| String::from_iter((0..parameters.max(1)).map(line));
    text += &format!(
        "fn is_not_finite(x: real) -> bool {{ return (bitcast<u32>({single}) & 0x7f800000u) == 0x7f800000u; }}\n\
         fn barrier() {{ {}Barrier(); }}\n\
         struct Parameters {{{} }}\n\
         @group(0) @binding(0) var<uniform> parameters: Parameters;\n",
        if shared > 0 { "workgroup" } else { "storage" },
        each(|n| format!(" p{n}: real,")),
    );
    let declared = arrays.iter().zip(0..).map(|(array, binding)| {
        let access = if array.is_written { "read_write" } else { "read" };
        format!("{access}> a{binding}: array<{}>", if array.has_indices { "u32" } else { "real" })
    });
    let for_shares = (shares > 0).then(|| "read_write> shares: array<real>".into());
    for (rest, binding) in declared.chain(for_shares).zip(1..) {
        text += &format!("@group(0) @binding({binding}) var<storage, {rest};\n");
    }
    if shared > 0 {
        text += &format!("var<workgroup> s: array<real, {shared}>;\n");
    }
    format!(
        "{text}@compute @workgroup_size({THREADS})\n\
         fn main(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {{\n\
         let group = id.x + id.y * {}u;\n{}{}}}\n",
        workgroups(groups)[0],
        each(|n| format!("let p{n} = parameters.p{n};\n")),
        body(kernel),
    )
}

/// Has wgpu's compiler check a kernel's shader, which needs no device.
///
/// # Errors
/// The compiler's message, with the lines that it refuses.
pub fn validate(kernel: &Kernel, precision: Precision) -> Result<(), String> {
    use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};

    let source = shader(kernel, precision);
    let module = wgpu::naga::front::wgsl::parse_str(&source)
        .map_err(|error| error.emit_to_string(&source))?;
    let capabilities =
        if precision == Precision::F64 { Capabilities::FLOAT64 } else { Capabilities::empty() };
    let checked = Validator::new(ValidationFlags::all(), capabilities).validate(&module);
    checked.map(drop).map_err(|error| error.emit_to_string(&source))
}
