//! A pass along an axis that is cut among ranks. Those along it share out the lines, and each gets its own whole, as *pencils*.

use std::ops::Range;

use staggerflow_engine::raw::Link;
use staggerflow_graph::{Array, Builder};
use staggerflow_mesh::{Message, Peers};

use super::{Draft, PENCILS, STAGING, Step, View};
use crate::direct::transpose::TAG;

pub(super) struct Pencils {
    /// This rank's.
    pub(super) view: View,
    /// Its part of them in its field, and in the pencils.
    own: [View; 2],
    /// For each other rank: its part of this rank's field, and its part of this rank's pencils.
    others: Vec<(usize, [View; 2])>,
}

/// Messages whose values follow each other in the staging array.
pub(super) struct Trade {
    sends: Vec<Message>,
    receives: Vec<Message>,
    value_bytes: usize,
}

impl View {
    fn packed(self, array: Array, first: usize) -> Self {
        let [x, y, _] = self.cells;
        Self { array, first: first as u32, strides: [1, x, x * y], ..self }
    }

    fn part(mut self, axis: usize, cells: Range<usize>) -> Self {
        self.first += cells.start as u32 * self.strides[axis];
        self.start[axis] += cells.start as u32;
        self.cells[axis] = cells.len() as u32;
        self
    }

    fn len(self) -> usize {
        self.cells.iter().map(|&cells| cells as usize).product()
    }
}

fn copies(pairs: impl Iterator<Item = [View; 2]>) -> Option<Step> {
    let mut kernel = Builder::new([0; 3]);
    for [from, to] in pairs {
        kernel.beside(from.cells);
        let value = kernel.load(from.array, from.first, from.strides);
        kernel.store(to.array, to.first, to.strides, value);
    }
    Some(kernel.finish()).filter(|launch| !launch.arrays.is_empty()).map(Step::Launch)
}

impl Pencils {
    /// From the ranks along the axis, with their cells. One rank needs none.
    pub(super) fn new(
        ranks: Vec<(usize, Range<usize>)>,
        peers: &dyn Peers,
        field: View,
        along: usize,
    ) -> Option<Self> {
        let own =
            ranks.iter().position(|(rank, _)| *rank == peers.rank()).filter(|_| ranks.len() > 1)?;
        let across = (0..3).filter(|&axis| axis != along).max_by_key(|&axis| field.cells[axis])?;
        let cut = |place: usize| place * field.cells[across] as usize / ranks.len();
        let lines = |place: usize| field.part(across, cut(place)..cut(place + 1));
        let mut view = lines(own);
        (view.start[along], view.cells[along]) =
            (0, ranks.iter().map(|(_, cells)| cells.len() as u32).sum());
        let view = view.packed(PENCILS, 0);
        let parts = ranks
            .iter()
            .enumerate()
            .map(|(place, (rank, cells))| (*rank, [lines(place), view.part(along, cells.clone())]));
        let mut others = Vec::from_iter(parts);
        Some(Self { view, own: others.remove(own).1, others })
    }

    /// Adds the steps from the field to the pencils, or else back.
    pub(super) fn add<T>(&self, draft: &mut Draft, is_outward: bool) {
        let (from, to) = if is_outward { (0, 1) } else { (1, 0) };
        let staged = |end: usize| {
            self.others.iter().scan(0, move |next: &mut usize, (_, parts)| {
                *next += parts[end].len();
                Some([parts[end], parts[end].packed(STAGING, *next - parts[end].len())])
            })
        };
        let [sends, receives] = [from, to].map(|end| {
            draft.reserve(STAGING, staged(end).map(|[part, _]| part.len()).sum());
            let parts = self.others.iter().filter(|(_, parts)| parts[end].len() > 0);
            parts
                .map(|(rank, parts)| Message::new(*rank, TAG, parts[end].len() * size_of::<T>()))
                .collect()
        });
        draft.reserve(PENCILS, self.view.len());
        draft.steps.extend(copies(staged(from).chain([[self.own[from], self.own[to]]])));
        draft.steps.push(Step::Trade(Trade { sends, receives, value_bytes: size_of::<T>() }));
        draft.steps.extend(copies(staged(to).map(|[part, staged]| [staged, part])));
    }
}

impl Trade {
    pub(super) fn run(&mut self, link: &Link, staging: Array, peers: &dyn Peers) {
        let mut first = 0;
        for message in &mut self.sends {
            link.with(|queue| queue.read(staging, first, &mut message.bytes));
            first += message.bytes.len() / self.value_bytes;
        }
        peers.exchange(&self.sends, &mut self.receives, &mut || ());
        first = 0;
        for message in &self.receives {
            link.with(|queue| queue.write(staging, first, &message.bytes));
            first += message.bytes.len() / self.value_bytes;
        }
    }
}
