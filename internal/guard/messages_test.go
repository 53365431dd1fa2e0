package guard

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

// notLibrary are the folders that may name flags.
var notLibrary = []string{"cmd/", "bench/", "examples/", "internal/notice/", "internal/testkit/"}

var (
	codeForm    = regexp.MustCompile(`^[a-z0-9]+(-[a-z0-9]+)*$`)
	flagForm    = regexp.MustCompile(`--[a-z][a-z-]*`)
	settingForm = regexp.MustCompile("`[A-Z][A-Za-z]*`")
)

// matches returns the first group of each match in a file of the module.
func matches(t *testing.T, name, pattern string) (found []string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), name))
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1) {
		found = append(found, match[1])
	}
	return found
}

func stringOf(n ast.Node) (string, bool) {
	literal, ok := n.(*ast.BasicLit)
	if !ok || literal.Kind != token.STRING {
		return "", false
	}
	text, err := strconv.Unquote(literal.Value)
	return text, err == nil
}

// lastName returns f for f and for x.f, and "" for all else.
func lastName(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	}
	return ""
}

// codeTakers returns the names of the functions whose first parameter is a
// string called code. That is how a helper passes one on to notice.New.
func codeTakers(files map[string]*ast.File) map[string]bool {
	takers := map[string]bool{}
	add := func(name string, f *ast.FuncType) {
		if list := f.Params.List; len(list) > 0 && len(list[0].Names) > 0 && list[0].Names[0].Name == "code" && lastName(list[0].Type) == "string" {
			takers[name] = true
		}
	}
	for _, file := range files {
		for n := range ast.Preorder(file) {
			switch n := n.(type) {
			case *ast.FuncDecl:
				add(n.Name.Name, n.Type)
			case *ast.AssignStmt:
				if f, ok := n.Rhs[0].(*ast.FuncLit); ok {
					add(lastName(n.Lhs[0]), f.Type)
				}
			}
		}
	}
	return takers
}

// codeArgument returns the expression that gives a notice its code at n, or nil.
func codeArgument(n ast.Node, file *ast.File, takers map[string]bool) ast.Expr {
	switch n := n.(type) {
	case *ast.KeyValueExpr:
		if lastName(n.Key) == "Code" {
			return n.Value
		}
	case *ast.CallExpr:
		name, owner := lastName(n.Fun), file.Name.Name
		if selector, ok := n.Fun.(*ast.SelectorExpr); ok {
			owner = lastName(selector.X)
		}
		if len(n.Args) > 0 && (name == "New" && owner == "notice" || name != "New" && takers[name]) {
			return n.Args[0]
		}
	}
	return nil
}

// codesIn returns, sorted, the codes that files give notices, and the places
// where a code is neither a proper literal nor passed on.
func codesIn(files map[string]*ast.File) (codes, faults []string) {
	takers := codeTakers(files)
	for name, file := range files {
		for n := range ast.Preorder(file) {
			argument := codeArgument(n, file, takers)
			if argument == nil || strings.EqualFold(lastName(argument), "code") {
				continue
			}
			if code, _ := stringOf(argument); codeForm.MatchString(code) {
				codes = append(codes, code)
			} else {
				faults = append(faults, fmt.Sprintf("%s: a notice's code (%q) must be a literal of lower-case words joined by hyphens", name, code))
			}
		}
	}
	slices.Sort(codes)
	return slices.Compact(codes), faults
}

func TestRecordOfTheCodes(t *testing.T) {
	codes, faults := codesIn(sources(t))
	for _, fault := range faults {
		t.Error(fault)
	}
	Check(t, "testdata/codes.txt", codes)
}

func TestTheManualHasEveryCode(t *testing.T) {
	codes, _ := codesIn(sources(t))
	listed := matches(t, "docs/warnings.md", "(?m)^\\| `([^`]+)` \\| \\S")
	if missing := without(codes, listed); len(missing) > 0 {
		t.Errorf("docs/warnings.md needs a row for each of %q", missing)
	}
	if extra := without(listed, codes); len(extra) > 0 {
		t.Errorf("docs/warnings.md lists %q, which no warning has", extra)
	}
}

// wordingFaults returns the flags that a file's strings name, and the settings
// in them that stand for no flag.
func wordingFaults(name string, file *ast.File, flags []string) (named, unknown []string) {
	for n := range ast.Preorder(file) {
		text, _ := stringOf(n)
		if strings.HasPrefix(name, "oracle/internal/slurm/") && !strings.Contains(text, " ") {
			continue // an argument for one of Slurm's programs
		}
		for _, flag := range flagForm.FindAllString(text, -1) {
			if slices.Contains(flags, flag) {
				named = append(named, flag)
			}
		}
		for _, setting := range settingForm.FindAllString(text, -1) {
			if !slices.Contains(flags, flagForm.FindString(notice.Flags(setting))) {
				unknown = append(unknown, setting)
			}
		}
	}
	return named, unknown
}

func TestTheLibraryNamesSettingsThatHaveFlags(t *testing.T) {
	flags, files := matches(t, "cmd/deli/testdata/command.txt", `(?m)^deli \S+ (--\S+) `), sources(t)
	if !slices.Contains(flags, "--max-rank") {
		t.Fatalf("the flags were not found: %q", flags)
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		named, unknown := wordingFaults(name, files[name], flags)
		within := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
		if slices.ContainsFunc(notLibrary, within) {
			continue
		}
		if len(named) > 0 {
			t.Errorf("%s names the flags %q; name their settings, in backquotes", name, named)
		}
		if len(unknown) > 0 {
			t.Errorf("%s names %q, for which notice.Flags gives no flag that the command's record has", name, unknown)
		}
	}
}

func TestTheChecksOfMessagesFindFaults(t *testing.T) {
	file, err := parser.ParseFile(token.NewFileSet(), "x.go", strings.ReplaceAll(`package x
		func (r *reader) Warn(code, format string) { notice.New(code, format) }
		func f() {
			tell := func(code string) {}
			tell("by-closure")
			r.Warn("by-method", "raise --rank, 'Rank' or 'Height'")
			notice.New("direct", "sbatch --time", "--rank=3")
			notice.New("No Code", "")
			notice.New(computed(), "")
			errors.New("other")
			_ = tensor.Notice{Code: "by-literal"}
		}`, "'", "`"), 0)
	if err != nil {
		t.Fatal(err)
	}
	codes, faults := codesIn(map[string]*ast.File{"x.go": file})
	named, unknown := wordingFaults("oracle/internal/slurm/client.go", file, []string{"--rank"})
	if got := fmt.Sprint(codes, len(faults), named, unknown); got != "[by-closure by-literal by-method direct] 2 [--rank] [`Height`]" {
		t.Errorf("got %s", got)
	}
}

func TestSomeTestNamesEveryCode(t *testing.T) {
	var named []string
	for _, file := range goFiles(t, true) {
		for n := range ast.Preorder(file) {
			if text, ok := stringOf(n); ok && codeForm.MatchString(text) {
				named = append(named, text)
			}
		}
	}
	if missing := without(matches(t, "internal/guard/testdata/codes.txt", `(\S+)`), named); len(missing) > 0 {
		t.Errorf("no test names %q; provoke each of these warnings in one, and require its code", missing)
	}
}
