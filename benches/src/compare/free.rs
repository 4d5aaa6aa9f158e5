//! What free bodies cost.

use staggerflow::prelude::*;
use staggerflow_benches::Result;

use crate::Options;
use crate::race::{Race, Verdicts};

const SPHERE: &str = r#"
    grid = { cells = [96, 96, 96] }
    fluid.viscosity = 1e-3
    time = { end = 1, dt = 2e-3 }
    bodies.ball.sphere = { center = [0.5, 0.5, 0.5], radius = 0.12 }
"#;
/// The spheres are eight cells across.
const CLOUD: &str = r#"
    grid = { cells = [192, 192, 192] }
    fluid = { viscosity = 3e-4, gravity = [0, 0, -1] }
    time = { end = 1, dt = 4e-3 }
"#;

pub(crate) fn costs(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let builder = |text, settings: &[&str]| -> Result<_> {
        Ok(Case::parse(text, settings)?.builder::<f32, 3>()?.model(Projection))
    };
    let mut race = Race::default();
    // It is so heavy that it keeps its speed.
    race.enter_flow(
        "a free sphere",
        builder(SPHERE, &["bodies.ball.density=1e6", "bodies.ball.velocity=[1, 0.3, 0.2]"])?,
        4,
    )?;
    race.enter_flow(
        "a prescribed one",
        builder(SPHERE, &["bodies.ball.position=['t', '0.3*t', '0.2*t']"])?,
        4,
    )?;
    verdicts.ratio(&race.run(options.rounds)?, "a free sphere", "a prescribed one", 0.7);

    let grains = ["bodies.grain={ sphere.radius = '4/192', copies.count = 1000, density = 2.5 }"];
    let mut race = Race::default();
    race.enter_flow("1,000 settling spheres", builder(CLOUD, &grains)?, 2)?;
    race.enter_flow("the box", builder(CLOUD, &[])?, 2)?;
    verdicts.ratio(&race.run(options.rounds)?, "1,000 settling spheres", "the box", 0.15);
    Ok(())
}
