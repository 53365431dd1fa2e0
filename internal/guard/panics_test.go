package guard

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

// The error of parallel.For may be a panic. Dropped, it would leave a wrong result.
func TestNoErrorOfAWorkerIsDropped(t *testing.T) {
	dropped, root := regexp.MustCompile(`(?m)(_ = |^\s*)parallel\.For\(`), os.DirFS(testenv.Root(t))
	err := fs.WalkDir(root, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") {
			return err
		}
		source, err := fs.ReadFile(root, name)
		if dropped.Match(source) {
			t.Errorf("%s drops the error of parallel.For; use parallel.Each", name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
