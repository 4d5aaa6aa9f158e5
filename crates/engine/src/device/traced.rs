//! The number that records what is done with it.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::mem;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use staggerflow_graph::{Address, Array, Binary, Builder, DeviceError, Id, Node, Place, Unary};
use staggerflow_mesh::{Number, Real};

use super::{Link, circular};
use crate::Pack;
use crate::pack::functions;
use crate::raw::{Block, Buffer, Row};

/// The kernel that is being traced.
struct Tape {
    link: Arc<Link>,
    kernel: &'static str,
    extent: [u32; 3],
    /// Those of the fields.
    strides: [u32; 3],
    builder: Builder,
    values: Vec<Value>,
}

thread_local! {
    /// A number must be `Copy` and be made from an `f64` alone, so it cannot carry its tape.
    static TAPE: RefCell<Option<Tape>> = const { RefCell::new(None) };
}

fn with_tape<R>(work: impl FnOnce(&mut Tape) -> R) -> R {
    TAPE.with_borrow_mut(|tape| {
        work(tape.as_mut().expect("a traced number lives only in its kernel"))
    })
}

pub(super) fn three<const D: usize>(strides: [isize; D]) -> [u32; 3] {
    std::array::from_fn(|axis| strides.get(axis).map_or(0, |&stride| stride as u32))
}

/// While it lives, this thread has a tape.
pub(super) struct Trace(());

impl Trace {
    pub(super) fn start<const D: usize>(
        link: &Arc<Link>,
        kernel: &'static str,
        block: Block<D>,
    ) -> Self {
        let extent = block.extent();
        let (strides, builder) = (three(block.first.strides), Builder::new(extent));
        TAPE.set(Some(Tape {
            link: link.clone(),
            kernel,
            extent,
            strides,
            builder,
            values: Vec::new(),
        }));
        Self(())
    }

    pub(super) fn set_tile(&self, tile: [u32; 3]) {
        with_tape(|tape| tape.builder.set_tile(tile));
    }
}

impl Drop for Trace {
    fn drop(&mut self) {
        TAPE.set(None);
    }
}

/// Runs what has been recorded, and starts afresh. Returns its reductions, unless the device has failed.
pub(super) fn launch() -> Option<Vec<f64>> {
    launch_with(&|array| array)
}

/// Does so with other arrays in the place of those that were named.
pub(super) fn launch_with(actual: &dyn Fn(Array) -> Array) -> Option<Vec<f64>> {
    with_tape(|tape| {
        let mut launch = mem::replace(&mut tape.builder, Builder::new(tape.extent)).finish();
        launch.arrays.iter_mut().for_each(|array| *array = actual(*array));
        let is_idle = launch.kernel.graphs().next().is_none();
        tape.link.with(|queue| if is_idle { Ok(Vec::new()) } else { queue.launch(&launch) })
    })
}

/// What is the same in every cell is computed at once, and enters the graph only when it meets what is not.
#[derive(Clone, Copy)]
enum Value {
    Constant(f64),
    Node(Id),
}

/// The place of a value on the tape. It fits a register, and each of its methods is one call, which keeps a traced
/// kernel quick to compile.
#[derive(Clone, Copy)]
struct Handle(u32);

impl Tape {
    fn keep(&mut self, value: Value) -> Handle {
        self.values.push(value);
        Handle(self.values.len() as u32 - 1)
    }

    fn value(&self, Handle(place): Handle) -> Value {
        self.values[place as usize]
    }

    fn id(&mut self, handle: Handle) -> Id {
        match self.value(handle) {
            Value::Constant(value) => self.builder.constant(value),
            Value::Node(id) => id,
        }
    }

    fn record<const N: usize>(
        &mut self,
        inputs: [Handle; N],
        node: impl FnOnce([Id; N]) -> Node,
    ) -> Handle {
        let node = node(inputs.map(|input| self.id(input)));
        let id = self.builder.push(node);
        self.keep(Value::Node(id))
    }
}

impl Handle {
    #[inline(never)]
    fn constant(value: f64) -> Self {
        with_tape(|tape| tape.keep(Value::Constant(value)))
    }

    #[inline(never)]
    fn as_constant(self) -> Option<f64> {
        with_tape(
            |tape| if let Value::Constant(value) = tape.value(self) { Some(value) } else { None },
        )
    }

    #[inline(never)]
    fn unary(self, function: Unary) -> Self {
        match self.as_constant() {
            Some(a) => Self::constant(function.of(a)),
            None => with_tape(|tape| tape.record([self], |[a]| Node::Unary(function, a))),
        }
    }

    #[inline(never)]
    fn binary(self, function: Binary, other: Self) -> Self {
        match (self.as_constant(), function, other.as_constant()) {
            (Some(a), _, Some(b)) => Self::constant(function.of(a, b)),
            (Some(0.0), Binary::Add, _) | (Some(1.0), Binary::Multiply, _) => other,
            (_, Binary::Add | Binary::Subtract, Some(0.0))
            | (_, Binary::Multiply | Binary::Divide, Some(1.0)) => self,
            _ => with_tape(|tape| tape.record([self, other], |ids| Node::Binary(function, ids))),
        }
    }

    #[inline(never)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self.binary(Binary::Multiply, factor).binary(Binary::Add, addend)
    }

    #[inline(never)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        match (self.as_constant(), other.as_constant()) {
            (Some(a), Some(b)) if a < b => then,
            (Some(_), Some(_)) => otherwise,
            _ => with_tape(|tape| tape.record([self, other, then, otherwise], Node::IfLess)),
        }
    }

    #[inline(never)]
    fn refused(cause: &'static str) -> Self {
        with_tape(|&mut Tape { ref link, kernel, .. }| {
            link.with::<()>(|_| Err(DeviceError::Untraceable { kernel, cause }))
        });
        Self::constant(f64::NAN)
    }

    /// `array` finds a buffer on the device. Without strides, they are those of the fields.
    #[inline(never)]
    fn access(
        array: &dyn Fn(&Arc<Link>) -> Option<Array>,
        first: usize,
        strides: Option<[u32; 3]>,
        stored: Option<Self>,
    ) -> Self {
        with_tape(|tape| {
            let Some(array) = array(&tape.link) else {
                return tape.keep(Value::Constant(f64::NAN));
            };
            let (first, strides) = (first as u32, strides.unwrap_or(tape.strides));
            let Some(stored) = stored else {
                let id = tape.builder.load(array, first, strides);
                return tape.keep(Value::Node(id));
            };
            let id = tape.id(stored);
            tape.builder.store(array, first, strides, id);
            stored
        })
    }
}

/// A value in every cell of a launch. As a pack it has one lane, which stands for the block's first cell.
#[derive(Clone, Copy)]
pub struct Traced<T>(Handle, PhantomData<T>);

impl<T: Real> Traced<T> {
    #[inline(always)]
    fn of(handle: Handle) -> Self {
        Self(handle, PhantomData)
    }

    /// The values in a buffer of a row's layout, from that row's first cell on.
    #[inline(never)]
    pub(super) fn read<const D: usize>(buffer: &Buffer<T>, row: Row<D>) -> Self {
        Self::of(Handle::access(
            &|link| link.array(buffer),
            row.offset,
            Some(three(row.strides)),
            None,
        ))
    }

    /// Sets them.
    #[inline(never)]
    pub(super) fn write<const D: usize>(self, buffer: &Buffer<T>, row: Row<D>) {
        Handle::access(
            &|link| link.array(buffer),
            row.offset,
            Some(three(row.strides)),
            Some(self.0),
        );
    }

    /// Adds a statement that reads or writes at a place.
    #[inline(never)]
    pub(super) fn at<const N: usize>(
        place: Place,
        inputs: [Self; N],
        node: fn(Address, [Id; N]) -> Node,
    ) -> Self {
        with_tape(|tape| {
            let ids = inputs.map(|input| tape.id(input.0));
            let id = tape.builder.at(place, |address| node(address, ids));
            Self::of(tape.keep(Value::Node(id)))
        })
    }

    /// Adds a statement that takes it in.
    pub(super) fn feed(self, node: fn(Id) -> Node) {
        with_tape(|tape| tape.record([self.0], |[id]| node(id)));
    }

    /// The exponents by which any is reached in turn, and their powers of two.
    fn ladder() -> impl Iterator<Item = (f64, f64)> {
        use functions::Binary;
        (0..=Self::BIAS.ilog2())
            .rev()
            .map(|bit| f64::from(1 << bit))
            .map(|step| (step, step.exp2()))
    }
}

impl<T: Real> From<f64> for Traced<T> {
    fn from(value: f64) -> Self {
        Self::of(Handle::constant(value))
    }
}

impl<T: Real> Neg for Traced<T> {
    type Output = Self;

    fn neg(self) -> Self {
        Self::of(self.0.unary(Unary::Negate))
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $function:ident),*) => {$(
        impl<T: Real> $trait for Traced<T> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self::of(self.0.binary(Binary::$function, other.0))
            }
        }

        impl<T: Real> $trait<f64> for Traced<T> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }
    )*};
}
operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

impl<T: Real> Number for Traced<T> {
    const CAN_MAP: bool = false;

    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self::of(self.0.if_less(other.0, then.0, otherwise.0))
    }

    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self::of(self.0.mul_add(factor.0, addend.0))
    }

    fn abs(self) -> Self {
        Self::of(self.0.unary(Unary::Abs))
    }

    fn sqrt(self) -> Self {
        Self::of(self.0.unary(Unary::Sqrt))
    }

    fn min(self, other: Self) -> Self {
        Self::of(self.0.binary(Binary::Min, other.0))
    }

    fn max(self, other: Self) -> Self {
        Self::of(self.0.binary(Binary::Max, other.0))
    }

    #[inline(never)]
    fn exp(self) -> Self {
        functions::exp(self)
    }

    #[inline(never)]
    fn ln(self) -> Self {
        functions::ln(self)
    }

    #[inline(never)]
    fn tanh(self) -> Self {
        functions::tanh(self)
    }

    #[inline(never)]
    fn powf(self, exponent: Self) -> Self {
        functions::powf(self, exponent)
    }

    #[inline(never)]
    fn sin(self) -> Self {
        circular::sine(self, 0.0)
    }

    #[inline(never)]
    fn cos(self) -> Self {
        circular::sine(self, 0.5)
    }

    #[inline(never)]
    fn atan(self) -> Self {
        circular::arctangent(self)
    }

    fn floor(self) -> Self {
        Self::of(self.0.unary(Unary::Floor))
    }

    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        match self.0.as_constant() {
            Some(value) => function(value).into(),
            None => Self::of(Handle::refused(
                "applies a function of the host to the flow, by Number::map",
            )),
        }
    }
}

/// No device need have integers as wide as its floats, so an exponent is taken apart by comparisons.
impl<T: Real> functions::Binary for Traced<T> {
    type Float = T;

    fn nearest(self) -> Self {
        (self + 0.5).floor()
    }

    #[inline(never)]
    fn two_to(self) -> Self {
        let (mut left, mut power) = (self.abs(), Self::from(1.0));
        for (step, factor) in Self::ladder() {
            let factor = self.if_less(0.0.into(), factor.recip().into(), factor.into());
            (left, power) = (
                left.if_less(step.into(), left, left - step),
                left.if_less(step.into(), power, power * factor),
            );
        }
        power
    }

    #[inline(never)]
    fn exponent(self) -> Self {
        let (mut rest, mut exponent) = (self, Self::from(0.0));
        for (step, factor) in Self::ladder() {
            let [high, low] = [factor, 2.0 / factor].map(Self::from);
            exponent =
                rest.if_less(high, rest.if_less(low, exponent - step, exponent), exponent + step);
            rest =
                rest.if_less(high, rest.if_less(low, rest * factor, rest), rest * factor.recip());
        }
        exponent
    }
}

impl<T: Real> Pack for Traced<T> {
    type Scalar = T;
    const LANES: usize = 1;

    fn vectorize<R>(task: impl FnOnce() -> R) -> R {
        task()
    }

    fn splat(value: T) -> Self {
        value.as_f64().into()
    }

    fn load(_: &[T]) -> Self {
        Self::of(Handle::refused("reads the host's memory"))
    }

    fn store(self, _: &mut [T]) {
        Handle::refused("writes to the host's memory");
    }

    fn first_lanes_or(self, count: usize, other: Self) -> Self {
        if count > 0 { self } else { other }
    }

    fn transpose(_: &mut [Self; 16]) {}

    fn packs_in(_: &mut [T]) -> &mut [Self] {
        &mut []
    }

    #[inline(never)]
    fn load_in(field: &Buffer<T>, values: &[T]) -> Self {
        Self::of(Handle::access(
            &|link| link.array(field),
            field.index_of(values.as_ptr()),
            None,
            None,
        ))
    }

    #[inline(never)]
    fn store_in(self, field: &Buffer<T>, values: &mut [T]) {
        let first = field.index_of(values.as_ptr());
        Handle::access(&|link| link.array(field), first, None, Some(self.0));
    }
}
