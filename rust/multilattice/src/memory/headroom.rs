//! How much more memory Linux would let this process use.
//!
//! Other systems have none of these files, and there only the allocator can refuse.

use std::path::Path;

/// The files of a control group's memory controller.
struct Controller {
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The fields of `memory.stat` for cached files, which count as used but give way.
    cached: [&'static str; 2],
}

const VERSION_1: Controller = Controller {
    mount: "/sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    cached: ["total_active_file", "total_inactive_file"],
};

const VERSION_2: Controller = Controller {
    mount: "/sys/fs/cgroup",
    limit: "memory.max",
    usage: "memory.current",
    cached: ["active_file", "inactive_file"],
};

/// The least of what the machine has free and what each control group above the process has left,
/// in bytes. `read` gives a file's text, or nothing if it is missing.
pub(super) fn headroom(read: impl Fn(&Path) -> String) -> Option<u64> {
    let info = read(Path::new("/proc/meminfo"));
    let machine =
        field(&info, "MemAvailable:").map(|free| 1024 * (free + field(&info, "SwapFree:").unwrap_or(0)));
    let groups = read(Path::new("/proc/self/cgroup"));
    let left_under = |controller: &Controller, name: &str| {
        let own = groups.lines().find_map(|line| {
            let (names, path) = line.split_once(':')?.1.split_once(':')?;
            names.split(',').any(|listed| listed == name).then_some(path)
        });
        // In a container the mount itself may be the process's group, whatever the path says.
        let own = Path::new(own.unwrap_or_default().trim_start_matches('/'));
        own.ancestors().filter_map(|group| controller.left_in(group, &read)).min()
    };
    [machine, left_under(&VERSION_1, "memory"), left_under(&VERSION_2, "")].into_iter().flatten().min()
}

/// The bytes that are left under a cap on the address space.
pub(super) fn address_space(cap: u64, read: impl Fn(&Path) -> String) -> Option<u64> {
    Some(cap.saturating_sub(1024 * field(&read(Path::new("/proc/self/status")), "VmSize:")?))
}

/// The cap on the address space, if there is one.
///
/// A small fit asks a thousand times. To read `/proc/self/limits` instead adds a twentieth to its time.
#[cfg(target_os = "linux")]
#[expect(unsafe_code)]
#[allow(clippy::unnecessary_cast, reason = "the limit has 32 bits on some processors")]
pub(super) fn address_space_cap() -> Option<u64> {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the call writes only to `limit`, which outlives it. If it fails, `limit` still means no cap.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as u64)
}

#[cfg(not(target_os = "linux"))]
pub(super) fn address_space_cap() -> Option<u64> {
    None
}

impl Controller {
    fn left_in(&self, group: &Path, read: impl Fn(&Path) -> String) -> Option<u64> {
        let text = |name| read(&Path::new(self.mount).join(group).join(name));
        let limit: u64 = text(self.limit).trim().parse().ok()?;
        let usage: u64 = text(self.usage).trim().parse().unwrap_or(0);
        let statistics = text("memory.stat");
        let cached = self.cached.iter().filter_map(|name| field(&statistics, name)).sum();
        Some(limit.saturating_sub(usage.saturating_sub(cached)))
    }
}

/// The number after `name` on the line that starts with that word.
fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next()? == name).then(|| words.next()?.parse().ok())?
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: (&str, &str) = ("/proc/meminfo", "MemTotal: 99 kB\nMemAvailable: 8 kB\nSwapFree: 2 kB\n");

    fn with(files: &[(&str, &str)]) -> Option<u64> {
        headroom(|path| files.iter().find(|file| Path::new(file.0) == path).map_or("", |file| file.1).into())
    }

    #[test]
    fn without_a_limit_the_machine_decides() {
        assert_eq!(with(&[]), None);
        assert_eq!(with(&[MACHINE, ("/sys/fs/cgroup/memory.max", "max\n")]), Some(10_240));
    }

    #[test]
    fn a_cap_on_the_address_space_counts_less_what_is_mapped() {
        let under = |cap| address_space(cap, |_| "VmPeak:\t9 kB\nVmSize:\t2 kB\n".into());
        assert_eq!([under(5000), under(1000)], [Some(2952), Some(0)]);
        assert_eq!(address_space(5000, |_| String::new()), None);
    }

    #[test]
    fn a_version_1_limit_counts_at_the_group_or_at_the_mount() {
        let groups = ("/proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/7\n0::/\n");
        for path in ["docker/7/memory.limit_in_bytes", "memory.limit_in_bytes"] {
            let limit = (&*format!("/sys/fs/cgroup/memory/{path}"), "1000\n");
            assert_eq!(with(&[MACHINE, groups, limit]), Some(1000));
        }
    }

    #[test]
    fn the_tightest_of_nested_groups_counts() {
        let files = [
            MACHINE,
            ("/proc/self/cgroup", "0::/slurm/job/step\n"),
            ("/sys/fs/cgroup/slurm/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/slurm/job/memory.max", "1000\n"),
            ("/sys/fs/cgroup/slurm/memory.max", "5000\n"),
        ];
        assert_eq!(with(&files), Some(1000));
    }

    #[test]
    fn memory_in_use_counts_but_cached_files_do_not() {
        let (limit, usage) =
            (("/sys/fs/cgroup/memory.max", "4000"), ("/sys/fs/cgroup/memory.current", "3900"));
        assert_eq!(with(&[MACHINE, limit, usage]), Some(100));
        let cache = ("/sys/fs/cgroup/memory.stat", "anon 900\ninactive_file 2000\nactive_file 1000\n");
        assert_eq!(with(&[MACHINE, limit, usage, cache]), Some(3100));
    }
}
