package harness

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
)

const module = "github.com/tensordeli/tensordeli/"

// Child runs one of the program's jobs in a new process, built with an extra
// tag unless that is empty, and decodes what the job returns into result.
func (r *Run) Child(job, tag string, result any) error {
	output, err := r.GoRun(nil, r.program.Name, tag, "-job="+job, fmt.Sprint("-tiny=", r.Tiny))
	if err != nil {
		return err
	}
	return json.Unmarshal(output, result)
}

// GoRun is Command for a program under bench, which it builds with this one's
// tags and an extra one, unless that is empty.
func (r *Run) GoRun(env []string, program, tag string, args ...string) ([]byte, error) {
	return r.Command(env, "go", append([]string{"run", tagsFlag(tag), module + "bench/" + program}, args...)...)
}

// Deli builds the deli command with this program's tags, and returns its path.
func (r *Run) Deli() (string, error) {
	path := filepath.Join(r.Temp, "deli.exe")
	_, err := r.Command(nil, "go", "build", tagsFlag(""), "-o", path, module+"cmd/deli")
	return path, err
}

func tagsFlag(tag string) string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "-tags" {
				tag += "," + setting.Value
			}
		}
	}
	return "-tags=" + strings.Trim(tag, ",")
}

func (r *Run) serve(name string) error {
	job, ok := r.program.Jobs[name]
	if !ok {
		return fmt.Errorf("there is no job %q", name)
	}
	result, err := job(r)
	if err != nil {
		return err
	}
	return json.NewEncoder(r.table).Encode(result)
}

// Command runs a program with more variables in its environment, and returns
// its standard output.
func (r *Run) Command(env []string, program string, args ...string) ([]byte, error) {
	var complaints bytes.Buffer
	cmd := exec.CommandContext(r, program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), &complaints
	output, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, &complaints)
	}
	return output, nil
}

// PeakBytes returns the most memory that this process has held: its peak
// resident set on Linux, and elsewhere all that Go has mapped. It does not use
// getrusage, whose peak starts at that of the parent process.
func PeakBytes() float64 {
	status, _ := os.ReadFile("/proc/self/status") // absent outside Linux
	var kibibytes float64
	if _, rest, found := strings.Cut(string(status), "VmHWM:"); found {
		if _, err := fmt.Sscan(rest, &kibibytes); err == nil {
			return 1024 * kibibytes
		}
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.Sys)
}
