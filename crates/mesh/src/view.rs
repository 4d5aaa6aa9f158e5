use std::ops::Index;

/// Borrowed values on a box of indices, as of a [`Field`](crate::Field), read as `view[[i, j]]`.
///
/// Indexing outside [`shape`](Self::shape) panics, as on a slice; [`get`](Self::get) does not.
#[derive(Debug, Clone, Copy)]
pub struct View<'a, T, const D: usize> {
    pub(crate) values: &'a [T],
    pub(crate) shape: [usize; D],
    pub(crate) strides: [usize; D],
}

impl<'a, T, const D: usize> View<'a, T, D> {
    /// Values that lie `strides` apart along each axis, if the slice holds them all and there are any.
    pub fn new(values: &'a [T], shape: [usize; D], strides: [usize; D]) -> Option<Self> {
        let last = (0..D).try_fold(0_usize, |last, a| {
            last.checked_add(shape[a].checked_sub(1)?.checked_mul(strides[a])?)
        })?;
        Some(Self { values: values.get(..=last)?, shape, strides })
    }

    /// Values with no gaps, x changing fastest.
    pub(crate) fn packed(values: &'a [T], shape: [usize; D]) -> Self {
        Self { values, shape, strides: std::array::from_fn(|a| shape[..a].iter().product()) }
    }

    /// The number of values along each axis.
    pub fn shape(&self) -> [usize; D] {
        self.shape
    }

    /// The value at an index, if it is inside the view.
    #[inline]
    pub fn get(&self, index: [usize; D]) -> Option<&'a T> {
        let is_inside = (0..D).all(|a| index[a] < self.shape[a]);
        is_inside.then(|| &self.values[(0..D).map(|a| index[a] * self.strides[a]).sum::<usize>()])
    }
}

impl<T, const D: usize> Index<[usize; D]> for View<'_, T, D> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, index: [usize; D]) -> &T {
        match self.get(index) {
            Some(value) => value,
            None => panic!("index {index:?} is outside a view of shape {:?}", self.shape),
        }
    }
}

#[cfg(feature = "ndarray")]
macro_rules! as_ndarray {
    ($($array:ident $dimensions:literal),*) => {$(
        /// An array on the view's memory, with the same indices.
        impl<'a, T> From<View<'a, T, $dimensions>> for ndarray::$array<'a, T> {
            fn from(view: View<'a, T, $dimensions>) -> Self {
                let shape = ndarray::ShapeBuilder::strides(view.shape, view.strides);
                Self::from_shape(shape, view.values).expect("a view's values hold its shape")
            }
        }
    )*};
}
#[cfg(feature = "ndarray")]
as_ndarray!(ArrayView2 2, ArrayView3 3);

/// A matrix on the view's memory, with x as the row.
#[cfg(feature = "nalgebra")]
impl<'a, T: nalgebra::Scalar> From<View<'a, T, 2>>
    for nalgebra::DMatrixView<'a, T, nalgebra::Dyn, nalgebra::Dyn>
{
    fn from(View { values, shape, strides }: View<'a, T, 2>) -> Self {
        Self::from_slice_with_strides(values, shape[0], shape[1], strides[0], strides[1])
    }
}
