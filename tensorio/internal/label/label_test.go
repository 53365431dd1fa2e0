package label

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
)

func bars(text string) []string { return strings.Split(text, "|") }

// series returns labels in a layout, a step apart.
func series(layout string, from time.Time, step time.Duration, count int) (labels []string) {
	for i := range count {
		labels = append(labels, from.Add(time.Duration(i)*step).Format(layout))
	}
	return labels
}

// outcome is a result as text, or the error's.
func outcome(result any, err error) string {
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(result)
}

func TestDatesAreSortedOrRefused(t *testing.T) {
	for rising, order := range map[string]string{ // with the order that they need
		"Jan 15|Jan 29|Feb 12":                    "mdy",
		"Nov-23|Dec-23|Jan-24":                    "dmy",
		"15-Jan|29-Jan|12-Feb":                    "dmy",
		"23-Dec|24-Jan":                           "ymd",
		"24/01/02|24/01/03|24/02/01":              "ymd",
		"30/01/24|31/01/24|01/02/24":              "dmy",
		"Jan 5|Jan 29|Feb 12":                     "",
		"Jan-68|Jan-69|Jan-99|Jan-00":             "",
		"Q4 23|Q1 24":                             "",
		"9:00 AM|11:00 AM|12:30 PM|1:00 PM":       "",
		"30/01/2024 23.00.00|01/02/2024 00.00.00": "",
	} {
		want := bars(rising)
		falling := slices.Clone(want)
		slices.Reverse(falling)
		if _, err := Sort(falling, number.Point, ""); order != "" && (!errors.Is(err, fault.ErrAmbiguous) || !strings.Contains(err.Error(), order+" if it is")) {
			t.Errorf("%s with no order gives %v", rising, err)
		}
		if s, err := Sort(falling, number.Point, order); err != nil || s.Kind != Dates || !slices.Equal(s.Labels, want) {
			t.Errorf("%s gives %v, %v", rising, s, err)
		}
	}
	if _, err := Sort(bars("01/02/2024|01/13/2024"), number.Point, "dmy"); err == nil {
		t.Error("dates were read against the stated order")
	}
}

var (
	newYear = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	daily   = series(time.DateOnly, newYear, 24*time.Hour, 400)
	zoned   = series(time.RFC3339, time.Date(2024, 1, 1, 0, 0, 0, 0, time.FixedZone("", 3600)), time.Hour, 72)
	autumn  = bars("2023-10-29T01:00+02:00|2023-10-29T02:00+02:00|2023-10-29T02:00+01:00|2023-10-29T03:00+01:00")
	compact = series("200601021504", newYear, time.Hour, 72)
	british = series("02/01/2006", newYear, 24*time.Hour, 60)
)

func TestPickingDates(t *testing.T) {
	for _, c := range []struct {
		labels            []string
		list, order, want string // want has the first index and the count, or is part of the error
	}{
		{daily, "2024-01:2024-03", "", "[0 91]"},
		{daily, "2024-03:2024-01", "", "[0 91]"},
		{daily, "2024-02", "", "[31 29]"},
		{daily, "Q2 24", "", "[91 91]"},
		{daily, "2025:", "", "[366 34]"},
		{daily, "2024", "", "[0 366]"},
		{daily, "Jan 15, 2024", "", "[14 1]"},
		{daily, "02/01/2024:03/01/2024", "", "`Dates` dmy if it is 2 January 2024, or mdy if it is 1 February 2024"},
		{daily, "02/01/2024:03/01/2024", "mdy", "[31 30]"},
		{daily, "02/01/2024:13/01/2024", "", "[1 12]"},
		{daily, "Jan 24", "", "`Dates`"},
		{daily, "2023-12", "", "names no label"},
		{daily, "2024-01-02T00:00+01:00:", "", "has a zone"},
		{british, "2/1/2024:3/1/2024", "", "[1 2]"},
		{bars("01/01/2024|01/02/2024|01/03/2024"), "2024-01", "", "`Dates`"},
		{bars("01/01/2024|01/02/2024|01/03/2024"), "2024-01", "dmy", "[0 1]"},
		{bars("2024-01-15|2024-01-15 12:00:00|2024-01-16"), "2024-01-15", "", "[0 2]"},
		{zoned, "2024-01-02", "", "[24 24]"},
		{zoned, "2024-01-02 09:00:2024-01-02 10:00", "", "[33 2]"},
		{zoned, "2024-01-02T09:00Z", "", "[34 1]"},
		{autumn, "2023-10-29 02:00:", "", "clocks go back"},
		{autumn, "2023-10-29 02:00+01:00:", "", "[2 2]"},
		{autumn, "2023-10-29", "", "[0 4]"},
		{compact, "2024-01-02", "", "[24 24]"},
		{compact, "20240102:202401030100", "", "[24 26]"},
		{bars("9:00 AM|11:00 AM|1:00 PM"), "10:00:14:00", "", "[1 2]"},
		{bars("Jan-66|Jan-67|Jan-68"), "1967:", "", "[1 2]"},
	} {
		found, err := Pick(c.list, c.labels, len(c.labels), c.order)
		if got := outcome(append(found[:min(1, len(found)):min(1, len(found))], int32(len(found))), err); !strings.Contains(got, c.want) {
			t.Errorf("%s among %s… gives %s, want %s", c.list, c.labels[0], got, c.want)
		}
	}
}

func TestMatchingDates(t *testing.T) {
	for _, c := range []struct {
		labels              []string
		wanted, order, want string
	}{
		{daily[:20], "02/01/2024", "", "`Dates`"}, // Only one reading is a label, but the other may be meant.
		{daily, "02/01/2024", "mdy", "[31]"},
		{daily, "24/01/02", "ymd", "[1]"},
		{daily, "3 Jan 2024|soon", "", "[2 -1]"},
		{british, "2/1/2024", "", "[1]"},
		{british, "02/01/2024", "mdy", "[31]"},
		{zoned, "2024-01-01 09:00|2024-01-01 09:00Z", "", "[9 10]"},
		{autumn, "2023-10-29 03:00", "", "[3]"},
		{autumn, "2023-10-29 02:00", "", "clocks go back"},
		{compact, "2024-01-01 05:00", "", "[5]"},
		{bars("9:00 AM|1:00 PM"), "13:00", "", "[1]"},
	} {
		if got := outcome(Match(bars(c.wanted), c.labels, c.order)); !strings.Contains(got, c.want) {
			t.Errorf("%s among %s… gives %s, want %s", c.wanted, c.labels[0], got, c.want)
		}
	}
}

func TestUnionOfDates(t *testing.T) {
	lists := []List{{"a", bars("01/02/2024|01/04/2024")}, {"b", bars("02/01/2024|01/04/2024")}}
	if _, _, err := Union(lists, 0, "", &fault.Notes{}); !errors.Is(err, fault.ErrAmbiguous) {
		t.Errorf("with no order, the error is %v", err)
	}
	labels, places, err := Union(lists, 0, "dmy", &fault.Notes{})
	if got := outcome([]any{labels, places}, err); got != "[[02/01/2024 01/02/2024 01/04/2024] [[1 2] [0 2]]]" {
		t.Error(got)
	}
}
