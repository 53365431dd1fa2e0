package tabular

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/infile"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/table"
)

// ReadFolder stacks the matrices of a folder as files × rows × columns.
func ReadFolder(f *infile.File, o *Options) (*infile.Tensor, error) {
	in := input{f}
	files, err := in.matrixFiles(o.Files)
	if err != nil {
		return nil, err
	}
	var layers []layer
	var blank []string
	for _, file := range files {
		m, err := infile.With(filepath.Join(in.Path, file), func(member *infile.File) (*infile.Tensor, error) {
			in.Sources = append(in.Sources, member.Path)
			defer func() { in.relay(file, member.Notices) }()
			return input{member}.onlyMatrix(o)
		})
		switch {
		case errors.Is(err, table.ErrNoBlock):
			blank = append(blank, file)
		case err != nil:
			return nil, fmt.Errorf("%w; or choose the files to read with `Files`", err)
		default:
			layers = append(layers, layer{m.Entries, file, infile.Stem(file)})
		}
	}
	if layers == nil {
		return nil, fmt.Errorf("%w in %s; choose other files with `Files`", table.ErrNoBlock, fault.Some(blank))
	}
	if blank != nil {
		in.Warn("files-left-out", "these files have no block of numbers and were left out: %s", fault.Some(blank))
	}
	if largest, fitting, odd := sortOut(layers); odd != nil {
		return nil, unlike(odd[0], largest, "choose the files to read with `Files`"+patternFor(fitting, odd))
	}
	return in.stack(layers, "file", infile.Folder, o)
}

// onlyMatrix reads a file of a folder.
func (in input) onlyMatrix(o *Options) (*infile.Tensor, error) {
	source, err := in.source(o)
	if err != nil {
		return nil, err
	}
	b, err := source.Block(o.Shape, o.gaps())
	if err != nil {
		return nil, err
	}
	return in.matrix(b, o)
}

// patternFor returns, after a space, a pattern that matches the wanted files and
// not the odd ones, or "" if their common start and end make none.
func patternFor(wanted []string, odd []layer) string {
	names := make([]string, len(wanted))
	for i, file := range wanted {
		names[i] = path.Base(file)
	}
	before, after := label.Affixes(names)
	for _, pattern := range []string{"*" + after, before + "*"} {
		if !slices.ContainsFunc(odd, func(l layer) bool { return matches(pattern, l.source) }) &&
			!slices.ContainsFunc(wanted, func(file string) bool { return !matches(pattern, file) }) {
			return " " + fault.Argument(pattern)
		}
	}
	return ""
}

// matches ignores case. A pattern without a slash is for the name at any depth.
func matches(pattern, file string) bool {
	if !strings.Contains(pattern, "/") {
		file = path.Base(file)
	}
	matched, _ := path.Match(strings.ToLower(pattern), strings.ToLower(file)) // Options checks the pattern.
	return matched
}

// matrixFiles returns the files that match a pattern, in natural order. Without
// one, they are the tables of the folder itself, or else of its subfolders.
func (in input) matrixFiles(pattern string) ([]string, error) {
	all, err := in.listFiles()
	if err != nil {
		return nil, err
	}
	split := func(wanted func(file string) bool) (files, others []string) {
		return slices.DeleteFunc(slices.Clone(all), func(file string) bool { return !wanted(file) }), slices.DeleteFunc(slices.Clone(all), wanted)
	}
	if pattern != "" {
		files, _ := split(func(file string) bool { return matches(pattern, file) })
		if len(files) == 0 {
			return nil, fmt.Errorf("`Files` %s matches none of the %d files here, such as %s", fault.Quote(pattern), len(all), fault.Some(all))
		}
		return files, nil
	}
	for _, deep := range []bool{false, true} {
		for _, extensions := range [][]string{{".csv", ".tsv"}, {".txt", ".dat"}, {".xlsx"}} {
			files, others := split(func(file string) bool {
				return slices.Contains(extensions, infile.Extension(file)) && strings.Contains(file, "/") == deep && !isReadme(file)
			})
			if len(files) == 0 {
				continue
			}
			if len(others) > 0 {
				in.Warn("files-left-out", "these were left out, and `Files` chooses others: %s", fault.Some(others))
			}
			return files, nil
		}
	}
	return nil, errors.New("the folder holds no .csv, .tsv, .txt, .dat or .xlsx file; name its tables with `Files`, as in '*.asc'")
}

func isReadme(file string) bool { return matches("readme*", file) }

// listFiles returns the paths below a folder, with slashes and in natural order.
// It passes over what is hidden, and follows no link to a folder.
func (in input) listFiles() (files []string, err error) {
	err = fs.WalkDir(os.DirFS(in.Path), ".", func(file string, entry fs.DirEntry, err error) error {
		if file == "." {
			return err
		}
		if err != nil {
			in.Warn("files-left-out", "a subfolder was left out: %v", err)
			return fs.SkipDir
		}
		switch name := entry.Name(); {
		case !strings.HasPrefix(name, ".") && !strings.HasPrefix(name, "~$") && name != "__MACOSX":
			if infile.IsPlainFile(filepath.Join(in.Path, file)) {
				files = append(files, file)
			}
		case entry.IsDir():
			return fs.SkipDir
		}
		return nil
	})
	slices.SortStableFunc(files, func(a, b string) int { return label.Compare(infile.Stem(a), infile.Stem(b)) })
	return files, err
}
