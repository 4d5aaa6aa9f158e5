//! Writes a graph as a compute shader.
//!
//! Binding 0 is the parameters, and the graph's arrays follow. A graph with maxima or sums has one more, for each
//! thread's share of them, which the host then finishes: that needs no barrier and no atomic.

use staggerflow_graph::{Address, Binary, Graph, Node, Precision, Unary};

const WORKGROUP: usize = 128;
/// The most workgroups along one axis of a dispatch.
const MOST_GROUPS: usize = 65_535;
/// A thread that finds maxima takes so many cells, or more if the threads would be too many.
const CELLS_PER_THREAD: usize = 64;
const MOST_THREADS: usize = 1 << 16;

/// The threads of a launch.
pub(crate) fn threads(graph: &Graph) -> usize {
    match (graph.maxima(), graph.sums()) {
        (0, 0) => graph.cells(),
        (0, _) => graph.tiles().iter().product(),
        _ => graph.cells().div_ceil(CELLS_PER_THREAD).min(MOST_THREADS),
    }
}

/// The values that each thread leaves to the host. Maxima are followed by a flag for what is not finite.
pub(crate) fn shares(graph: &Graph) -> usize {
    graph.sums() + graph.maxima() + usize::from(graph.maxima() > 0)
}

/// What opens the block in which a thread visits each of its cells `i`, `j`, `k`.
fn over_cells(graph: &Graph) -> String {
    let indices = |[i, j, k]: [&str; 3], number: &str, [across, rows, _]: [usize; 3]| {
        format!(
            "let {i} = {number} % {across}u;\nlet {j} = {number} / {across}u % {rows}u;\nlet {k} = {number} / {}u;\n",
            across * rows
        )
    };
    let of_cell = indices(["i", "j", "k"], "cell", graph.extent.map(|cells| cells as usize));
    match (graph.maxima(), graph.sums(), graph.tile, graph.extent) {
        (0, 0, ..) => format!("{{\nlet cell = thread;\n{of_cell}"),
        (0, _, [a, b, c], [across, rows, layers]) => format!(
            "{}for (var cell = 0u; cell < {}u; cell++) {{\n{}\
             let i = x * {a}u + di;\nlet j = y * {b}u + dj;\nlet k = z * {c}u + dk;\n\
             if i >= {across}u || j >= {rows}u || k >= {layers}u {{ continue; }}",
            indices(["x", "y", "z"], "thread", graph.tiles()),
            a * b * c,
            indices(["di", "dj", "dk"], "cell", graph.tile.map(|cells| cells as usize)),
        ),
        _ => format!(
            "for (var cell = thread; cell < {}u; cell += {}u) {{\n{of_cell}",
            graph.cells(),
            threads(graph)
        ),
    }
}

/// The workgroups along x and y that hold them.
pub(crate) fn workgroups(graph: &Graph) -> [u32; 2] {
    let groups = threads(graph).div_ceil(WORKGROUP);
    let rows = groups.div_ceil(MOST_GROUPS).max(1);
    [groups.div_ceil(rows) as u32, rows as u32]
}

fn element(Address { binding, first, strides }: Address) -> String {
    let steps = ["i", "j", "k"].into_iter().zip(strides).filter(|&(_, stride)| stride != 0);
    format!(
        "a{binding}[{first}u{}]",
        String::from_iter(steps.map(|(index, stride)| format!(" + {index} * {stride}u")))
    )
}

/// Drivers assume that all is finite, so only the bits can tell. No finite `f64` overflows on its way to them.
fn is_not_finite(value: u32, precision: Precision) -> String {
    let single = match precision {
        Precision::F32 => format!("v{value}"),
        Precision::F64 => format!("f32(v{value} * 1e-280lf)"),
    };
    format!("(bitcast<u32>({single}) & 0x7f800000u) == 0x7f800000u")
}

/// `found` counts the reductions so far.
fn statement(graph: &Graph, id: usize, found: &mut usize, precision: Precision) -> String {
    let value = match graph.nodes[id] {
        Node::Parameter(number) => format!("parameters.p{number}"),
        Node::Load(address) => element(address),
        Node::Unary(Unary::Negate, a) => format!("-v{a}"),
        Node::Unary(Unary::Abs, a) => format!("abs(v{a})"),
        Node::Unary(Unary::Sqrt, a) => format!("sqrt(v{a})"),
        Node::Unary(Unary::Floor, a) => format!("floor(v{a})"),
        Node::Binary(Binary::Add, [a, b]) => format!("v{a} + v{b}"),
        Node::Binary(Binary::Subtract, [a, b]) => format!("v{a} - v{b}"),
        Node::Binary(Binary::Multiply, [a, b]) => format!("v{a} * v{b}"),
        Node::Binary(Binary::Divide, [a, b]) => format!("v{a} / v{b}"),
        Node::Binary(Binary::Min, [a, b]) => format!("min(v{a}, v{b})"),
        Node::Binary(Binary::Max, [a, b]) => format!("max(v{a}, v{b})"),
        Node::IfLess([a, b, c, d]) => format!("select(v{d}, v{c}, v{a} < v{b})"),
        Node::Store(address, a) => return format!("{} = v{a};", element(address)),
        Node::RequireFinite(a) => {
            return format!(
                "if {} {{ m{} = real(1); }}",
                is_not_finite(a, precision),
                graph.maxima()
            );
        }
        Node::Maximum(a) => {
            *found += 1;
            return format!("m{0} = select(max(m{0}, v{a}), v{a}, cell == thread);", *found - 1);
        }
        Node::Sum(a) => {
            *found += 1;
            return format!("m{} += v{a};", *found - 1);
        }
    };
    format!("let v{id} = {value};")
}

/// The source of a graph's shader, whose entry point is `main`.
pub fn shader(graph: &Graph, precision: Precision) -> String {
    let (mut parameters, mut arrays) = (1, 0);
    for node in &graph.nodes {
        match node {
            Node::Parameter(number) => parameters = parameters.max(number + 1),
            Node::Load(address) | Node::Store(address, _) => {
                arrays = arrays.max(address.binding + 1)
            }
            _ => {}
        }
    }
    let mut lines = vec![match precision {
        Precision::F32 => "alias real = f32;".to_owned(),
        Precision::F64 => "enable wgpu_f64;\nalias real = f64;".to_owned(),
    }];
    lines.push(format!(
        "struct Parameters {{{} }}",
        String::from_iter((0..parameters).map(|n| format!(" p{n}: real,")))
    ));
    lines.push("@group(0) @binding(0) var<uniform> parameters: Parameters;".into());
    for binding in 0..arrays {
        let access = if graph.writes(binding) { "read_write" } else { "read" };
        lines.push(format!(
            "@group(0) @binding({}) var<storage, {access}> a{binding}: array<real>;",
            binding + 1
        ));
    }
    let (shares, threads) = (shares(graph), threads(graph));
    if shares > 0 {
        lines.push(format!(
            "@group(0) @binding({}) var<storage, read_write> shares: array<real>;",
            arrays + 1
        ));
    }
    lines.push(format!(
        "@compute @workgroup_size({WORKGROUP})\n\
         fn main(@builtin(global_invocation_id) id: vec3<u32>) {{\n\
         _ = parameters.p0;\n\
         let thread = id.x + id.y * {}u;\n\
         if thread >= {threads}u {{ return; }}",
        workgroups(graph)[0] as usize * WORKGROUP
    ));
    lines.extend((0..shares).map(|number| format!("var m{number}: real;")));
    lines.push(over_cells(graph));
    let mut found = 0;
    lines.extend((0..graph.nodes.len()).map(|id| statement(graph, id, &mut found, precision)));
    lines.push("}".into());
    lines.extend(
        (0..shares).map(|number| format!("shares[thread + {}u] = m{number};", number * threads)),
    );
    lines.join("\n") + "\n}\n"
}

/// Has wgpu's compiler check a graph's shader, which needs no device.
///
/// # Errors
/// The compiler's message, with the lines that it refuses.
pub fn validate(graph: &Graph, precision: Precision) -> Result<(), String> {
    use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};

    let source = shader(graph, precision);
    let module = wgpu::naga::front::wgsl::parse_str(&source)
        .map_err(|error| error.emit_to_string(&source))?;
    let capabilities =
        if precision == Precision::F64 { Capabilities::FLOAT64 } else { Capabilities::empty() };
    let checked = Validator::new(ValidationFlags::all(), capabilities).validate(&module);
    checked.map(drop).map_err(|error| error.emit_to_string(&source))
}
