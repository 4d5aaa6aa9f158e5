//! `--set KEY=VALUE`.

use crate::error::{Origin, Result, excerpt};
use crate::syntax;
use crate::tree::{Node, Value, join};

/// Keys of one table that exclude each other, so that setting one takes out the others.
const RIVALS: [(&[&str], &[&str]); 13] = [
    (&["steady"], &["time"]),
    (&["reynolds"], &["viscosity"]),
    (&["dynamic_viscosity"], &["reynolds", "viscosity"]),
    (&["diffusivity"], &["conductivity"]),
    (&["flux"], &["value", "gradient"]),
    (&["tanh"], &["faces"]),
    (&["focus", "width"], &["tanh", "faces"]),
    (&["value"], &["gradient"]),
    (&["file"], &["u", "v", "w", "p"]),
    (&["file"], &["points", "lattice", "spacing", "count", "gap"]),
    (&["lattice", "spacing"], &["count", "seed", "gap"]),
    (&["value"], &["diffusivity", "conductivity", "capacity"]),
    (&["flux"], &["diffusivity", "conductivity", "capacity"]),
];

pub(crate) fn apply(root: &mut Node, assignment: &str) -> Result<()> {
    let origin = Origin::new(&format!("--set {}", excerpt(assignment)));
    let malformed = || {
        let example = "as in time.end=2 or grid.cells=[64,64], where a list is set as a whole";
        origin.error("", format!("expected KEY=VALUE, {example}"))
    };
    let (key, text) = assignment.split_once('=').ok_or_else(malformed)?;
    let names = syntax::parse_key(key).ok_or_else(malformed)?;
    let node = match text.trim() {
        "" => return Err(origin.error(key.trim(), "has no value after the =")),
        "default" => Node { value: Value::Unset, origin },
        text => syntax::parse_value(text, &origin).unwrap_or(Node { value: text.into(), origin }),
    };
    insert(root, "", &names, node)
}

fn insert(parent: &mut Node, parent_key: &str, names: &[String], node: Node) -> Result<()> {
    let Some((name, rest)) = names.split_first() else {
        *parent = node;
        return Ok(());
    };
    if matches!(parent.value, Value::Unset) {
        parent.value = Value::Table(Vec::new());
    }
    let Value::Table(table) = &mut parent.value else {
        let message = format!("is {}, and has no key `{}`", parent.value.kind(), excerpt(name));
        return Err(node.origin.error(parent_key, message));
    };
    // In these tables the user chooses the names.
    let has_fixed_keys =
        !matches!(parent_key.rsplit('.').next(), Some("scalars" | "bodies" | "parameters"));
    // With `where`, a side has both a value and a gradient.
    let is_patched =
        table.iter().any(|(name, node)| name == "where" && !matches!(node.value, Value::Unset));
    if has_fixed_keys && !is_patched && !matches!(node.value, Value::Unset) {
        table.retain(|(other, _)| !are_rivals(name, other) && !are_rivals(other, name));
    }
    let index = table.iter().position(|(other, _)| other == name).unwrap_or_else(|| {
        table.push((name.clone(), Node { value: Value::Unset, origin: node.origin.clone() }));
        table.len() - 1
    });
    insert(&mut table[index].1, &join(parent_key, name), rest, node)
}

fn are_rivals(first: &str, second: &str) -> bool {
    RIVALS.iter().any(|(these, those)| these.contains(&first) && those.contains(&second))
}
