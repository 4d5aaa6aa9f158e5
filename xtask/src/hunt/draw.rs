//! Small whole cases, drawn at random. Each is stated in units of its own width and speed, and can
//! be written as a case file in any other units and with its axes in any order.

use std::fmt::Write;

use fastrand::Rng;

use crate::simulation::MODELS;

/// What stands at the two ends of an axis.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Ends {
    Periodic,
    Walls,
    Slip,
    WallAndSlip,
    /// The high wall slides along the next axis.
    Lid,
    Stream,
    Pressures,
    /// A plug comes in and a parabola goes out.
    Pump,
}

#[derive(Debug, Clone)]
struct Axis {
    cells: usize,
    length: f64,
    stretch: Option<f64>,
    ends: Ends,
}

#[derive(Debug, Clone)]
struct Dye {
    prandtl: f64,
    lift: f64,
    /// None leaves it to the solver.
    is_bounded: Option<bool>,
}

/// An elliptic cylinder along the third axis, in fractions of the box.
#[derive(Debug, Clone)]
struct Obstacle {
    center: [f64; 2],
    radii: [f64; 2],
    /// The angular frequency at which it swings along the second axis.
    swing: Option<f64>,
    holds_dye: bool,
}

/// A short push, and a puff of dye, in a small part of the box.
#[derive(Debug, Clone)]
struct Blip {
    /// Its start and its length, as fractions of the run.
    times: [f64; 2],
    center: [f64; 2],
    is_smooth: bool,
}

/// The units of a case file.
#[derive(Debug, Clone, Copy)]
pub(super) struct Units {
    pub(super) length: f64,
    pub(super) speed: f64,
    pub(super) density: f64,
    /// The scalar's unit, and its zero in that unit.
    pub(super) scalar: (f64, f64),
    /// The pressure on the outflows, in dynamic pressures.
    atmosphere: f64,
    /// Each axis moves this many places on.
    pub(super) turn: usize,
}

impl Units {
    pub(super) fn draw(rng: &mut Rng, turn: usize) -> Self {
        Self {
            length: spread(rng, 1e-6, 1e3),
            speed: spread(rng, 1e-4, 1e2),
            scalar: (spread(rng, 1e-6, 1e2), pick(rng, &[0.0, 0.0, 300.0])),
            atmosphere: pick(rng, &[0.0, 0.0, 1e5]),
            density: 1.0,
            turn,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Draw {
    axes: Vec<Axis>,
    order: usize,
    reynolds: f64,
    end: f64,
    /// How the boundaries act in time, and the force: expressions in `T`.
    pulse: String,
    push: Option<(usize, String)>,
    gravity: Option<(usize, f64)>,
    is_parabolic: bool,
    stirring: f64,
    dye: Option<Dye>,
    obstacle: Option<Obstacle>,
    blip: Option<Blip>,
    subgrid: Option<&'static str>,
    /// The reference speed over the real one, unless the case names no method.
    reference: Option<f64>,
    /// The overrides that choose the method.
    pub(super) method: Vec<String>,
}

fn pick<V: Copy>(rng: &mut Rng, choices: &[V]) -> V {
    choices[rng.usize(..choices.len())]
}

/// Evenly in the logarithm, to three digits.
fn spread(rng: &mut Rng, least: f64, most: f64) -> f64 {
    let value = least * (most / least).powf(rng.f64());
    format!("{value:.2e}").parse().unwrap_or(value)
}

fn in_time(rng: &mut Rng, end: f64) -> String {
    let rate = spread(rng, 2.0, 100.0) / end;
    match rng.usize(..6) {
        0 => format!("tanh({rate:e}*T)"),
        1 => format!("sin({rate:e}*T)"),
        2 => format!("(1 + 0.3*cos({rate:e}*T))"),
        3 if rng.bool() => format!("step(T - {:e})", 0.2137 * end),
        _ => "1".into(),
    }
}

impl Draw {
    pub(super) fn new(rng: &mut Rng) -> Self {
        let dimensions = pick(rng, &[2, 2, 2, 2, 3]);
        let counts: &[usize] = if dimensions == 2 { &[7, 11, 13, 17] } else { &[1, 5, 7, 7] };
        let sideways =
            [Ends::Periodic, Ends::Walls, Ends::Walls, Ends::Slip, Ends::WallAndSlip, Ends::Lid];
        let mut axes: Vec<Axis> = (0..dimensions)
            .map(|a| Axis {
                cells: pick(rng, counts).max(if a < 2 { 5 } else { 1 }),
                length: spread(rng, 1.0, 2.0),
                stretch: (rng.usize(..4) == 0).then(|| spread(rng, 0.5, 1.5)),
                ends: pick(rng, &sideways),
            })
            .collect();
        if rng.bool() {
            axes[0].ends = pick(rng, &[Ends::Stream, Ends::Stream, Ends::Pressures, Ends::Pump]);
        }
        if rng.bool() {
            axes[pick(rng, &[0, 0, 0, 1])].length = spread(rng, 2.0, 1000.0);
        }
        let reynolds = spread(rng, 0.01, 1e4);
        let end = spread(rng, 0.5, 3.0) / (1.0 + 5.0 / reynolds);
        let is_single = rng.usize(..3) == 0;
        let models: &[&str] =
            if is_single || dimensions == 3 { &["gpe", "gpe", "projection"] } else { &MODELS };
        let mut method = vec![
            format!("precision={}", if is_single { "f32" } else { "f64" }),
            format!(
                "pressure.model={}",
                if rng.usize(..10) == 0 { "auto" } else { pick(rng, models) }
            ),
            format!(
                "time.scheme={}",
                pick(
                    rng,
                    &["auto", "auto", "split-explicit", "split-explicit", "carpenter-kennedy"]
                )
            ),
        ];
        method.push(format!("pressure.prandtl={}", pick(rng, &["1", "1", "0.03", "inf"])));
        if rng.usize(..4) == 0 {
            method.push(format!("pressure.mach={}", pick(rng, &[0.1, 0.05, 0.02, 0.005])));
        }
        let pushed = pick(rng, &[0, 0, 1]);
        let fewest_cells = axes.iter().map(|axis| axis.cells).min().unwrap_or(0);
        Self {
            pulse: in_time(rng, end),
            push: (rng.usize(..3) == 0).then(|| {
                let shape = pick(rng, &["1", "cos(6.3*Y + 1)", "sin(6.3*X)*Y"]);
                (pushed, format!("{shape}*{}", in_time(rng, end)))
            }),
            gravity: (rng.usize(..3) == 0)
                .then(|| (rng.usize(..dimensions), -spread(rng, 1.0, 1e4))),
            is_parabolic: rng.bool(),
            stirring: pick(rng, &[0.0, 0.3, 1.0]),
            dye: rng.bool().then(|| Dye {
                prandtl: spread(rng, 0.5, 10.0),
                lift: pick(rng, &[0.0, 1.0, -1.0]) * spread(rng, 0.1, 3.0),
                is_bounded: Some(rng.bool()),
            }),
            reference: Some(pick(rng, &[1.0, 1.0, 1.0, 0.1, 3.0])),
            order: pick(rng, &[2, 2, 4, 6]).min(fewest_cells / 2 * 2).max(2),
            obstacle: None,
            blip: None,
            subgrid: None,
            axes,
            reynolds,
            end,
            method,
        }
    }

    pub(super) fn add_obstacle(&mut self, rng: &mut Rng) {
        self.obstacle = Some(Obstacle {
            center: [(); 2].map(|()| spread(rng, 0.45, 0.55)),
            radii: [(); 2].map(|()| spread(rng, 0.15, 0.22)),
            swing: (rng.usize(..3) == 0).then(|| spread(rng, 2.0, 10.0) / self.axes[1].length),
            holds_dye: rng.bool(),
        });
    }

    /// Makes it a case as a new user writes one: physics alone, in the units of a real fluid.
    pub(super) fn leave_to_solver(&mut self, rng: &mut Rng, units: [&mut Units; 2]) {
        self.method.retain(|setting| setting.starts_with("precision"));
        self.reference = None;
        // On so few cells, the force on a body that crosses them is mostly ripple, at any step.
        self.obstacle.iter_mut().for_each(|obstacle| obstacle.swing = None);
        self.dye.iter_mut().for_each(|dye| dye.is_bounded = None);
        units.into_iter().for_each(|units| units.density = spread(rng, 0.1, 2e4));
        self.blip = rng.bool().then(|| Blip {
            times: [spread(rng, 0.05, 0.9), spread(rng, 1e-5, 1e-2)],
            center: [(); 2].map(|()| pick(rng, &[0.15, 0.85])),
            is_smooth: rng.bool(),
        });
        let models = &["wale", "smagorinsky", "vreman", "amd"][..self.dimensions() + 1];
        self.subgrid = (rng.usize(..3) == 0).then(|| pick(rng, models));
    }

    /// The times between which a reference takes many steps, whatever the solver finds.
    pub(super) fn blip_times(&self, units: &Units) -> Option<[f64; 2]> {
        let [start, length] = self.blip.as_ref()?.times;
        Some([start, start + length].map(|part| part * self.end * units.length / units.speed))
    }

    /// By axis of the file, the force per unit mass that only a hydrostatic pressure feels.
    pub(super) fn weight(&self, units: &Units) -> Vec<f64> {
        let writer = Writer { draw: self, units };
        let along = |a: usize| {
            let gravity = self.gravity.filter(|&(axis, _)| axis == a).map_or(0.0, |g| g.1);
            let weight = writer.acceleration() * (gravity + writer.lift(a) * units.scalar.1);
            if writer.bears_weight(a) { weight } else { 0.0 }
        };
        let mut weight = Vec::from_iter((0..self.dimensions()).map(along));
        weight.rotate_right(units.turn);
        weight
    }

    /// Whether no side fixes the level of the pressure.
    pub(super) fn is_closed(&self) -> bool {
        self.axes.iter().all(|axis| !matches!(axis.ends, Ends::Stream | Ends::Pressures))
    }

    pub(super) fn is_slender(&self) -> bool {
        self.axes.iter().any(|axis| axis.length > 30.0)
    }

    pub(super) fn dimensions(&self) -> usize {
        self.axes.len()
    }

    /// The case file, without the method.
    pub(super) fn text(&self, units: &Units) -> String {
        let writer = Writer { draw: self, units };
        let mut text = format!("grid.order = {}\n{}", self.order, writer.box_and_fluid());
        (0..self.dimensions()).for_each(|axis| text += &writer.ends(axis));
        text + &writer.obstacle() + &writer.scalar()
    }
}

struct Writer<'a> {
    draw: &'a Draw,
    units: &'a Units,
}

impl Writer<'_> {
    fn place(&self, axis: usize) -> usize {
        (axis + self.units.turn) % self.draw.dimensions()
    }

    fn side(&self, axis: usize, end: &str) -> String {
        format!("{}_{end}", ["x", "y", "z"][self.place(axis)])
    }

    /// An expression in `T` and in the fractions `X`, `Y` and `Z` of the box, times a unit.
    fn quoted(&self, unit: f64, expression: &str) -> String {
        let Units { length, speed, .. } = self.units;
        let mut text = expression.replace('T', &format!("(t/{:e})", length / speed));
        for (a, name) in ["X", "Y", "Z"].into_iter().enumerate() {
            let fraction = self.draw.axes.get(a).map_or("0".into(), |axis| {
                format!("({}/{:e})", ["x", "y", "z"][self.place(a)], length * axis.length)
            });
            text = text.replace(name, &fraction);
        }
        format!("\"{unit:e}*({text})\"")
    }

    fn list(&self, entry: impl Fn(usize) -> String) -> String {
        let mut entries: Vec<String> = (0..self.draw.dimensions()).map(entry).collect();
        entries.rotate_right(self.units.turn);
        format!("[{}]", entries.join(", "))
    }

    fn along(&self, axis: usize, expression: &str) -> String {
        self.list(
            |a| if a == axis { self.quoted(self.units.speed, expression) } else { "0".into() },
        )
    }

    /// The force that keeps up a speed of about 1.
    fn effort(&self) -> f64 {
        1.0 + 8.0 / self.draw.reynolds
    }

    fn acceleration(&self) -> f64 {
        self.units.speed.powi(2) / self.units.length
    }

    fn bears_weight(&self, axis: usize) -> bool {
        !matches!(self.draw.axes[axis].ends, Ends::Periodic | Ends::Pressures)
    }

    fn lift(&self, axis: usize) -> f64 {
        self.draw.dye.as_ref().filter(|_| axis == 1).map_or(0.0, |dye| dye.lift * self.effort())
    }

    /// An expression whose integral over time is about a half, where it acts.
    fn blip(&self) -> String {
        let Some(Blip { times, center: [x, y], is_smooth }) = &self.draw.blip else {
            return "0".into();
        };
        let [start, length] = times.map(|part| part * self.draw.end);
        let (phase, distance) =
            (format!("(T - {start:e})/{length:e}"), format!("hypot(X - {x}, Y - {y})"));
        match is_smooth {
            true => format!("2/{length:e}*exp(-(8*{phase} - 4)^2 - ({distance}/0.15)^2)"),
            false => format!("0.5/{length:e}*({phase} > 0)*({phase} < 1)*({distance} < 0.173)"),
        }
    }

    fn box_and_fluid(&self) -> String {
        let (draw, Units { length, speed, scalar, .. }) = (self.draw, self.units);
        let force = self.list(|a| {
            let gravity = draw.gravity.filter(|&(axis, _)| axis == a && self.bears_weight(a));
            // Where nothing holds the fluid, the buoyancy of the scalar's zero would move it.
            let zero = if self.bears_weight(a) { 0.0 } else { -self.lift(a) * scalar.1 };
            let push = draw.push.as_ref().filter(|push| push.0 == a).map_or("0", |push| &push.1);
            let steady = gravity.map_or(0.0, |gravity| gravity.1) + zero;
            let blip = if a == 1 { self.blip() } else { "0".into() };
            self.quoted(
                self.acceleration(),
                &format!("{steady:e} + {:e}*{push} + {blip}", self.effort()),
            )
        });
        let (viscosity, density) = (speed * length / draw.reynolds, self.units.density);
        let mut text = format!(
            "grid.cells = {}\ngrid.size = {}\nfluid.force = {force}\ntime.end = {:e}\n",
            self.list(|a| draw.axes[a].cells.to_string()),
            self.list(|a| format!("{:e}", length * draw.axes[a].length)),
            draw.end * length / speed,
        );
        text += &match draw.reference {
            Some(reference) => format!(
                "fluid.viscosity = {viscosity:e}\nfluid.reference_speed = {:e}\npressure.damping = {:e}\n",
                speed * reference,
                speed / length
            ),
            None => format!(
                "fluid.density = {density:e}\nfluid.dynamic_viscosity = {:e}\n",
                density * viscosity
            ),
        };
        if let Some(model) = draw.subgrid {
            _ = writeln!(text, "turbulence.model = \"{model}\"");
        }
        let swirls =
            ["sin(2*pi*Y + 1)*cos(2*pi*X) + 0.3", "0.4*sin(2*pi*X + 2*pi*Z)", "0.5*cos(2*pi*Y)"];
        for (a, axis) in draw.axes.iter().enumerate() {
            let (name, component) =
                (["x", "y", "z"][self.place(a)], ["u", "v", "w"][self.place(a)]);
            _ = writeln!(
                text,
                "initial.{component} = {}",
                self.quoted(speed * draw.stirring, swirls[a])
            );
            if let Some(strength) = axis.stretch {
                _ = writeln!(text, "grid.stretch.{name}.tanh = {strength}");
            }
        }
        text
    }

    fn ends(&self, axis: usize) -> String {
        let (draw, pulse) = (self.draw, &self.draw.pulse);
        let [wall, slip] = ["wall", "slip"].map(|kind| format!("type = \"{kind}\""));
        let inflow = |shape: &str| {
            format!(
                "type = \"inflow\", velocity = {}",
                self.along(axis, &format!("{shape}*{pulse}"))
            )
        };
        let outflow = |drop: f64| {
            let pressure = format!("{:e} + {drop:e}*{pulse}", self.units.atmosphere);
            format!(
                "type = \"outflow\", pressure = {}",
                self.quoted(self.units.density * self.units.speed.powi(2), &pressure)
            )
        };
        let ends = match draw.axes[axis].ends {
            Ends::Periodic => return String::new(),
            Ends::Walls => [wall.clone(), wall],
            Ends::Slip => [slip.clone(), slip],
            Ends::WallAndSlip => [wall, slip],
            Ends::Lid => {
                let lid = format!(
                    "{wall}, velocity = {}",
                    self.along((axis + 1) % draw.dimensions(), pulse)
                );
                [wall, lid]
            }
            Ends::Stream => {
                [inflow(if draw.is_parabolic { "4*Y*(1 - Y)" } else { "1" }), outflow(0.0)]
            }
            Ends::Pressures => [outflow(self.effort() * draw.axes[axis].length), outflow(0.0)],
            Ends::Pump => [inflow("1"), inflow("6*Y*(1 - Y)")],
        };
        let line = |(end, keys): (&str, String)| {
            format!("boundary.{} = {{ {keys} }}\n", self.side(axis, end))
        };
        ["low", "high"].into_iter().zip(ends).map(line).collect()
    }

    fn obstacle(&self) -> String {
        let Some(Obstacle { center: [x, y], radii: [a, b], swing, holds_dye }) =
            &self.draw.obstacle
        else {
            return String::new();
        };
        let (distance, (unit, zero)) =
            (format!("hypot((X - {x})/{a}, (Y - {y})/{b}) - 1"), self.units.scalar);
        let mut text = format!("bodies.rod.distance = {}\n", self.quoted(1.0, &distance));
        if let Some(rate) = swing {
            let path = self.quoted(
                self.units.length * self.draw.axes[1].length,
                &format!("0.05*(1 - cos({rate:e}*T))"),
            );
            _ = writeln!(
                text,
                "bodies.rod.position = {}",
                self.list(|a| if a == 1 { path.clone() } else { "0".into() })
            );
        }
        if *holds_dye && self.draw.dye.is_some() {
            _ = writeln!(
                text,
                "bodies.rod.scalars.dye.value = {}",
                self.quoted(unit, &format!("{zero:e} + 0.3"))
            );
        }
        text
    }

    fn scalar(&self) -> String {
        let (draw, Units { length, speed, scalar: (unit, zero), .. }) = (self.draw, self.units);
        let Some(dye) = &draw.dye else { return String::new() };
        let value = |expression: &str| self.quoted(*unit, &format!("{zero:e} + {expression}"));
        let mut text = format!(
            "[scalars.dye]\ndiffusivity = {:e}\nbounded = {}\ninitial = {}\nbuoyancy = {}\n",
            speed * length / (draw.reynolds * dye.prandtl),
            dye.is_bounded.map_or("\"auto\"".into(), |is_bounded| is_bounded.to_string()),
            value("0.5*cos(pi*Y) + 0.2*sin(2*pi*X)"),
            self.list(|a| format!("{:e}", self.lift(a) * self.acceleration() / unit)),
        );
        if draw.blip.is_some() {
            _ = writeln!(text, "source = {}", self.quoted(unit * speed / length, &self.blip()));
        }
        for axis in (0..2).filter(|&axis| draw.axes[axis].ends != Ends::Periodic) {
            for (end, given) in [("low", "0.5"), ("high", "-0.4")]
                .into_iter()
                .take(1 + usize::from(draw.is_parabolic))
            {
                _ = writeln!(text, "boundary.{}.value = {}", self.side(axis, end), value(given));
            }
        }
        text
    }
}
