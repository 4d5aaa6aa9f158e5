use std::fs;
use std::path::Path;

use staggerflow_case::Case;
use staggerflow_flow::{Noise, Spectrum};

fn read(name: &str, text: &str) -> Result<Vec<Noise>, String> {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::write(&path, text).unwrap();
    let case = Case::load(
        "decaying-turbulence",
        &[&format!("initial.spectrum.file='{}'", path.display())],
    );
    case.unwrap().initial_noise().map_err(|error| error.to_string())
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let expected = [Noise::with_spectrum(Spectrum::new([(0.25, 1230.5), (2.0, 0.07)]).unwrap(), 1)];
    for text in [
        "0.25,1230.5\n2,0.07",
        "\u{feff}k (1/cm),E (cm³/s²)\r\n0.25,\"1,230.5\"\r\n2,7E-02\r\n,\r\n",
        "sep=;\nk;E(k);note\n0,25;1.230,5;a, b\n2;0,07;\n",
        "\"0,25\",\"1230,5\"\n\"2\",\"0,07\"\n",
        "# k E\n  2.0e+00   7.0D-02\n  2.5e-01   1.2305e+03\n",
        "Grid turbulence, 1971\n\nk\tE_42\tE_98\n0.15\tnan\t3\n0.25\t1 230.5\t4\n1\t\t5\n2\t0.07\t6\nTotal\t1230.57\n",
        ",Energy,k\n0,1230.5,0.25\n1,0.07,2\n",
        "\"k\" \"E\"\n\"1\" 0.25 1230.5\n\"2\" 2 0.07\n",
        "k*eta,k,E\n0.125,0.25,1230.5\n1,2,0.07\n",
        "k, E\n0.25, 1230.5\n2, 0.07\n",
        "# JFM 48 (1971) 273, table 3. k in 1/cm, E in cm^3/s^2.\nk,E_42,E_98\n0.15,nan,49.7\n0.25,1230.5,1\n2,0.07,nan\n",
        "k,E\n1/cm,cm3/s2\n0.25,1230.5\n2,0.07\n",
        "k and E at station 42 of 171\n0.25 1230.5 8\n2 0.07 9\n",
        "k (1/cm)  E (cm3/s2)\n0,25  1230,5\n2  0,07\n",
    ] {
        assert_eq!(read("saved.csv", text).as_deref(), Ok(&expected[..]), "{text:?}");
    }
}

#[test]
fn a_broken_table_is_refused_by_cause() {
    for (text, cause) in [
        ("", "empty"),
        ("k,E\n", "no row"),
        ("k,E\n0,25,129\n0,5,457\n", "decimal comma"),
        ("k;E\n1;1,230\n2;457\n", "decimals or thousands"),
        ("k;E\n0.5;2\n0,75;3\n", "line 3"),
        ("1,2\n2,#DIV/0!\n3,1\n", "line 2"),
        ("1,2\nx,5\n3,1\n", "line 2"),
        ("1,2\n#REF!,5\n3,1\n", "line 2"),
        ("k,E\nn/a,2\n2,5\n3,1\n", "line 2"),
        ("about 1,2\n2,5\n3,1\n", "line 1"),
        ("1,2\n2,5\n,1\n", "line 3"),
        ("k E\n1 0.25 9\n2 0.5 7\n", "3 fields under 2 names"),
        ("1 0.25 9\n2 0.5 7\n", "may count the rows"),
        ("k*eta,k\n0.5,1\n1,2\n", "none that is named E"),
        ("1,2\n2,-3\n", "negative"),
        ("time,k,energy\n0,1,2\n0,2,1\n1,1,1\n", "twice"),
    ] {
        let error = read("broken.csv", text).unwrap_err();
        assert!(error.contains("initial.spectrum.file") && error.contains(cause), "{error}");
    }
}

#[test]
fn what_cannot_combine_is_refused_at_its_key() {
    for (name, set, key) in [
        ("cavity", "output.spectrum_every=1", "output.spectrum_every"),
        ("cavity", "output.profile_axis=z", "output.profile_axis"),
        ("cavity", "turbulence.constant=0.1", "turbulence.model"),
        ("decaying-turbulence", "turbulence.model=k-epsilon", "turbulence.model"),
        ("decaying-turbulence", "scalars.eddy_viscosity.diffusivity=1", "turbulence.model"),
        ("turbulent-channel", "initial.noise.seed=0.5", "initial.noise.seed"),
    ] {
        assert_eq!(Case::load(name, &[set]).unwrap_err().key(), Some(key));
    }
}

#[test]
fn setting_points_takes_out_a_file() {
    let case = crate::case(
        "[initial]\nspectrum.file = 'lost.csv'",
        "initial.spectrum.points=[[1, 2], [3, 4]]",
    );
    assert_eq!(case.unwrap().files().count(), 0);
}
