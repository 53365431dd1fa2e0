package guard

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

// layers lists the top folders from the top down. A package may import those
// of its own folder and of the layers below.
var layers = [][]string{
	{"cmd", "examples"},
	{"bench"},
	{"deli"},
	{"internal"},
	{"jennrich", "khatrirao", "sdp"},
	{"blas"},
	{"cgo"},
	{"oracle"},
	{"tensorio"},
	{"tensor"},
	{"kernels"},
}

// forTests are the packages that the product must not import.
var forTests = []string{"internal/guard", "internal/testkit/testenv"}

// sources returns the module's Go files by their paths: those of every
// platform, but no tests.
func sources(t *testing.T) map[string]*ast.File { return goFiles(t, false) }

// goFiles returns either the module's tests or its other Go files.
func goFiles(t *testing.T, tests bool) map[string]*ast.File {
	root, files := os.DirFS(testenv.Root(t)), map[string]*ast.File{}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		if entry.IsDir() {
			if _, err := fs.Stat(root, name+"/go.mod"); err == nil || entry.Name() == "testdata" || entry.Name()[0] == '.' {
				return fs.SkipDir
			}
			return nil
		}
		if !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") != tests {
			return nil
		}
		source, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		files[name], err = parser.ParseFile(token.NewFileSet(), name, source, parser.SkipObjectResolution)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// moduleImports returns, for each folder, what its files import from the module, and "C".
func moduleImports(t *testing.T) map[string][]string {
	graph := map[string][]string{}
	for name, file := range sources(t) {
		imports := graph[path.Dir(name)]
		for _, spec := range file.Imports {
			if folder, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module); ours || folder == "C" {
				imports = append(imports, folder)
			}
		}
		graph[path.Dir(name)] = imports
	}
	return graph
}

// faults returns the imports in graph that break the rules.
func faults(graph map[string][]string) []string {
	var found []string
	for _, from := range slices.Sorted(maps.Keys(graph)) {
		if layer(from) < 0 {
			found = append(found, from+" is in no layer")
		}
		for _, to := range graph[from] {
			if why := objection(graph, from, to); why != "" {
				found = append(found, fmt.Sprintf("%s imports %s: %s", from, to, why))
			}
		}
	}
	return found
}

func objection(graph map[string][]string, from, to string) string {
	switch {
	case to == "C" && from != "cgo":
		return "only cgo may"
	case to == "C":
	case slices.Contains(forTests, to) && !slices.Contains(forTests, from):
		return "that is for tests"
	case to == "cgo" && layer(from) < layer("cgo") && from != "blas" && top(from) != "bench":
		return "go through blas"
	case top(to) == "internal" && !slices.ContainsFunc(graph[to], func(next string) bool { return !below(graph, next, from) }):
	case top(to) != top(from) && layer(to) <= layer(from):
		return "that does not point down"
	}
	return ""
}

// below reports whether a folder lies below from, or is an internal package that imports only such.
func below(graph map[string][]string, folder, from string) bool {
	if top(folder) != "internal" {
		return layer(folder) > layer(from)
	}
	return layer(folder) > layer(from) || !slices.ContainsFunc(graph[folder], func(next string) bool { return !below(graph, next, from) })
}

func top(folder string) string {
	first, _, _ := strings.Cut(folder, "/")
	return first
}

func layer(folder string) int {
	return slices.IndexFunc(layers, func(tops []string) bool { return slices.Contains(tops, top(folder)) })
}

func TestImportsPointDown(t *testing.T) {
	graph := moduleImports(t)
	if !slices.Contains(graph["deli"], "tensor") {
		t.Fatalf("the walk missed that deli imports tensor: %v", graph)
	}
	for _, fault := range faults(graph) {
		t.Error(fault)
	}
}

func TestFaults(t *testing.T) {
	for _, c := range []struct {
		from, to string
		allowed  bool
	}{
		{"deli", "tensor", true},
		{"internal/sampler/cross", "internal/fit", true},
		{"blas", "internal/leaf", true},
		{"tensorio", "internal/notice", true},
		{"tensor", "internal/notice", false},
		{"tensorio", "internal/runs", true},
		{"tensor", "internal/runs", false},
		{"cgo", "C", true},
		{"tensor", "tensorio", false},
		{"tensorio", "blas", false},
		{"sdp", "jennrich", false},
		{"sdp", "internal/fit", false},
		{"internal/sampler/cross", "deli", false},
		{"internal/leaf", "C", false},
		{"deli", "internal/testkit/testenv", false},
		{"deli", "cgo", false},
		{"util", "tensor", false},
	} {
		found := faults(map[string][]string{"internal/fit": {"tensor", "blas", "jennrich"}, "internal/notice": {"tensor"}, "internal/runs": {"internal/notice"}, c.from: {c.to}})
		if (len(found) == 0) != c.allowed {
			t.Errorf("%s importing %s gives %q", c.from, c.to, found)
		}
	}
}
