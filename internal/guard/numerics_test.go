package guard

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	numerical = regexp.MustCompile(`^(math$|gonum\.org/|` + regexp.QuoteMeta(module) + `(blas|kernels|jennrich|khatrirao|sdp|internal/base/dense)$)`)
	// clerical is what those packages have for checking, copying and reporting.
	clerical = regexp.MustCompile(`^(math\.(Abs|Inf|IsInf|IsNaN|NaN|(Max|Min)(Int|Float)\d*)|mat\.Dense(CopyOf)?|blas\.Backend|kernels\.Name)$`)
)

// numerics returns what a file takes from numerical packages to compute with.
func numerics(file *ast.File) (found []string) {
	var packages []string
	for _, spec := range file.Imports {
		imported := strings.Trim(spec.Path.Value, `"`)
		switch {
		case !numerical.MatchString(imported):
		case spec.Name != nil:
			packages = append(packages, spec.Name.Name)
		default:
			packages = append(packages, path.Base(imported))
		}
	}
	for node := range ast.Preorder(file) {
		if use, ok := node.(*ast.SelectorExpr); ok {
			if from, ok := use.X.(*ast.Ident); ok && slices.Contains(packages, from.Name) {
				found = append(found, from.Name+"."+use.Sel.Name)
			}
		}
	}
	return slices.DeleteFunc(found, clerical.MatchString)
}

func TestDeliHasNoNumerics(t *testing.T) {
	for name, file := range sources(t) {
		if found := numerics(file); path.Dir(name) == "deli" && len(found) > 0 {
			t.Errorf("%s computes with %q; move that to a package under internal", name, found)
		}
	}
}

func TestNumericsAreFound(t *testing.T) {
	file, err := parser.ParseFile(token.NewFileSet(), "", `package p
import ("math"; "slices"; f "gonum.org/v1/gonum/floats"; "`+module+`blas")
var _ = []any{math.IsNaN, math.Sqrt, slices.Max, f.Norm, blas.Backend, blas.SVD}`, 0)
	if err != nil {
		t.Fatal(err)
	}
	if found := numerics(file); !slices.Equal(found, []string{"math.Sqrt", "f.Norm", "blas.SVD"}) {
		t.Errorf("got %q", found)
	}
}
