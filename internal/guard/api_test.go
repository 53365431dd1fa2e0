package guard

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

const module = "github.com/tensordeli/tensordeli/"

// Every build must match the one record.
func TestRecordOfTheGoAPI(t *testing.T) {
	var public []string
	for _, folder := range slices.Sorted(maps.Keys(moduleImports(t))) {
		if layer(folder) >= layer("deli") && !slices.Contains(strings.Split(folder, "/"), "internal") {
			public = append(public, module+folder)
		}
	}
	packages := compiled(t, public)
	var promises []string
	for _, path := range public {
		p, err := packages.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		promises = append(promises, describe(p)...)
	}
	const path = "testdata/api.txt"
	record, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	Check(t, path, promised(promises, string(record), shownCode(t)))
}

var (
	codeSpan  = regexp.MustCompile("(?s)```go\n.*?```|`[^`\n]+`")
	qualified = regexp.MustCompile(`\b[a-z]+\.[A-Z]\w*`)
	member    = regexp.MustCompile("[.`][A-Z]\\w*|\\b[A-Z]\\w*:")
)

// shownCode returns the Go code of the manual and of the examples.
func shownCode(t *testing.T) string {
	var code strings.Builder
	root := os.DirFS(testenv.Root(t))
	for _, pattern := range []string{"README.md", "docs/*.md", "*/example*_test.go", "examples/*/main.go"} {
		names, _ := fs.Glob(root, pattern) // The patterns are well formed.
		for _, name := range names {
			text, err := fs.ReadFile(root, name)
			if err != nil {
				t.Fatal(err)
			}
			if strings.HasSuffix(name, ".md") {
				text = bytes.Join(codeSpan.FindAll(text, -1), []byte("\n"))
			}
			code.Write(text)
		}
	}
	return code.String()
}

// promised keeps the lines that the record has or the code shows. A name is shown
// with its package; a field or a method is shown alone, and counts if its type does.
func promised(lines []string, record, code string) []string {
	names, members := map[string]bool{}, map[string]bool{}
	for _, name := range qualified.FindAllString(code, -1) {
		names[name] = true
	}
	for _, name := range member.FindAllString(code, -1) {
		members[strings.Trim(name, ".`:")] = true
	}
	recorded := strings.Split(strings.ReplaceAll(record, "\r", ""), "\n")
	return slices.DeleteFunc(lines, func(line string) bool {
		name, _, _ := strings.Cut(line, " ")
		owner := qualified.FindString(name)
		shown := names[name] || names[owner] && members[strings.TrimPrefix(name, owner+".")]
		return !shown && !slices.Contains(recorded, line)
	})
}

func TestPromised(t *testing.T) {
	lines := []string{"p.Box struct", "p.Box.Size field int", "p.Box.Grow method func()", "p.Bag struct", "p.Bag.Size field int", "p.Old func()"}
	want := []string{"p.Box struct", "p.Box.Size field int", "p.Old func()"}
	if diff := cmp.Diff(want, promised(lines, "p.Old func()\n", "b := p.Box{Size: 1}")); diff != "" {
		t.Error(diff)
	}
}

// compiled returns an importer of what the compiler exports for the packages.
func compiled(t *testing.T, paths []string) types.Importer {
	args := []string{"list", "-tags", testenv.BuildTags(), "-export", "-f", "{{.ImportPath}} {{.Export}}"}
	list := exec.Command(testenv.Program(t, "go"), append(args, paths...)...)
	list.Stderr = os.Stderr
	output, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for line := range strings.Lines(string(output)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		files[path] = file
	}
	return importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(files[path]) })
}

// describe returns a line for each thing in p that a program can depend on.
func describe(p *types.Package) []string {
	var lines []string
	for _, name := range p.Scope().Names() {
		object := p.Scope().Lookup(name)
		if !object.Exported() {
			continue
		}
		name = p.Name() + "." + name
		switch o := object.(type) {
		case *types.Const:
			line := fmt.Sprintf("%s const %s", name, spell(o.Type()))
			if _, enumerated := o.Type().(*types.Named); enumerated { // A limit may be raised.
				line += " = " + o.Val().ExactString()
			}
			lines = append(lines, line)
		case *types.Var:
			lines = append(lines, name+" var "+spell(o.Type()))
		case *types.Func:
			lines = append(lines, name+" "+spell(o.Type()))
		case *types.TypeName:
			lines = append(lines, describeType(name, types.Unalias(o.Type()))...)
		}
	}
	return lines
}

func describeType(name string, t types.Type) []string {
	var lines []string
	switch u := t.Underlying().(type) {
	case *types.Interface: // One line, since a new method breaks other implementations.
		var methods []string
		for m := range u.Methods() {
			methods = append(methods, m.Name()+strings.TrimPrefix(spell(m.Type()), "func"))
		}
		return []string{fmt.Sprintf("%s interface{%s}", name, strings.Join(methods, "; "))}
	case *types.Struct:
		lines = append(lines, name+" struct")
		for i := range u.NumFields() {
			if f := u.Field(i); f.Exported() {
				kind := map[bool]string{false: "field", true: "embedded"}[f.Embedded()]
				lines = append(lines, strings.TrimSpace(fmt.Sprintf("%s.%s %s %s %s", name, f.Name(), kind, spell(f.Type()), u.Tag(i))))
			}
		}
	default:
		lines = append(lines, name+" type "+spell(u))
	}
	onValues := types.NewMethodSet(t)
	for selection := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if m := selection.Obj(); m.Exported() {
			kind := map[bool]string{false: "method", true: "pointer method"}[onValues.Lookup(m.Pkg(), m.Name()) == nil]
			lines = append(lines, fmt.Sprintf("%s.%s %s %s", name, m.Name(), kind, spell(m.Type())))
		}
	}
	return lines
}

// spell prints a type without the names of parameters, which callers cannot see.
func spell(t types.Type) string {
	f, ok := t.(*types.Signature)
	if !ok {
		return types.TypeString(t, (*types.Package).Name)
	}
	list := func(tuple *types.Tuple) (words []string) {
		for v := range tuple.Variables() {
			words = append(words, spell(v.Type()))
		}
		return words
	}
	text, params := "func", list(f.Params())
	for p := range f.TypeParams().TypeParams() {
		text += fmt.Sprintf("[%s %s]", p, spell(p.Constraint()))
	}
	if last := len(params) - 1; f.Variadic() {
		params[last] = "..." + strings.TrimPrefix(params[last], "[]")
	}
	text += "(" + strings.Join(params, ", ") + ")"
	if results := list(f.Results()); results != nil {
		text += " (" + strings.Join(results, ", ") + ")"
	}
	return text
}

func TestDescribe(t *testing.T) {
	const source = `package p
		type Kind string
		const Plain Kind = "plain"
		const Limit, hidden = 5, 6
		var Err error
		type Reader interface{ Read(put func(n int)) error }
		type Box struct { Kind; Size int "tag"; secret int }
		func (Box) Len() (n int) { return 0 }
		func (*Box) Grow(by ...int) {}
		func (*Box) shrink() {}
		func New(size int) *Box { return nil }`
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "p.go", source, 0)
	if err != nil {
		t.Fatal(err)
	}
	p, err := new(types.Config).Check("p", files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		"p.Box struct", "p.Box.Kind embedded p.Kind", "p.Box.Size field int tag",
		"p.Box.Grow pointer method func(...int)", "p.Box.Len method func() (int)",
		"p.Err var error", "p.Kind type string", "p.Limit const untyped int", "p.New func(int) (*p.Box)",
		`p.Plain const p.Kind = "plain"`, "p.Reader interface{Read(func(int)) (error)}",
	}
	if diff := cmp.Diff(want, describe(p)); diff != "" {
		t.Error(diff)
	}
}
