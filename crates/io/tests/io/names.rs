//! Names that Windows or NumPy would take amiss.

use std::fs::{self, File};

use crate::common::*;

#[test]
fn file_names_suit_windows_and_stay_apart() {
    let names = [
        ("why?", "why%3F"),
        ("why%3f", "why%253f"),
        ("<a|\"b\"*>", "%3Ca%7C%22b%22%2A%3E"),
        ("50% é", "50% é"),
    ];
    let (folder, mut settings) = (scratch(), vec!["time.end=0.06".to_owned()]);
    settings.extend(names.map(|(name, _)| format!("scalars.'{name}'.diffusivity=0.1")));
    settings.push("output.lines=[{ name = 'x>0', from = [0, 0], to = [1, 1] }]".into());
    settings.push("bodies.'|o|'.sphere={ center = [0.6, 0.5], radius = 0.2 }".into());
    run(&busy(&Vec::from_iter(settings.iter().map(String::as_str))), folder.path()).unwrap();
    let written = files(folder.path());
    assert!(written.keys().all(|name| !name.contains(['?', '*', '<', '>', '|', '"'])));
    let pictures = names.map(|(_, file)| format!("scalar_{file}.png"));
    for name in pictures.iter().map(String::as_str).chain(["line_x%3E0.csv", "body_%7Co%7C.csv"]) {
        assert!(written.contains_key(name), "{name}");
    }

    // Version 0.1 left it under its own name, where the system allowed that.
    let _ = fs::rename(folder.path().join("line_x%3E0.csv"), folder.path().join("line_x>0.csv"));
    force(&busy(&["time.end=0.06"]), folder.path()).unwrap();
    assert!(files(folder.path()).keys().all(|name| !name.contains(['%', '>'])));
}

#[test]
fn a_scalar_may_be_named_as_another_arrays_entry() {
    let scalars =
        [("u.npy", 3.0), ("u.npy.npy", 5.0), ("u.npy.npy.npy", 7.0), ("x_faces.npy", 9.0)];
    let case = |start: &str, scale: f64| {
        let own = scalars.map(|(name, value)| {
            format!("scalars.'{name}'={{ diffusivity = 0.1, initial = {} }}", value * scale)
        });
        busy(&Vec::from_iter(
            ["time.end=0.06", "initial=default", start]
                .into_iter()
                .chain(own.iter().map(String::as_str)),
        ))
    };
    let (first, second) = (scratch(), scratch());
    let energy = run(&case("initial.u=y", 1.0), first.path()).unwrap().kinetic_energy;
    let archive =
        zip::ZipArchive::new(File::open(first.path().join("final.npz")).unwrap()).unwrap();
    // NumPy looks for an entry of the very name first.
    assert!(
        archive.index_for_name("u").is_some() && archive.index_for_name("x_faces.npy").is_none()
    );

    let start = format!("initial.file='{}'", first.path().join("final.npz").display());
    run(&case(&start, 0.0), second.path()).unwrap();
    let at_start = |name: &str| column(&second.path().join("history.csv"), name)[0];
    assert!((at_start("kinetic_energy") / energy - 1.0).abs() < 1e-12);
    for (name, value) in scalars {
        assert!((at_start(&format!("mean_{name}")) - value).abs() < 1e-12, "{name}");
    }
}

#[test]
fn a_shape_that_has_the_name_of_a_result_is_not_replaced() {
    let (folder, outline) = (scratch(), "0.2 0.3\n0.8 0.3\n0.5 0.7\n");
    let path = folder.path().join("profile.csv");
    fs::write(&path, outline).unwrap();
    let case = busy(&["output.profile_axis=y", &format!("bodies.wing.file='{}'", path.display())]);
    assert_says(force(&case, folder.path()).unwrap_err(), &["bodies.wing.file", "would replace"]);
    assert_eq!(fs::read_to_string(path).unwrap(), outline);
}
