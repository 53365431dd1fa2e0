package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/oracle/internal/process"
)

const (
	// clientTime bounds one call of a Slurm command.
	clientTime = 2 * time.Minute
	// outageTime is how long a Slurm command may keep failing.
	outageTime = 15 * time.Minute
	// longestPause is the most time between two of its tries.
	longestPause = time.Minute
	// lateArrival is how long the controller is given to act on a request whose sender has gone.
	lateArrival = 2 * time.Second
)

var (
	// ownVariables would hold sbatch up, or hide tasks from squeue and scancel.
	ownVariables = regexp.MustCompile(`^(SBATCH_WAIT=|SQUEUE_|SCANCEL_)`)
	// clustersVariable is for sbatch alone. The others are told their cluster, and scontrol refuses "all".
	clustersVariable = regexp.MustCompile(`^SLURM_CLUSTERS=`)

	arrayLimits = regexp.MustCompile(`(?i)\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)`)
	jobID       = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?$`)

	// outage matches Slurm's words for a controller that is busy or out of reach.
	outage = regexp.MustCompile(`(?i)timed out|unable to contact|zero bytes|connection|message (send|receive) failure|socket error|` +
		`standby|rate limit|temporarily|queue full|submissions disabled|authentication error`)
	// queueFull matches the limits on a user's or an account's queued jobs.
	queueFull = regexp.MustCompile(`(Max|Grp)SubmitJob`)
)

// A runner runs one of Slurm's commands in dir, and returns what it printed.
type runner interface {
	run(ctx context.Context, dir, program string, args ...string) (string, error)
}

func (s *Cluster) run(ctx context.Context, dir, program string, args ...string) (string, error) {
	if s.standIn != nil {
		return s.standIn.run(ctx, dir, program, args...)
	}
	limited, cancel := context.WithTimeout(ctx, clientTime)
	defer cancel()
	cmd := exec.CommandContext(limited, program, args...)
	process.Detach(cmd)
	var stderr process.Tail
	cmd.Dir, cmd.Stderr, cmd.WaitDelay = dir, &stderr, process.DrainTime
	cmd.Env = slices.DeleteFunc(cmd.Environ(), ownVariables.MatchString)
	if program != "sbatch" {
		cmd.Env = slices.DeleteFunc(cmd.Env, clustersVariable.MatchString)
	}
	output, err := cmd.Output()
	switch {
	case err == nil:
		return string(output), nil
	case ctx.Err() != nil:
		return "", ctx.Err()
	case limited.Err() != nil:
		return string(output), fmt.Errorf("%s timed out after %v", program, clientTime)
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("`Slurm` needs Slurm's commands, as on a login node: %w", err)
	}
	return string(output), fmt.Errorf("%s failed (%w): %s", program, err, strings.TrimSpace(string(stderr)))
}

// A streak is a run of failures of one command.
type streak struct {
	since time.Time
	count int
}

// endure notes a failure, and warns of the first. It returns how long to pause
// before the next try, and false once the command has failed for too long.
func (s *Cluster) endure(failures *streak, err error) (time.Duration, bool) {
	if failures.count++; failures.since.IsZero() {
		failures.since = time.Now()
		s.alert("slurm-outage", "%v; trying again for %v", err, outageTime)
	}
	age := time.Since(failures.since)
	return min(max(age, lateArrival), longestPause), age < outageTime
}

// siteArrayLimit returns the most tasks that an array may have, on whichever
// cluster it goes to.
func (s *Cluster) siteArrayLimit(ctx context.Context) (int, error) {
	least := math.MaxInt
	for cluster := range strings.SplitSeq(s.clusters(), ",") { // scontrol takes only one
		args := []string{"show", "config"}
		if cluster != "" && !strings.EqualFold(cluster, "all") {
			args = slices.Insert(args, 0, "--clusters="+cluster)
		}
		config, err := s.run(ctx, "", "scontrol", args...)
		for failures := new(streak); err != nil && outage.MatchString(err.Error()); {
			pause, again := s.endure(failures, err)
			if !again {
				break
			}
			if err = process.Sleep(ctx, pause); err == nil {
				config, err = s.run(ctx, "", "scontrol", args...)
			}
		}
		if err != nil {
			return 0, err
		}
		limit, err := parseArrayLimit(config)
		if err != nil {
			return 0, err
		}
		least = min(least, limit)
	}
	return least, nil
}

func parseArrayLimit(config string) (int, error) {
	var limits []int
	for _, match := range arrayLimits.FindAllStringSubmatch(config, -1) {
		if limit, err := strconv.Atoi(match[1]); err == nil {
			limits = append(limits, limit)
		}
	}
	if len(limits) == 0 || slices.Min(limits) == 0 {
		return 0, errors.New("this cluster takes no job arrays: scontrol show config has no MaxArraySize above 0")
	}
	return slices.Min(limits), nil
}

// sbatch runs to its end even if ctx is cancelled, so that scancel cannot
// overtake it. After an error, the controller may have the array all the same.
func (s *Cluster) sbatch(ctx context.Context, a *array) error {
	output, err := s.run(context.WithoutCancel(ctx), s.Dir, "sbatch", append(s.sbatchOptions(a), filepath.Join(a.dir, scriptName))...)
	id := jobID.FindStringSubmatch(output)
	if id == nil {
		return cmp.Or(err, fmt.Errorf("sbatch printed %.80q instead of a job's id; check `Options`", output))
	}
	a.id = id[1]
	a.confirm(id[2])
	return nil
}

// queued is a task as squeue lists it. Its state is empty if Slurm does not know it.
type queued struct{ state, reason string }

// squeue returns what Slurm says of each task of some arrays, with one call for
// each cluster. It needs no accounting database.
func (s *Cluster) squeue(ctx context.Context, arrays []*array) ([][]queued, error) {
	names := map[string][]string{}
	for _, a := range arrays {
		names[a.cluster] = append(names[a.cluster], a.name())
	}
	var all strings.Builder
	for cluster, names := range names {
		output, err := s.run(ctx, "", "squeue", selection(cluster, strings.Join(names, ","), "--noheader", "--all", "--array", "--states=all", "--format=%j|%K|%T|%r")...)
		if err != nil {
			return nil, err
		}
		all.WriteString(output + "\n")
	}
	queues := make([][]queued, len(arrays))
	for i, a := range arrays {
		queues[i] = parseQueue(all.String(), a.name(), len(a.Tasks))
	}
	return queues, nil
}

// parseQueue reads squeue's lines for one array. One without a single index, as
// is left when pending tasks are cancelled, stands for all that have no line of their own.
func parseQueue(output, name string, tasks int) []queued {
	queue := make([]queued, tasks)
	var rest queued
	for line := range strings.Lines(output) {
		fields := strings.SplitN(strings.TrimSpace(line), "|", 4)
		if len(fields) != 4 || fields[0] != name {
			continue
		}
		if task, err := strconv.Atoi(fields[1]); err == nil && 0 <= task && task < tasks {
			queue[task] = queued{fields[2], fields[3]}
		} else if rest.state != pending {
			rest = queued{fields[2], fields[3]}
		}
	}
	for task := range queue {
		queue[task] = cmp.Or(queue[task], rest)
	}
	return queue
}

func (s *Cluster) scancel(ctx context.Context, a *array) error {
	_, err := s.run(context.WithoutCancel(ctx), "", "scancel", selection(a.cluster, a.name(), "--quiet")...)
	return err
}

// selection adds to args the options that pick this user's jobs by name.
func selection(cluster, name string, args ...string) []string {
	args = append(args, "--name="+name, "--user="+strconv.Itoa(os.Getuid()))
	if cluster != "" {
		args = append(args, "--clusters="+cluster)
	}
	return args
}
