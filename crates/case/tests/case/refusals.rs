use crate::{WALLS, assert_says, case};

#[test]
fn a_fault_in_the_file_is_placed_by_line_and_key() {
    let faults = [
        ("sheme = 'x'", "case:7: time.sheme", "did you mean `scheme`?"),
        ("mach = 0.1", "case:7: time.mach", "belongs in [pressure]"),
        ("precision = 'f32'", "case:7: time.precision", "at the top"),
        ("\n[outputs]", "case:8: outputs", "did you mean `output`?"),
        ("end = 3", "case:7: time.end", "duplicate key"),
        ("dt = 0,01", "case:7: time.dt", "`0,01` looks like a decimal comma; write 0.01"),
        ("dt = '0,01'", "case:7: time.dt", "decimal comma"),
        ("dt = 1/300", "case:7: time.dt", "needs quotes"),
        ("dt = .5", "case:7: time.dt", "digit on each side"),
        ("dt = 1e−3", "case:7: time.dt", "typographic dash"),
        ("dt\u{a0}= 1", "case:7", "no-break"),
        ("dt = true", "case:7: time.dt", "found a boolean"),
        ("scheme = “williamson6”", "case:7: time.scheme", "smart"),
        ("scheme = 'williamson1'", "case:7: time.scheme", "give time.dt"),
        ("```", "case:7", "Markdown fence"),
        ("; note", "case:7", "comment starts with #"),
        ("[initial]\nfile = \"C:\\data\"", "case:8: initial.file", "backslash"),
        ("[initial]\nfile = \"runs\\new.npz\"", "case:8: initial.file", "backslash"),
        ("[initial]\nfile = 'a.npz'\nv = 1", "case:9: initial.v", "not both"),
        ("[output]\nprobes = [\n[0, 0],\n[0.5, 1.5]]", "case:10: output.probes[1][1]", "outside"),
        ("[output]\nprobes = [[0,5, 0,5]]", "case:8: output.probes[0]", "decimal comma"),
        ("[scalars.dye]", "case:7: scalars.dye.diffusivity", "is missing"),
        ("[boundary]\nx_high.type = 'wall'", "case:8: boundary.x_high", "x_low is missing"),
    ];
    for (lines, place, cause) in faults {
        assert_says(case(lines, ""), &[place, cause]);
    }
    let error = case("dt = -1", "").unwrap_err();
    assert_eq!((error.key(), error.line()), (Some("time.dt"), Some(7)));
}

#[test]
fn a_bad_override_is_named_with_its_cause() {
    let faults = [
        ("time.end", "expected KEY=VALUE"),
        ("grid.cells[0]=3", "set as a whole"),
        ("time.end=", "no value"),
        ("time.end.x=1", "time.end: is a number"),
        ("time.edn=default", "did you mean `end`?"),
        ("fluid.Re=10", "did you mean `reynolds`?"),
        ("precision=f16", "choose from f64, f32"),
        ("grid.cells=[0,4]", "grid.cells[0]: must be a whole number"),
        ("grid.cells=[4,4.5]", "grid.cells[1]: must be a whole number"),
        ("grid.cells=[4,1e30]", "limit of 1048576"),
        ("grid.cells=[1e5,1e5,1e5]", "limit of 1e12"),
        ("grid.cells=[4]", "two or three"),
        ("grid.cells=64", "expected a list"),
        ("grid.size=[2*pi,1]", "need quotes"),
        ("grid.size=[1,-1]", "grid.size[1]: must be positive"),
        ("grid.size=['x',1]", "must be a constant"),
        ("grid.stretch.y.tanh=500", "tanh is too strong"),
        ("grid.stretch.y={tanh=1,faces=[0,1]}", "not both"),
        ("grid.stretch.y.faces=[0,1,3,2,4,5,6,7]", "increase, but face 3"),
        ("grid.stretch.y.faces=[0,1,2]", "7 cells in grid.cells need 8"),
        ("grid.stretch.z.tanh=1", "2D"),
        ("fluid={reynolds=1,viscosity=1}", "not both"),
        ("fluid.reynolds=0", "positive"),
        ("fluid.viscosity=-1", "not negative"),
        ("fluid.force=[0,0,1]", "needs 2 entries in a 2D case"),
        ("pressure.mach=nan", "not NaN"),
        ("pressure.mach=0,1", "decimal comma"),
        ("pressure.prandtl=-inf", "positive or inf"),
        ("pressure.damping=-1", "not negative"),
        ("pressure.tolerance=1", "between 0 and 1"),
        ("pressure.solver=cg", "did you mean `cg-ssor`?"),
        ("pressure.parameters.a=nan", "must be a number"),
        ("time.end=inf", "finite"),
        ("time.dt=1e-30", "steps by time.end, over the limit"),
        ("time.steady_every=1", "needs time.steady"),
        ("initial.w=0", "2D"),
        ("initial.u=sin(z)", "2D"),
        ("exact.u=sqrt(0.9 - y)", "is NaN at [0.04"),
        ("boundary.z_low.type=wall", "2D"),
        ("boundary.y_low.type=periodic", "naming neither"),
        ("boundary.y_low={type='inflow'}", "velocity: is missing"),
        ("boundary.y_low.pressure=1", "type wall takes no pressure"),
        ("scalars.a={diffusivity=1,boundary.x_low.value=1}", "x axis is periodic"),
        ("scalars.a={diffusivity=1,boundary.y_low={value=1,gradient=0}}", "not both"),
        ("scalars.Pressure.diffusivity=1", "already use the name `pressure`"),
        ("scalars.x_faces.diffusivity=1", "already use"),
        ("scalars={A.diffusivity=1,a.diffusivity=1}", "repeats the name `A`"),
        ("output.history_every=1e-9", "limit of 1e6"),
        ("output.fields_every=1e-5", "limit of 1e5"),
        ("output.checkpoint_every=0", "positive"),
        ("output.animation_every=1e-4", "limit of 1e4"),
        ("output.average_from=2", "below time.end"),
        ("output.average_every=1", "needs output.average_from"),
        ("output.lines=[{name='a',from=[0,0],to=[1,1],points=1e9}]", "limit of 100000"),
        ("output.lines=[{name='a',from=[0,0],to=[2,1]}]", "lines[0].to[0]: x = 2.0 is outside"),
    ];
    for (flag, cause) in faults {
        assert_says(case(WALLS, flag), &[&format!("--set {flag}: "), cause]);
    }
    let faces = "grid.stretch.y.faces=[0,1,2,3,4,5,6,7]";
    assert_says(case("", &format!("{faces} & grid.size=[1,1]")), &["size[1]", "make it 7.0"]);
    assert_says(case("", &format!("{faces} & grid.origin=[0,1]")), &["origin[1]", "make it 0.0"]);
}

#[test]
fn a_name_cannot_leave_the_output_folder_or_hide_another() {
    let line =
        |name: &str| format!("[[output.lines]]\nname = \"{name}\"\nfrom = [0, 0]\nto = [1, 1]\n");
    let names = [
        ("../up", "output folder"),
        ("a\\\\b", "output folder"),
        ("C:a", "output folder"),
        ("..", "dot"),
        ("", "empty"),
        ("a\\u001b[2J", "control"),
        (&"n".repeat(65), "limit of 64"),
    ];
    for (name, cause) in names {
        assert_says(case(&line(name), ""), &["case:8: output.lines[0].name", cause]);
        assert_says(case(&format!("[scalars.\"{name}\"]"), ""), &["case:7: scalars.", cause]);
    }
    assert_says(case(&(line("Été") + &line("éTÉ")), ""), &["lines[1].name", "repeats"]);
}

#[test]
fn counts_are_accepted_up_to_their_limits() {
    let lists = [
        ("output.probes=[ITEMS]", "[0,0]", 1000),
        ("output.lines=[ITEMS]", "{name='N',from=[0,0],to=[1,1]}", 100),
        ("scalars={ITEMS}", "sN.diffusivity=1", 16),
        ("pressure.parameters={ITEMS}", "aN=1", 100),
    ];
    for (list, item, limit) in lists {
        let with = |count: usize| {
            let items: Vec<String> =
                (0..count).map(|n| item.replace('N', &n.to_string())).collect();
            case("", &list.replace("ITEMS", &items.join(",")))
        };
        with(limit).unwrap();
        assert_says(with(limit + 1), &[&format!("limit of {limit}")]);
    }
}

#[test]
fn the_caller_knows_the_models() {
    let models = ["gpe", "edac", "My-Own"];
    assert_eq!(case("", "pressure.model=MY-own").unwrap().model_among(&models), Ok(2));
    let error = case("[pressure]\nmodel = 'edca'", "").unwrap().model_among(&models).unwrap_err();
    let expected = "case:8: pressure.model: unknown model `edca`; did you mean `edac`?";
    assert!(error.to_string().starts_with(expected), "{error}");
}
