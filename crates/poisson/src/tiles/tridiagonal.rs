//! The tridiagonal systems along the last axis to be solved, side by side for many modes.
//!
//! Times its width, the equation of a cell is that of a node in a chain of conductances, with a
//! leak to zero of width × eigenvalue and a source of -width × right-hand side. Eliminating a node
//! hands its leak and source to its neighbours. That takes no subtraction, so the nearly singular
//! systems of the longest waves lose no digits. In a ring each node is also linked to the last, the
//! *hub*. Pivots are recomputed in every solve, since a table of them would be the size of a field.

use staggerflow_engine::Pack;
use staggerflow_mesh::{Axis, Real};

use super::ahead::Ahead;
use super::lines::{MOST_LANES, Order, Quad};

/// The packs that are computed together, in two groups of lines: enough to keep the divider busy.
const PACKS: usize = 4;

/// The conductance of each face. At the ends it leads round the ring, or to a fixed side.
pub(crate) fn links(axis: &Axis, fixed: [bool; 2]) -> Vec<f64> {
    let mut links: Vec<f64> =
        (0..=axis.cells()).map(|face| axis.gap(face as isize).recip()).collect();
    if !axis.is_periodic() {
        links[0] *= if fixed[0] { 2.0 } else { 0.0 };
        links[axis.cells()] *= if fixed[1] { 2.0 } else { 0.0 };
    }
    links
}

#[derive(Clone)]
pub(crate) struct Tridiagonal<T> {
    /// In this unit of length, no product leaves the range of `f32`.
    pub(crate) unit: f64,
    pub(crate) nodes: Vec<Node<T>>,
    pub(crate) first_link: T,
    pub(crate) is_ring: bool,
    pub(crate) has_null_space: bool,
    pub(crate) order: Order,
}

#[derive(Clone, Copy)]
pub(crate) struct Node<T> {
    pub(crate) width: T,
    /// The source for a right-hand side of one.
    pub(crate) source: T,
    /// To the next node.
    pub(crate) link: T,
}

impl<T: Real> Tridiagonal<T> {
    pub(crate) fn new(axis: &Axis, fixed: [bool; 2]) -> Self {
        let (unit, links) = (axis.length() / axis.cells() as f64, links(axis, fixed));
        let node = |cell: usize| Node {
            width: T::of(axis.width(cell as isize) / unit),
            source: T::of(-axis.width(cell as isize) * unit),
            link: T::of(links[cell + 1] * unit),
        };
        Self {
            unit,
            nodes: (0..axis.cells()).map(node).collect(),
            first_link: T::of(links[0] * unit),
            is_ring: axis.is_periodic(),
            has_null_space: fixed == [false; 2],
            order: Order::new(axis.cells(), |cell| cell, |cell| cell),
        }
    }

    /// For values on the low faces of the cells. Along a bounded axis, a huge link holds the first at zero.
    pub(crate) fn on_faces(axis: &Axis) -> Self {
        let mut systems = Self { has_null_space: false, ..Self::new(axis, [false; 2]) };
        for (node, face) in systems.nodes.iter_mut().zip(0..) {
            let (gap, link) = (axis.gap(face) / systems.unit, systems.unit / axis.width(face));
            *node = Node {
                width: T::of(gap),
                source: T::of(-gap * systems.unit.powi(2)),
                link: T::of(link),
            };
        }
        systems.first_link = systems.nodes[axis.cells() - 1].link;
        if !systems.is_ring {
            (systems.first_link, systems.nodes[0].source) = (T::of(1e20), T::zero());
        }
        systems
    }

    pub(crate) fn spare_rows(&self) -> usize {
        self.nodes.len() * if self.is_ring { PACKS } else { PACKS / 2 }
    }

    /// Solves in place for a quad of lines, and returns whether they were finite. `eigenvalues`
    /// has minus that of each line along the other axes.
    #[inline(never)]
    pub(crate) fn solve<P: Pack<Scalar = T>>(
        &self,
        mut quad: Quad<'_, P>,
        eigenvalues: &mut dyn Iterator<Item = f64>,
        spare: &mut [[P; 2]],
        ahead: &mut Ahead,
    ) -> bool {
        // Spare lanes solve a harmless system.
        let (mut lanes, mut singular) = ([T::one(); PACKS * MOST_LANES], None);
        for (line, eigenvalue) in eigenvalues.take(PACKS * P::LANES).enumerate() {
            lanes[line] = T::of(eigenvalue * self.unit * self.unit);
            singular = singular.or((self.has_null_space && eigenvalue == 0.0).then_some(line));
        }
        singular.inspect(|&line| self.remove_mean(&mut quad, line));

        let poison = P::vectorize(
            #[inline(always)]
            || match self.is_ring {
                true => self.eliminate_and_substitute::<P, true>(&mut quad, &lanes, spare, ahead),
                false => self.eliminate_and_substitute::<P, false>(&mut quad, &lanes, spare, ahead),
            },
        );
        singular.inspect(|&line| self.remove_mean(&mut quad, line));
        poison.store(&mut lanes);
        lanes[..P::LANES].iter().all(|lane| lane.is_finite())
    }

    fn remove_mean<P: Pack<Scalar = T>>(&self, quad: &mut Quad<'_, P>, line: usize) {
        let (pack, lane, mut sum, mut length) = (line / P::LANES, line % P::LANES, 0.0, 0.0);
        for (cell, node) in self.nodes.iter().enumerate() {
            sum += quad.at(cell, pack)[lane].as_f64() * node.source.as_f64();
            length += node.source.as_f64();
        }
        (0..self.nodes.len()).for_each(|cell| quad.at(cell, pack)[lane] -= T::of(sum / length));
    }

    /// Returns zeros if the solution is finite.
    #[inline(always)]
    fn eliminate_and_substitute<P: Pack<Scalar = T>, const RING: bool>(
        &self,
        quad: &mut Quad<'_, P>,
        eigenvalues: &[T],
        spare: &mut [[P; 2]],
        ahead: &mut Ahead,
    ) -> P {
        let (last, zero) = (self.nodes.len() - 1, P::from(0.0));
        let (mut quad, mut coming) = (quad.reborrow(), *ahead);
        // How much of the next node's value, and of the hub's, each node takes.
        let (from_next, from_hub) =
            spare.as_flattened_mut().as_chunks_mut::<PACKS>().0.split_at_mut(last);
        let from_hub = &mut from_hub[..if RING { last } else { 0 }];
        // The link to the hub fades along the ring. It is held short of the subnormal numbers.
        let faintest = P::splat(T::epsilon() * T::epsilon());

        // What the eliminated nodes have handed to the next one and to the hub.
        let [mut leak, mut source, mut hub_link, mut hub_leak, mut hub_source] = [[zero; PACKS]; 5];
        *if RING { &mut hub_link } else { &mut leak } = [P::splat(self.first_link); PACKS];
        macro_rules! eliminate {
            ($nodes:expr, $is_linked:expr) => {
                for at in $nodes {
                    let node = self.nodes[at];
                    coming.fetch::<P>();
                    let (width, link) = (P::splat(node.width), P::splat(node.link));
                    for i in 0..PACKS {
                        let value = quad.at(at, i);
                        let eigenvalue = P::load(&eigenvalues[i * P::LANES..]);
                        let own_leak = eigenvalue.mul_add(width, leak[i]);
                        let own_source = P::load(value).mul_add(P::splat(node.source), source[i]);
                        let links = if $is_linked { link + hub_link[i] } else { link };
                        let inverse = P::from(1.0) / (own_leak + links);
                        let share = link * inverse;
                        (own_source * inverse).store(value);
                        from_next[at][i] = share;
                        (leak[i], source[i]) = (own_leak * share, own_source * share);
                        if $is_linked {
                            let share = hub_link[i] * inverse;
                            from_hub[at][i] = share;
                            hub_link[i] = share.mul_add(link, link * faintest);
                            hub_leak[i] = share.mul_add(own_leak, hub_leak[i]);
                            hub_source[i] = share.mul_add(own_source, hub_source[i]);
                        }
                    }
                }
            };
        }
        // For all but the longest waves the link is soon too faint to count, which halves the work.
        let mut linked = 0;
        while RING && linked < last && (linked == 0 || counts(from_hub[linked - 1])) {
            let end = last.min(linked + 16);
            eliminate!(linked..end, true);
            linked = end;
        }
        eliminate!(linked..last, false);

        let (node, mut hub) = (self.nodes[last], [zero; PACKS]);
        for i in 0..PACKS {
            let (value, end_leak) = (quad.at(last, i), P::splat(node.link));
            let leak = leak[i] + if RING { hub_leak[i] } else { end_leak };
            let leak = P::load(&eigenvalues[i * P::LANES..]).mul_add(P::splat(node.width), leak);
            let source = P::load(value).mul_add(P::splat(node.source), source[i] + hub_source[i]);
            // With no leak at all any value will do, and the source is round-off or NaN.
            hub[i] = source * zero.if_less(leak, P::from(1.0) / leak, zero);
            hub[i].store(value);
        }
        let mut next = hub;
        for at in (0..last).rev() {
            coming.fetch::<P>();
            for i in 0..PACKS {
                let value = quad.at(at, i);
                let own = P::load(value);
                let own = if at < linked { from_hub[at][i].mul_add(hub[i], own) } else { own };
                next[i] = from_next[at][i].mul_add(next[i], own);
                next[i].store(value);
            }
        }
        *ahead = coming;
        // Every source has reached the first node.
        next[0] * zero + next[1] * zero + next[2] * zero + next[3] * zero
    }
}

/// Whether any of these shares is more than round-off would hide.
#[inline(always)]
fn counts<T: Real, P: Pack<Scalar = T>>([a, b, c, d]: [P; PACKS]) -> bool {
    let mut lanes = [T::default(); MOST_LANES];
    (a + b + c + d).store(&mut lanes);
    lanes.iter().any(|share| share.as_f64() > 1e-4 * T::epsilon().as_f64())
}
