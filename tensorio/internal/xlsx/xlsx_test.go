package xlsx

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

func TestACellAsText(t *testing.T) {
	for _, c := range []struct {
		value    any
		code     string
		from1904 bool
		want     string
	}{
		{0.123456789012345, "0.0", false, "0.123456789012345"},
		{45306, `0 "days"`, false, "45306"},
		{"45306", "d/m/yy", false, "45306"},
		{45306, "d/m/yy", false, "2024-01-15"},
		{43844, "d/m/yy", true, "2024-01-15"},
		{45306.9999999999, "[$-409]d-mmm h:mm", false, "2024-01-16"},
		{0.75, "h:mm AM/PM", false, "18:00:00"},
		{-1.5, "[h]:mm", false, "-36:00:00"},
		{"a \"b\"\nc", "@", false, `"a ""b"" c"`},
	} {
		f := excelize.NewFile()
		style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &c.code})
		var b bytes.Buffer
		err = errors.Join(err, f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &c.from1904}),
			f.SetCellValue("Sheet1", "B1", c.value), f.SetCellStyle("Sheet1", "B1", "B1", style), f.Write(&b))
		sheets, readErr := Read(io.NewSectionReader(bytes.NewReader(b.Bytes()), 0, int64(b.Len())), "", number.Point, &fault.Notes{})
		if err := errors.Join(err, readErr); err != nil || sheets[0].Text != c.want+"\n" {
			t.Errorf("%v as %s gives %q, %v; want %s", c.value, c.code, sheets, err, c.want)
		}
	}
}
