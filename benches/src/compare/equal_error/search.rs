//! Finds a contender's cheapest setting that reaches an error.

use staggerflow_benches::Result;

use super::contenders::Contender;
use super::reference::Reference;
use super::setting::{Method, Setting};

/// The search looks at every so many grids, until one reaches the error.
const STRIDE: usize = 3;
/// Single runs are timed only so well, so settings this close to the best stay in.
const NOISE: f64 = 1.25;
/// With an error this many times the last grid's, or more, it is not the grid that holds it up.
const STALLED: f64 = 0.85;
/// The best runs that are shorter are timed several times.
const QUICK_SECONDS: f64 = 2.0;

#[derive(Clone)]
pub(super) struct Run {
    pub(super) setting: Setting,
    pub(super) seconds: f64,
    /// Infinite if it blew up.
    pub(super) error: f64,
}

pub(super) struct Search<'a> {
    pub(super) contender: Contender,
    reference: &'a Reference,
    /// Each setting once, with its shortest time.
    pub(super) runs: Vec<Run>,
}

impl<'a> Search<'a> {
    pub(super) fn new(contender: Contender, reference: &'a Reference) -> Self {
        Self { contender, reference, runs: Vec::new() }
    }

    pub(super) fn cheapest(&mut self, target: f64) -> Result<Run> {
        let mut methods = self.contender.methods.clone();
        if !self.runs.is_empty() {
            methods.truncate(self.contender.accurate_methods);
        }
        for (method, ladder) in methods {
            let mut first = 0;
            for effort in ladder {
                if !self.refine((&method, effort), &mut first, target)? {
                    break;
                }
            }
        }
        let is_quick = self.best_seconds(target) < QUICK_SECONDS;
        let (finalists, repeats) = if is_quick { (4, 3) } else { (1, 0) };
        for Run { setting, .. } in self.reaching(target).into_iter().take(finalists) {
            self.descend(setting, target)?;
        }
        for Run { setting, .. } in self.reaching(target).into_iter().take(finalists) {
            for &tuning in self.contender.tunings {
                let run = self.run(Setting { tuning, ..setting.clone() })?;
                if run.seconds < NOISE * self.best_seconds(target) {
                    (0..repeats).try_for_each(|_| self.time_again(&run.setting))?;
                }
            }
        }
        let missed = || format!("{} reaches no error of {target:e}", self.contender.name).into();
        self.reaching(target).into_iter().next().ok_or_else(missed)
    }

    /// Takes finer square grids until one reaches the error, or none can in less time than the best so far. It
    /// moves `first` past those that no effort can help. Returns whether more of it is worth trying.
    fn refine(
        &mut self,
        (method, effort): (&Method, f64),
        first: &mut usize,
        target: f64,
    ) -> Result<bool> {
        let (grids, tuning) = (self.contender.grids.clone(), self.contender.tunings[0]);
        let setting = |index: usize| Setting {
            cells: [grids[index]; 2],
            effort,
            method: method.clone(),
            tuning,
        };
        let (mut last_error, mut blow_ups, start) = (f64::INFINITY, 0, *first);
        let mut next = Some(start);
        while let Some(index) = next {
            let Run { mut seconds, error, .. } = self.run(setting(index))?;
            let pace = seconds / setting(index).work();
            let skipped = index.saturating_sub(STRIDE - 1)..index;
            let limit = NOISE * self.best_seconds(target);
            for coarser in skipped.rev().filter(|_| error <= target) {
                let run = self.run(setting(coarser))?;
                seconds = seconds.min(run.seconds);
                if run.error > target {
                    break;
                }
            }
            if last_error.is_finite() && last_error - error > target {
                *first = index;
            }
            blow_ups += usize::from(error.is_infinite());
            let is_stalled = blow_ups > 2 || error.is_finite() && error > STALLED * last_error;
            if error <= target || seconds > limit || is_stalled {
                return Ok(index > start || seconds <= limit);
            }
            let mut finer = (index + 1..grids.len()).take(STRIDE);
            next = finer.rfind(|&finer| pace * setting(finer).work() <= limit);
            last_error = error;
        }
        Ok(true)
    }

    /// Goes on to a cheaper setting nearby, for as long as one reaches the error.
    fn descend(&mut self, setting: Setting, target: f64) -> Result<()> {
        for cheaper in self.cheaper_than(&setting) {
            if self.run(cheaper.clone())?.error <= target {
                return self.descend(cheaper, target);
            }
        }
        Ok(())
    }

    /// The settings that have less effort, or fewer cells along an axis, if need be for more along the other.
    fn cheaper_than(&self, setting: &Setting) -> Vec<Setting> {
        let grids = &self.contender.grids;
        let moved = |cells: usize, by: isize| {
            grids.get(grids.binary_search(&cells).ok()?.checked_add_signed(by)?).copied()
        };
        let moves: &[[isize; 2]] = match self.contender.is_square {
            true => &[[-1, -1]],
            false => &[[-2, 0], [-1, 0], [0, -1], [-2, 1], [1, -2]],
        };
        let regridded = moves.iter().filter_map(|by| {
            let cells = [moved(setting.cells[0], by[0])?, moved(setting.cells[1], by[1])?];
            Some(Setting { cells, ..setting.clone() })
        });
        let eased = Setting { effort: 0.95 * setting.effort, ..setting.clone() };
        regridded.chain([eased]).filter(|other| other.work() < setting.work()).collect()
    }

    /// The runs that reach an error, from the fastest.
    fn reaching(&self, target: f64) -> Vec<Run> {
        let mut runs = Vec::from_iter(self.runs.iter().filter(|run| run.error <= target).cloned());
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        runs
    }

    fn best_seconds(&self, target: f64) -> f64 {
        self.reaching(target).first().map_or(f64::INFINITY, |run| run.seconds)
    }

    fn run(&mut self, setting: Setting) -> Result<Run> {
        if let Some(known) = self.runs.iter().find(|run| run.setting == setting) {
            return Ok(known.clone());
        }
        let (seconds, velocity) = (self.contender.solve)(&setting)?;
        let error = velocity.map_or(f64::INFINITY, |velocity| self.reference.error(&velocity));
        let run = Run { setting, seconds, error };
        self.runs.push(run.clone());
        Ok(run)
    }

    fn time_again(&mut self, setting: &Setting) -> Result<()> {
        let (seconds, _) = (self.contender.solve)(setting)?;
        let known = self.runs.iter_mut().filter(|run| run.setting == *setting);
        known.for_each(|run| run.seconds = run.seconds.min(seconds));
        Ok(())
    }

    /// The seconds and the error of each run that no other beats in both.
    pub(super) fn front(&self, largest_error: f64) -> Vec<(f64, f64)> {
        let mut front: Vec<(f64, f64)> = Vec::new();
        for run in self.reaching(largest_error) {
            if front.last().is_none_or(|&(_, error)| run.error < error) {
                front.push((run.seconds, run.error));
            }
        }
        front
    }
}
