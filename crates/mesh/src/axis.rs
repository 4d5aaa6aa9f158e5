use crate::{MeshError, Order};

const MAX_CELLS: usize = 1 << 24;
/// Up to this ratio of neighbouring widths, a high order's centres stay well inside their cells.
const STEEPEST_GROWTH: f64 = 3.0;

/// The cells along one direction. An axis is periodic until it is made [`bounded`](Self::bounded).
#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    faces: Vec<f64>,
    /// Kept apart from `faces`, whose differences vary in the last bit.
    uniform_width: Option<f64>,
    periodic: bool,
    order: Order,
    /// Only for a stretched axis above second order.
    measures: Option<Measures>,
}

/// The order's own mean and differences of the coordinate, with which its stencils are exact for a
/// linear function and keep their order under smooth stretching.
#[derive(Debug, Clone, PartialEq)]
struct Measures {
    centers: Vec<f64>,
    widths: Vec<f64>,
    gaps: Vec<f64>,
}

impl Axis {
    /// Equal cells from `origin` to `origin + length`.
    ///
    /// # Errors
    /// If there are no cells or over 2^24, the length is not positive, or the origin not finite.
    pub fn uniform(cells: usize, origin: f64, length: f64) -> Result<Self, MeshError> {
        let axis = Self::mapped(cells, origin, length, |fraction| fraction)?;
        Ok(Self { uniform_width: Some(length / cells as f64), ..axis })
    }

    /// Cells clustered at both ends: face `i` of `n` lies at the fraction
    /// `(1 + tanh(strength (2i/n - 1)) / tanh(strength)) / 2` of the length.
    ///
    /// # Errors
    /// As [`uniform`](Self::uniform), and if `strength` is not positive or makes faces coincide.
    pub fn tanh(cells: usize, origin: f64, length: f64, strength: f64) -> Result<Self, MeshError> {
        require_positive("the stretching strength", strength)?;
        Self::mapped(cells, origin, length, |fraction| {
            0.5 * (1.0 + (strength * (2.0 * fraction - 1.0)).tanh() / strength.tanh())
        })
    }

    /// Cells between the given faces.
    ///
    /// # Errors
    /// If there are fewer than two faces, or they are not finite and increasing.
    pub fn from_faces(faces: Vec<f64>) -> Result<Self, MeshError> {
        require_cells(faces.len().saturating_sub(1))?;
        let out_of_order = |&i: &usize| !faces[i].is_finite() || i > 0 && faces[i] <= faces[i - 1];
        match (0..faces.len()).find(out_of_order) {
            Some(index) => Err(MeshError::FacesOutOfOrder { index, position: faces[index] }),
            None => {
                let order = Order::Second;
                Ok(Self { faces, uniform_width: None, periodic: true, order, measures: None })
            }
        }
    }

    fn mapped(
        cells: usize,
        origin: f64,
        length: f64,
        map: impl Fn(f64) -> f64,
    ) -> Result<Self, MeshError> {
        require_cells(cells)?;
        require_positive("the length", length)?;
        let face = |i: usize| origin + length * map(i as f64 / cells as f64);
        Self::from_faces((0..=cells).map(face).collect())
    }

    /// This axis with two ends, and so not periodic.
    #[must_use]
    pub fn bounded(self) -> Self {
        Self { periodic: false, ..self }.measured()
    }

    /// This axis at another order. `axis` names it in an error.
    pub(crate) fn with_order(self, order: Order, axis: usize) -> Result<Self, MeshError> {
        let cells = self.cells();
        if order.is_high() && cells < order as usize {
            return Err(MeshError::TooFewCellsForOrder { axis, cells, order });
        }
        let faces = usize::from(!self.periodic)..if order.is_high() { cells } else { 0 };
        for face in faces {
            let [below, above] = [-1, 0].map(|by| self.span(face as isize + by));
            let ratio = (below / above).max(above / below);
            if ratio > STEEPEST_GROWTH * (1.0 + 1e-9) {
                return Err(MeshError::TooRoughForOrder { axis, face, ratio, order });
            }
        }
        Ok(Self { order, ..self }.measured())
    }

    fn measured(mut self) -> Self {
        self.measures = None;
        if self.order.is_high() && !self.is_uniform() {
            let (order, cells) = (self.order, self.cells() as isize);
            let of_faces = |cell: isize, weight: fn(Order, isize) -> f64| -> f64 {
                (-2..=3).map(|by| weight(order, by) * self.distance([cell, cell + by], true)).sum()
            };
            let width = |cell: isize| of_faces(cell, Order::difference);
            let center = |cell: isize| self.faces[cell as usize] + of_faces(cell, Order::mean);
            let gap = |face: isize| (-2..=3).map(|by| order.mean(by) * width(face + by - 1)).sum();
            self.measures = Some(Measures {
                centers: (0..cells).map(center).collect(),
                widths: (0..cells).map(width).collect(),
                gaps: (0..=cells).map(gap).collect(),
            });
        }
        self
    }

    /// That of the grid which it is from: see [`Grid::with_order`](crate::Grid::with_order).
    #[inline]
    pub fn order(&self) -> Order {
        self.order
    }

    /// Whether the last cell neighbours the first.
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// Whether the axis was made by [`uniform`](Self::uniform).
    pub fn is_uniform(&self) -> bool {
        self.uniform_width.is_some()
    }

    /// The number of cells.
    #[inline]
    pub fn cells(&self) -> usize {
        self.faces.len() - 1
    }

    /// The coordinates of all `cells + 1` faces.
    #[inline]
    pub fn faces(&self) -> &[f64] {
        &self.faces
    }

    /// The distance from the first face to the last.
    pub fn length(&self) -> f64 {
        self.faces[self.cells()] - self.faces[0]
    }

    /// The midpoint of a cell; above second order, that of the smooth stretching through the faces.
    ///
    /// # Panics
    /// If there is no such cell.
    #[inline]
    pub fn center(&self, cell: usize) -> f64 {
        match &self.measures {
            None => 0.5 * (self.faces[cell] + self.faces[cell + 1]),
            Some(measures) => measures.centers[cell],
        }
    }

    /// The length that a cell stands for, which at second order is the distance between its faces.
    /// Beyond an end, a periodic axis wraps and a bounded one repeats its last cell, or above second
    /// order mirrors its cells.
    #[inline]
    pub fn width(&self, cell: isize) -> f64 {
        match &self.measures {
            None => self.span(cell),
            Some(measures) => measures.widths[self.mirror(cell, false)],
        }
    }

    #[inline]
    fn span(&self, cell: isize) -> f64 {
        self.uniform_width.unwrap_or_else(|| {
            let cell = self.fold(cell, self.cells());
            self.faces[cell + 1] - self.faces[cell]
        })
    }

    /// The length that a face stands for, which at second order is the distance between the centres
    /// on either side.
    #[inline]
    pub fn gap(&self, face: isize) -> f64 {
        match &self.measures {
            None => 0.5 * (self.span(face - 1) + self.span(face)),
            Some(measures) => measures.gaps[self.mirror(face, true)],
        }
    }

    /// The coordinate of a face or a centre. Beyond an end, a periodic axis repeats and a bounded
    /// one is mirrored.
    pub fn coordinate(&self, index: isize, on_faces: bool) -> f64 {
        let (cells, inside) = (self.cells() as isize, self.mirror(index, on_faces));
        let own = if on_faces { self.faces[inside] } else { self.center(inside) };
        match index.div_euclid(cells) {
            _ if index == inside as isize => own,
            laps if self.periodic || laps % 2 == 0 => own + laps as f64 * self.length(),
            laps => 2.0 * self.faces[0] - own + (laps + 1) as f64 * self.length(),
        }
    }

    /// How far the second of two faces or centres lies beyond the first.
    pub fn distance(&self, [from, to]: [isize; 2], on_faces: bool) -> f64 {
        match self.uniform_width {
            Some(width) => (to - from) as f64 * width,
            None if !on_faces && self.measures.is_none() && from.abs_diff(to) == 1 => {
                (to - from) as f64 * self.gap(from.max(to))
            }
            None => self.coordinate(to, on_faces) - self.coordinate(from, on_faces),
        }
    }

    /// The face or the centre inside the axis that any other is an image of.
    #[inline]
    pub fn mirror(&self, index: isize, on_faces: bool) -> usize {
        let cells = self.cells() as isize;
        (match index.rem_euclid(if self.periodic { cells } else { 2 * cells }) {
            folded if folded < cells => folded,
            folded => 2 * cells - folded - isize::from(!on_faces),
        }) as usize
    }

    /// The cell that holds a coordinate. Beyond an end it is the cell at that end, even on a periodic axis.
    pub fn cell_at(&self, coordinate: f64) -> usize {
        self.faces[1..self.cells()].partition_point(|&face| face <= coordinate)
    }

    /// The two faces or centres around a coordinate, with their weights in a linear interpolation.
    /// A periodic axis wraps around, and beyond the last of a bounded one, that has all the weight.
    pub fn bracket(&self, coordinate: f64, on_faces: bool) -> [(usize, f64); 2] {
        let (first, cells) = (self.faces[0], self.cells());
        let along = coordinate - first;
        let along = if self.periodic {
            along.rem_euclid(self.length())
        } else {
            along.clamp(0.0, self.length())
        };
        let cell = self.faces[1..cells].partition_point(|&face| face - first <= along) as isize;
        let from_face = along - (self.faces[cell as usize] - first);
        let to_center = match self.measures {
            None => 0.5 * self.span(cell),
            Some(_) => self.center(cell as usize) - self.faces[cell as usize],
        };
        let (low, fraction) = match from_face - to_center {
            _ if on_faces => (cell, from_face / self.span(cell)),
            before if before < 0.0 => {
                (cell - 1, 1.0 + before / self.distance([cell - 1, cell], false))
            }
            beyond => (cell, beyond / self.distance([cell, cell + 1], false)),
        };
        let count = cells + usize::from(on_faces && !self.periodic);
        [(self.fold(low, count), 1.0 - fraction), (self.fold(low + 1, count), fraction)]
    }

    /// Brings an index into `0..count`, by wrapping or clamping.
    #[inline]
    fn fold(&self, index: isize, count: usize) -> usize {
        let count = count as isize;
        (if self.periodic { index.rem_euclid(count) } else { index.clamp(0, count - 1) }) as usize
    }
}

pub(crate) fn require_cells(cells: usize) -> Result<(), MeshError> {
    match cells {
        0 => Err(MeshError::NoCells),
        1..=MAX_CELLS => Ok(()),
        _ => Err(MeshError::TooManyCells),
    }
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<(), MeshError> {
    if value > 0.0 && value.is_finite() {
        Ok(())
    } else {
        Err(MeshError::NotPositive { name, value })
    }
}
