//! Derives passes, sweeps and halo exchanges from what a list of operations reads and writes.
//!
//! Operations share a pass, and so a block that is in cache, until one needs its neighbours' results
//! or would overwrite what they still read. Passes share a sweep as far as the cache and the halo allow.

use std::ops::BitOr;

use staggerflow_mesh::Real;

use crate::raw::{Block, Buffer, Sweeper};

/// The most passes of one sweep.
pub(crate) const MOST_PASSES: usize = 48;
const GROUPS: usize = u64::BITS as usize;

/// A set of a program's groups of fields. It has a bit for each, by its number.
pub type Groups = u64;

fn each(groups: Groups) -> impl Iterator<Item = usize> {
    let rest = |left: &Groups| Some(left & left.wrapping_sub(1));
    let sets = std::iter::successors(Some(groups), rest).take_while(|&left| left != 0);
    sets.map(|left| left.trailing_zeros() as usize)
}

/// What an operation touches for one cell.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[must_use]
pub struct Footprint {
    around: Groups,
    here: Groups,
    writes: Groups,
}

impl Footprint {
    /// It gives these new values, whatever they held.
    pub fn writing(groups: Groups) -> Self {
        Self { writes: groups, ..Self::default() }
    }

    /// It changes these, or their ghosts.
    pub fn updating(groups: Groups) -> Self {
        Self::writing(groups).reading(groups)
    }

    /// It reads these in the cell itself.
    pub fn reading(self, groups: Groups) -> Self {
        Self { here: self.here | groups, ..self }
    }

    /// It reads these within the domain's reach.
    pub fn reading_around(self, groups: Groups) -> Self {
        Self { around: self.around | groups, ..self }
    }

    fn must_follow(self, earlier: Self) -> bool {
        self.around & earlier.writes != 0 || self.writes & earlier.around != 0
    }
}

impl BitOr for Footprint {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::writing(self.writes | other.writes)
            .reading(self.here | other.here)
            .reading_around(self.around | other.around)
    }
}

/// Where a pipeline's operations find their fields, and what they do to a block.
pub trait Machine<T, C, const D: usize>: Sync {
    /// The fields of a group.
    fn group(&self, number: usize) -> &[Buffer<T>];

    /// Does one operation, within its footprint.
    fn run(&self, call: &C, block: Block<D>);
}

/// Operations that wait to be run.
pub struct Pipeline<C> {
    calls: Vec<(C, Footprint)>,
    /// The first call of each pass.
    starts: Vec<usize>,
    /// All that the last pass touches.
    last: Footprint,
    /// The most passes of a sweep, and the number of which they are best a multiple.
    longest: usize,
    grain: usize,
    /// By group, how many reaches of its halo are up to date.
    valid: [usize; GROUPS],
}

impl<C: Sync> Pipeline<C> {
    /// With room for so many operations in a pass, it will allocate nothing.
    pub fn new(per_pass: usize) -> Self {
        let passes = 2 * MOST_PASSES + 1;
        Self {
            calls: Vec::with_capacity(passes * per_pass),
            starts: Vec::with_capacity(passes),
            last: Footprint::default(),
            longest: 1,
            grain: 1,
            valid: [0; GROUPS],
        }
    }

    /// Starts on so many fields, whose halos may be out of date. Sweeps have room for `least` passes if the halo has.
    pub fn start<T: Real, const D: usize>(
        &mut self,
        sweeper: &Sweeper<T, D>,
        fields: usize,
        [grain, least]: [usize; 2],
    ) {
        let deepest = if sweeper.domain.halo == 0 { MOST_PASSES } else { sweeper.domain.halo };
        self.longest = sweeper.passes_per_sweep(grain, fields, MOST_PASSES).max(least).min(deepest);
        (self.grain, self.valid) = (grain, [0; GROUPS]);
    }

    /// Adds an operation. Earlier ones may be run, so that the queue stays short.
    pub fn push<T: Real, const D: usize>(
        &mut self,
        sweeper: &Sweeper<T, D>,
        machine: &dyn Machine<T, C, D>,
        call: C,
        footprint: Footprint,
    ) {
        self.enqueue(call, footprint);
        if self.starts.len() > 2 * self.longest {
            self.sweep(sweeper, machine, self.longest);
        }
    }

    fn enqueue(&mut self, call: C, footprint: Footprint) {
        if self.starts.is_empty() || footprint.must_follow(self.last) {
            self.starts.push(self.calls.len());
            self.last = Footprint::default();
        }
        self.calls.push((call, footprint));
        self.last = self.last | footprint;
    }

    /// Runs all that waits, in sweeps of about equal length.
    pub fn finish<T: Real, const D: usize>(
        &mut self,
        sweeper: &Sweeper<T, D>,
        machine: &dyn Machine<T, C, D>,
    ) {
        while let left @ 1.. = self.starts.len() {
            let even = left.div_ceil(left.div_ceil(self.longest)).next_multiple_of(self.grain);
            self.sweep(sweeper, machine, even.min(self.longest).min(left));
        }
    }

    /// Tells, while nothing waits, that these have been written.
    pub fn invalidate(&mut self, groups: Groups) {
        each(groups).for_each(|group| self.valid[group] = 0);
    }

    /// Tells, while nothing waits, that the groups of two sets have traded their storage, in the order of their numbers.
    pub fn swap(&mut self, first: Groups, second: Groups) {
        each(first).zip(each(second)).for_each(|(a, b)| self.valid.swap(a, b));
    }

    fn pass(&self, pass: usize) -> &[(C, Footprint)] {
        &self.calls[self.starts[pass]..self.starts.get(pass + 1).map_or(self.calls.len(), |&s| s)]
    }

    fn sweep<T: Real, const D: usize>(
        &mut self,
        sweeper: &Sweeper<T, D>,
        machine: &dyn Machine<T, C, D>,
        passes: usize,
    ) {
        let (mut inputs, mut depths, mut count) = ([[].as_slice(); GROUPS], [0; GROUPS], 0);
        if sweeper.domain.halo > 0 {
            for (group, depth) in self.needed(passes).into_iter().enumerate() {
                if depth > self.valid[group] {
                    (inputs[count], depths[count]) = (machine.group(group), depth);
                    (self.valid[group], count) = (depth, count + 1);
                }
            }
            self.note_results(passes);
        }
        let depth = |input: usize| depths[input] * sweeper.domain.reach;
        sweeper.sweep_with_depths(&inputs[..count], &depth, passes, &|pass, block| {
            self.pass(pass).iter().for_each(|(call, _)| machine.run(call, block));
        });
        let done = self.starts.get(passes).map_or(self.calls.len(), |&start| start);
        self.calls.drain(..done);
        self.starts.drain(..passes);
        self.starts.iter_mut().for_each(|start| *start -= done);
    }

    /// By group, the reaches of its halo on which a rank's own results of so many passes depend.
    fn needed(&self, passes: usize) -> [usize; GROUPS] {
        let mut needed = [0; GROUPS];
        for (_, footprint) in (0..passes).flat_map(|pass| self.pass(pass)).rev() {
            let depth = each(footprint.writes).map(|group| needed[group]).max().unwrap_or(0);
            each(footprint.writes).for_each(|group| needed[group] = 0);
            for (groups, depth) in [(footprint.here, depth), (footprint.around, depth + 1)] {
                each(groups).for_each(|group| needed[group] = needed[group].max(depth));
            }
        }
        needed
    }

    /// A sweep computes part of the halo too, which may spare the next one an exchange.
    fn note_results(&mut self, passes: usize) {
        let mut valid = self.valid;
        for pass in 0..passes {
            for (_, footprint) in self.pass(pass) {
                let around = each(footprint.around).map(|group| valid[group].saturating_sub(1));
                let inputs = each(footprint.here).map(|group| valid[group]).chain(around);
                let depth = inputs.fold(passes - 1 - pass, usize::min);
                each(footprint.writes).for_each(|group| valid[group] = depth);
            }
        }
        self.valid = valid;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Queues operations as `push` does, with no sweep to run them.
    fn queue(footprints: &[Footprint]) -> Pipeline<()> {
        let mut pipeline = Pipeline::new(1);
        footprints.iter().for_each(|&footprint| pipeline.enqueue((), footprint));
        pipeline
    }

    #[test]
    fn a_projection_stage_needs_the_halos_that_a_hand_count_gives() {
        let [old, new, pressure] = [1, 2, 4];
        let mut pipeline = queue(&[
            Footprint::updating(pressure),
            Footprint::updating(old).reading_around(pressure),
            Footprint::updating(old),
            Footprint::updating(new).reading_around(old),
            Footprint::updating(new),
            Footprint::writing(pressure).reading_around(new),
        ]);
        assert_eq!(pipeline.starts, [0, 1, 3, 5]);
        assert_eq!(pipeline.needed(4)[..3], [2, 1, 3]);
        pipeline.valid = pipeline.needed(4);
        pipeline.note_results(4);
        assert_eq!(pipeline.valid[..3], [2, 1, 0]);
    }

    #[test]
    fn what_the_neighbours_still_read_is_not_overwritten_in_their_pass() {
        let pipeline = queue(&[Footprint::writing(2).reading_around(1), Footprint::writing(1)]);
        assert_eq!(pipeline.starts, [0, 1]);
    }
}
