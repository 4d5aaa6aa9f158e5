//! Figures as frames of a GIF, in pieces that can be appended to a file one at a time.

use std::collections::HashMap;

use super::color_map::color;
use super::drawing::Rgb;
use super::{Figure, PictureError};

/// What ends a GIF file.
pub(crate) const TRAILER: &[u8] = b";";
/// In hundredths of a second.
const DELAY: u16 = 8;

/// What starts an endlessly repeating GIF of figures like this one, and this one as a frame.
/// The palette suits diverging colour maps.
pub(crate) fn header_and_frame(figure: &Figure) -> Result<(Vec<u8>, Vec<u8>), PictureError> {
    let image = figure.draw().to_image()?;
    let greys = (0..16).map(|level| [17 * level; 3]);
    let shades = (0..239).map(|level| color(true, f64::from(level) / 238.0));
    let palette: Vec<Rgb> = greys.chain(shades).collect();

    let mut known = HashMap::new();
    let mut indices = Vec::with_capacity(image.pixels.len());
    for run in image.pixels.chunk_by(PartialEq::eq) {
        let index = *known.entry(run[0]).or_insert_with(|| nearest(&palette, run[0]));
        indices.resize(indices.len() + run.len(), index);
    }

    let encode = || {
        let (width, height) = (image.width as u16, image.height as u16);
        let mut encoder = gif::Encoder::new(Vec::new(), width, height, palette.as_flattened())?;
        encoder.set_repeat(gif::Repeat::Infinite)?;
        let header = encoder.get_ref().clone();
        let frame = gif::Frame::from_indexed_pixels(width, height, indices, None);
        encoder.write_frame(&gif::Frame { delay: DELAY, ..frame })?;
        let frame = encoder.get_ref()[header.len()..].to_vec();
        Ok::<_, gif::EncodingError>((header, frame))
    };
    encode().map_err(PictureError::drawing)
}

fn nearest(palette: &[Rgb], color: Rgb) -> u8 {
    let distance = |&index: &usize| -> u32 {
        (0..3).map(|c| u32::from(palette[index][c].abs_diff(color[c])).pow(2)).sum()
    };
    (0..palette.len()).min_by_key(distance).unwrap_or(0) as u8
}
