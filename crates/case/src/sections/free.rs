//! The keys that make a body free.

use staggerflow_flow::{Freedom, Mechanics};

use crate::build::to_array;
use crate::error::Result;
use crate::keys::Keys;
use crate::reader::{Entry, Section};

/// They mean nothing without a density or a mass.
const OF_FREE: Keys = &["inertia", "free", "velocity", "angular_velocity", "spring", "restitution"];

#[derive(Debug, Clone)]
pub(crate) struct Free {
    /// A density, or else a mass.
    matter: (bool, f64),
    inertia: Option<[f64; 3]>,
    freedoms: Option<Vec<Freedom>>,
    velocity: Vec<f64>,
    spin: [f64; 3],
    spring: [Vec<f64>; 2],
    angular_spring: [f64; 2],
    restitution: Option<f64>,
}

/// In 2D, one number about z.
fn about_axes(
    mut entry: Entry<'_>,
    dimensions: usize,
    read: fn(&mut Entry<'_>) -> Result<f64>,
) -> Result<[f64; 3]> {
    match dimensions {
        2 => Ok([0.0, 0.0, read(&mut entry)?]),
        _ => Ok(to_array(&entry.per_axis(3, |entry, _| read(entry))?)),
    }
}

fn read_freedoms(mut entry: Entry<'_>, dimensions: usize) -> Result<Vec<Freedom>> {
    let all = [
        ("x", Freedom::X),
        ("y", Freedom::Y),
        ("angle", Freedom::Angle),
        ("z", Freedom::Z),
        ("orientation", Freedom::Orientation),
    ];
    let choices = &all[..2 * dimensions - 1];
    entry.list(choices.len())?.iter_mut().map(|name| name.choice(choices)).collect()
}

impl Free {
    pub(super) fn read(body: &mut Section<'_>, dimensions: usize) -> Result<Option<Self>> {
        if !body.has("density") && !body.has("mass") {
            return OF_FREE
                .iter()
                .try_for_each(|key| body.refuse_without(key, "a `density` or a `mass`"))
                .map(|()| None);
        }
        let (key, zeros) = (body.either("density", "mass")?, vec![0.0; dimensions]);
        let mut spring = body.or_empty("spring").section(&[
            "stiffness",
            "damping",
            "angular_stiffness",
            "angular_damping",
        ])?;
        let mut along_axes =
            |key| spring.or_list(key, &zeros).per_axis(dimensions, |entry, _| entry.not_negative());
        let linear = [along_axes("stiffness")?, along_axes("damping")?];
        let angular_spring = [
            spring.or("angular_stiffness", 0.0).not_negative()?,
            spring.or("angular_damping", 0.0).not_negative()?,
        ];
        Ok(Some(Self {
            matter: (key == "density", body.required(key)?.positive()?),
            inertia: body
                .optional("inertia")
                .map(|entry| about_axes(entry, dimensions, |entry| entry.positive()))
                .transpose()?,
            freedoms: body
                .optional("free")
                .map(|entry| read_freedoms(entry, dimensions))
                .transpose()?,
            velocity: body
                .or_list("velocity", &zeros)
                .per_axis(dimensions, |entry, _| entry.finite())?,
            spin: body.optional("angular_velocity").map_or(Ok([0.0; 3]), |entry| {
                about_axes(entry, dimensions, |entry| entry.finite())
            })?,
            spring: linear,
            angular_spring,
            restitution: body
                .optional("restitution")
                .map(|mut entry| entry.number("from 0 to 1", |part| (0.0..=1.0).contains(&part)))
                .transpose()?,
        }))
    }

    pub(crate) fn mechanics<const D: usize>(&self) -> Mechanics<D> {
        let own = match self.matter {
            (true, density) => Mechanics::of_density(density),
            (false, mass) => Mechanics::of_mass(mass),
        };
        let own = self.inertia.into_iter().fold(own, Mechanics::inertia);
        let own = self.freedoms.clone().into_iter().fold(own, Mechanics::freedoms);
        let own = self.restitution.into_iter().fold(own, Mechanics::restitution);
        own.velocity(to_array(&self.velocity))
            .angular_velocity(self.spin)
            .spring(to_array(&self.spring[0]), to_array(&self.spring[1]))
            .angular_spring(self.angular_spring[0], self.angular_spring[1])
    }
}
