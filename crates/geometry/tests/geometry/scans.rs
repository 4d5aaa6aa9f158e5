//! Scans, as NumPy saves them.

use staggerflow_geometry::{Beyond, GeometryError, Scan, Shape};

const COUNTS: [usize; 3] = [3, 5, 2];

fn is_solid([i, j, k]: [usize; 3]) -> bool {
    (i + 2 * j + j * k) % 3 == 0
}

fn indices(is_fortran: bool) -> impl Iterator<Item = [usize; 3]> {
    (0..30).map(
        move |n| if is_fortran { [n % 3, n / 3 % 5, n / 15] } else { [n / 10, n / 2 % 5, n % 2] },
    )
}

fn file(kind: &str, is_fortran: bool, [fluid, solid]: [&[u8]; 2]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': (3, 5, 2), }}   \n");
    let values = indices(is_fortran).flat_map(|index| if is_solid(index) { solid } else { fluid });
    [
        b"\x93NUMPY\x01\x00",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
        &Vec::from_iter(values.copied()),
    ]
    .concat()
}

fn read<const D: usize>(bytes: &[u8]) -> Result<Scan<D>, GeometryError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Scan::read(&file)
}

#[test]
fn every_type_and_layout_gives_the_same_solid() {
    for is_fortran in [false, true] {
        for bytes in [
            file("|b1", is_fortran, [&[0], &[1]]),
            file("|u1", is_fortran, [&[0], &[255]]),
            file(">u2", is_fortran, [&[0, 9], &[1, 0]]),
            file("<i8", is_fortran, [&1_i64.to_le_bytes(), &2_i64.to_le_bytes()]),
            file("<f8", is_fortran, [&0_f64.to_le_bytes(), &1_f64.to_le_bytes()]),
            file(">f4", is_fortran, [&3e-6_f32.to_be_bytes(), &(-1e-6_f32).to_be_bytes()]),
        ] {
            let scan = read::<3>(&bytes).unwrap();
            assert!(
                indices(true)
                    .all(|index| scan.contains(index.map(|i| i as f64 + 0.5)) == is_solid(index))
            );
        }
    }
}

#[test]
fn beyond_its_ends_it_stops_goes_on_or_repeats() {
    let scan = Scan::of_voxels(COUNTS, indices(true).map(is_solid)).unwrap();
    let beyond =
        |kind| [-0.5, -2.5].map(|x| scan.clone().beyond([kind; 3]).contains([x, 0.5, 0.5]));
    assert_eq!(
        [Beyond::Fluid, Beyond::Same, Beyond::Repeats].map(beyond),
        [[false; 2], [true; 2], [false, true]]
    );
}

#[test]
fn a_file_that_is_no_scan_is_refused_by_its_cause() {
    let good = file("|u1", false, [&[0], &[255]]);
    let cut = &good[..good.len() - 1];
    for (bytes, cause) in [
        (cut, "ends early"),
        (&[cut, &[7]].concat(), "more than two values"),
        (&[&good[..], &[0]].concat(), "more values than"),
        (&file("<c8", false, [&[0; 8]; 2]), "astype"),
        (&file("<f4", false, [&[0; 4], &f32::NAN.to_le_bytes()]), "not finite"),
        (b"PK\x03\x04 an archive", "not that of a NumPy array"),
    ] {
        let error = read::<3>(bytes).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(read::<2>(&good).unwrap_err().to_string().contains("2 indices"));
}
