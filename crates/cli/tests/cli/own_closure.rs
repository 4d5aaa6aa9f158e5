use std::fs;
use std::process::ExitCode;

use staggerflow_cli::Command;
use staggerflow_closures::{Cell, Closure, Limits, Medium, Number};

use crate::common::*;

/// GPE, with the diffusivity given outright. It rounds as the built-in one does.
struct Diffusive(f64);

impl Closure for Diffusive {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        cell.laplacian().mul_add(self.0.into(), cell.compression())
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed()).diffusivity(self.0)
    }
}

#[test]
fn a_users_closure_runs_a_case_file_with_all_outputs() {
    let desk = Desk::new();
    let paths =
        ["duct.toml", "own"].map(|name| desk.path(name).into_os_string().into_string().unwrap());
    let run = |setting: &str| {
        let arguments = ["--set", "pressure.model=mine", "--set", setting, "--quiet"];
        Command::new()
            .closure("Mine", |case| Ok(Diffusive(case.parameter("kappa").ok_or("needs kappa")?)))
            .main_with(["mine", "run", &paths[0], "--out", &paths[1]].into_iter().chain(arguments))
    };
    assert_eq!(run("pressure.parameters.other=1"), ExitCode::from(2));
    assert_eq!(run("pressure.parameters.kappa=0.04"), ExitCode::SUCCESS);

    desk.expect(0, "run duct.toml --set pressure.prandtl=0.5 --out built-in");
    for folder in ["own", "built-in"] {
        fs::remove_file(desk.path(folder).join("case.toml")).unwrap();
    }
    assert_eq!(desk.summary("own")["method"]["model"], "mine");
    let renamed = desk.summary("own").to_string().replace("mine", "gpe");
    fs::write(desk.path("own/summary.json"), renamed).unwrap();
    desk.assert_same_results("own", "built-in");
}
