package date

import (
	"slices"
	"strings"
	"testing"
	"time"
)

// instants returns each reading of the texts between bars, as "order: instant instant …".
func instants(texts, stated string) (lines []string) {
	for _, r := range Parse(strings.Split(texts, "|")).Read(stated, 0) {
		line := r.Order + ":"
		for _, s := range r.Stamps {
			line += " " + strings.TrimSuffix(s.Instant().Format("2006-01-02T15:04:05.999"), "T00:00:00")
		}
		lines = append(lines, line)
	}
	return lines
}

func TestFormsWithOneMeaning(t *testing.T) {
	for want, texts := range map[string][]string{
		"2024-01-30": {"2024-01-30", "2024/1/30", "30.01.2024", "1/30/2024", "30 Jan 2024", "30-Jan-24", "Tue, January 30th, 2024", "30JAN2024", "20240130"},
		"2024-01-30T21:05:00": {"2024-01-30 21:05", "30/01/2024 21.05.00", "30.1.2024 21.05", "Jan 30, 2024 9:05\u202fp.m.", "202401302105",
			"20240130T210500Z", "2024-01-30T22:05:00+01:00", "2024-01-30 15:35 UTC-0530", "30JAN2024:21:05:00"},
		"2024-01-30T00:00:01.25": {"2024-01-30 00:00:01,25", "2024-01-30 12:00:01.250 AM"},
		"2024-04-01":             {"2024-04", "04/2024", "Apr 2024", "2024 Apr", "Q2 24", "Q2'24", "Q22024", "2024Q2", "24-Q2", "2Q24"},
		"1966-01-01":             {"Jan-66", "Jan '66"},
		"2000-01-01T13:00:00":    {"13:00", "1 PM", "1:00:00 pm"},
	} {
		for _, text := range texts {
			got := instants(text, "")
			if got == nil || slices.ContainsFunc(got, func(line string) bool { return line[5:] != want }) {
				t.Errorf("%s gives %q, want %s", text, got, want)
			}
		}
	}
}

func TestWhatIsNoDate(t *testing.T) {
	for _, text := range []string{"", "2024", "2024.01", "1-2", "10/20", "31/02/2024", "2024-13", "20241301", "s12", "SEPT2", "1.2.3", "Q5 24",
		"9:75", "13:00 pm", "2024-01-30 25:00", "2024-01 9:00", "may june", "lot 12", "12 lot 24", "2024-01-30|9:00"} {
		if got := instants(text, ""); got != nil {
			t.Errorf("%s gives %q", text, got)
		}
	}
}

func TestReadingsOfAColumn(t *testing.T) {
	for _, c := range []struct {
		texts, stated string
		want          []string
	}{
		{"24/01/02", "", []string{"dmy: 2002-01-24", "ymd: 2024-01-02"}},
		{"1/2/24", "", []string{"dmy: 2024-02-01", "mdy: 2024-01-02"}},
		{"1/2/24|1/13/24", "", []string{"mdy: 2024-01-02 2024-01-13"}},
		{"01.02.2024", "", []string{"dmy: 2024-02-01"}},
		{"01.02.2024", "mdy", []string{"dmy: 2024-02-01", "mdy: 2024-01-02"}},
		{"24-Jan-15", "ymd", []string{"dmy: 2015-01-24", "mdy: 2015-01-24", "ymd: 2024-01-15"}},
		{"Jan 15", "", []string{"dmy: 2015-01-01", "mdy: 2000-01-15", "ymd: 2000-01-15"}},
		{"Jan-40|Jan-66|Jan-99|Jan-05", "", []string{"dmy: 1940-01-01 1966-01-01 1999-01-01 2005-01-01"}},
		{"Jan-35|Jan-45|Jan-55", "", []string{"dmy: 2035-01-01 2045-01-01 2055-01-01"}},
		{"13/1/1901|13/1/02", "", []string{"dmy: 1901-01-13 1902-01-13"}},
		{"13/1/2024 8:00|13/1/2024 9:00+02", "", []string{"dmy: 2024-01-13T06:00:00 2024-01-13T07:00:00"}},
	} {
		if got := instants(c.texts, c.stated); !slices.Equal(got, c.want) {
			t.Errorf("%s gives %q, want %q", c.texts, got, c.want)
		}
	}
}

func TestAStampCoversItsPeriod(t *testing.T) {
	for text, days := range map[string]time.Duration{"2024-02-03": 1, "2024-02": 29, "2024 Q1": 91} {
		if s := Parse([]string{text}).Read("", 0)[0].Stamps[0]; s.To.Sub(s.From)+1 != days*24*time.Hour {
			t.Errorf("%s runs from %v to %v", text, s.From, s.To)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("Tue, 30 Jan 24 9.05.00 pm +01:00", "Q1 24")
	f.Fuzz(func(t *testing.T, a, b string) {
		for _, r := range Parse([]string{a, b}).Read("", 0) {
			if s := r.Stamps[0]; s.To.Before(s.From) || s.Kind != r.Stamps[1].Kind {
				t.Errorf("%q and %q give %v", a, b, r)
			}
		}
	})
}
