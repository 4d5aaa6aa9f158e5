//! The point that stands for all of a list, and the columns that its kernels read.

use std::any::{TypeId, type_name};
use std::array;
use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, PoisonError};

use rustc_hash::FxHashMap;
use staggerflow_graph::{Array, Node, Place};
use staggerflow_mesh::stencil::{Factor, Offset, Samples, Spacing, WideFactor};
use staggerflow_mesh::{Order, Real};

use super::traced::{self, Traced};
use super::{Link, Mirror, Offload};
use crate::metric::{COLUMNS, entry};
use crate::raw::{AnyPoint, Block, Buffer, Domain, Note, Notes, PointKernel, Row, Sparse, Sweeper};

/// The arrays that a kernel names while it is traced, since its columns may still grow.
const REALS: Array = Array(usize::MAX - 1);
const INDICES: Array = Array(usize::MAX - 2);
const TABLES: Array = Array(usize::MAX - 3);

/// A kernel has its length in it. Lists are filled up to one of a few, so that one which moves needs no new kernels.
pub(super) fn padded(len: usize) -> usize {
    len.next_multiple_of((len.next_power_of_two() / 4).max(64))
}

/// The function that was asked, its key, and the member that was asked.
type Key = (TypeId, usize, usize);

/// What has been asked of the points in one block.
#[derive(Default)]
pub(crate) struct Columns {
    /// The block's offset and extent, and whether entries are grouped.
    name: (usize, [u32; 3], bool),
    /// The entries of each point.
    points: Vec<Range<usize>>,
    /// The first index of some columns, or whether something holds.
    known: FxHashMap<Key, u32>,
    reals: Vec<f64>,
    indices: Vec<u32>,
    /// Each array, with the values that it has.
    sent: [Option<(Mirror, usize)>; 2],
    tables: Option<(Mirror, usize)>,
}

impl Columns {
    /// Brings the arrays up to date, and returns them.
    fn send<T: Real>(&mut self, link: &Arc<Link>, tables: &[f64]) -> [Option<Array>; 3] {
        let write = |array: Array, values: &[f64]| {
            let rounded = Vec::from_iter(values.iter().map(|&value| T::of(value)));
            link.with(|queue| queue.write(array, 0, bytemuck::cast_slice(&rounded)));
        };
        let [reals, indices] = &mut self.sent;
        if reals.as_ref().is_none_or(|(_, len)| *len < self.reals.len()) {
            *reals =
                link.keep(|queue| queue.allocate(self.reals.len())).zip(Some(self.reals.len()));
            reals.iter().for_each(|(mirror, _)| write(mirror.array(), &self.reals));
        }
        if indices.as_ref().is_none_or(|(_, len)| *len < self.indices.len()) {
            *indices =
                link.keep(|queue| queue.indices(&self.indices)).zip(Some(self.indices.len()));
        }
        if self.tables.as_ref().is_none_or(|(_, len)| *len < tables.len()) {
            self.tables = link.keep(|queue| queue.allocate(tables.len())).zip(Some(tables.len()));
        }
        self.tables
            .iter()
            .filter(|_| !tables.is_empty())
            .for_each(|(mirror, _)| write(mirror.array(), tables));
        [&*reals, indices, &self.tables].map(|kept| kept.as_ref().map(|(mirror, _)| mirror.array()))
    }
}

/// One kernel's trace. It knows entries only by their places in the list, so all kinds share its code.
struct Tracer<'a> {
    link: &'a Arc<Link>,
    columns: RefCell<Columns>,
    tables: RefCell<Vec<f64>>,
    offset_of: &'a dyn Fn(usize) -> usize,
    len: usize,
    /// The offset of a value that belongs to no cell, at which the points that fill the list up do their work.
    spare: usize,
}

/// A point's first entry and its member that is asked, as far as it has those.
type Asked = (Option<usize>, Option<usize>);

impl Tracer<'_> {
    /// The first index of some columns, which `add` makes if they are new.
    fn find(&self, key: Key, add: &mut dyn FnMut(&mut Columns, &[Asked]) -> usize) -> u32 {
        let columns = &mut *self.columns.borrow_mut();
        if let Some(&first) = columns.known.get(&key) {
            return first;
        }
        let asked = |point: &Range<usize>| (Some(point.start), point.clone().nth(key.2));
        let all = (0..self.len).map(|point| columns.points.get(point).map_or((None, None), asked));
        let all = Vec::from_iter(all);
        let first = add(columns, &all) as u32;
        columns.known.insert(key, first);
        first
    }

    #[inline(never)]
    fn reals(&self, key: Key, count: usize, of: &dyn Fn(usize, &mut [f64])) -> u32 {
        self.find(key, &mut |Columns { reals, .. }, all| {
            let (first, mut values) = (reals.len(), vec![0.0; count]);
            reals.resize(first + count * all.len(), 0.0);
            for (point, member) in
                all.iter().enumerate().filter_map(|(point, asked)| Some((point, asked.1?)))
            {
                of(member, &mut values);
                (0..count).for_each(|n| reals[first + n * all.len() + point] = values[n]);
            }
            first
        })
    }

    #[inline(never)]
    fn index<T: Real>(&self, key: Key, of: &dyn Fn(Asked) -> usize) -> Traced<T> {
        let first = self.find(key, &mut |Columns { indices, .. }, all| {
            indices.extend(all.iter().map(|&asked| of(asked) as u32));
            indices.len() - all.len()
        });
        Traced::at(Place::new(INDICES, first, [1, 0, 0]), [], |address, []| Node::Index(address))
    }

    fn real<T: Real>(&self, first: u32, number: usize) -> Traced<T> {
        Traced::at(
            Place::new(REALS, first + (number * self.len) as u32, [1, 0, 0]),
            [],
            |address, []| Node::Load(address),
        )
    }

    fn offset(&self, first: Option<usize>) -> usize {
        first.map_or(self.spare, self.offset_of)
    }
}

/// A value at an index from a first one, in an array that is missing only after a failure.
#[derive(Clone, Copy)]
struct Indexed<T> {
    array: Option<Array>,
    first: usize,
    index: Traced<T>,
}

impl<T: Real> Note<Traced<T>> for Indexed<T> {
    #[inline(never)]
    fn get(self) -> Traced<T> {
        let Some(array) = self.array else { return f64::NAN.into() };
        Traced::at(Place::new(array, self.first as u32, [0; 3]), [self.index], |address, [by]| {
            Node::Gather(address, by)
        })
    }

    #[inline(never)]
    fn set(self, value: Traced<T>) {
        let Some(array) = self.array else { return };
        Traced::at(
            Place::new(array, self.first as u32, [0; 3]),
            [self.index, value],
            Node::Scatter,
        );
    }
}

struct TracedPoint<'a, T, E, const D: usize> {
    tracer: &'a Tracer<'a>,
    domain: &'a Domain<D>,
    list: &'a Sparse<E>,
    member: usize,
    /// Its offset is the sum of these.
    index: Traced<T>,
    first: usize,
}

impl<T: Copy, E, const D: usize> Copy for TracedPoint<'_, T, E, D> {}

impl<T: Copy, E, const D: usize> Clone for TracedPoint<'_, T, E, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Real, E, const D: usize> TracedPoint<'_, T, E, D> {
    fn key<F>(self, _: &F, key: usize) -> Key {
        (typeid::of::<F>(), key, self.member)
    }

    /// One more than a number that an entry may have, so that those without one share the first place.
    fn place_of(self, key: usize, number: impl Fn(&E) -> Option<usize>) -> Traced<T> {
        let place = |(_, member): Asked| {
            member.and_then(|entry| number(&self.list.entries[entry].value)).map_or(0, |n| n + 1)
        };
        self.tracer.index(self.key(&number, key), &place)
    }

    fn in_field(self, field: &Buffer<T>) -> Indexed<T> {
        Indexed { array: self.tracer.link.array(field), first: self.first, index: self.index }
    }
}

impl<T: Real, E, const D: usize> AnyPoint<T, E, D> for TracedPoint<'_, T, E, D> {
    type Value = Traced<T>;

    fn numbers<const N: usize>(self, key: usize, of: impl Fn(&E) -> [f64; N]) -> [Traced<T>; N] {
        let fill = |entry: usize, values: &mut [f64]| {
            values.copy_from_slice(&of(&self.list.entries[entry].value))
        };
        let first = self.tracer.reals(self.key(&of, key), N, &fill);
        array::from_fn(|number| self.tracer.real(first, number))
    }

    fn any(self, key: usize, holds: impl Fn(&E) -> bool) -> bool {
        let mut find = |_: &mut Columns, all: &[Asked]| {
            all.iter()
                .filter_map(|asked| asked.1)
                .any(|entry| holds(&self.list.entries[entry].value))
                .into()
        };
        self.tracer.find(self.key(&holds, key), &mut find) == 1
    }

    fn looked_up<const N: usize>(
        self,
        key: usize,
        row: impl Fn(&E) -> Option<usize>,
        rows: usize,
        table: impl FnMut(usize) -> [f64; N],
    ) -> [Traced<T>; N] {
        // The first row is of zeros.
        let index = self.place_of(key, row);
        let (mut tables, height) = (self.tracer.tables.borrow_mut(), padded(rows + 1));
        let first = tables.len();
        tables.resize(first + N * height, 0.0);
        for (values, row) in (0..rows).map(table).zip(first + 1..) {
            (0..N).for_each(|n| tables[row + n * height] = values[n]);
        }
        array::from_fn(|n| Indexed { array: Some(TABLES), first: first + n * height, index }.get())
    }

    fn members(self) -> impl Iterator<Item = Self> {
        let mut most = |columns: &mut Columns, _: &[Asked]| {
            columns.points.iter().map(Range::len).max().unwrap_or(0)
        };
        let most = self.tracer.find((TypeId::of::<Columns>(), 0, 0), &mut most);
        (0..most as usize).map(move |member| Self { member, ..self })
    }

    fn moved(self, by: isize) -> Self {
        Self { first: moved(self.first, by), ..self }
    }

    fn led(self, key: usize, by: impl Fn(&E) -> isize) -> Self {
        let offset = |(first, member): Asked| {
            self.tracer
                .offset(first)
                .wrapping_add_signed(member.map_or(0, |entry| by(&self.list.entries[entry].value)))
        };
        Self { index: self.tracer.index(self.key(&by, key), &offset), first: 0, ..self }
    }

    fn get(self, field: &Buffer<T>) -> Traced<T> {
        self.in_field(field).get()
    }

    fn set(self, field: &Buffer<T>, value: Traced<T>) {
        self.in_field(field).set(value);
    }

    fn samples(self, field: &Buffer<T>) -> impl Samples<Traced<T>> + Copy {
        Around(self.in_field(field), self.domain.layout.strides)
    }

    fn spacing(self, index: impl Fn(&E) -> [isize; D]) -> impl Spacing<Traced<T>, D> {
        Geometry(self, index)
    }

    fn note(
        self,
        notes: &Notes,
        key: usize,
        number: impl Fn(&E) -> Option<usize>,
    ) -> impl Note<Traced<T>> {
        Indexed {
            array: mirror_of(notes, self.tracer.link),
            first: 0,
            index: self.place_of(key, number),
        }
    }

    fn either(
        values: [Traced<T>; 2],
        _: impl FnOnce([f64; 2]) -> f64,
        traced: impl FnOnce([Traced<T>; 2]) -> Traced<T>,
    ) -> Traced<T> {
        traced(values)
    }
}

#[derive(Clone, Copy)]
struct Around<T, const D: usize>(Indexed<T>, [isize; D]);

impl<T: Real, const D: usize> Samples<Traced<T>> for Around<T, D> {
    #[inline(never)]
    fn at(&self, offset: Offset) -> Traced<T> {
        let by = (0..D).map(|axis| offset.along(axis) * self.1[axis]).sum();
        Indexed { first: moved(self.0.first, by), ..self.0 }.get()
    }
}

fn moved(first: usize, by: isize) -> usize {
    first.checked_add_signed(by).expect("a point is moved within its reach")
}

struct Geometry<'a, T, E, F, const D: usize>(TracedPoint<'a, T, E, D>, F);

impl<T: Real, E, F: Fn(&E) -> [isize; D], const D: usize> Geometry<'_, T, E, F, D> {
    #[inline(never)]
    fn column(&self, axis: usize, column: usize) -> Traced<T> {
        self.0.numbers(D * column + axis, |own| {
            [entry(self.0.domain, axis, self.1(own)[axis], column)]
        })[0]
    }
}

impl<T: Real, E, F: Fn(&E) -> [isize; D], const D: usize> Spacing<Traced<T>, D>
    for Geometry<'_, T, E, F, D>
{
    const UNIFORM: bool = false;
    const HIGHEST_ORDER: Order = Order::Sixth;

    fn get(&self, axis: usize, factor: Factor) -> Traced<T> {
        self.column(axis, factor as usize)
    }

    fn order(&self) -> Order {
        self.0.domain.order
    }

    fn wide(&self, axis: usize, factor: WideFactor) -> Traced<T> {
        self.column(axis, COLUMNS + factor.column())
    }
}

impl<T: Real, const D: usize> Offload<T, D> {
    #[inline(never)]
    pub(crate) fn visit_points<E, K: PointKernel<T, E, D>>(
        &self,
        domain: &Domain<D>,
        list: &Sparse<E>,
        kernel: &mut K,
        block: Block<D>,
    ) {
        let mut all = list.columns.lock().unwrap_or_else(PoisonError::into_inner);
        let name = (block.first.offset, block.extent(), K::IS_GROUPED);
        let place = all.iter().position(|columns| columns.name == name).unwrap_or_else(|| {
            let points = list.places_in(block, K::IS_GROUPED);
            all.push(Columns { name, points, ..Columns::default() });
            all.len() - 1
        });
        let offset_of = |entry: usize| list.entries[entry].offset();
        self.trace_points(
            domain,
            &mut all[place],
            type_name::<K>(),
            &offset_of,
            &mut |tracer, index, first| {
                kernel.run(TracedPoint { tracer, domain, list, member: 0, index, first })
            },
        );
    }

    #[inline(never)]
    fn trace_points(
        &self,
        domain: &Domain<D>,
        columns: &mut Columns,
        kernel: &'static str,
        offset_of: &dyn Fn(usize) -> usize,
        run: &mut dyn for<'a> FnMut(&'a Tracer<'a>, Traced<T>, usize),
    ) {
        if columns.points.is_empty() {
            return;
        }
        let (len, reach) = (padded(columns.points.len()), domain.reach as isize);
        let spare = domain.row(
            array::from_fn(|a| if a == 0 { domain.cells[0] as isize + reach + 1 } else { 0 }),
            1,
        );
        let _trace = self.change(kernel, Row { len, ..spare }.into());
        let tracer = Tracer {
            link: &self.link,
            columns: RefCell::new(std::mem::take(columns)),
            tables: RefCell::default(),
            offset_of,
            len,
            spare: spare.offset,
        };
        // An index is not negative, so it counts from the furthest that a stencil reaches back.
        let back = (reach * domain.layout.strides.iter().sum::<isize>()) as usize;
        run(
            &tracer,
            tracer
                .index((TypeId::of::<Columns>(), 1, 0), &|(first, _)| tracer.offset(first) - back),
            back,
        );
        *columns = tracer.columns.take();
        let arrays = columns.send::<T>(&self.link, &tracer.tables.borrow());
        traced::launch_with(&|array| {
            let named = [REALS, INDICES, TABLES].into_iter().position(|name| name == array);
            named.and_then(|place| arrays[place]).unwrap_or(array)
        });
    }
}

fn mirror_of(notes: &Notes, link: &Arc<Link>) -> Option<Array> {
    if notes.mirror.get().is_none() {
        link.keep(|queue| queue.allocate(1 + notes.cells().len()))
            .map(|mirror| notes.mirror.set(mirror));
    }
    notes.mirror.get().map(Mirror::array)
}

impl<T: Real, const D: usize> Sweeper<T, D> {
    /// Adds the device's values of some notes to the host's, and sets them to zero.
    pub fn collect(&self, notes: &Notes) {
        let Some((Offload { link, .. }, mirror)) = self.offload.as_deref().zip(notes.mirror.get())
        else {
            return;
        };
        let mut values = vec![T::nan(); notes.cells().len()];
        link.with(|queue| {
            queue.read(mirror.array(), 1, bytemuck::cast_slice_mut(&mut values))?;
            queue.write(mirror.array(), 1, &vec![0; size_of_val(&values[..])])
        });
        values
            .into_iter()
            .enumerate()
            .for_each(|(number, value)| notes.add(number, value.as_f64()));
    }

    /// Gives the device the host's values of some notes.
    pub fn publish_notes(&self, notes: &Notes) {
        let Some(Offload { link, .. }) = self.offload.as_deref() else { return };
        let values = Vec::from_iter(notes.cells().iter().map(|cell| T::of(cell.get())));
        mirror_of(notes, link).and_then(|array| {
            link.with(|queue| queue.write(array, 1, bytemuck::cast_slice(&values)))
        });
    }
}
