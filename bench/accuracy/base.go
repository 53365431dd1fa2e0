package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"embed"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strings"

	"github.com/tensordeli/tensordeli/bench/internal/gp"
	"github.com/tensordeli/tensordeli/bench/internal/workload/surrogate"
)

// source is this program, to be built again inside another commit.
//
//go:embed *.go
var source embed.FS

// These are where this program expects the two internal packages that go with it.
const surrogateFolder, gpFolder = "bench/internal/workload/surrogate", "bench/internal/gp"

// A cache is a folder with one file for each outcome.
type cache string

func (c cache) path(r run) string { return filepath.Join(string(c), r.String()+".gob") }

func (c cache) get(r run) (o outcome, err error) {
	f, err := os.Open(c.path(r))
	if err != nil {
		return o, err
	}
	defer f.Close()
	err = gob.NewDecoder(f).Decode(&o)
	return o, err
}

func (c cache) put(r run, o outcome) error {
	f, err := os.Create(c.path(r))
	if err != nil {
		return err
	}
	return errors.Join(gob.NewEncoder(f).Encode(o), f.Close())
}

// missing returns the runs that have no sound file.
func (c cache) missing(runs []run) (list []run) {
	for _, r := range runs {
		if _, err := c.get(r); err != nil {
			list = append(list, r)
		}
	}
	return list
}

// baseline returns a cache that holds the outcomes of runs at the commit s.base.
// It is named after the commit, this program's text and its build tags.
func (s *settings) baseline(ctx context.Context, runs []run) (cache, error) {
	out, err := exec.CommandContext(ctx, "git", "rev-parse", "--quiet", "--verify", s.base+"^{commit}").Output()
	if err != nil {
		return "", fmt.Errorf("%q is not a commit; run: make accuracy BASE=<commit>", s.base)
	}
	commit, tags, hash := strings.TrimSpace(string(out)), buildTags(), sha256.New()
	if exec.CommandContext(ctx, "git", "cat-file", "-e", commit+":tensor/surrogate.go").Run() != nil {
		tags += ",gridsonly"
	}
	fmt.Fprintln(hash, tags)
	for _, folder := range []embed.FS{source, surrogate.Source, gp.Source} {
		files, _ := fs.Glob(folder, "*.go") // the pattern is sound, and embedded files can be read
		for _, name := range files {
			text, _ := folder.ReadFile(name)
			hash.Write(text)
		}
	}
	c := cache(filepath.Join(s.out, fmt.Sprintf("%.12s-%.6x", commit, hash.Sum(nil))))
	missing := len(c.missing(runs))
	if missing == 0 {
		return c, nil
	}
	fmt.Fprintf(os.Stderr, "making %d runs at %s, to be kept in %s\n", missing, s.base, c)
	tree, err := os.MkdirTemp("", "accuracy")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(tree)
	archive, program := filepath.Join(tree, "tree.tar"), filepath.Join(tree, "accuracy.exe")
	// The commit may have a bench/accuracy of its own, so the copy goes beside it.
	// Its own forms of the two packages are left out of the archive.
	if err := errors.Join(os.MkdirAll(string(c), 0o777), os.CopyFS(filepath.Join(tree, "bench", "accuracy-copy"), source),
		os.CopyFS(filepath.Join(tree, surrogateFolder), surrogate.Source), os.CopyFS(filepath.Join(tree, gpFolder), gp.Source)); err != nil {
		return "", err
	}
	for _, words := range [][]string{
		{"git", "archive", "-o", archive, commit},
		{"tar", "-xf", archive, "-C", tree, "--exclude", surrogateFolder, "--exclude", gpFolder},
		{cmp.Or(os.Getenv("GO"), "go"), "build", "-C", tree, "-trimpath", "-tags", tags, "-o", program, "./bench/accuracy-copy"},
		append([]string{program, "-record", string(c), "-data", s.data, "-seeds", fmt.Sprint(s.seeds), "-first", fmt.Sprint(s.first)}, s.rows...),
	} {
		command := exec.CommandContext(ctx, words[0], words[1:]...)
		command.Stderr = os.Stderr
		if err := command.Run(); err != nil {
			return "", fmt.Errorf("%s: %w", strings.Join(words, " "), err)
		}
	}
	return c, nil
}

func buildTags() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "-tags" {
				return setting.Value
			}
		}
	}
	return ""
}
