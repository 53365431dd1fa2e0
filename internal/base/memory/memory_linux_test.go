package memory

import (
	"errors"
	"math"
	"os"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/sys/unix"
)

func TestCgroupLimit(t *testing.T) {
	for name, c := range map[string]struct {
		files map[string]string
		want  float64
	}{
		"none": {nil, math.Inf(1)},
		"a job above its task": {map[string]string{
			"proc/self/cgroup":                        "0::/slurm/job/task\n",
			"sys/fs/cgroup/slurm/job/task/memory.max": "max\n",
			"sys/fs/cgroup/slurm/job/memory.max":      "4096\n",
			"sys/fs/cgroup/slurm/memory.max":          "8192\n",
			"sys/fs/cgroup/other/memory.max":          "1\n",
		}, 4096},
		"a container in version 1": {map[string]string{
			"proc/self/cgroup":                                 "5:cpu,cpuacct:/small\n4:memory:/docker/abc\n0::/\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes":       "2048\n",
			"sys/fs/cgroup/memory/small/memory.limit_in_bytes": "1\n",
		}, 2048},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := cgroupLimit(root); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestNoMachineHasAnExabyte(t *testing.T) {
	if err := Check(1 << 60); !errors.Is(err, Err) || !strings.Contains(err.Error(), "1073741824.0 GiB") {
		t.Error(err)
	}
}

func TestWhatIsHeldCountsAndGarbageDoesNot(t *testing.T) {
	const room = 512 << 20
	var old unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_DATA, &old); err != nil {
		t.Fatal(err)
	}
	held := make([]byte, room)
	limit := unix.Rlimit{Cur: uint64(statusBytes(os.DirFS("/"), "VmData:")) + room, Max: old.Max}
	if err := unix.Setrlimit(unix.RLIMIT_DATA, &limit); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = unix.Setrlimit(unix.RLIMIT_DATA, &old) }()
	if err := Check(room / 2); err != nil {
		t.Error(err)
	}
	if err := Check(1.25 * room); !errors.Is(err, Err) || !strings.Contains(err.Error(), "ulimit -d") {
		t.Errorf("beside a held slice: %v", err)
	}
	runtime.KeepAlive(held)
	if err := Check(1.25 * room); err != nil {
		t.Errorf("beside garbage: %v", err)
	}
}
