//! How much memory this process can still take.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use staggerflow_case::Case;

use crate::error::Result;
use crate::team::Team;

/// The bytes that are left, where anything says.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Room {
    /// What the system and the control groups allow to all ranks of this machine.
    shared: Option<u64>,
    /// What the resource limits allow to this process.
    own: Option<u64>,
}

impl Room {
    pub(crate) fn now() -> Self {
        let physical = available_bytes().filter(|&bytes| bytes > 0);
        let groups = left_in_groups(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup"));
        Self {
            shared: physical.into_iter().chain(groups).min(),
            own: left_in_limits(&read("/proc/self/limits"), &read("/proc/self/status")),
        }
    }

    /// Refuses a key of the case on every rank, unless each has room for what it needs.
    pub(crate) fn require(self, needed: u64, case: &Case, key: &str, team: &Team) -> Result {
        let together = on_this_machine(needed, team);
        let lack = |needed: u64, left: Option<u64>| {
            left.filter(|&left| needed > left).map(|left| [needed, left].map(in_words))
        };
        let cause = match (lack(together, self.shared), lack(needed, self.own)) {
            (Some([all, left]), _) if together > needed => format!(
                "needs {all} of memory for the ranks of one machine, and {left} is available"
            ),
            (Some([needed, left]), _) => {
                format!("needs {needed} of memory, and {left} is available")
            }
            (_, Some([needed, left])) => {
                format!("needs {needed} of memory, and {left} is available under ulimit")
            }
            (None, None) => return team.agree(Ok(())),
        };
        team.agree(Err(case.error_at(key, cause).into()))
    }
}

#[cfg(target_os = "linux")]
fn available_bytes() -> Option<u64> {
    Some(1024 * number_after(&read("/proc/meminfo"), "MemAvailable:")?)
}

#[cfg(not(target_os = "linux"))]
fn available_bytes() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    Some(system.available_memory())
}

fn host_name() -> Option<String> {
    #[cfg(target_os = "linux")]
    return fs::read_to_string("/proc/sys/kernel/hostname").ok();
    #[cfg(not(target_os = "linux"))]
    sysinfo::System::host_name()
}

/// The sum over the ranks that have this one's host name.
fn on_this_machine(needed: u64, team: &Team) -> u64 {
    let Team(peers) = team;
    let host = host_name().unwrap_or_else(|| peers.rank().to_string());
    let mut hasher = DefaultHasher::new();
    host.hash(&mut hasher);
    // So many bits are exact in a double.
    let (machine, mut all) = ((hasher.finish() >> 12) as f64, vec![[0.0; 2]; peers.count()]);
    all[peers.rank()] = [machine, needed as f64];
    peers.sum(all.as_flattened_mut());
    all.iter().filter(|[other, _]| *other == machine).map(|[_, bytes]| bytes).sum::<f64>() as u64
}

/// The program, its libraries and its threads' stacks count against these too.
fn left_in_limits(limits: &str, status: &str) -> Option<u64> {
    let left = |(limit, used): (&str, &str)| {
        Some(
            number_after(limits, limit)?
                .saturating_sub(1024 * number_after(status, used).unwrap_or(0)),
        )
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .into_iter()
        .filter_map(left)
        .min()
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
pub(crate) fn in_words(bytes: u64) -> String {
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
    fn what_is_mapped_counts_against_a_limit() {
        let limits = "Max data size   unlimited  unlimited  bytes\nMax address space   9000  unlimited  bytes\n";
        assert_eq!(
            left_in_limits(limits, "VmPeak:\t 7 kB\nVmSize:\t 5 kB\nVmData:\t 2 kB\n"),
            Some(3880)
        );
        assert_eq!(left_in_limits("", "VmSize:\t 5 kB\n"), None);
    }

    #[test]
    fn the_ranks_of_a_machine_share_its_memory() {
        let case = Case::load("cavity", &[]).unwrap();
        let refusals = |shared: u64| {
            staggerflow_mesh::on_thread_peers(3, |peers| {
                let room = Room { shared: Some(shared), own: Some(5000) };
                room.require(4000, &case, "grid.cells", &Team(peers))
                    .err()
                    .map(|error| error.to_string())
            })
        };
        assert_eq!(refusals(12_000), [None, None, None]);
        assert!(
            refusals(11_000)
                .into_iter()
                .all(|text| text.unwrap().contains("12.0 kB of memory for the ranks"))
        );
    }

    #[test]
    fn the_system_tells_its_memory_and_its_name() {
        assert!(available_bytes() > Some(1 << 20) && host_name().is_some());
    }

    #[test]
    fn sizes_read_well() {
        assert_eq!([0, 12_600_000, 537_000_000_000].map(in_words), ["0.0 kB", "12.6 MB", "537 GB"]);
    }
}
