//! What a run records of its bodies. A group has one table, of the sums over its copies.

use std::collections::BTreeMap;
use std::ops::Range;

use staggerflow_case::Reference;

use super::Recorder;
use crate::any_flow::{AnyFlow, AnyWall};
use crate::error::{Result, RunError};
use crate::folder::names;
use crate::pictures::Figure;
use crate::results::surfaces::{Surface, WallMeans};
use crate::results::{BodySummary, LoadMeans, bodies};
use crate::schedule::sampling;
use crate::schedule::timetable::{Task, is_before};

/// In times that the fluid takes to cross a cell. An eddy has 30 or more, and a forcing 22.
const SHORTEST_PERIOD: f64 = 10.0;

/// For each body of the case, the numbers of its copies in the flow.
fn groups(flow: &dyn AnyFlow) -> Vec<Range<usize>> {
    let mut end = 0;
    let range = |same: &[&str]| {
        end += same.len();
        end - same.len()..end
    };
    flow.body_names().chunk_by(|a, b| a == b).map(range).collect()
}

fn totals(flow: &dyn AnyFlow, loads: &[Vec<f64>]) -> Vec<Vec<f64>> {
    groups(flow).into_iter().map(|copies| bodies::sum(loads[copies].iter())).collect()
}

impl Recorder<'_> {
    /// For each body of the case that is free, the mean motion of its copies.
    fn motions(&self, flow: &dyn AnyFlow) -> Vec<Vec<f64>> {
        let all = flow.motions();
        let mean = |(copies, (name, _)): (Range<usize>, (&str, _))| {
            let sums = bodies::sum(all[copies.clone()].iter().filter(|_| self.case.is_free(name)));
            sums.into_iter().map(|sum| sum / copies.len() as f64).collect()
        };
        groups(flow).into_iter().zip(self.case.bodies()).map(mean).collect()
    }

    pub(super) fn record_loads(&mut self, flow: &mut dyn AnyFlow) -> Result {
        let loads = flow.loads()?;
        let loads = totals(flow, &loads);
        for ((load, motion), (name, _)) in
            loads.iter().zip(self.motions(flow)).zip(self.case.bodies())
        {
            self.journals.append(
                &self.folder,
                &names::body_table(name),
                bodies::row(&self.case, flow, load, &motion)?,
            )?;
        }
        // The first sample of the averages comes just before this.
        let ledger = &mut self.ledger;
        if ledger.average_samples == 1 && ledger.done.get(&Task::Average) == Some(&flow.steps()) {
            ledger.load_means = LoadMeans::new(flow.time(), &loads);
            flow.mean_loads()?;
        }
        if !ledger.load_means.bodies.is_empty() {
            ledger.load_means.shortest_period = SHORTEST_PERIOD * flow.step_limit().motion_dt;
        }
        let (now, span) = (flow.time(), self.timetable.next_after(flow.time()) - flow.time());
        let is_sampled = self.ledger.sampling.next.is_some_and(|next| is_before(now, next));
        self.ledger.next_loads =
            (!is_sampled).then(|| now + sampling::gap(&self.case, None, span, flow));
        Ok(())
    }

    /// Takes the loads of the last step into their statistics.
    pub(super) fn follow_loads(&mut self, flow: &mut dyn AnyFlow) -> Result {
        let loads = flow.mean_loads()?;
        let copies = if self.case.bodies().any(|(name, _)| self.case.is_group(name)) {
            &loads[..]
        } else {
            &[]
        };
        self.ledger.load_means.add(flow.time(), &totals(flow, &loads), copies);
        Ok(())
    }

    /// Takes a sample of the walls, which stands for this time.
    pub(super) fn sample_walls(&mut self, flow: &mut dyn AnyFlow, duration: f64) -> Result {
        if flow.has_bodies() && self.case.output().has_surfaces() {
            let walls = flow.walls()?;
            self.ledger.wall_means.resize_with(walls.len(), WallMeans::default);
            self.ledger
                .wall_means
                .iter_mut()
                .zip(&walls)
                .for_each(|(means, wall)| means.add(wall, duration));
        }
        Ok(())
    }

    /// A run that is resumed at its end adds no row, and the summary needs one for each body.
    pub(super) fn replace_lost_tables(
        &mut self,
        flow: &mut dyn AnyFlow,
        loads: &[Vec<f64>],
    ) -> Result {
        for ((load, motion), (name, _)) in
            totals(flow, loads).iter().zip(self.motions(flow)).zip(self.case.bodies())
        {
            let table = names::body_table(name);
            if self
                .folder
                .team
                .share(if self.journals.has(&table) { &table } else { "" })
                .is_empty()
            {
                self.journals.append(
                    &self.folder,
                    &table,
                    bodies::row(&self.case, flow, load, &motion)?,
                )?;
            }
        }
        Ok(())
    }

    /// Writes the walls and the tables of copies. The leader adds their charts to `figures`.
    pub(super) fn write_bodies(
        &self,
        flow: &dyn AnyFlow,
        loads: &[Vec<f64>],
        walls: &[AnyWall],
        figures: &mut Vec<(String, Figure)>,
    ) -> Result {
        let (case, folder, scalars) = (&self.case, &self.folder, flow.scalar_names());
        let motions = flow.motions();
        for (copies, (name, _)) in groups(flow).into_iter().zip(case.bodies()) {
            if case.is_group(name) {
                let means = self.ledger.load_means.copies.get(copies.clone());
                folder.write_text(
                    &names::copies_table(name),
                    &bodies::copies_table(
                        case,
                        &loads[copies.clone()],
                        &walls[copies.clone()],
                        means,
                        motions.get(copies.clone()).filter(|_| case.is_free(name)),
                    ),
                )?;
            }
            if case.output().has_surfaces() {
                let means = self.ledger.wall_means.get(copies.clone()).unwrap_or_default();
                let (surface, [table, polygons, chart]) = (
                    Surface::new(&walls[copies], means, &scalars, case.is_group(name)),
                    names::surface(name),
                );
                folder.write(&table, |file| {
                    surface.write_table(file);
                    Ok(())
                })?;
                folder.write(&polygons, |file| {
                    surface.write_vtk(file, flow.time());
                    Ok(())
                })?;
                figures.extend(
                    names::has_outline_chart(case, name).then(|| (chart, surface.figure())),
                );
            }
        }
        Ok(())
    }

    /// What the tables of the bodies come to, on every rank. The leader adds their charts to `figures`.
    pub(super) fn sum_up_bodies(
        &self,
        flow: &dyn AnyFlow,
        loads: &[Vec<f64>],
        walls: &[AnyWall],
        figures: &mut Vec<(String, Figure)>,
    ) -> Result<BTreeMap<String, BodySummary>> {
        let (case, scalars, groups) =
            (&self.case, Vec::from_iter(self.case.scalar_names()), groups(flow));
        let start = case.output().averaging().map(|averaging| averaging.start());
        let (span, means) = ([start.unwrap_or(case.start()), flow.time()], &self.ledger.load_means);
        let highest_frequency = means.shortest_period.recip().min(self.lowest_ringing(flow));
        let motions = self.motions(flow);
        let of_body = |(number, (name, reference)): (usize, (&str, Option<Reference>))| {
            let (path, copies) =
                (self.folder.file(&names::body_table(name)), groups[number].clone());
            let history = bodies::History::read(&path, case, case.is_free(name), reference)
                .map_err(RunError::writing(&path))?;
            figures.extend(
                names::has_charts(case).then(|| (names::body_chart(name), history.figure())),
            );
            let crossed = case.cells_crossed(name, span).into_iter();
            let crossing_rates = crossed.map(|cells| cells / (span[1] - span[0])).collect();
            let doubts = bodies::Doubts { highest_frequency, crossing_rates };
            let summary = history.summary(
                &scalars,
                start,
                means.bodies.get(number).map(Vec::as_slice),
                &doubts,
            );
            Ok((
                name.to_owned(),
                summary.with_motion(&motions[number], case.dimensions()).with_walls(
                    &loads[copies.clone()],
                    &walls[copies],
                    case.is_group(name),
                ),
            ))
        };
        let own: BTreeMap<_, _> =
            self.folder.team.lead(|| case.bodies().enumerate().map(of_body).collect())?;
        let shared = self.folder.team.share(&serde_json::to_string(&own).unwrap_or_default());
        Ok(serde_json::from_str(&shared).unwrap_or(own))
    }

    /// If a closure's sound shakes the bodies, a little under the lowest note that the box can have.
    fn lowest_ringing(&self, flow: &dyn AnyFlow) -> f64 {
        let (choices, lengths) = (flow.choices(), flow.axes().iter().map(|axis| axis.length()));
        let rings = self.reporter.notices.list.iter().any(|notice| notice.kind == "ringing");
        choices.mach.filter(|_| rings).map_or(f64::INFINITY, |mach| {
            0.2 * choices.reference_speed / mach / lengths.fold(0.0, f64::max)
        })
    }
}
