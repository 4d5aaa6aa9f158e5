//! How much memory this process can still take.

use std::fs;
use std::path::Path;

/// The least of what the system, the control groups and the resource limits allow, if any says.
pub(super) fn available_bytes() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let physical = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let groups = left_in_groups(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup"));
    let limits = read("/proc/self/limits");
    let limits = ["Max address space", "Max data size"].map(|name| number_after(&limits, name));
    [physical, groups].into_iter().chain(limits).flatten().min()
}

/// Containers and batch systems put the limit on any ancestor of the process's own group.
fn left_in_groups(root: &Path, memberships: &str) -> Option<u64> {
    let left_in = |membership: &str| {
        let (controllers, group) = membership.split_once(':')?.1.split_once(":/")?;
        // The page cache counts as used, but gives way, so only anonymous memory is subtracted.
        let (mount, limit, used) = match controllers {
            "" => (root.into(), "memory.max", "anon "),
            "memory" => (root.join("memory"), "memory.limit_in_bytes", "total_rss "),
            _ => return None,
        };
        let left = |group: &Path| {
            let limit = number_after(&read(mount.join(group).join(limit)), "")?;
            let used = number_after(&read(mount.join(group).join("memory.stat")), used);
            Some(limit.saturating_sub(used.unwrap_or(0)))
        };
        Path::new(group).ancestors().filter_map(left).min()
    };
    memberships.lines().filter_map(left_in).min()
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// Three digits or so, and a decimal unit.
pub(super) fn in_words(bytes: u64) -> String {
    let units = ["kB", "MB", "GB", "TB", "PB"];
    let power = (bytes.max(1000).ilog10() as usize / 3).min(units.len());
    let amount = bytes as f64 / 1000f64.powi(power as i32);
    format!("{amount:.digits$} {}", units[power - 1], digits = usize::from(amount < 100.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_ancestor_counts_in_both_versions() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("slurm/job/step/memory.max", "max\n"),
            ("slurm/job/memory.max", "5000\n"),
            ("slurm/job/memory.stat", "anon_thp 7\nfile 4000\nanon 300\n"),
            ("slurm/memory.max", "9000\n"),
            ("memory/memory.limit_in_bytes", "800\n"),
            ("memory/memory.stat", "total_rss 100\n"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        assert_eq!(left_in_groups(root.path(), "0::/slurm/job/step\n"), Some(4700));
        assert_eq!(left_in_groups(root.path(), "5:cpu:/a\n4:memory:/docker/b\n"), Some(700));
        assert_eq!(left_in_groups(root.path(), "0::/other\n"), None);
    }

    #[test]
    fn sizes_read_well() {
        assert_eq!([0, 12_600_000, 537_000_000_000].map(in_words), ["0.0 kB", "12.6 MB", "537 GB"]);
    }
}
