use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use staggerflow_io::pictures::{Chart, ColorMap, Figure, PictureError, Series};
use staggerflow_mesh::{Axis, Field, Grid, Location};

struct Picture {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

impl Picture {
    fn read(path: &Path) -> Self {
        let decoder = png::Decoder::new(BufReader::new(File::open(path).unwrap()));
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        Self { width, pixels: bytes.as_chunks().0.to_vec() }
    }

    fn of(figure: Figure) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("figure.png");
        figure.save(&path).unwrap();
        Self::read(&path)
    }

    /// The left, top, width and height of the pixels of a colour, left of the colour bar.
    fn extent(&self, color: [u8; 3]) -> [usize; 4] {
        let is_close = |pixel: &[u8; 3]| (0..3).all(|c| pixel[c].abs_diff(color[c]) <= 1);
        let places = self.pixels.iter().enumerate().filter(|(_, pixel)| is_close(pixel));
        let places = places.map(|(i, _)| (i % self.width, i / self.width));
        let (xs, ys): (Vec<_>, Vec<_>) = places.filter(|(x, _)| *x < self.width - 100).unzip();
        let [left, top] = [&xs, &ys].map(|values| *values.iter().min().unwrap());
        [left, top, xs.iter().max().unwrap() + 1 - left, ys.iter().max().unwrap() + 1 - top]
    }

    fn count(&self, is_wanted: impl Fn([u8; 3]) -> bool) -> usize {
        self.pixels.iter().filter(|pixel| is_wanted(**pixel)).count()
    }
}

/// The ends and the middle of ColorBrewer's RdBu.
const RED: [u8; 3] = [103, 0, 31];
const BLUE: [u8; 3] = [5, 48, 97];
fn is_neutral(pixel: [u8; 3]) -> bool {
    pixel.iter().all(|channel| (235..250).contains(channel))
}

#[test]
fn unequal_cells_are_drawn_to_scale_with_y_upwards() {
    let values = vec![1.0, 0.0, 0.0, -1.0];
    let map = ColorMap::new(vec![0.0, 1.0, 4.0], vec![-1.0, -0.5, 1.0], values).unwrap();
    let picture = Picture::of(Figure::new().map(map.diverging()));
    let (red, blue) = (picture.extent(RED), picture.extent(BLUE));
    let unit = (red[2] + blue[2]) as f64 / 4.0;
    for (pixels, length) in [(red[2], 1.0), (red[3], 0.5), (blue[2], 3.0), (blue[3], 1.5)] {
        assert!((pixels as f64 - unit * length).abs() <= 1.0, "{pixels} pixels for {length}");
    }
    assert_eq!((red[0] + red[2], red[1]), (blue[0], blue[1] + blue[3]));
    assert!(picture.count(|pixel| pixel.iter().all(|&channel| channel < 80)) > 2000, "no labels");
}

#[test]
fn zero_is_neutral_whatever_the_range() {
    for values in [vec![0.0, 0.0], vec![0.0, 7.0], vec![0.0, -1e-200], vec![0.0, f64::MAX]] {
        let map = ColorMap::new(vec![0.0, 1.0, 2.0], vec![0.0, 2.0], values).unwrap();
        assert!(Picture::of(Figure::new().map(map.diverging())).count(is_neutral) >= 320 * 640);
    }
}

#[test]
fn a_spike_does_not_wash_out_the_rest() {
    let grid = Grid::uniform([50, 50], [1.0, 1.0]).unwrap();
    let value = |[x, y]: [f64; 2]| if x + y < 0.03 { 60.0 } else { 1.0 };
    let map = ColorMap::from_field(&Field::<f64, 2>::from_fn(&grid, Location::Center, value));
    assert!(Picture::of(Figure::new().map(map.diverging())).count(is_neutral) < 10_000);
}

#[test]
fn extreme_grids_give_pictures_of_a_usual_size() {
    for (cells, size) in [([1, 1], [1.0, 1.0]), ([100_003, 2], [1e6, 1e-6]), ([3, 5], [1e-9, 1.0])]
    {
        let x = Axis::uniform(cells[0], 0.0, size[0]).unwrap();
        let y = Axis::tanh(cells[1], -size[1], size[1], 2.0).unwrap().bounded();
        let grid = Grid::new([x, y]).unwrap();
        let field: Field<f32, 2> = Field::from_fn(&grid, Location::Edge(2), |_| 3.0);
        let picture = Picture::of(Figure::new().map(ColorMap::from_field(&field).diverging()));
        let [_, _, width, height] = picture.extent(RED);
        assert!(width.min(height) >= 80 && width.max(height) <= 1100, "{width} by {height}");
    }
}

#[test]
fn charts_keep_names_as_text_and_stay_small() {
    let noise = (0..1_000_000).map(|i| (f64::from(i), f64::from(i).sin()));
    let figure = Figure::new()
        .title("<script>&\u{1}")
        .chart(Chart::new("t", "noise").series(Series::new("a \"b\"", noise)))
        .chart(Chart::new("t", "zero").log_y().series(Series::new("", [(0.0, 0.0), (1.0, 0.0)])))
        .chart(Chart::new("t", "gaps").series(Series::new("", [(0.0, f64::NAN), (1.0, 2.0)])));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chart.svg");
    figure.save(&path).unwrap();
    let svg = fs::read_to_string(path).unwrap();
    assert!(svg.contains("&lt;script&gt;&amp; ") && svg.contains("a &quot;b&quot;"));
    assert!(!svg.contains("NaN") && svg.len() < 100_000, "{} bytes", svg.len());
}

#[test]
fn bad_figures_are_refused() {
    let map = |edges: &[f64], values: usize| {
        ColorMap::new(edges.into(), vec![0.0, 1.0], vec![0.0; values])
    };
    assert!(matches!(map(&[0.0, 0.0], 1), Err(PictureError::Edges)));
    assert!(matches!(map(&[0.0, f64::INFINITY], 1), Err(PictureError::Edges)));
    assert!(matches!(map(&[0.0, 1.0], 2), Err(PictureError::Values { cells: 1, values: 2 })));

    let (figure, folder) =
        (Figure::new().map(map(&[0.0, 1.0], 1).unwrap()), tempfile::tempdir().unwrap());
    let save = |name: &str| figure.save(folder.path().join(name));
    assert!(matches!(save("map.svg"), Err(PictureError::Format(_))));
    assert!(matches!(save("missing/map.png"), Err(PictureError::Write { .. })));
}
