//! The bounds, the peaks and the jumps of an expression, by interval arithmetic on its tree.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use ordered_float::OrderedFloat;
use staggerflow_mesh::{Enclosure, Interval, Region};

use super::functions::{Binary, FLOOR, SIGN, Unary};
use super::tree::{Expression, SPACE, TIME};

/// A search bounds this many regions at most. A pulse of a billionth of each range takes 250.
const MOST_REGIONS: usize = 1024;
/// The terms of a sum that are searched on their own.
const MOST_TERMS: usize = 32;
/// A peak is found once no region could beat it by more than this part of the whole range.
const CLOSE_ENOUGH: f64 = 1e-3;

impl Expression {
    fn range(&self, region: &Region) -> Interval {
        match self {
            Self::Constant(value) => (*value).into(),
            Self::Variable(index) => region[*index],
            Self::Call(function, argument) => function.range(argument.range(region)),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.range(region), |left, (operation, right)| {
                    operation.range(left, right.range(region))
                })
            }
            Self::If(parts) => match parts[0].range(region) {
                condition if !condition.contains(0.0) => parts[1].range(region),
                condition if condition.is_point() => parts[2].range(region),
                _ => parts[1].range(region).hull(parts[2].range(region)),
            },
        }
    }

    /// Adds the functions of time alone that are constant but where this one may jump.
    fn collect_switches(&self, switches: &mut Vec<Self>) {
        let mut add = |switch: Self| {
            switches.extend((switch.uses(&TIME) && !switch.uses(&SPACE)).then_some(switch));
        };
        match self {
            Self::Constant(_) | Self::Variable(_) => {}
            Self::Call(function, argument) => {
                if function.has_steps() {
                    add(self.clone());
                }
                argument.collect_switches(switches);
            }
            Self::Chain(first, rest) => {
                for (place, (operation, right)) in rest.iter().enumerate() {
                    let left = || Self::Chain(first.clone(), rest[..place].to_vec());
                    match operation {
                        Binary::Compare(_) => add(left().combine(*operation, right.clone())),
                        Binary::Modulo => {
                            add(Self::call(FLOOR, left().combine(Binary::Divide, right.clone())));
                        }
                        _ => {}
                    }
                }
                first.collect_switches(switches);
                rest.iter().for_each(|(_, part)| part.collect_switches(switches));
            }
            Self::If(parts) => {
                add(Self::call(Unary::Abs, Self::call(SIGN, parts[0].clone())));
                parts.iter().for_each(|part| part.collect_switches(switches));
            }
        }
    }

    /// Adds the terms of its sums, also of those that are factors. Each may be a pulse of its own.
    fn collect_terms<'a>(&'a self, terms: &mut Vec<&'a Self>) {
        let Self::Chain(first, rest) = self else { return };
        let is_sum = rest.iter().any(|link| matches!(link.0, Binary::Add | Binary::Subtract));
        for part in [&**first].into_iter().chain(rest.iter().map(|link| &link.1)) {
            if is_sum && !matches!(part, Self::Constant(_) | Self::Variable(_)) {
                terms.push(part);
            }
            part.collect_terms(terms);
        }
    }

    /// Where it is greatest, or with a negative sign least, by branch and bound.
    fn peak(&self, whole: Region, sign: f64) -> [f64; 4] {
        let variables =
            Vec::from_iter((0..4).filter(|&v| self.uses(&(v..v + 1)) && !whole[v].is_point()));
        let middle = |region: &Region| region.map(Interval::middle);
        let mut best = (f64::NEG_INFINITY, middle(&whole));
        let bound = self.range(&whole);
        let slack = Some(CLOSE_ENOUGH * (bound.greatest() - bound.least()))
            .filter(|slack| slack.is_finite())
            .unwrap_or(0.0);
        // Of equal promises, one that holds at the region's middle place or time comes first, and then the
        // deepest. That leads straight into a narrow pulse, and not along its edge.
        let priority = |region: &Region| {
            let [x, y, z, t] = middle(region).map(Interval::from);
            let [promise, of_place, of_time] =
                [*region, [x, y, z, region[3]], [region[0], region[1], region[2], t]]
                    .map(|region| (self.range(&region) * sign).greatest());
            (OrderedFloat(promise), OrderedFloat(of_place + of_time))
        };
        let (mut regions, mut open) = (vec![whole], BinaryHeap::from([(priority(&whole), 0, 0)]));
        while let Some(((promise, _), depth, number)) = open.pop() {
            let (region, point) = (regions[number], middle(&regions[number]));
            let value = sign * self.at(&point);
            if value > best.0 && value.is_finite() {
                best = (value, point);
            }
            if promise.0 <= best.0 + slack || regions.len() >= MOST_REGIONS {
                break;
            }
            // The variable whose middle falls furthest short is halved, and equal ones take turns.
            let at_middle = |&variable: &usize| {
                let mut slice = region;
                slice[variable] = point[variable].into();
                OrderedFloat((self.range(&slice) * sign).greatest())
            };
            let turns = variables.iter().copied().cycle().skip(depth).take(variables.len());
            let Some(variable) = turns.min_by_key(at_middle) else { break };
            for half in region[variable].halves().into_iter().flatten() {
                let mut part = region;
                part[variable] = half;
                open.push((priority(&part), depth + 1, regions.len()));
                regions.push(part);
            }
        }
        best.1
    }

    /// The last time before a function of time that is constant in pieces first changes.
    fn first_change(&self, times: Interval, budget: &mut usize) -> Option<f64> {
        *budget = budget.checked_sub(1)?;
        if self.range(&[times; 4]).is_point() {
            return None;
        }
        match times.halves() {
            Some(halves) => halves.into_iter().find_map(|half| self.first_change(half, budget)),
            None => {
                let [before, after] = [times.least(), times.greatest()].map(|t| self.at(&[t; 4]));
                before.partial_cmp(&after).is_some_and(Ordering::is_ne).then_some(times.least())
            }
        }
    }
}

pub(super) struct Enclosed {
    expression: Arc<Expression>,
    switches: Vec<Expression>,
}

impl Enclosed {
    pub(super) fn new(expression: Arc<Expression>) -> Self {
        let mut switches = Vec::new();
        expression.collect_switches(&mut switches);
        Self { expression, switches }
    }
}

impl Enclosure for Enclosed {
    fn range(&self, region: Region) -> Interval {
        self.expression.range(&region)
    }

    fn peaks(&self, region: Region) -> Vec<[f64; 4]> {
        let mut terms = vec![&*self.expression];
        self.expression.collect_terms(&mut terms);
        let both = |term: &&Expression| [1.0, -1.0].map(|sign| term.peak(region, sign));
        terms.iter().take(MOST_TERMS).flat_map(both).collect()
    }

    fn next_jump(&self, times: Interval) -> Option<f64> {
        // A jump at zero takes a halving for each exponent of an `f64`.
        let first = |switch: &Expression| switch.first_change(times, &mut (4 * MOST_REGIONS));
        self.switches.iter().filter_map(first).reduce(f64::min)
    }
}
