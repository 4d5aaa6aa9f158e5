//! The keys of the top-level tables, in the order that a case is written in.

pub(crate) type Keys = &'static [&'static str];

/// The value that leaves a choice to the solver.
pub(crate) const AUTO: &str = "auto";

pub(crate) const AXES: Keys = &["x", "y", "z"];
pub(crate) const COMPONENTS: Keys = &["u", "v", "w"];
pub(crate) const SIDES: Keys = &["x_low", "x_high", "y_low", "y_high", "z_low", "z_high"];

pub(crate) const ROOT: Keys = &[
    "precision",
    "parameters",
    "grid",
    "fluid",
    "pressure",
    "turbulence",
    "time",
    "steady",
    "initial",
    "exact",
    "boundary",
    "scalars",
    "bodies",
    "output",
];
pub(crate) const GRID: Keys = &["cells", "size", "origin", "stretch", "order"];
pub(crate) const FLUID: Keys = &[
    "reynolds",
    "viscosity",
    "dynamic_viscosity",
    "density",
    "reference_speed",
    "force",
    "gravity",
    "bulk_velocity",
    "bulk_viscosity",
    "sponge",
];
pub(crate) const PRESSURE: Keys =
    &["model", "mach", "prandtl", "damping", "solver", "tolerance", "parameters"];
pub(crate) const TURBULENCE: Keys = &["model", "constant", "prandtl"];
pub(crate) const TIME: Keys =
    &["start", "end", "dt", "scheme", "diffusion", "steady", "steady_every"];
pub(crate) const STEADY: Keys = &["tolerance", "iterations", "stability"];
pub(crate) const INITIAL: Keys = &["u", "v", "w", "p", "file", "noise", "spectrum"];
pub(crate) const EXACT: Keys = &["u", "v", "w", "p"];
pub(crate) const OUTPUT: Keys = &[
    "history_every",
    "fields_every",
    "checkpoint_every",
    "checkpoint_minutes",
    "animation_every",
    "animations",
    "average_from",
    "average_every",
    "profile_axis",
    "spectrum_every",
    "probes",
    "lines",
    "pictures",
    "view",
    "surfaces",
    "grid_error",
];

/// Where a key that is in the wrong table should go.
pub(crate) fn home_of(name: &str) -> Option<&'static str> {
    let homes = [
        (&ROOT[..1], "at the top, before any [table]"),
        (GRID, "in [grid]"),
        (FLUID, "in [fluid]"),
        (PRESSURE, "in [pressure]"),
        (TURBULENCE, "in [turbulence]"),
        (TIME, "in [time]"),
        (STEADY, "in [steady]"),
        (INITIAL, "in [initial]"),
        (SIDES, "in [boundary]"),
        (OUTPUT, "in [output]"),
    ];
    homes.iter().find(|(keys, _)| keys.contains(&name)).map(|&(_, home)| home)
}
