//! One way to run the shear layer to t = 1.

use std::fmt;

use staggerflow_mesh::Order;
use staggerflow_rk::Scheme;

/// What decides the error, besides the grid and the effort.
#[derive(Clone, PartialEq)]
pub(super) enum Method {
    Projection(Order, &'static str, Scheme),
    /// A closure under the split, with so many steps for each cell along an axis.
    Split(Order, &'static str, f64),
    /// In the peer's own words.
    Peer(String),
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Projection(order, scheme, _) => write!(f, "order {order} {scheme}"),
            Self::Split(order, closure, _) => write!(f, "order {order} {closure} split"),
            Self::Peer(words) => f.write_str(words),
        }
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct Setting {
    pub(super) cells: [usize; 2],
    /// What buys accuracy on a given grid, at a cost in proportion: the steps for each cell along an
    /// axis, or for a closure one over the Mach number.
    pub(super) effort: f64,
    pub(super) method: Method,
    /// What should change only the time.
    pub(super) tuning: &'static str,
}

impl Setting {
    /// The fluid is twice as fast along x as along y.
    fn crossed_cells(&self) -> f64 {
        (2 * self.cells[0] + self.cells[1]) as f64 / 3.0
    }

    /// Even, since a lattice's steps come in pairs.
    pub(super) fn steps(&self) -> usize {
        let each = if let Method::Split(.., each) = self.method { each } else { self.effort };
        ((each * self.crossed_cells()) as usize).next_multiple_of(2)
    }

    /// In proportion to the time that its method takes.
    pub(super) fn work(&self) -> f64 {
        (self.cells[0] * self.cells[1]) as f64 * self.crossed_cells() * self.effort
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cells: [x, y], effort, method, tuning } = self;
        write!(f, "{x} × {y}, {} steps, {method}, {tuning}", self.steps())?;
        match method {
            Method::Split(..) => write!(f, ", Ma {:.4}", effort.recip()),
            _ => Ok(()),
        }
    }
}
