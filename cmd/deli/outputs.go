package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/tensorio"
)

func outputFlag(cmd *cobra.Command, to *string, usage string) {
	cmd.Flags().StringVarP(to, "output", "o", "", usage)
}

// files is what one run reads and writes. It refuses an output that would replace
// an input, another output or a journal. An empty path names no file.
type files struct{ read, written []string }

type filesKey struct{}

func filesOf(cmd *cobra.Command) *files {
	f, _ := cmd.Context().Value(filesKey{}).(*files)
	return f
}

// reads adds inputs.
func (f *files) reads(paths ...string) error {
	for _, path := range paths {
		if path == standardInput { // The shell may have led a file to it.
			if path = os.Stdin.Name(); !isPlainFile(path) {
				continue
			}
		}
		for _, output := range f.written {
			if err := refuseOverlap(output, path); err != nil {
				return err
			}
		}
		f.read = append(f.read, path)
	}
	return nil
}

// writes adds outputs, and finds out before any work whether they can be written.
func (f *files) writes(paths ...string) error {
	for _, path := range paths {
		if path == "" {
			continue
		}
		if path == standardInput {
			return usagef("an output must be a file, not %q", path)
		}
		for _, target := range tensorio.Targets(path) {
			if err := f.add(target); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *files) add(output string) error {
	for _, other := range slices.Concat(f.read, f.written) {
		if err := refuseOverlap(output, other); err != nil {
			return err
		}
	}
	if isJournal(output) {
		return usagef("%s is a journal, whose values were paid for; choose another name for the output", output)
	}
	f.written = append(f.written, output)
	return tensorio.CheckWritable(output)
}

// writesModel is writes for a model that deli must be able to read again.
func (f *files) writesModel(path string) error {
	if err := f.writes(path); err != nil {
		return err
	}
	if !hasExtension(path, "", ".npz", ".mat") {
		return usagef("-o %s: a model is an .npz or .mat file; deli convert makes other formats from it", path)
	}
	return nil
}

func refuseOverlap(output, other string) error {
	if other != "" && sameFile(output, other) {
		return usagef("writing %s would replace %s, which this run also uses; choose another name", output, other)
	}
	return nil
}

func isPlainFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// isDescriptor reports whether path is a name such as /dev/stdout, beside which nothing can be written.
func isDescriptor(path string) bool {
	return slices.Contains([]string{"/dev", "/dev/fd", "/proc/self/fd"}, filepath.Dir(path))
}

func isJournal(path string) bool {
	if !isPlainFile(path) { // Opening a pipe would wait.
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := bufio.NewReader(file).Peek(64) // A shorter file gives what it has.
	return journal.Starts(head)
}

func hasExtension(path string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(path)))
}

func stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

// sameFile reports whether a and b name one file, which need not exist yet.
func sameFile(a, b string) bool {
	return sameNode(a, b) || filepath.Base(a) == filepath.Base(b) && sameNode(filepath.Dir(a), filepath.Dir(b))
}

func sameNode(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// freeName returns the first of name, name-2, name-3 and so on that no file has
// with any of the extensions. It adds the first of those.
func freeName(name string, extensions ...string) string {
	for n, path := 2, name; ; n, path = n+1, fmt.Sprintf("%s-%d", name, n) {
		if !slices.ContainsFunc(extensions, func(extension string) bool {
			_, err := os.Lstat(path + extension)
			return err == nil
		}) {
			return path + extensions[0]
		}
	}
}

// writeNew writes the file that freeName picks, and returns its path.
func writeNew(name string, write func(io.Writer) error, extensions ...string) (string, error) {
	for {
		path := freeName(name, extensions...)
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, fs.ErrExist) {
			continue
		}
		if err != nil {
			return "", err
		}
		if err = errors.Join(write(file), file.Sync(), file.Close()); err != nil {
			return "", errors.Join(err, os.Remove(path))
		}
		return path, nil
	}
}
