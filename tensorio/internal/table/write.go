package table

import (
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

// risky reports whether text starts as a formula does, after any apostrophes.
func risky(text string) bool {
	text = strings.TrimLeft(text, "'")
	return text != "" && strings.IndexByte("=+-@", text[0]) >= 0
}

// Field returns a label as it goes into a table. One that a spreadsheet would
// take for a formula gets an apostrophe in front, which reading takes off
// again; a signed number stays as it is.
func Field(text string) string {
	text = label.Clean(text)
	if _, numeric := number.Plain(text); risky(text) && (!numeric || strings.ContainsAny(text, "iI")) {
		text = "'" + text
	}
	if strings.ContainsAny(text, "\",;|\t\r\n") || strings.HasPrefix(text, "#") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}
