//! An edit that goes wrong leaves the flow readable and whole.

use staggerflow_flow::{Boundary, Clock, Flow, Quantity};
use staggerflow_mesh::{Profile, Side};

use crate::support::*;

fn readings(flow: &Flow<f64, 2>) -> (Vec<f64>, [f64; 3]) {
    (
        state(flow),
        [flow.time(), flow.enstrophy(), flow.sample(Quantity::Velocity(1), [0.0, 0.0]).unwrap()],
    )
}

fn flows(name: &str) -> [Flow<f64, 2>; 2] {
    [(); 2].map(|()| after(eventful([7, 11], name, Side::XHigh), 3))
}

#[test]
fn a_dropped_edit_shows_nothing_until_the_next_step_finishes_it() {
    for name in ["krlns", "projection"] {
        let [mut dropped, mut finished] = flows(name);
        let before = readings(&dropped);
        for (flow, is_finished) in [(&mut dropped, false), (&mut finished, true)] {
            let mut edit = flow.edit();
            edit.set(Quantity::Pressure, [3, 4], 0.7).unwrap();
            edit.set(Quantity::Velocity(1), [0, 1], 0.4).unwrap();
            edit.set(Quantity::Scalar(0), [6, 0], 0.2).unwrap();
            assert!(edit.set(Quantity::Pressure, [3, 5], f64::NAN).is_err());
            if is_finished {
                edit.finish().unwrap();
            }
        }
        assert!(readings(&dropped) == before && readings(&finished) != before, "{name}");
        [&mut dropped, &mut finished].into_iter().for_each(|flow| flow.advance_steps(2).unwrap());
        assert!(readings(&dropped) == readings(&finished), "{name}");
    }
}

#[test]
fn an_edit_that_cannot_be_finished_is_undone() {
    for name in ["krlns", "projection"] {
        let lid = Boundary::moving_wall([Profile::of_time(|t| (2.0 - t).sqrt()), 0.0.into()]);
        let [mut edited, mut untouched] = [(); 2].map(|()| {
            after(eventful([7, 11], name, Side::XHigh).boundary(Side::YHigh, lid.clone()), 3)
        });
        let mut edit = edited.edit();
        edit.set(Quantity::Pressure, [3, 4], 0.7).unwrap();
        edit.set(Quantity::Velocity(0), [2, 2], 1e200).unwrap();
        assert!(edit.finish().is_err());
        let mut edit = edited.edit();
        edit.set_clock(Clock::from_words([3.0_f64.to_bits(), 9, 9, 0, 0]).unwrap());
        assert!(edit.finish().is_err());
        assert!(readings(&edited) == readings(&untouched), "{name}");
        [&mut edited, &mut untouched].into_iter().for_each(|flow| flow.advance_steps(2).unwrap());
        assert!(readings(&edited) == readings(&untouched), "{name}");
    }
}

#[test]
fn whole_values_can_be_read_and_set_whatever_the_datums() {
    for name in ["krlns", "projection"] {
        let builder = eventful::<f64, 2>([7, 11], name, Side::XHigh);
        let first = after(builder.clone(), 3);
        let mut second = builder.datum(Quantity::Scalar(1), 40.0).build().unwrap();
        let whole = [
            Quantity::Variable,
            Quantity::Velocity(0),
            Quantity::Velocity(1),
            Quantity::Scalar(0),
            Quantity::Scalar(1),
        ];
        let mut edit = second.edit();
        edit.set_clock(first.clock());
        for quantity in whole {
            first
                .field(quantity)
                .unwrap()
                .iter()
                .for_each(|(index, value)| edit.set(quantity, index, value).unwrap());
        }
        edit.finish().unwrap();
        for quantity in whole.into_iter().chain([Quantity::Pressure]) {
            assert!(
                largest_difference(&values(&second, quantity), &values(&first, quantity)) < 1e-9,
                "{name} {quantity:?}"
            );
        }
    }
}
