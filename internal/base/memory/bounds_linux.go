package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// bounds returns the limits on a process of which Go has mapped so many bytes.
func bounds(mapped float64) []bound {
	root := os.DirFS("/")
	all := []bound{{"the limit of the job or container (its cgroup)", cgroupLimit(root), mapped, false}}
	var machine unix.Sysinfo_t
	if unix.Sysinfo(&machine) == nil {
		all = append(all, bound{"this machine", (float64(machine.Totalram) + float64(machine.Totalswap)) * float64(machine.Unit), mapped, false})
	}
	for _, r := range []struct {
		resource    int
		name, usage string
	}{{unix.RLIMIT_DATA, "ulimit -d", "VmData:"}, {unix.RLIMIT_AS, "ulimit -v", "VmSize:"}} {
		var limit unix.Rlimit
		if unix.Getrlimit(r.resource, &limit) == nil && limit.Cur != unix.RLIM_INFINITY {
			// These count what is only reserved, by C libraries too.
			all = append(all, bound{r.name, float64(limit.Cur), max(mapped, statusBytes(root, r.usage)), true})
		}
	}
	return all
}

// statusBytes returns a size from the process's status, or 0.
func statusBytes(root fs.FS, field string) float64 {
	status, _ := fs.ReadFile(root, "proc/self/status")
	_, rest, _ := strings.Cut(string(status), field)
	number, _, _ := strings.Cut(rest, "kB")
	size, _ := strconv.ParseFloat(strings.TrimSpace(number), 64)
	return size * 1024
}

// cgroupLimit returns the lowest limit of the process's control group and those
// above it, in either version. Slurm sets it on a job, some levels above the
// task, and a container shows its own group as the root.
func cgroupLimit(root fs.FS) float64 {
	lowest := math.Inf(1)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		mount, file := "sys/fs/cgroup", "memory.max"
		if slices.Contains(strings.Split(controllers, ","), "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		for group = path.Join("/", group); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join(mount, group, file))
			if limit, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil {
				lowest = min(lowest, float64(limit))
			}
			if group == "/" {
				break
			}
		}
	}
	return lowest
}
