//! `devices`.

use staggerflow_gpu::{adapters, missing_compiler};

/// A line for the CPU, and one for each device that a driver offers.
pub(crate) fn table() -> String {
    let cpu = [
        "cpu".into(),
        format!("{} threads", rayon::current_num_threads()),
        "f32, f64".into(),
        "the machine's memory".into(),
    ];
    let others = adapters().into_iter().map(|adapter| {
        let memory =
            adapter.memory_bytes.map_or(String::new(), |bytes| format!("{} MiB, in ", bytes >> 20));
        let precisions = if adapter.has_f64 { "f32, f64" } else { "f32" };
        [
            adapter.name,
            adapter.kind.to_string(),
            precisions.into(),
            format!("{memory}fields of up to {} MiB each", adapter.field_bytes >> 20),
        ]
    });
    let rows: Vec<[String; 4]> = [cpu].into_iter().chain(others).collect();
    let width = rows.iter().map(|[name, ..]| name.chars().count()).max().unwrap_or(0);
    rows.iter()
        .map(|[name, kind, precisions, memory]| {
            format!("{name:width$}  {kind:14}  {precisions:8}  {memory}\n")
        })
        .chain(missing_compiler().map(|remedy| remedy + "\n"))
        .collect()
}
