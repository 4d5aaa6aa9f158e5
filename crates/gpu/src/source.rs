//! The body of a kernel, in what WGSL and CUDA C have in common. Each puts its own declarations before it.
//!
//! It uses the arrays `a0…` and `s`, the parameters `p0…`, and a thread's `group` and its number `local` in that. A kernel with maxima or
//! sums writes each thread's `shares` of them, which the host then finishes: that needs no barrier and no atomic.

use staggerflow_graph::{Address, Binary, Graph, Kernel, Node, Precision, Tiles, Unary};

/// The threads of a group.
pub(crate) const THREADS: u32 = 256;
/// A thread that finds maxima takes so many cells, or more if the threads would be too many.
const CELLS_PER_THREAD: usize = 64;
const MOST_THREADS: usize = 1 << 17;
/// A group's cells lie close together, so that they share their neighbours in its cache.
const BEST_BLOCK: [u32; 3] = [32, 4, 2];

/// How a kernel uses one array.
#[derive(Clone, Copy, Default)]
pub(crate) struct Binding {
    pub(crate) is_written: bool,
    pub(crate) has_indices: bool,
}

/// What a kernel needs declared.
#[derive(Default)]
pub(crate) struct Signature {
    pub(crate) arrays: Vec<Binding>,
    pub(crate) parameters: u32,
    pub(crate) shared: u32,
    /// The values that its threads leave to the host.
    pub(crate) shares: usize,
    pub(crate) groups: u32,
}

impl Signature {
    pub(crate) fn of(kernel: &Kernel) -> Self {
        let mut this = Self::default();
        for node in kernel.nodes() {
            if let Node::Parameter(number) = node {
                this.parameters = this.parameters.max(number + 1);
            } else if let Some(at) = node.address().filter(|at| at.binding != Address::SHARED) {
                let binding = at.binding as usize;
                this.arrays.resize(this.arrays.len().max(binding + 1), Binding::default());
                this.arrays[binding].is_written |= node.writes();
                this.arrays[binding].has_indices |= matches!(node, Node::Index(_));
            }
        }
        match (kernel, kernel.reduction()) {
            (Kernel::Tiles(tiles), _) => {
                (this.shared, this.groups) = (tiles.shared, tiles.counts().iter().product())
            }
            (_, Some(graph)) => {
                this.shares = shares(graph) * threads(graph);
                this.groups = (threads(graph) as u32).div_ceil(THREADS);
            }
            _ => {
                this.groups =
                    kernel.graphs().map(|graph| blocks(graph).iter().product::<u32>()).sum()
            }
        }
        this
    }
}

/// The threads of a graph with maxima or sums.
fn threads(graph: &Graph) -> usize {
    match graph.maxima() {
        0 => graph.tiles().iter().product(),
        _ => graph.cells().div_ceil(CELLS_PER_THREAD).min(MOST_THREADS),
    }
}

/// The values that each of them leaves. Maxima are followed by a flag for what is not finite.
fn shares(graph: &Graph) -> usize {
    graph.sums() + graph.maxima() + usize::from(graph.maxima() > 0)
}

/// The results of such a graph, from its threads' shares.
pub(crate) fn finish(graph: &Graph, precision: Precision, shares: &[u8]) -> Vec<f64> {
    let maxima @ 1.. = graph.maxima() else { return precision.decode(shares).collect() };
    let greatest = |shares: &[u8]| precision.decode(shares).fold(f64::NEG_INFINITY, f64::max);
    let mut results = Vec::from_iter(shares.chunks(shares.len() / (maxima + 1)).map(greatest));
    if results.pop() == Some(0.0) { results } else { vec![f64::INFINITY; maxima] }
}

/// The cells of one group along each axis, of any other graph.
fn block(graph: &Graph) -> [u32; 3] {
    let mut block = [1_u32; 3];
    for most in [BEST_BLOCK, [THREADS; 3]] {
        for axis in 0..3 {
            let room = THREADS / block.iter().product::<u32>() * block[axis];
            block[axis] = graph.extent[axis].next_power_of_two().min(most[axis]).min(room);
        }
    }
    block
}

fn blocks(graph: &Graph) -> [u32; 3] {
    [0, 1, 2].map(|axis| graph.extent[axis].div_ceil(block(graph)[axis]))
}

/// Declares the indices in a box of a number that counts through it.
fn indices([i, j, k]: [&str; 3], number: &str, [across, rows, _]: [u32; 3]) -> String {
    format!(
        "let {i} = {number} % {across}u;\nlet {j} = {number} / {across}u % {rows}u;\nlet {k} = {number} / {}u;\n",
        across * rows
    )
}

/// Declares the cell `di, dj, dk` of the block `x, y, z`, and opens a scope for those that lie in a box.
fn in_block([a, b, c]: [u32; 3], [across, rows, layers]: [u32; 3]) -> String {
    format!(
        "let i = x * {a}u + di;\nlet j = y * {b}u + dj;\nlet k = z * {c}u + dk;\n\
         if (i < {across}u && j < {rows}u && k < {layers}u) {{\n"
    )
}

fn element(Address { binding, first, strides, per_tile }: Address, further: &str) -> String {
    let steps = ["i", "j", "k", "x", "y", "z"].into_iter().zip(strides.into_iter().chain(per_tile));
    let steps =
        steps.filter(|&(_, step)| step != 0).map(|(index, step)| format!(" + {index} * {step}u"));
    let array = if binding == Address::SHARED { "s".into() } else { format!("a{binding}") };
    format!("{array}[{first}u{}{further}]", String::from_iter(steps))
}

/// One loop for the dot products of one length that follow each other, at the first of them.
fn dots(graph: &Graph, first: usize, count: u32) -> String {
    let runs = |id: usize| match graph.nodes.get(id) {
        Some(&Node::Dot(runs, own)) if own == count => Some((id, runs)),
        _ => None,
    };
    if first.checked_sub(1).and_then(runs).is_some() {
        return String::new();
    }
    let (mut sums, mut loads, mut products) = (String::new(), Vec::new(), String::new());
    for (id, [a, b]) in (first..).map_while(runs) {
        sums += &format!("var v{id} = real(0);\n");
        products += &format!("v{id} += v{a} * v{b};\n");
        for run in [a, b] {
            if let Node::Run(address, step) = graph.nodes[run as usize] {
                loads.push(format!(
                    "let v{run} = {};\n",
                    element(address, &format!(" + n * {step}u"))
                ));
            }
        }
    }
    loads.sort();
    loads.dedup();
    format!("{sums}for (var n = 0u; n < {count}u; n++) {{\n{}{products}}}\n", loads.concat())
}

fn statements(graph: &Graph) -> String {
    let mut found = 0..;
    let statement = |(id, node): (usize, &Node)| {
        let value = match *node {
            Node::Parameter(number) => format!("p{number}"),
            Node::Load(address) | Node::Index(address) => element(address, ""),
            Node::Gather(address, by) => element(address, &format!(" + v{by}")),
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
            Node::Run(..) => return String::new(),
            Node::Dot(_, count) => return dots(graph, id, count),
            Node::Store(address, a) => return format!("{} = v{a};\n", element(address, "")),
            Node::Scatter(address, [by, a]) => {
                return format!("{} = v{a};\n", element(address, &format!(" + v{by}")));
            }
            Node::RequireFinite(a) => {
                return format!("if (is_not_finite(v{a})) {{ m{} = real(1); }}\n", graph.maxima());
            }
            Node::Maximum(a) => {
                let m = found.next().unwrap_or(0);
                return format!("m{m} = select(max(m{m}, v{a}), v{a}, cell == thread);\n");
            }
            Node::Sum(a) => return format!("m{} += v{a};\n", found.next().unwrap_or(0)),
        };
        format!("let v{id} = {value};\n")
    };
    graph.nodes.iter().enumerate().map(statement).collect()
}

fn of_cells(graphs: &[Graph]) -> String {
    let mut end = 0;
    let part = |graph: &Graph| {
        let first = end;
        end += blocks(graph).iter().product::<u32>();
        [
            format!("if (group - {first}u < {}u) {{\nlet own = group - {first}u;\n", end - first),
            indices(["x", "y", "z"], "own", blocks(graph)),
            indices(["di", "dj", "dk"], "local", block(graph)),
            in_block(block(graph), graph.extent),
            statements(graph),
            "}\n}\n".into(),
        ]
    };
    graphs.iter().flat_map(part).collect()
}

fn of_reduction(graph: &Graph) -> String {
    let (shares, threads) = (0..shares(graph), threads(graph));
    let cells = match graph.maxima() {
        0 => [
            indices(["x", "y", "z"], "thread", graph.tiles().map(|count| count as u32)),
            format!(
                "for (var cell = 0u; cell < {}u; cell++) {{\n",
                graph.tile.iter().product::<u32>()
            ),
            indices(["di", "dj", "dk"], "cell", graph.tile),
            in_block(graph.tile, graph.extent),
        ]
        .concat(),
        _ => format!(
            "for (var cell = thread; cell < {}u; cell += {threads}u) {{\n{}{{\n",
            graph.cells(),
            indices(["i", "j", "k"], "cell", graph.extent)
        ),
    };
    format!(
        "let thread = group * {THREADS}u + local;\nif (thread >= {threads}u) {{ return; }}\n{}{cells}{}}}\n}}\n{}",
        String::from_iter(shares.clone().map(|m| format!("var m{m} = real(0);\n"))),
        statements(graph),
        String::from_iter(shares.map(|m| format!("shares[thread + {}u] = m{m};\n", m * threads))),
    )
}

fn of_tiles(tiles: &Tiles) -> String {
    let ([a, b, c], [across, rows, layers]) = (tiles.tile, tiles.extent);
    let in_box = format!(
        "if (x * {a}u + i < {across}u && y * {b}u + j < {rows}u && z * {c}u + k < {layers}u) "
    );
    let is_whole = (0..3).all(|axis| tiles.extent[axis].is_multiple_of(tiles.tile[axis]));
    let part = |graph: &Graph| {
        format!(
            "for (var cell = local; cell < {}u; cell += {THREADS}u) {{\n{}{}{{\n{}}}\n}}\n",
            graph.cells(),
            indices(["i", "j", "k"], "cell", graph.extent),
            if graph.is_clipped && !is_whole { &in_box } else { "" },
            statements(graph),
        )
    };
    let phases =
        Vec::from_iter(tiles.phases.iter().map(|phase| String::from_iter(phase.iter().map(part))));
    format!(
        "if (group >= {}u) {{ return; }}\n{}{}",
        tiles.counts().iter().product::<u32>(),
        indices(["x", "y", "z"], "group", tiles.counts()),
        phases.join("barrier();\n")
    )
}

pub(crate) fn body(kernel: &Kernel) -> String {
    match (kernel, kernel.reduction()) {
        (Kernel::Tiles(tiles), _) => of_tiles(tiles),
        (_, Some(graph)) => of_reduction(graph),
        (Kernel::Cells(graphs), _) => of_cells(graphs),
    }
}
