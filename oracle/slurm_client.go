package oracle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// clientTime bounds one call of a Slurm command.
const clientTime = 2 * time.Minute

var (
	// ownOptions are those of sbatch that would break the watch over an array.
	ownOptions = regexp.MustCompile(`^(--(array|job-name|output|error|wrap|wait|test-only|requeue)(=|$)|-[aJoeW])`)
	// ownVariables would do the same, or hide tasks from squeue and scancel.
	ownVariables = regexp.MustCompile(`^(SBATCH_WAIT=|SQUEUE_|SCANCEL_)`)

	arrayLimits = regexp.MustCompile(`(?i)\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)`)
	jobID       = regexp.MustCompile(`(?m)^\d+(?:;(\S+))?$`)
)

func validateSbatchOptions(options []string) error {
	if at := slices.IndexFunc(options, ownOptions.MatchString); at >= 0 {
		return fmt.Errorf("--sbatch %s: deli names, numbers, logs and resubmits the tasks itself; leave that option out", options[at])
	}
	return nil
}

// client runs one of Slurm's commands in dir, and returns what it printed.
func client(ctx context.Context, dir, program string, args ...string) (string, error) {
	limited, cancel := context.WithTimeout(ctx, clientTime)
	defer cancel()
	cmd := exec.CommandContext(limited, program, args...)
	detach(cmd)
	var stderr tail
	cmd.Dir, cmd.Stderr, cmd.WaitDelay = dir, &stderr, drainTime
	cmd.Env = slices.DeleteFunc(cmd.Environ(), ownVariables.MatchString)
	output, err := cmd.Output()
	switch {
	case err == nil:
		return string(output), nil
	case ctx.Err() != nil:
		return "", ctx.Err()
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("--slurm needs Slurm's commands, as on a login node: %w", err)
	}
	return "", fmt.Errorf("%s failed (%w): %s", program, err, strings.TrimSpace(string(stderr)))
}

// siteArrayLimit returns the most tasks that Slurm takes in an array.
func siteArrayLimit(ctx context.Context) (int, error) {
	config, err := client(ctx, "", "scontrol", "show", "config")
	if err != nil {
		return 0, err
	}
	return parseArrayLimit(config)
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

// sbatchOptions returns the options of an array of so many tasks. Of two that
// disagree, sbatch takes the later.
func (s *Slurm) sbatchOptions(tasks int) []string {
	indices := fmt.Sprintf("--array=0-%d", tasks-1)
	if s.Workers > 0 {
		indices += fmt.Sprintf("%%%d", s.Workers)
	}
	options := []string{indices}
	if s.Timeout > 0 {
		options = append(options, fmt.Sprintf("--time=%d", (s.Timeout-1)/time.Minute+1))
	}
	return append(options, s.Options...)
}

// submit runs sbatch to its end even if ctx is cancelled, so that scancel
// cannot overtake it.
func (a *array) submit(ctx context.Context, options []string, workDir string) error {
	if err := ctx.Err(); err != nil {
		a.remove()
		return err
	}
	log := filepath.Join(strings.ReplaceAll(a.dir, "%", "%%"), "%a.log")
	// A requeued task would start its batch anew and overwrite its named values.
	own := []string{"--parsable", "--no-requeue", "--job-name=" + a.name(), "--output=" + log, "--error=" + log}
	output, err := client(context.WithoutCancel(ctx), workDir, "sbatch", slices.Concat(own, options, []string{filepath.Join(a.dir, scriptName)})...)
	id := jobID.FindStringSubmatch(output)
	if id == nil {
		// sbatch can time out on an array that the controller has taken.
		if queue, _ := a.queue(ctx); len(queue) > 0 && queue[0].state != "" {
			return nil
		}
		a.remove()
		return cmp.Or(err, fmt.Errorf("sbatch printed %.80q instead of a job's id; check --sbatch", output))
	}
	if a.cluster = id[1]; a.cluster != "" {
		if err := os.WriteFile(filepath.Join(a.dir, clusterName), []byte(a.cluster), 0o666); err != nil {
			return errors.Join(err, a.abandon(ctx))
		}
	}
	return nil
}

// queued is a task as squeue lists it.
type queued struct{ state, reason string }

// queue returns each task's state, which is empty if Slurm does not know the
// task. It needs no accounting database.
func (a *array) queue(ctx context.Context) ([]queued, error) {
	output, err := client(ctx, "", "squeue", a.selection("--noheader", "--all", "--array", "--states=all", "--format=%K|%T|%r")...)
	if err != nil {
		return nil, err
	}
	return parseQueue(output, len(a.Tasks)), nil
}

// parseQueue reads squeue's lines. One without a single index, as is left when
// pending tasks are cancelled, stands for all that have no line of their own.
func parseQueue(output string, tasks int) []queued {
	queue := make([]queued, tasks)
	var rest queued
	for line := range strings.Lines(output) {
		fields := strings.SplitN(strings.TrimSpace(line), "|", 3)
		if len(fields) != 3 {
			continue
		}
		if task, err := strconv.Atoi(fields[0]); err == nil && 0 <= task && task < tasks {
			queue[task] = queued{fields[1], fields[2]}
		} else if rest.state != "PENDING" {
			rest = queued{fields[1], fields[2]}
		}
	}
	for task := range queue {
		queue[task] = cmp.Or(queue[task], rest)
	}
	return queue
}

func (a *array) cancel(ctx context.Context) error {
	_, err := client(context.WithoutCancel(ctx), "", "scancel", a.selection("--quiet")...)
	return err
}

// selection adds to args the options that pick this array alone.
func (a *array) selection(args ...string) []string {
	args = append(args, "--name="+a.name(), "--user="+strconv.Itoa(os.Getuid()))
	if a.cluster != "" {
		args = append(args, "--clusters="+a.cluster)
	}
	return args
}
