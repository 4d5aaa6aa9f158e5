//! What is kept only for a few points of the grid.

use std::ops::Range;
use std::sync::Mutex;

use crate::device::Columns;
use crate::raw::{Block, Domain};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry<V> {
    /// The offset of its row's first cell.
    row: usize,
    x: u32,
    pub(crate) value: V,
}

impl<V> Entry<V> {
    #[inline(always)]
    pub(crate) fn offset(&self) -> usize {
        self.row + self.x as usize
    }
}

/// Values at some of the swept points, by row.
pub struct Sparse<V> {
    pub(crate) entries: Vec<Entry<V>>,
    /// For each row from the first that has any, the place of the first entry in it or after it. A search would cost more than
    /// most blocks' work.
    starts: Vec<u32>,
    row_stride: usize,
    /// What kernels have asked of them on a device, for each block.
    pub(crate) columns: Mutex<Vec<Columns>>,
}

impl<V> Default for Sparse<V> {
    fn default() -> Self {
        Self::of(Vec::new(), 1)
    }
}

impl<V> Sparse<V> {
    fn of(entries: Vec<Entry<V>>, row_stride: usize) -> Self {
        let (mut starts, mut next) = (Vec::new(), entries.first().map_or(0, |first| first.row));
        for (entry, place) in entries.iter().zip(0..) {
            while next <= entry.row {
                starts.push(place);
                next += row_stride;
            }
        }
        Self { entries, starts, row_stride, columns: Mutex::default() }
    }

    /// Those that are not swept are left out. The values of one point keep their order.
    pub fn new<const D: usize>(
        domain: &Domain<D>,
        values: impl IntoIterator<Item = ([isize; D], V)>,
    ) -> Self {
        let is_swept =
            |index: &[isize; D]| (0..D).all(|a| (0..domain.swept[a] as isize).contains(&index[a]));
        let entries =
            values.into_iter().filter(|(index, _)| is_swept(index)).map(|(index, value)| Entry {
                row: domain.row(index, 1).offset - index[0] as usize,
                x: index[0] as u32,
                value,
            });
        let mut entries: Vec<Entry<V>> = entries.collect();
        // Only the keys are sorted, so all kinds of value share that code.
        if !entries.is_sorted_by_key(Entry::offset) {
            entries.sort_by_cached_key(Entry::offset);
        }
        Self::of(entries, domain.layout.strides[1] as usize)
    }

    /// The number of values.
    pub fn count(&self) -> usize {
        self.entries.len()
    }

    /// All of them, with their offsets in a buffer.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &V)> {
        self.entries.iter().map(|entry| (entry.offset(), &entry.value))
    }

    /// Other values at the same points.
    pub fn map<W>(&self, mut map: impl FnMut(usize, &V) -> W) -> Sparse<W> {
        let mapped = |entry @ &Entry { row, x, .. }: &Entry<V>| Entry {
            row,
            x,
            value: map(entry.offset(), &entry.value),
        };
        Sparse::of(self.entries.iter().map(mapped).collect(), self.row_stride)
    }

    /// Gives each its place in the list.
    pub fn numbered(mut self, number: impl Fn(&mut V, usize)) -> Self {
        self.entries.iter_mut().zip(0..).for_each(|(entry, place)| number(&mut entry.value, place));
        Self { columns: Mutex::default(), ..self }
    }

    /// The entries from the first row of a block on, and the offset at which the rows of its first layer end.
    #[inline(always)]
    pub(crate) fn starting_at<const D: usize>(&self, block: Block<D>) -> (&[Entry<V>], usize) {
        let first = block.first.offset - block.first.start[0] as usize;
        let end = first + block.count * block.first.strides[1] as usize;
        let lowest = self.entries.first().map_or(0, |entry| entry.row);
        let start = self.starts.get(first.saturating_sub(lowest) / self.row_stride);
        (start.map_or(&[], |&start| &self.entries[start as usize..]), end)
    }

    /// Those in the whole rows of a block's first layer, each with the offset of its row and its place along that.
    #[inline(always)]
    pub fn in_rows<const D: usize>(
        &self,
        block: Block<D>,
    ) -> impl Iterator<Item = (usize, usize, &V)> {
        let (entries, end) = self.starting_at(block);
        entries
            .iter()
            .take_while(move |entry| entry.row < end)
            .map(|entry| (entry.row, entry.x as usize, &entry.value))
    }

    /// Calls `visit` for the entries of each point in a block's first layer, or else for each entry alone.
    #[inline(always)]
    pub(crate) fn each_in<'a, const D: usize>(
        &'a self,
        block: Block<D>,
        is_grouped: bool,
        mut visit: impl FnMut(&'a [Entry<V>]),
    ) {
        let ((mut rest, end), start) = (self.starting_at(block), block.first.start[0] as usize);
        while let Some((first, others)) = rest.split_first().filter(|(first, _)| first.row < end) {
            let more =
                others.iter().take_while(|other| is_grouped && other.offset() == first.offset());
            let own;
            (own, rest) = rest.split_at(1 + more.count());
            if (first.x as usize).wrapping_sub(start) < block.first.len {
                visit(own);
            }
        }
    }

    /// The places in the list of what that visits, in every layer.
    pub(crate) fn places_in<const D: usize>(
        &self,
        block: Block<D>,
        is_grouped: bool,
    ) -> Vec<Range<usize>> {
        let mut places = Vec::new();
        for layer in 0..block.layers as isize {
            self.each_in(block.moved(D - 1, layer), is_grouped, |own| {
                let first =
                    (own.as_ptr().addr() - self.entries.as_ptr().addr()) / size_of::<Entry<V>>();
                places.push(first..first + own.len());
            });
        }
        places
    }
}
