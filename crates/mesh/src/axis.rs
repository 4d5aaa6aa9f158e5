use crate::MeshError;

const MAX_CELLS: usize = 1 << 24;

/// The cells along one direction. An axis is periodic until it is made [`bounded`](Self::bounded).
#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    faces: Vec<f64>,
    /// Kept apart from `faces`, whose differences vary in the last bit.
    uniform_width: Option<f64>,
    periodic: bool,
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
            None => Ok(Self { faces, uniform_width: None, periodic: true }),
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

    /// The same cells with two ends.
    #[must_use]
    pub fn bounded(self) -> Self {
        Self { periodic: false, ..self }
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

    /// The midpoint of a cell.
    ///
    /// # Panics
    /// If there is no such cell.
    #[inline]
    pub fn center(&self, cell: usize) -> f64 {
        0.5 * (self.faces[cell] + self.faces[cell + 1])
    }

    /// The width of a cell. Beyond an end, a periodic axis wraps and a bounded one repeats its
    /// last cell.
    #[inline]
    pub fn width(&self, cell: isize) -> f64 {
        self.uniform_width.unwrap_or_else(|| {
            let cell = self.fold(cell, self.cells());
            self.faces[cell + 1] - self.faces[cell]
        })
    }

    /// The distance between the centres on either side of a face.
    #[inline]
    pub fn gap(&self, face: isize) -> f64 {
        0.5 * (self.width(face - 1) + self.width(face))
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
        let (low, fraction) = match from_face - 0.5 * self.width(cell) {
            _ if on_faces => (cell, from_face / self.width(cell)),
            before if before < 0.0 => (cell - 1, 1.0 + before / self.gap(cell)),
            beyond => (cell, beyond / self.gap(cell + 1)),
        };
        let count = cells + usize::from(on_faces && !self.periodic);
        [(self.fold(low, count), 1.0 - fraction), (self.fold(low + 1, count), fraction)]
    }

    /// Brings an index into `0..count`, by wrapping or clamping.
    #[inline]
    pub(crate) fn fold(&self, index: isize, count: usize) -> usize {
        let count = count as isize;
        (if self.periodic { index.rem_euclid(count) } else { index.clamp(0, count - 1) }) as usize
    }
}

fn require_cells(cells: usize) -> Result<(), MeshError> {
    match cells {
        0 => Err(MeshError::NoCells),
        1..=MAX_CELLS => Ok(()),
        _ => Err(MeshError::TooManyCells),
    }
}

fn require_positive(name: &'static str, value: f64) -> Result<(), MeshError> {
    if value > 0.0 && value.is_finite() {
        Ok(())
    } else {
        Err(MeshError::NotPositive { name, value })
    }
}
