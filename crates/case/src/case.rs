use std::fmt::{self, Display};
use std::path::Path;

use staggerflow_mesh::{Axis, Order, Profile, Side};

use crate::error::{CaseError, Origin, excerpt, suggestion};
use crate::reader::{Entry, is_same_word};
use crate::sections::bodies::{self, Form, Obstacle};
use crate::sections::boundary::{self, Condition};
use crate::sections::copies::Copies;
use crate::sections::fields::{Exact, Initial};
use crate::sections::fluid::Fluid;
use crate::sections::pressure::Pressure;
use crate::sections::scalars::{self, Transported};
use crate::sections::time::Time;
use crate::sections::turbulence::{Randomness, Table, Turbulence};
use crate::sections::{grid, parameters};
use crate::tree::{Node, Value, join};
use crate::{
    BuiltIn, Output, Reference, Steady, SteadySolve, decode, keys, overrides, stored, syntax, write,
};

/// The floating-point type of the fields. It prints as in case files.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Precision {
    /// Single precision.
    F32,
    /// Double precision.
    F64,
}

impl Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::F32 => "f32",
            Self::F64 => "f64",
        })
    }
}

/// A case file that has been read and checked, with its defaults filled in.
///
/// Two checks are left to the caller: the model's name, by [`model_among`](Self::model_among), and
/// what only building the flow can show, which [`explain`](Self::explain) traces to its key.
#[derive(Debug, Clone)]
pub struct Case {
    pub(crate) name: String,
    precision: Precision,
    cells: Vec<usize>,
    pub(crate) axes: Vec<Axis>,
    pub(crate) order: Order,
    pub(crate) fluid: Fluid,
    pub(crate) pressure: Pressure,
    pub(crate) time: Time,
    steady_solve: Option<SteadySolve>,
    pub(crate) initial: Initial,
    pub(crate) randomness: Randomness,
    pub(crate) turbulence: Turbulence,
    exact: Exact,
    pub(crate) boundaries: Vec<(Side, Condition)>,
    pub(crate) scalars: Vec<Transported>,
    pub(crate) bodies: Vec<Obstacle>,
    output: Output,
    /// `[parameters]`.
    pub(crate) constants: Vec<(String, f64)>,
    pub(crate) tree: Node,
}

impl Case {
    /// Reads a file or, if there is none of this name, a [`BuiltIn`] case.
    ///
    /// The file is in UTF-8, or in UTF-16 with a byte-order mark. Each override is `key=value`, as after
    /// `--set`: the value is TOML, or else text, and `default` takes the key out.
    ///
    /// # Errors
    /// If there is no such case, the file cannot be read, or as for [`parse`](Self::parse).
    pub fn load(name_or_path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self, CaseError> {
        let path = name_or_path.as_ref();
        let given = path.to_string_lossy();
        let file = Origin::new(&given);
        // A folder of results may well be named after its case.
        let is_no_file = path.is_dir() || matches!(path.try_exists(), Ok(false));
        if !is_no_file {
            let text = decode::read(path).map_err(|cause| file.error("", cause))?;
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            return Self::read(&name, &text, &file, path.parent().unwrap_or(path), overrides);
        }
        let built_in = BuiltIn::find(&given).map_err(|_| {
            let what = if path.is_dir() { "is a folder, not a case file" } else { "no such file" };
            let advice = BuiltIn::suggestion(&given);
            file.error("", format!("{what}, and no built-in case has this name; {advice}"))
        })?;
        let name = built_in.name();
        Self::read(name, built_in.source(), &Origin::new(name), Path::new(""), overrides)
    }

    /// Reads the text of a case file, with overrides as for [`load`](Self::load).
    ///
    /// # Errors
    /// If it is not TOML, a key is unknown or missing, a value is invalid or over a limit, or two
    /// keys contradict each other.
    pub fn parse(text: &str, overrides: &[&str]) -> Result<Self, CaseError> {
        Self::read("case", text, &Origin::new("case"), Path::new(""), overrides)
    }

    /// Reads the case that a run has stored. A key that it lacks has the value that it had in the
    /// release that wrote it.
    ///
    /// # Errors
    /// As [`parse`](Self::parse).
    pub fn parse_stored(text: &str) -> Result<Self, CaseError> {
        let mut tree = syntax::parse_file(text, &Origin::new("case"))?;
        stored::fill_in(&mut tree)?;
        Self::from_tree("case", tree, Path::new(""))
    }

    fn read(
        name: &str,
        text: &str,
        file: &Origin,
        folder: &Path,
        overrides: &[&str],
    ) -> Result<Self, CaseError> {
        let text = decode::tidy(text, "a case needs grid.cells, fluid.reynolds and time.end")
            .map_err(|cause| file.error("", cause))?;
        let mut tree = syntax::parse_file(&text, file)?;
        for assignment in overrides {
            overrides::apply(&mut tree, assignment)?;
        }
        Self::from_tree(name, tree, folder)
    }

    fn from_tree(name: &str, mut tree: Node, folder: &Path) -> Result<Self, CaseError> {
        let scope = parameters::scope(&mut tree)?;
        let is_split = matches!(
            tree.find(&["time", "scheme"]),
            Some(Value::Text(scheme)) if is_same_word(scheme, "split-explicit")
        );
        let mut root = Entry::root(&mut tree, &scope).section(keys::ROOT)?;
        let precisions = [("f64", Precision::F64), ("f32", Precision::F32)];
        let precision = root.or("precision", "f64").choice(&precisions)?;
        let (axes, order) = grid::read(root.or_empty("grid"))?;
        let dimensions = axes.len();
        let mut fluid = Fluid::read(root.or_empty("fluid"), dimensions, &scope.scalars)?;
        let is_for_closure = is_split || fluid.bulk_viscosity > 0.0;
        let pressure = Pressure::read(root.or_empty("pressure"), dimensions, is_for_closure)?;
        if pressure.mach.is_some() {
            fluid.fix_reference_speed(root.or_empty("fluid"))?;
        }
        let steady_solve = root.optional("steady").map(SteadySolve::read).transpose()?;
        let time = match steady_solve {
            None => Time::read(root.or_empty("time"), pressure.model == keys::AUTO)?,
            Some(_) if root.has("time") => {
                return Err(
                    root.error("steady", "takes the place of [time], so give only one of the two")
                );
            }
            Some(_) => {
                let output = root.or_empty("output").section(keys::OUTPUT)?;
                let mut of_time =
                    ["average_from", "animation_every", "checkpoint_every"].into_iter();
                of_time.try_for_each(|key| {
                    output.refuse_without(key, "[time], since a steady solve has none")
                })?;
                Time::NONE
            }
        };
        let boundaries = boundary::read(root.or_empty("boundary"), dimensions)?;
        let bounded: Vec<Side> = boundaries.iter().map(|&(side, _)| side).collect();
        let scalars = scalars::read(
            root.or_empty("scalars"),
            dimensions,
            &bounded,
            fluid.density,
            &scope.scalars,
        )?;
        Ok(Self {
            name: name.to_owned(),
            precision,
            cells: axes.iter().map(Axis::cells).collect(),
            initial: Initial::read(root.or_empty("initial"), dimensions, folder)?,
            randomness: Randomness::read(root.or_empty("initial"), folder)?,
            turbulence: Turbulence::read(root.or_empty("turbulence"), &scope.scalars)?,
            exact: Exact::read(root.or_empty("exact"), &axes, time.end)?,
            bodies: bodies::read(
                root.or_empty("bodies"),
                dimensions,
                (&scalars, fluid.density),
                folder,
            )?,
            scalars,
            output: Output::read(root.or_empty("output"), &axes, &bounded, &time, &scope.scalars)?,
            constants: {
                parameters::require_used(root.or_empty("parameters"), &scope)?;
                scope.parameters.iter().map(|(name, value, _)| (name.clone(), *value)).collect()
            },
            axes,
            order,
            fluid,
            pressure,
            time,
            steady_solve,
            boundaries,
            tree,
        })
    }

    /// The case with every default written out. It reads back to the same case, bit for bit.
    pub fn to_toml(&self) -> String {
        write::document(&self.tree.value)
    }

    /// An error of the caller's own about a key, placed where that key was given.
    pub fn error_at(&self, key: &str, message: impl Display) -> CaseError {
        self.tree.origin_of(key).error(key, message)
    }

    /// The built-in name, or the file's name without its extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The floating-point type to run in.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// Two or three.
    pub fn dimensions(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells along each axis.
    pub fn cells(&self) -> &[usize] {
        &self.cells
    }

    /// The kinematic viscosity: as given, `1 / reynolds`, or `dynamic_viscosity / density`. It is NaN if it varies.
    pub fn viscosity(&self) -> f64 {
        self.fluid.viscosity
    }

    /// The density of the fluid, 1 by default.
    pub fn density(&self) -> f64 {
        self.fluid.density
    }

    /// The speed that the Mach number refers to: as given, or else 1. Where a case gives neither,
    /// its flow finds a speed of its own, which is among the flow's choices.
    pub fn reference_speed(&self) -> f64 {
        self.fluid.reference_speed.unwrap_or(1.0)
    }

    /// The name of the pressure model, in lower case.
    pub fn model(&self) -> &str {
        &self.pressure.model
    }

    /// The position of the model among those that the caller can run, whatever the letter case.
    ///
    /// # Errors
    /// If it is not among them. The message suggests the nearest.
    pub fn model_among(&self, names: &[&str]) -> Result<usize, CaseError> {
        let model = self.model();
        names.iter().position(|name| is_same_word(name, model)).ok_or_else(|| {
            let cause = format!("unknown model `{}`; {}", excerpt(model), suggestion(model, names));
            self.error_at("pressure.model", cause)
        })
    }

    /// The reference speed over the speed of sound: as given, or else the largest that the solver
    /// may choose.
    pub fn mach(&self) -> f64 {
        self.given_mach().unwrap_or(0.02)
    }

    /// The Mach number, unless it is left to the solver.
    pub fn given_mach(&self) -> Option<f64> {
        self.pressure.mach
    }

    /// The viscosity over the diffusivity of pressure. It is positive, and may be infinite.
    pub fn prandtl(&self) -> f64 {
        self.pressure.prandtl
    }

    /// The rate at which SCI damps the pressure.
    pub fn damping(&self) -> Profile {
        self.pressure.damping.clone()
    }

    /// A number from `[pressure.parameters]`, which serves closures of the user's own.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters().find(|&(other, _)| other == name).map(|(_, value)| value)
    }

    /// All of `[pressure.parameters]`, sorted by name.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, f64)> {
        self.pressure.parameters.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// The name of the time scheme. Under the model `auto`, it may be `auto` too.
    pub fn scheme(&self) -> &'static str {
        self.time.scheme_name
    }

    /// The time to start at, which is not negative.
    pub fn start(&self) -> f64 {
        self.time.start
    }

    /// The time to stop at, which is later.
    pub fn end(&self) -> f64 {
        self.time.end
    }

    /// The time step, if one is given.
    pub fn dt(&self) -> Option<f64> {
        self.time.dt
    }

    /// The rule for stopping at a steady state, if there is one.
    pub fn steady(&self) -> Option<Steady> {
        self.time.steady
    }

    /// The `[steady]` table, if the case has that in place of `[time]`.
    pub fn steady_solve(&self) -> Option<SteadySolve> {
        self.steady_solve
    }

    /// The force along an axis, if it is the same everywhere and always, no part of any force reads the flow, and there is no gravity.
    pub fn uniform_force(&self, axis: usize) -> Option<f64> {
        let is_alone = self.fluid.gravity.iter().all(|&part| part == 0.0)
            && self.fluid.term.is_none()
            && self.fluid.sponge.is_none();
        let is_buoyant =
            self.scalars.iter().any(|scalar| scalar.buoyancy.iter().any(|&part| part != 0.0));
        self.fluid.force.get(axis)?.as_constant().filter(|_| is_alone && !is_buoyant)
    }

    /// Whether it has bodies, and all are at rest.
    pub fn has_fixed_bodies(&self) -> bool {
        let is_fixed = |body: &Obstacle| {
            body.free.is_none()
                && !body.position.iter().chain([&body.angle]).any(Profile::varies_in_time)
        };
        !self.bodies.is_empty() && self.bodies.iter().all(is_fixed)
    }

    /// Whether a body is a scan or has copies.
    pub fn has_porous_body(&self) -> bool {
        self.bodies.iter().any(|body| body.copies.is_some() || matches!(body.form, Form::Scan(..)))
    }

    /// The absolute path of the `.npz` to start from, if any. It has not been opened.
    pub fn initial_file(&self) -> Option<&Path> {
        match &self.initial {
            Initial::File(path) => Some(path),
            Initial::Profiles { .. } => None,
        }
    }

    /// Every file that it names: the key, and the absolute path. They have not been opened.
    pub fn files(&self) -> impl Iterator<Item = (String, &Path)> {
        let initial = self.initial_file().map(|path| ("initial.file".into(), path));
        let spectrum = match &self.randomness.spectrum {
            Some((Table::File(path), _)) => Some(("initial.spectrum.file".into(), path.as_path())),
            _ => None,
        };
        let shapes = self.shape_files().map(|(body, path)| (join("bodies", body) + ".file", path));
        let places =
            self.place_files().map(|(body, path)| (join("bodies", body) + ".copies.file", path));
        initial.into_iter().chain(spectrum).chain(shapes).chain(places)
    }

    /// Whether `[turbulence]` names a subgrid model.
    pub fn has_subgrid_model(&self) -> bool {
        self.turbulence.model.is_some()
    }

    /// The initial pressure, unless it is to be solved for or read from a file.
    pub fn initial_pressure(&self) -> Option<Profile> {
        match &self.initial {
            Initial::File(_) => None,
            Initial::Profiles { pressure, .. } => pressure.clone(),
        }
    }

    /// The exact velocity along an axis, if the case has it.
    pub fn exact_velocity(&self, axis: usize) -> Option<Profile> {
        self.exact.velocity.get(axis)?.clone()
    }

    /// The exact pressure, if the case has it.
    pub fn exact_pressure(&self) -> Option<Profile> {
        self.exact.pressure.clone()
    }

    /// The names of the scalars, sorted, which is their order in the flow.
    pub fn scalar_names(&self) -> impl Iterator<Item = &str> {
        self.scalars.iter().map(|scalar| scalar.name.as_str())
    }

    /// The names of the bodies, sorted, which is their order in the flow. Each has what its forces are
    /// compared with, if that is given.
    pub fn bodies(&self) -> impl Iterator<Item = (&str, Option<Reference>)> {
        self.bodies.iter().map(|body| (body.name.as_str(), body.reference))
    }

    /// By axis, how many cells of average width a body moves on between two times.
    pub fn cells_crossed(&self, body: &str, [start, end]: [f64; 2]) -> Vec<f64> {
        let paths = self.obstacle(body).into_iter().flat_map(|b| &b.position);
        let crossed = |(path, axis): (&Profile, &Axis)| {
            (path.at([], end) - path.at([], start)).abs() * axis.cells() as f64 / axis.length()
        };
        paths.zip(&self.axes).map(crossed).collect()
    }

    /// The bodies whose shapes are in files, with the absolute paths of those. They have not been opened.
    pub fn shape_files(&self) -> impl Iterator<Item = (&str, &Path)> {
        self.bodies.iter().filter_map(|body| match &body.form {
            Form::File(path) | Form::Scan(path, _) => Some((body.name.as_str(), path.as_path())),
            _ => None,
        })
    }

    /// The groups whose copies have their places in files, likewise.
    pub fn place_files(&self) -> impl Iterator<Item = (&str, &Path)> {
        self.bodies.iter().filter_map(|body| match &body.copies {
            Some(Copies::File(path)) => Some((body.name.as_str(), path.as_path())),
            _ => None,
        })
    }

    /// Whether a body has a `density` or a `mass`.
    pub fn is_free(&self, body: &str) -> bool {
        self.obstacle(body).is_some_and(|body| body.free.is_some())
    }

    /// Whether a body has `copies`.
    pub fn is_group(&self, body: &str) -> bool {
        self.obstacle(body).is_some_and(|body| body.copies.is_some())
    }

    fn obstacle(&self, name: &str) -> Option<&Obstacle> {
        self.bodies
            .binary_search_by_key(&name, |body| &body.name)
            .ok()
            .map(|number| &self.bodies[number])
    }

    /// What to report, and when.
    pub fn output(&self) -> &Output {
        &self.output
    }
}
