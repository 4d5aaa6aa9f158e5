//! Shapes against their exact geometry, and files as programs save them.

mod scans;
mod unions;

use std::f64::consts::{PI, TAU};
use std::fmt::Write;

use approx::assert_abs_diff_eq;
use staggerflow_geometry::{Cuboid, Cylinder, GeometryError, Shape, Sphere, Surface};

type Triangle = [[f64; 3]; 3];

/// An ellipsoid with the half-axes 1, 0.7 and 0.4.
fn egg(rings: usize) -> Vec<Triangle> {
    let at = |i: usize, j: usize| {
        let (polar, around) =
            (PI * i as f64 / rings as f64, PI * (j % (2 * rings)) as f64 / rings as f64);
        let radius = if i.is_multiple_of(rings) { 0.0 } else { polar.sin() };
        [radius * around.cos(), 0.7 * radius * around.sin(), 0.4 * polar.cos()]
    };
    let quads = (0..rings).flat_map(|i| (0..2 * rings).map(move |j| (i, j)));
    quads
        .flat_map(|(i, j)| {
            [[at(i, j), at(i + 1, j), at(i + 1, j + 1)], [at(i, j), at(i + 1, j + 1), at(i, j + 1)]]
        })
        .collect()
}

fn scattered<const D: usize>(count: usize) -> impl Iterator<Item = [f64; D]> {
    let steps = [0.819_172_5, 0.671_043_6, 0.549_700_5];
    (0..count).map(move |k| std::array::from_fn(|a| 2.2 * (k as f64 * steps[a]).fract() - 1.1))
}

#[track_caller]
fn assert_is_egg(shape: &Surface<3>) {
    for point @ [x, y, z] in scattered(1500) {
        let level = x.hypot(y / 0.7).hypot(z / 0.4);
        assert!((level - 1.0).abs() < 0.04 || shape.contains(point) == (level < 1.0), "{point:?}");
    }
}

fn text_stl(triangles: &[Triangle]) -> String {
    let mut text = String::from("solid egg\n");
    for triangle in triangles {
        text += "  facet normal 0 0 1\n    outer loop\n";
        triangle
            .iter()
            .for_each(|[x, y, z]| writeln!(text, "      vertex {x:e} {y:e} {z:e}").unwrap());
        text += "    endloop\n  endfacet\n";
    }
    text + "endsolid egg\n"
}

fn binary_stl(header: &str, triangles: &[Triangle]) -> Vec<u8> {
    let mut bytes = format!("{header:80}").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for triangle in triangles {
        let values = [f64::NAN; 3].into_iter().chain(triangle.concat());
        bytes.extend(values.flat_map(|value| (value as f32).to_le_bytes()).chain([0, 0]));
    }
    bytes
}

#[test]
fn primitives_give_true_distances_and_bounds() {
    let cuboid = Cuboid::new([0.0, 1.0, 2.0], [1.0, 3.0, 5.0]).unwrap();
    assert_eq!(cuboid.distance([4.0, 7.0, 3.0]), 5.0);
    assert_eq!(cuboid.distance([0.5, 1.25, 3.0]), -0.25);
    let bar = Cylinder::new([1.0, 0.0, 0.0], [0.0, 3.0, 4.0], 0.5, 10.0).unwrap();
    assert_abs_diff_eq!(bar.distance([4.5, 5.4, 7.2]), 5.0, epsilon = 1e-12);
    assert_abs_diff_eq!(
        bar.bounds().concat()[..],
        [0.5, 1.5, -3.4, 3.4, -4.3, 4.3][..],
        epsilon = 1e-12
    );
    let endless = Cylinder::new([0.0; 3], [0.0, 0.0, 2.0], 0.5, f64::INFINITY).unwrap();
    assert_eq!(endless.bounds(), [[-0.5, 0.5], [-0.5, 0.5], [f64::NEG_INFINITY, f64::INFINITY]]);
    assert_eq!(endless.distance([0.0, 2.0, 1e6]), 1.5);

    assert!(Sphere::new([0.0, f64::NAN], 1.0).is_err() && Sphere::new([0.0; 2], 0.0).is_err());
    assert!(Cuboid::new([0.0, 1.0], [1.0, 1.0]).is_err());
    assert!(Cylinder::new([0.0; 3], [0.0; 3], 1.0, 1.0).is_err());
    assert!(Cylinder::new([0.0; 3], [1e-200; 3], 1.0, 1.0).is_err());
}

#[test]
fn a_crossing_is_the_first_from_either_side_and_finds_thin_plates() {
    let disc = Sphere::new([0.0, 0.0], 1.0).unwrap();
    assert_abs_diff_eq!(disc.crossing([-2.0, 0.6], [2.0, 0.6]).unwrap(), 0.3, epsilon = 1e-6);
    assert_abs_diff_eq!(disc.crossing([0.0, 0.6], [2.0, 0.6]).unwrap(), 0.4, epsilon = 1e-6);
    assert_eq!(disc.crossing([-2.0, 1.01], [2.0, 1.01]), None);
    for place in [0.03, 0.31, 0.5, 0.77, 0.99] {
        let plate = move |[x, _]: [f64; 2]| 7.0 * ((x - place).abs() - 1e-3);
        assert_abs_diff_eq!(
            plate.crossing([0.0; 2], [1.0; 2]).unwrap(),
            place - 1e-3,
            epsilon = 1e-9
        );
    }
    let step = |[x, _]: [f64; 2]| if x > 0.37 { -1.0 } else { 1.0 };
    assert_abs_diff_eq!(step.crossing([0.0; 2], [1.0; 2]).unwrap(), 0.37, epsilon = 2e-4);
}

#[test]
fn a_surface_is_found_through_its_edges_and_corners() {
    let surface = Surface::new(egg(16)).unwrap();
    assert_is_egg(&surface);
    assert_abs_diff_eq!(surface.crossing([0.0, 0.0, 1.0], [0.0; 3]).unwrap(), 0.6, epsilon = 1e-12);
    assert_abs_diff_eq!(surface.crossing([2.0, 0.0, 0.0], [0.0; 3]).unwrap(), 0.5, epsilon = 1e-12);
    assert_eq!(surface.is_near([0.0; 3], 0.1), Some(false));
    assert_eq!(surface.is_near([0.0; 3], 0.41), Some(true));
}

#[test]
fn flipped_repeated_and_missing_triangles_change_nothing() {
    let flipped = |[a, b, c]: Triangle| [a, c, b];
    let each = |change: &dyn Fn(usize, Triangle) -> Vec<Triangle>| {
        let triangles =
            egg(20).into_iter().enumerate().flat_map(|(k, triangle)| change(k, triangle));
        assert_is_egg(&Surface::new(triangles.collect()).unwrap());
    };
    each(&|k, triangle| vec![if k % 3 == 0 { flipped(triangle) } else { triangle }]);
    each(&|k, triangle| vec![triangle; 1 + k % 2]);
    each(&|_, triangle| vec![triangle, flipped(triangle)]);
    each(&|k, triangle| vec![triangle; usize::from(k % 97 != 0)]);
    each(&|k, triangle| vec![triangle.map(|corner| corner.map(|x| x + 1e-4 * (k as f64).sin()))]);
}

#[test]
fn stl_reads_as_programs_save_it() {
    let (triangles, text) = (egg(14), text_stl(&egg(14)));
    let mut uncounted = binary_stl("", &triangles);
    uncounted[80..84].fill(0);
    let files = [
        text.clone().into_bytes(),
        format!("\u{feff}{}", text.replace('\n', "\r\n").to_uppercase()).into_bytes(),
        text.replace("solid egg", "solid")
            .replace("0 0 1\n", "nan -1.#IND nan\n")
            .replace('.', ",")
            .into_bytes(),
        (text_stl(&triangles[..99]) + &text_stl(&triangles[99..])).into_bytes(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        binary_stl("solid egg\nfacet", &triangles),
        [binary_stl("solid egg", &triangles), vec![0; 130]].concat(),
        uncounted,
    ];
    files.iter().for_each(|file| assert_is_egg(&Surface::parse(file).unwrap()));
}

#[test]
fn obj_reads_with_quads_groups_and_missing_materials() {
    let text = "# a box\r\nmtllib lost.mtl\r\no box\r\nv 0 0 0 1 0 0\r\nv 1 0 0\r\nv 1 2 0\r\nv 0 2 0\r\n\
        v 0 0 3\r\nv 1 0 3\r\nv 1 2 3\r\nv 0 2 3 # last\r\nvn 0 0 1\r\nusemtl steel\r\nf 1//1 2//1 3//1 4//1\r\n\
        g rest\r\nf 5/9 6/9 7/9 8/9\r\nf 1 2 \\\r\n6 5\r\nf 2 3 7 6\r\nf -6 -5 -1 -2\r\nf 4 1 5 8\r\nl 1 7\r\n";
    let surface = Surface::<3>::parse(text.as_bytes()).unwrap();
    assert_eq!(surface.bounds(), [[0.0, 1.0], [0.0, 2.0], [0.0, 3.0]]);
    assert!(
        scattered(200)
            .all(|p: [f64; 3]| surface.contains(p) == (p.iter().all(|&x| x > 0.0) && p[0] < 1.0))
    );
}

#[test]
fn a_number_in_brackets_is_negative() {
    let wedge = Surface::<2>::parse(b"x,y\n(1.5),(2)\n3,(0.5)\n(1),4\n").unwrap();
    assert_eq!(wedge.bounds(), [[-1.5, 3.0], [-2.0, 4.0]]);
}

#[test]
fn outlines_read_in_every_layout() {
    // It is so cambered that its chord lies outside it.
    let side = |sign: f64| {
        Vec::from_iter((0..=30).map(move |k| {
            let x = 0.5 - 0.5 * (TAU * f64::from(k) / 60.0).cos();
            [x, (0.4 + 0.2 * sign) * x * (1.0 - x)]
        }))
    };
    let rows = |points: &[[f64; 2]], between: &str| -> String {
        points.iter().map(|[x, y]| format!(" {x:.6}{between}{y:.6}\n")).collect()
    };
    let around: Vec<_> = side(1.0).into_iter().rev().chain(side(-1.0)).collect();
    let [upper, lower] = [1.0, -1.0].map(|sign| rows(&side(sign), "  "));
    let files = [
        format!("NACA 4412, or so\n{}", rows(&around, "  ")),
        format!("4412\n{}From a wind tunnel.\n", rows(&around, "\t")).replace('\n', "\r\n"),
        format!("WING\n  31.  31.\n\n{upper}\n{lower}"),
        format!("{upper}\n{lower}"),
        format!("\u{feff}x,y\n{}", rows(&around, ",")),
        format!("# x, y\n{}", rows(&around, ", ")).replace('\n', ",0\r"),
        format!("\"x\";\"y\"\n{}", rows(&around, ";")).replace('.', ","),
        rows(&around, "\t").replace('.', ","),
        format!(
            "Y (m),X (m),remark\n{}",
            rows(&Vec::from_iter(around.iter().map(|&[x, y]| [y, x])), ",")
                .replace('\n', ",good\n")
        ),
        format!("({})", rows(&around, ",").trim().replace('\n', "),\n(")),
        format!("x [m]  y [m]\n{}", rows(&around, "  ")),
    ];
    for file in files {
        let wing =
            Surface::<2>::parse(file.as_bytes()).unwrap_or_else(|error| panic!("{error}: {file}"));
        assert_abs_diff_eq!(wing.crossing([0.5, -0.1], [0.5, 0.1]).unwrap(), 0.75, epsilon = 1e-5);
        assert!(wing.contains([0.5, 0.1]) && !wing.contains([0.5, 0.02]), "{file}");
    }
}

#[test]
fn a_damaged_point_is_not_taken_for_a_title_or_a_comment() {
    let good = "1.5,0.1\n0.2,0.9\n-1.1,0.3\n0.1,-0.7\n";
    for damaged in
        ["n/a,0.5", ",0.5", "0.5,", "#DIV/0!,0.5", "0.5,#N/A", "about 2,0.5", "２.１,0.5"]
    {
        for (file, line) in [
            (format!("x,y\n{damaged}\n{good}"), "line 2"),
            (format!("{damaged}\n{good}").replace(',', ";"), "line 1"),
            (format!("{good}{damaged}\n{good}"), "line 5"),
            (format!("{good}{damaged}").replace(',', " "), "line 5"),
        ] {
            let error = Surface::<2>::parse(file.as_bytes()).expect_err(&file).to_string();
            assert!(error.contains(line), "{error}");
        }
    }
    for title in ["MH 32 8.7%", "Wing, 2024\nx,y\nmm,mm", "# 2.1,0.5", "#NACA 0012"] {
        let shape = Surface::<2>::parse(format!("{title}\n{good}Page 1").as_bytes()).unwrap();
        assert!(shape.contains([0.0, 0.0]), "{title}");
    }
}

#[test]
fn a_broken_file_is_refused_by_its_cause() {
    let (text, binary) = (text_stl(&egg(6)), binary_stl("solid egg", &egg(6)));
    let solids: [(&[u8], &str); 8] = [
        (b"  \n", "empty"),
        (&text.as_bytes()[..1000], "cut short or damaged at triangle"),
        (&binary[..1000], "declares 144 triangles"),
        (&text_stl(&egg(6)[..72]).into_bytes(), "not closed"),
        (&binary_stl("", &[[[f64::NAN; 3]; 3]]), "finite"),
        (b"v 0 0 0\nv 1 0 0\nf 1 2 9\n", "damaged OBJ"),
        (b"v 0 0 0\n", "no surface"),
        (b"0 0\n1 0\n1 1\n", "a 2D case"),
    ];
    let outlines: [(&[u8], &str); 6] = [
        (&binary, "3D surface"),
        (b"0 0\n1 0\n", "no surface"),
        (b"0 0\n1 0\n1 x\n0 1\n", "line 3"),
        (b"0 0\n1 0\nflap\n0 1\n", "line 3"),
        (b"0 0\n1 nan\n0 1\n", "finite"),
        (&[&b"W\n17. 17.\n"[..], &b"0.1 0.2\n".repeat(20)].concat(), "declares 17 and 17"),
    ];
    let solids = solids.map(|(file, cause)| (Surface::<3>::parse(file).unwrap_err(), cause));
    let outlines = outlines.map(|(file, cause)| (Surface::<2>::parse(file).unwrap_err(), cause));
    for (error, cause) in solids.into_iter().chain(outlines) {
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert!(matches!(Surface::<3>::read("no-such-file.stl"), Err(GeometryError::File(_))));
}

#[test]
fn text_stl_keeps_its_digits_far_from_the_origin() {
    let north = |corner: [f64; 3]| [corner[0], corner[1] + 5_412_345.1, corner[2]];
    let text = text_stl(&Vec::from_iter(egg(14).into_iter().map(|triangle| triangle.map(north))));
    let [low, high] = Surface::<3>::parse(text.as_bytes()).unwrap().bounds()[1];
    assert_abs_diff_eq!([low, high][..], [5_412_344.4, 5_412_345.8][..], epsilon = 1e-6);
}
