//! An axis that is fine in one stretch.

use crate::axis::{require_cells, require_positive};
use crate::{Axis, MeshError};

/// The largest ratio of the widths of neighbouring cells.
const STEEPEST_GROWTH: f64 = 1.5;

impl Axis {
    /// Cells of the given `width` between the two coordinates of `focus`. The others grow from there to
    /// the ends, each by the same ratio.
    ///
    /// # Errors
    /// As [`uniform`](Self::uniform), and if the focus is not a stretch of the axis, or there are more
    /// cells than fit or too few to grow by at most half.
    pub fn focused(
        cells: usize,
        origin: f64,
        length: f64,
        focus: [f64; 2],
        width: f64,
    ) -> Result<Self, MeshError> {
        require_cells(cells)?;
        require_positive("the length", length)?;
        require_positive("the width", width)?;
        let slack = 1e-9 * length;
        if ![origin - slack, focus[0], focus[1], origin + length + slack].is_sorted() {
            return Err(MeshError::FocusOutside { focus, ends: [origin, origin + length] });
        }
        let [low, high] = focus.map(|end| end.clamp(origin, origin + length));
        // A cell at the distance d from the focus is `width + growth · d` wide.
        let count = |distance: f64, growth: f64| (growth * distance / width).ln_1p() / growth;
        let inside = (high - low) / width;
        let total = |growth: f64| {
            inside + count(low - origin, growth) + count(origin + length - high, growth)
        };
        let (mut gentle, mut steep) = (1e-12, STEEPEST_GROWTH.ln());
        let [least, most] = [(total(steep) - 1e-6).ceil(), (length / width + 1e-6).floor()];
        if !(least..=most).contains(&(cells as f64)) {
            return Err(MeshError::CellsMissFocus {
                cells,
                least: least as usize,
                most: most as usize,
            });
        }
        for _ in 0..100 {
            let middle = f64::sqrt(gentle * steep);
            *(if total(middle) > cells as f64 { &mut gentle } else { &mut steep }) = middle;
        }
        let (before, distance) =
            (count(low - origin, steep), |count: f64| width * (steep * count).exp_m1() / steep);
        let face = |face: usize| match face as f64 - before {
            _ if face.is_multiple_of(cells) => origin + length * (face / cells) as f64,
            steps if steps < 0.0 => low - distance(-steps),
            steps if steps > inside => high + distance(steps - inside),
            steps => low + steps * width,
        };
        Self::from_faces((0..=cells).map(face).collect())
    }
}
