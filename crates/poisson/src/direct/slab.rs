//! Transforms of whole planes (rows, in 2D), a few at a time so that they stay in cache.

use rustfft::num_complex::Complex64;
use staggerflow_mesh::Real;

use super::transform::{Direction, Transform};

/// The least cells in a slab.
const SLAB_CELLS: usize = 8 << 10;
/// The columns gathered at once: a cache line's worth in `f32`.
const COLUMNS: usize = 16;
/// Keeps gathered columns off each other's cache sets.
const COLUMN_PADDING: usize = 8;

#[derive(Clone)]
pub(super) struct Slabs {
    rows: Transform,
    columns: Option<Transform>,
}

#[derive(Clone)]
pub(super) struct SlabScratch {
    complex: Vec<Complex64>,
    /// Gathered columns, or the unwanted copy of an odd row out.
    lines: Vec<f64>,
}

impl Slabs {
    pub(super) fn new(rows: Transform, columns: Option<Transform>) -> Self {
        Self { rows, columns }
    }

    /// The modes, or cells, in a plane.
    pub(super) fn modes(&self) -> usize {
        self.rows.len() * self.columns.as_ref().map_or(1, Transform::len)
    }

    /// The cells in a slab: whole planes, with an even number of rows.
    pub(super) fn cells(&self) -> usize {
        let rows_are_odd = self.modes() / self.rows.len() % 2;
        SLAB_CELLS.next_multiple_of(self.modes() << rows_are_odd)
    }

    /// Minus the eigenvalue of a mode of the plane.
    pub(super) fn eigenvalue(&self, mode: usize) -> f64 {
        let (row, place) = (mode / self.rows.len(), mode % self.rows.len());
        self.rows.eigenvalues[place] + self.columns.as_ref().map_or(0.0, |c| c.eigenvalues[row])
    }

    pub(super) fn scratch(&self) -> SlabScratch {
        let (complex, lines) = self.columns.as_ref().map_or((0, 0), |columns| {
            (columns.scratch_len(), COLUMNS * (columns.len() + COLUMN_PADDING))
        });
        SlabScratch {
            complex: vec![Complex64::ZERO; complex.max(self.rows.scratch_len())],
            lines: vec![0.0; lines.max(self.rows.len())],
        }
    }

    /// Sets `slab` to the transform of the start of `source`, or else of itself.
    pub(super) fn transform<T: Real>(
        &self,
        direction: Direction,
        source: Option<&[T]>,
        slab: &mut [T],
        scratch: &mut SlabScratch,
    ) {
        let length = self.rows.len();
        for (start, pair) in (0..).step_by(2 * length).zip(slab.chunks_mut(2 * length)) {
            // The odd row out is paired with itself.
            let input = source.map_or(&*pair, |source| &source[start..][..pair.len()]);
            let lines = [&input[..length], &input[input.len() - length..]];
            self.rows.begin(direction, lines, &mut scratch.complex);
            let (first, mut second) = pair.split_at_mut(length);
            if second.is_empty() {
                second = &mut bytemuck::cast_slice_mut(&mut scratch.lines)[..length];
            }
            self.rows.finish(direction, [first, second], &mut scratch.complex);
        }
        if let Some(columns) = &self.columns {
            for plane in slab.chunks_exact_mut(self.modes()) {
                transform_columns(columns, direction, plane, scratch);
            }
        }
    }
}

fn transform_columns<T: Real>(
    transform: &Transform,
    direction: Direction,
    plane: &mut [T],
    SlabScratch { complex, lines }: &mut SlabScratch,
) {
    let (height, pitch) = (transform.len(), transform.len() + COLUMN_PADDING);
    let length = plane.len() / height;
    for start in (0..length).step_by(COLUMNS) {
        let columns = start..length.min(start + COLUMNS);
        let lines = &mut lines[..columns.len().next_multiple_of(2) * pitch];
        lines[columns.len() * pitch..].fill(0.0);
        for (j, row) in plane.chunks_exact(length).enumerate() {
            for (line, value) in lines.chunks_exact_mut(pitch).zip(&row[columns.clone()]) {
                line[j] = value.as_f64();
            }
        }
        for pair in lines.chunks_exact_mut(2 * pitch) {
            let (first, second) = pair.split_at_mut(pitch);
            let (first, second) = (&mut first[..height], &mut second[..height]);
            transform.begin(direction, [first, second], complex);
            transform.finish(direction, [first, second], complex);
        }
        for (j, row) in plane.chunks_exact_mut(length).enumerate() {
            for (line, value) in lines.chunks_exact(pitch).zip(&mut row[columns.clone()]) {
                *value = T::of(line[j]);
            }
        }
    }
}
