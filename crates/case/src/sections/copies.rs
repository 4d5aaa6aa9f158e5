//! `[bodies.NAME] copies`, which makes a body a group.

use std::path::{Path, PathBuf};

use super::fields::read_path;
use crate::error::Result;
use crate::limits;
use crate::reader::Entry;

/// Where the copies of a body lie.
#[derive(Debug, Clone)]
pub(crate) enum Copies {
    /// It is read when a flow is built.
    File(PathBuf),
    Lattice {
        counts: Vec<usize>,
        spacing: Vec<f64>,
    },
    Random {
        count: usize,
        seed: u64,
        region: [Option<Vec<f64>>; 2],
        gap: f64,
    },
}

const KINDS: [(&str, &[&str]); 3] =
    [("file", &[]), ("lattice", &["spacing"]), ("count", &["seed", "low", "high", "gap"])];

pub(super) fn read(entry: Entry<'_>, dimensions: usize, folder: &Path) -> Result<Copies> {
    let mut copies =
        entry.section(&["file", "lattice", "spacing", "count", "seed", "low", "high", "gap"])?;
    let kind =
        match Vec::from_iter(KINDS.iter().map(|kind| kind.0).filter(|kind| copies.has(kind)))[..] {
            [kind] => kind,
            [first, second, ..] => {
                return Err(copies.error(
                    second,
                    format!("the places come from one source, and `{first}` is another"),
                ));
            }
            [] => {
                return Err(
                    copies.error("count", "is missing; copies need one of file, lattice, count")
                );
            }
        };
    for (other, keys) in KINDS.into_iter().filter(|(other, _)| *other != kind) {
        keys.iter().try_for_each(|key| copies.refuse_without(key, &format!("`{other}`")))?;
    }
    Ok(match kind {
        "file" => Copies::File(read_path(copies.required(kind)?, folder)?),
        "lattice" => {
            let counts = copies
                .required(kind)?
                .per_axis(dimensions, |entry, _| entry.count(1, limits::COPIES))?;
            let all: f64 = counts.iter().map(|&count| count as f64).product();
            if all > limits::COPIES as f64 {
                return Err(copies.error(
                    kind,
                    format!("makes {all} copies, over the limit of {}", limits::COPIES),
                ));
            }
            Copies::Lattice {
                counts,
                spacing: copies
                    .required("spacing")?
                    .per_axis(dimensions, |entry, _| entry.finite())?,
            }
        }
        _ => {
            let mut corner = |key| {
                copies
                    .optional(key)
                    .map(|mut entry| entry.per_axis(dimensions, |entry, _| entry.finite()))
                    .transpose()
            };
            Copies::Random {
                region: [corner("low")?, corner("high")?],
                count: copies.required(kind)?.count(1, limits::COPIES)?,
                seed: copies.or("seed", 0.0).count(0, limits::SEED)? as u64,
                gap: copies.or("gap", 0.0).finite()?,
            }
        }
    })
}
