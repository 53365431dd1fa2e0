package infile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
)

// ErrUnsupported matches the refusals of this file.
var ErrUnsupported = errors.New("which deli does not read")

// A foreign format is refused by name.
type foreign struct {
	name       string
	signature  *regexp.Regexp // of the first bytes, as Latin-1
	extensions []string       // that count if no format is recognised
	remedy     string         // FILE stands for the path
}

const (
	withXarray = `convert it with: python -c 'import sys, numpy, xarray; numpy.savez("data.npz", **{k: v.values for k, v in xarray.open_dataset(sys.argv[1]).data_vars.items()})' FILE`
	withGDAL   = `convert it with: gdal_translate -of ENVI FILE converted.img`
	withExcel  = `save it as .xlsx or .csv, without a password`
)

var foreignFormats = []foreign{
	{"netCDF", regexp.MustCompile(`^CDF[\x01\x02\x05]|(?s)^\x89HDF.*_NCProperties`), []string{".nc", ".nc4", ".cdf"}, withXarray},
	{"TIFF", regexp.MustCompile(`^(II[*+]\x00|MM\x00[*+])`), nil, withGDAL},
	{"an ESRI grid", regexp.MustCompile(`(?i)^\s*((byteorder|layout)[ \t]+\w+\s+)*n(rows|cols)[ \t]+\d+\s+n(rows|cols)[ \t]+\d`), nil, withGDAL},
	{"HDF5", regexp.MustCompile(`^\x89HDF\r\n`), []string{".h5", ".hdf5"},
		`with the name of a dataset for NAME, convert it with: python -c 'import sys, numpy, h5py; numpy.save("data.npy", h5py.File(sys.argv[1])["NAME"][()])' FILE`},
	{"HDF4", regexp.MustCompile(`^\x0e\x03\x13\x01`), nil, withGDAL},
	{"R data", regexp.MustCompile(`^RD[ABX][23]\n`), []string{".rda", ".rdata"},
		`convert its first object with: Rscript -e 'x <- get(load(commandArgs(TRUE))[1]); ` + writeR},
	{"R data", regexp.MustCompile(`^X\n\x00\x00\x00[\x02\x03]`), []string{".rds"}, `convert it with: Rscript -e 'x <- readRDS(commandArgs(TRUE)); ` + writeR},
	{"Parquet", regexp.MustCompile(`^PAR1[\x00-\x08\x15]`), []string{".parquet"},
		`convert it with: python -c 'import sys, pandas; pandas.read_parquet(sys.argv[1]).to_csv("data.csv")' FILE`},
	{"an old or locked Excel workbook", regexp.MustCompile(`^\xd0\xcf\x11\xe0`), nil, withExcel},
	{"an OpenDocument spreadsheet", regexp.MustCompile(`(?s)^PK\x03\x04.{26}mimetypeapplication/vnd.oasis.opendocument.spreadsheet`), nil, withExcel},
}

const writeR = `write.csv(if (is.data.frame(x)) x else as.data.frame.table(x), "data.csv", row.names = FALSE)' FILE`

func (f foreign) refusal(path string) error {
	return fmt.Errorf("this is %s, %w; %s", f.name, ErrUnsupported, strings.Replace(f.remedy, "FILE", fault.Argument(path), 1))
}

// RefuseForeign returns the refusal of a file that starts with head, or nil if
// it is in no foreign format. An extension counts only for a file that is no text.
func RefuseForeign(path string, head []byte) error {
	const telling = 4 << 10 // netCDF names itself among the first attributes.
	start := make([]rune, min(len(head), telling))
	for i := range start {
		start[i] = rune(head[i])
	}
	for _, f := range foreignFormats {
		if f.signature.MatchString(string(start)) || slices.Contains(f.extensions, Extension(path)) && bytes.IndexByte(head, 0) >= 0 {
			return f.refusal(path)
		}
	}
	return nil
}

// RefuseRaster returns the refusal of an image in the named format, which GDAL can convert.
func RefuseRaster(path, name string) error {
	return foreign{name: name, remedy: withGDAL}.refusal(path)
}
