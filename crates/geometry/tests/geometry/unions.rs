//! Surfaces of several solids, and outlines of several elements or sides.

use std::f64::consts::PI;
use std::fmt::Write;

use approx::assert_abs_diff_eq;
use staggerflow_geometry::{GeometryError, Shape, Surface};

type Triangle = [[f64; 3]; 3];
type Brick = [[f64; 3]; 2];

/// Its faces in the order of the sides, facing outward, each in this many squares along an edge.
fn brick([low, high]: Brick, parts: usize) -> Vec<Triangle> {
    let mut triangles = Vec::new();
    for (axis, end) in (0..6).map(|side| (side / 2, side % 2)) {
        let at = |i: usize, j: usize| {
            let steps = [end * parts, i, j];
            std::array::from_fn(|a| match steps[(a + 3 - axis) % 3] {
                step if step == parts => high[a],
                step => low[a] + (high[a] - low[a]) * step as f64 / parts as f64,
            })
        };
        for (i, j) in (0..parts * parts).map(|square| (square / parts, square % parts)) {
            let [a, b, c, d] = [at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)];
            triangles.extend(if end == 1 {
                [[a, b, c], [a, c, d]]
            } else {
                [[a, c, b], [a, d, c]]
            });
        }
    }
    triangles
}

fn turned(triangles: Vec<Triangle>, is_turned: impl Fn(usize) -> bool) -> Vec<Triangle> {
    triangles
        .into_iter()
        .enumerate()
        .map(|(k, [a, b, c])| if is_turned(k) { [a, c, b] } else { [a, b, c] })
        .collect()
}

fn holds([low, high]: Brick, point: [f64; 3]) -> bool {
    (0..3).all(|a| low[a] < point[a] && point[a] < high[a])
}

#[track_caller]
fn assert_is(surface: &Surface<3>, is_inside: impl Fn([f64; 3]) -> bool) {
    let steps = [0.819_172_51, 0.671_043_61, 0.549_700_47];
    for point in (1..2000).map(|k| steps.map(|step| (f64::from(k) * step).fract())) {
        assert_eq!(surface.contains(point), is_inside(point), "{point:?}");
    }
}

const FIRST: Brick = [[0.1, 0.3, 0.3], [0.6, 0.7, 0.7]];
const SECOND: Brick = [[0.4, 0.35, 0.2], [0.9, 0.6, 0.65]];
const CORE: Brick = [[0.2, 0.4, 0.4], [0.35, 0.6, 0.6]];

#[test]
fn solids_that_overlap_are_one_however_they_face_and_with_small_holes() {
    let both = || [brick(FIRST, 6), brick(SECOND, 6)].concat();
    let holed = |all: Vec<Triangle>| {
        Vec::from_iter(all.into_iter().zip(1..).filter(|(_, k)| k % 149 != 0).map(|(t, _)| t))
    };
    let unwelded = both()
        .into_iter()
        .zip(0..)
        .map(|(t, k)| t.map(|corner| corner.map(|x| x + 1e-9 * f64::from(k).sin())));
    let forms = [both(), turned(both(), |k| k >= 432), turned(both(), |k| k % 3 == 0)];
    for triangles in forms.clone().into_iter().chain(forms.map(holed)).chain([unwelded.collect()]) {
        let surface = Surface::new(triangles).unwrap();
        assert_is(&surface, |point| holds(FIRST, point) || holds(SECOND, point));
        // The buried walls are none.
        let way = surface.crossing([0.21, 0.51, 0.52], [1.21, 0.51, 0.52]).unwrap();
        assert_abs_diff_eq!(way, 0.69, epsilon = 1e-6);
    }
}

#[test]
fn a_surface_in_another_is_a_cavity_unless_both_face_outward() {
    let nested = || [brick(FIRST, 1), brick(CORE, 1)].concat();
    assert_is(&Surface::new(nested()).unwrap(), |point| holds(FIRST, point));
    for triangles in [turned(nested(), |k| k >= 12), turned(nested(), |k| k % 2 == 0)] {
        assert_is(&Surface::new(triangles).unwrap(), |point| {
            holds(FIRST, point) && !holds(CORE, point)
        });
    }
}

#[test]
fn a_partition_and_a_wall_between_two_solids_bound_nothing() {
    let [left, right] =
        [[FIRST[0], [0.3, 0.7, 0.7]], [[0.3, 0.3, 0.3], FIRST[1]]].map(|half| brick(half, 1));
    for triangles in [
        [&left[..], &right].concat(),
        [&left[..], &right[2..]].concat(),
        [&brick(FIRST, 1)[..], &right[..2]].concat(),
    ] {
        assert_is(&Surface::new(triangles).unwrap(), |point| holds(FIRST, point));
    }
}

#[test]
fn the_floor_closes_a_building_that_stands_on_it_and_no_other() {
    let roofed = |brick_of: Brick| [&brick(brick_of, 2)[..32], &brick(brick_of, 2)[40..]].concat();
    let other = [[0.7, 0.1, 0.3], [0.9, 0.4, 0.5]];
    let town = || [roofed(FIRST), roofed(other)].concat();
    let surface = Surface::within(town(), &|[_, _, z]| u8::from(z <= 0.3)).unwrap();
    assert_is(&surface, |point| holds(FIRST, point) || holds(other, point));
    assert_eq!(surface.crossing([0.65, 0.35, 0.4], [0.65, 0.35, 0.2]), None);
    assert!(matches!(
        Surface::within(town(), &|[_, _, z]| u8::from(z <= 0.2)),
        Err(GeometryError::Open { .. })
    ));
}

#[test]
fn a_whole_binary_stl_reads_whatever_its_count_says() {
    let file = |count: u32, triangles: &[Triangle]| {
        let mut bytes = [&[b' '; 80][..], &count.to_le_bytes()].concat();
        for triangle in triangles {
            let values = [0.0; 3].into_iter().chain(triangle.concat());
            bytes.extend(values.flat_map(|value| (value as f32).to_le_bytes()).chain([0, 0]));
        }
        Surface::<3>::parse(&bytes)
    };
    for count in [0, 1, 11, 12, 13, 36, u32::MAX] {
        assert_is(&file(count, &brick(FIRST, 1)).unwrap(), |point| holds(FIRST, point));
    }
    assert!(file(432, &brick(FIRST, 6)[..430]).unwrap_err().to_string().contains("cut short"));
}

#[test]
fn a_concave_face_is_covered_and_no_more() {
    let mut text = String::from("# exported to C:\\models\\\n");
    for z in [0.31, 0.69] {
        for [x, y] in
            [[0.81, 0.19], [0.81, 0.39], [0.39, 0.39], [0.39, 0.81], [0.19, 0.81], [0.19, 0.19]]
        {
            writeln!(text, "v {x} {y} {z}").unwrap();
        }
    }
    text += "f 1 6 5 4 3 2\nf 7 8 9 10 11 12\n";
    (1..=6).for_each(|a| writeln!(text, "f {a} {} {} {}", a % 6 + 1, a % 6 + 7, a + 6).unwrap());
    let prism = Surface::<3>::parse(text.as_bytes()).unwrap();
    assert_is(&prism, |p| {
        holds([[0.19, 0.19, 0.31], [0.81, 0.81, 0.69]], p) && p[0].min(p[1]) < 0.39
    });
    assert_eq!(prism.crossing([0.45, 0.45, 0.0], [0.45, 0.45, 1.0]), None);
}

/// From the nose to the tail, which is blunt.
fn side(sign: f64, height: f64) -> Vec<[f64; 2]> {
    let point = |k: i32| {
        let x = 0.5 - 0.5 * (PI * f64::from(k) / 24.0).cos();
        [x, height + (0.4 + 0.2 * sign) * x * (1.0 - x) + 1e-3 * sign * x]
    };
    (0..=24).map(point).collect()
}

fn rows(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    points.into_iter().map(|[x, y]| format!("{x:.6} {y:.6}\n")).collect()
}

fn around(height: f64) -> String {
    rows(side(1.0, height).into_iter().rev().chain(side(-1.0, height).into_iter().skip(1)))
}

#[track_caller]
fn assert_has_wings(file: &str, heights: &[f64]) {
    let wings =
        Surface::<2>::parse(file.as_bytes()).unwrap_or_else(|error| panic!("{error}: {file}"));
    for height in heights {
        let way = wings.crossing([0.5, height - 0.1], [0.5, height + 0.1]);
        assert!(way.is_some_and(|way| (way - 0.7475).abs() < 1e-4), "{way:?}: {file}");
        assert!(
            wings.contains([0.5, height + 0.1]) && !wings.contains([0.5, height + 0.02]),
            "{file}"
        );
    }
    assert_eq!(wings.crossing([0.7, 0.25], [1.1, 0.25]), None, "{file}");
}

#[test]
fn two_sides_make_one_airfoil_however_they_are_listed() {
    let [upper, lower] = [1.0, -1.0].map(|sign| side(sign, 0.0));
    let backward = |side: &[[f64; 2]]| rows(side.iter().rev().copied());
    let beside = |row: &dyn Fn([f64; 2], [f64; 2]) -> String| {
        String::from_iter(upper.iter().zip(&lower).map(|(&a, &b)| row(a, b)))
    };
    let numbered =
        String::from_iter(around(0.0).lines().zip(1..).map(|(row, k)| format!("{k} {row}\n")));
    for file in [
        rows(upper.clone()) + &rows(lower[1..].to_vec()),
        backward(&upper) + &backward(&lower),
        format!("Upper surface\n{}Lower surface\n{}", rows(upper.clone()), rows(lower.clone())),
        format!("{}\n{}", backward(&upper), rows(lower.clone())),
        format!("x,y_upper,y_lower\n{}", beside(&|[x, a], [_, b]| format!("{x},{a},{b}\n"))),
        format!("xu yu xl yl\n{}", beside(&|[x, a], [_, b]| format!("{x} {a} {x} {b}\n"))),
        around(0.0).replace(' ', " 0.0 "),
        format!("x;y;z\n{}", around(0.0).replace(' ', ";2.5;")),
        around(0.0).replace('\n', "\n\n"),
        around(0.0).replacen('\n', "\n\n", 3),
        format!(
            "\"x\" \"y\"\n{}",
            String::from_iter(
                around(0.0).lines().zip(1..).map(|(row, k)| format!("\"{k}\" {row}\n"))
            )
        ),
        numbered,
        format!("TEST 2518\n -2.0 3.0 -2.5 3.5 1.0\n{}", around(0.0)),
        format!(
            "W\n{}\nDigitised\n28/12/2005 edge 1.000733 -> 1.0\n- a\n+ b\nThickness: 7.28%\nDicke:\t8,65\t%",
            around(0.0)
        ),
        format!("W\n{}Thickness:\t18.0\t%", around(0.0)),
    ] {
        assert_has_wings(&file, &[0.0]);
    }
}

#[test]
fn elements_stay_apart_and_one_in_another_is_a_hole() {
    for between in ["\n", "999.0 999.0\n", "FLAP\n", "# second\n"] {
        assert_has_wings(
            &format!("BIPLANE\n{}{between}{}", around(0.4), around(-0.4)),
            &[0.4, -0.4],
        );
    }
    let sides = [0.4, -0.4]
        .map(|height| format!("{}\n{}\n", rows(side(1.0, height)), rows(side(-1.0, height))));
    assert_has_wings(&sides.concat(), &[0.4, -0.4]);
    for file in [
        "0 0\n3 0\n3 3\n0 3\n\n1 1\n2 1\n2 2\n1 2\n",
        "0 0\n3 0\n3 3\n0 3\n0 0\n1 1\n2 1\n2 2\n1 2\n1 1\n",
    ] {
        let frame = Surface::<2>::parse(file.as_bytes()).unwrap();
        assert!(frame.contains([0.5, 1.4]) && !frame.contains([1.5, 1.4]), "{file}");
    }
}

#[test]
fn an_outline_that_is_no_simple_loop_is_refused() {
    for (file, cause) in [
        ("0 0\n2 1\n2 0\n0 1\n", "crosses itself at (1.0000, 0.5000)"),
        ("0 0\n1 0.5\n2 1\n2 0\n1 0.5\n0 1\n", "crosses itself"),
        ("0 0 1\n2 0 3\n2 1 2\n0 1 7\n", "3 columns"),
        ("x,y_mean,y_half\n0,0,0\n0.5,0.1,0.2\n1,0,0.1\n", "`y_mean`, `y_half`"),
    ] {
        let error = Surface::<2>::parse(file.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(Surface::outline(&[[0.0, 0.0], [2.0, 1.0], [2.0, 0.0], [0.0, 1.0]]).is_err());
}
