package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/tensorio"
)

func outputFlag(cmd *cobra.Command, to *string, usage string) {
	cmd.Flags().StringVarP(to, "output", "o", "", usage)
}

// checkOutput refuses, before any work, an output that cannot be written or
// that would replace another file of the same run. An empty path is no output.
func checkOutput(path string, others ...string) error {
	if path == "" {
		return nil
	}
	if path == standardInput {
		return usagef("an output must be a file, not %q", path)
	}
	for _, other := range others {
		if other != "" && overlap(path, other) {
			return usagef("writing %s would replace %s, which this run also uses; choose another name", path, other)
		}
	}
	return tensorio.CheckWritable(path)
}

// checkOutputs is checkOutput for several, which must not replace each other either.
func checkOutputs(paths []string, others ...string) error {
	for i, path := range paths {
		if err := checkOutput(path, slices.Concat(others, paths[:i])...); err != nil {
			return err
		}
	}
	return nil
}

// checkModelOutput is checkOutput for a model that deli must be able to read again.
func checkModelOutput(path string, others ...string) error {
	if err := checkOutput(path, others...); err != nil {
		return err
	}
	if !hasExtension(path, "", ".npz", ".mat") {
		return usagef("-o %s: a model is an .npz or .mat file; deli convert makes other formats from it", path)
	}
	return nil
}

func hasExtension(path string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(path)))
}

// overlap reports whether writing output would replace other, or half of it:
// an ENVI cube is a header and a file of values.
func overlap(output, other string) bool {
	if hasExtension(output, ".hdr") && sameFile(stem(output)+".img", other) {
		return true
	}
	if hasExtension(other, ".hdr") && (sameFile(output, stem(other)+".img") || sameFile(output, stem(other))) {
		return true
	}
	return sameFile(output, other)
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

// writeNew replaces nothing: if the name is taken, it writes name-2 and so on.
// It returns the path written.
func writeNew(name, extension string, write func(io.Writer) error) (string, error) {
	for n, path := 2, name+extension; ; n, path = n+1, fmt.Sprintf("%s-%d%s", name, n, extension) {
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
