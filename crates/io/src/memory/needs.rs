//! The most memory that a run takes on one rank, beside its flow's. The factors are measured.

use std::fs;
use std::path::Path;

use staggerflow_case::Case;
use staggerflow_steady::SteadySolver;

use crate::results::Averages;
use crate::results::plots::MOST_BLOCKS;

const DOUBLE: f64 = size_of::<f64>() as f64;
/// For fonts, pixels and the buffers of files.
const FIXED_BYTES: f64 = 24e6;
/// A large field starts on a huge page, which can cost this much address space.
const PAGE_BYTES: f64 = (2 << 20) as f64;
/// For each row of a table that is charted, and for each number of one that is made whole.
const ROW_BYTES: f64 = 320.0;
const NUMBER_BYTES: f64 = 100.0;

/// To read a shape: some copies of its text, and the tree of its facets, whose number has a limit.
pub(crate) fn to_read(shape: &Path) -> u64 {
    let bytes = fs::metadata(shape).map_or(0, |file| file.len().min(2_000_000_000));
    if shape.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy")) {
        // A voxel of one byte becomes four, in a list that grows and is then copied.
        return 12 * bytes;
    }
    // STL spends most bytes on a facet.
    let is_stl = shape.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("stl"));
    7 * bytes + if is_stl { 0 } else { (9 * bytes).min(4_000_000_000) }
}

/// To run a case whose values have this size, and whose flow takes `flow_bytes`.
pub(crate) fn to_run(case: &Case, flow_bytes: u64, value_bytes: usize, ranks: usize) -> u64 {
    let dimensions = case.dimensions();
    let (output, cells) =
        (case.output(), Vec::from_iter(case.cells().iter().map(|&cells| cells as f64)));
    let (own, scalars) =
        (cells.iter().product::<f64>() / ranks as f64, case.scalar_names().count());
    let fields = flow_bytes as f64 / (own * value_bytes as f64);
    let alignment = (fields * PAGE_BYTES).min(flow_bytes as f64);

    // An initial file's pressure waits in a field of its own, and another grid's values in up to 2^D.
    let initial =
        case.initial_file().and_then(|path| fs::metadata(path).ok()).map_or(0.0, |file| {
            own * value_bytes as f64
                + (own * DOUBLE * f64::from(1 << dimensions)).min(own * DOUBLE + file.len() as f64)
        });
    let layer = (0..dimensions).map(|a| own * ranks as f64 / cells[a]).fold(0.0, f64::max);
    let waves = output
        .spectrum_every()
        .map_or(0.0, |_| DOUBLE * (own + 32.0 * own * ranks as f64 / cells[0]));
    // All pictures wait for the end, and each takes a few more planes to make.
    let blocks = Vec::from_iter(cells.iter().map(|cells| cells.min(MOST_BLOCKS as f64)));
    let planes = if dimensions == 2 {
        blocks[0] * blocks[1]
    } else {
        (0..dimensions).map(|a| blocks[a] * blocks[(a + 1) % dimensions]).sum()
    };
    let pictures = DOUBLE * (planes * (output.pictures().len() + scalars + 5) as f64 + 6.0 * layer);

    let entries = |every: f64| (case.end() - case.start()) / every;
    let shells = cells.iter().copied().fold(0.0, f64::max);
    let rows = entries(output.history_every())
        + output.spectrum_every().map_or(0.0, |every| shells * entries(every));
    let points = output
        .lines()
        .iter()
        .map(|line| line.points() as f64)
        .chain(output.profile_axis().map(|a| 4.0 * cells[a]));
    let tables = ROW_BYTES * rows
        + NUMBER_BYTES * points.fold(0.0, f64::max) * (2 * dimensions + 2 + scalars) as f64;

    let averages = Averages::bytes(case) as f64 / ranks as f64;
    let state = cells.iter().map(|cells| (cells + 3.0) / cells).product::<f64>()
        * own
        * ((dimensions + 1 + scalars) * value_bytes) as f64;
    let solver = case.steady_solve().map_or(0.0, |steady| {
        state
            * SteadySolver::COPIES as f64
            * if steady.stability() || value_bytes == 4 { 2.0 } else { 1.0 }
    });
    let passing = initial.max(waves).max(pictures + tables).max(solver);
    flow_bytes.saturating_add((FIXED_BYTES + alignment + averages + passing) as u64)
}
