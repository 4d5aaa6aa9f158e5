//! A kernel over tiles of lines, while it is written.
//!
//! In a tile's own memory, a *row* has one value of each line. The first axis of a graph counts the lines.

use staggerflow_graph::{Array, Binary, Builder, Id, Node, Place};

use super::{Draft, INDICES, REALS, SCRATCH, Step, View};

const MOST_LINES: u32 = 32;
/// Lines that are too long for the shared memory are worked on in the device's, so many to a tile.
const LONG_LINES: u32 = 8;

pub(super) struct Tile<'a> {
    pub(super) draft: &'a mut Draft,
    pub(super) kernel: Builder,
    pub(super) view: View,
    along: usize,
    /// The axis along which its lines lie side by side, and their number, which is a power of two and even.
    pub(super) across: usize,
    pub(super) lines: u32,
    /// The steps from row to row.
    pitch: u32,
    rows: u32,
    memory: Place,
}

impl<'a> Tile<'a> {
    /// With room for so many rows.
    pub(super) fn new(draft: &'a mut Draft, view: View, along: usize, rows: u32) -> Self {
        let [near, far] = [[1, 2], [0, 2], [0, 1]][along];
        let across = if view.cells[near] == 1 { far } else { near };
        // Threads that read along x then write to different banks.
        let pitch = |lines: u32| lines + u32::from(along == 0);
        let widest = view.cells[across].next_power_of_two().clamp(2, MOST_LINES);
        let mut widths = (1..=widest.ilog2()).rev().map(|bits| 1 << bits);
        let fitting =
            widths.find(|&lines| rows as usize * pitch(lines) as usize <= draft.limits.shared);
        let lines = fitting.unwrap_or(widest.min(LONG_LINES));
        let (kernel, memory) = (Builder::new([0; 3]), Place::new(Array::SHARED, 0, [0; 3]));
        let mut tile =
            Self { draft, kernel, view, along, across, lines, pitch: pitch(lines), rows, memory };
        if fitting.is_none() {
            let ([x, y, z], len) = (tile.counts(), rows * tile.pitch);
            tile.draft.reserve(SCRATCH, len as usize * (x * y * z) as usize);
            tile.memory = Place {
                array: SCRATCH,
                per_tile: [1, x, x * y].map(|n| n.wrapping_mul(len)),
                ..memory
            };
        }
        // Two lines may share a transform, so those beyond the box must be finite.
        if !view.cells[across].is_multiple_of(lines) {
            tile.kernel.then([lines, rows, 1]);
            let zero = tile.kernel.constant(0.0);
            tile.store(tile.row(0, [1, 0]), zero);
        }
        tile
    }

    fn extent(&self) -> [u32; 3] {
        let mut extent = [1; 3];
        (extent[self.along], extent[self.across]) = (self.view.cells[self.along], self.lines);
        extent
    }

    fn counts(&self) -> [u32; 3] {
        [0, 1, 2].map(|axis| self.view.cells[axis].div_ceil(self.extent()[axis]))
    }

    /// A row, from which the second and the third axis of a graph go on by so many rows.
    pub(super) fn row(&self, first: u32, [j, k]: [u32; 2]) -> Place {
        Place {
            first: first * self.pitch,
            strides: [1, j * self.pitch, k * self.pitch],
            ..self.memory
        }
    }

    /// The step of a run down the rows.
    pub(super) fn pitch(&self) -> u32 {
        self.pitch
    }

    /// Adds a table of rows, and returns its first index.
    pub(super) fn list(&mut self, rows: impl IntoIterator<Item = usize>) -> u32 {
        let first = self.draft.indices.len() as u32;
        self.draft.indices.extend(rows.into_iter().map(|row| row as u32 * self.pitch));
        first
    }

    /// An entry of that, from which the axes of a graph go on by these steps.
    pub(super) fn listed(&mut self, first: u32, strides: [u32; 3]) -> Id {
        self.kernel.at(Place::new(INDICES, first, strides), Node::Index)
    }

    /// A value of a table, from which the second axis of a graph goes on by a step.
    pub(super) fn entry(&mut self, first: u32, step: u32) -> Id {
        self.kernel.load(REALS, first, [0, step, 0])
    }

    pub(super) fn load(&mut self, place: Place) -> Id {
        self.kernel.at(place, Node::Load)
    }

    pub(super) fn store(&mut self, place: Place, value: Id) {
        self.kernel.at(place, |address| Node::Store(address, value));
    }

    pub(super) fn add(&mut self, a: Id, b: Id) -> Id {
        self.kernel.binary(Binary::Add, a, b)
    }

    pub(super) fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.kernel.binary(Binary::Subtract, a, b)
    }

    pub(super) fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.kernel.binary(Binary::Multiply, a, b)
    }

    /// `a b + c`.
    pub(super) fn multiply_add(&mut self, a: Id, b: Id, c: Id) -> Id {
        let product = self.multiply(a, b);
        self.add(product, c)
    }

    /// `a / b`, or zero if `b` is.
    pub(super) fn over(&mut self, a: Id, b: Id) -> Id {
        let (zero, quotient) =
            (self.kernel.constant(0.0), self.kernel.binary(Binary::Divide, a, b));
        self.kernel.push(Node::IfLess([zero, b, quotient, zero]))
    }

    /// Adds a phase that brings each value of the lines into one of these rows, or else puts it back from there.
    pub(super) fn copy(&mut self, rows: &[usize], is_inward: bool) {
        let (View { array, first, strides, .. }, extent) = (self.view, self.extent());
        let field =
            Place { array, first, strides, per_tile: [0, 1, 2].map(|a| strides[a] * extent[a]) };
        let only = |axis: usize, step: u32| [0, 1, 2].map(|a| if a == axis { step } else { 0 });
        let mut own = Place { strides: only(self.across, 1), ..self.memory };
        self.kernel.then(extent);
        self.kernel.clip();
        let by = if rows.iter().zip(rows[0]..).all(|(&row, next)| row == next) {
            (own.first, own.strides[self.along]) = (rows[0] as u32 * self.pitch, self.pitch);
            None
        } else {
            let list = self.list(rows.iter().copied());
            Some(self.listed(list, only(self.along, 1)))
        };
        if is_inward {
            let value = self.load(field);
            self.kernel.at(own, |at| {
                by.map_or(Node::Store(at, value), |by| Node::Scatter(at, [by, value]))
            });
        } else {
            let value =
                self.kernel.at(own, |at| by.map_or(Node::Load(at), |by| Node::Gather(at, by)));
            self.store(field, value);
        }
    }

    pub(super) fn finish(self) {
        let shared = if self.memory.array == Array::SHARED { self.rows * self.pitch } else { 0 };
        let extent = self.extent();
        self.draft.steps.push(Step::Launch(self.kernel.finish_tiles(
            self.view.cells,
            extent,
            shared,
        )));
    }
}
