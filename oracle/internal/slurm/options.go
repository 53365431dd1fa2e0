package slurm

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tensordeli/tensordeli/internal/notice"
)

// ownOptions are those of sbatch that would break the watch over an array.
var ownOptions = []string{"array", "job-name", "output", "error", "wrap", "wait", "test-only", "requeue"}

// longNames are the long forms of the short options that matter here.
var longNames = map[byte]string{'a': "array", 'J': "job-name", 'o': "output", 'e': "error", 'W': "wait", 'M': "clusters"}

// bareLetters are sbatch's short options that take no value, so that another
// may follow in the same word.
const bareLetters = "HOQVhsv"

// readOption returns the long name of the option in a word, as getopt_long reads
// it, and the value that is joined to it. The name may be cut short, and is
// empty for a word that does not matter here.
func readOption(word string) (name, value string) {
	if long, ok := strings.CutPrefix(word, "--"); ok {
		name, value, _ = strings.Cut(long, "=")
		return name, value
	}
	short, ok := strings.CutPrefix(word, "-")
	if short = strings.TrimLeft(short, bareLetters); !ok || short == "" {
		return "", ""
	}
	return longNames[short[0]], short[1:]
}

// CheckOptions refuses options of sbatch that are not the user's to set.
func CheckOptions(options []string) error {
	for _, word := range options {
		if word == "--" || word == ":" {
			return notice.Settingf("`Options` %s: the options are for one job, and deli adds its own after them; leave that out", word)
		}
		name, _ := readOption(word)
		if at := slices.IndexFunc(ownOptions, func(own string) bool { return strings.HasPrefix(own, name) }); name != "" && at >= 0 {
			return notice.Settingf("`Options` %s sets sbatch's --%s, but deli names, numbers, logs and resubmits the tasks itself; leave that option out", word, ownOptions[at])
		}
	}
	return nil
}

// clusters returns the list from which sbatch picks a cluster; empty for the
// local one. A shorter name for the option is ambiguous, and sbatch refuses it.
func (s *Cluster) clusters() string {
	list := cmp.Or(os.Getenv("SLURM_CLUSTERS"), os.Getenv("SBATCH_CLUSTERS"))
	for at, word := range s.Options {
		if name, value := readOption(word); name == "cluster" || name == "clusters" {
			if list = value; value == "" && at+1 < len(s.Options) {
				list = s.Options[at+1]
			}
		}
	}
	return list
}

// sbatchOptions returns the options of an array, of which so many tasks may run
// at once. Of two that disagree, sbatch takes the later. So the array's own come
// last; they come first too, since sbatch stops at a word that is no option.
func (s *Cluster) sbatchOptions(a *array) []string {
	indices := fmt.Sprintf("--array=0-%d", len(a.Tasks)-1)
	if a.workers > 0 {
		indices += fmt.Sprintf("%%%d", a.workers)
	}
	log := filepath.Join(strings.ReplaceAll(a.dir, "%", "%%"), "%a.log")
	// A requeued task would start its batch anew and overwrite its named values.
	own := []string{"--parsable", "--no-requeue", "--job-name=" + a.name(), "--output=" + log, "--error=" + log, indices}
	var limit []string
	if s.Timeout > 0 {
		limit = []string{fmt.Sprintf("--time=%d", (s.Timeout-1)/time.Minute+1)}
	}
	return slices.Concat(own, limit, s.Options, own)
}
