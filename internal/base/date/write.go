package date

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Write returns a text for each stamp, in the form of some texts of which r is the reading. Where that form
// cannot hold them all, as a day cannot hold an hour, they are as in 2024-01-15 09:30, and own is false.
func (r Reading) Write(stamps []Stamp, like []string) (texts []string, own bool, err error) {
	if len(stamps) == 0 {
		return nil, true, nil
	}
	for _, f := range append(formsOf(like, r), plainForms(stamps[0])...) {
		if texts := f.writeAll(stamps, r.Order); texts != nil {
			return texts, f.own, nil
		}
	}
	return nil, false, errors.New("the new dates cannot be written as the labels are; write the labels with their years, as in 2024-01-15 09:30")
}

// A form writes a stamp piece by piece.
type form struct {
	pieces []func(Stamp) string
	own    bool
}

func (f form) write(s Stamp) string {
	var text strings.Builder
	for _, piece := range f.pieces {
		text.WriteString(piece(s))
	}
	return text.String()
}

// writeAll returns nil unless each text reads back as its stamp.
func (f form) writeAll(stamps []Stamp, order string) (texts []string) {
	for _, s := range stamps {
		text := f.write(s)
		w, ok := split(text)
		readsBack := func(stated bool) bool {
			back, ok := w.stamp(order, stated, s.From.Year())
			return ok && back.From.Equal(s.From) && back.Kind == s.Kind
		}
		if !ok || !readsBack(false) && !readsBack(true) {
			return nil
		}
		texts = append(texts, text)
	}
	return texts
}

func layout(text string) func(Stamp) string {
	return func(s Stamp) string { return s.From.Format(text) }
}

func literal(text string) func(Stamp) string { return func(Stamp) string { return text } }

// hours counts on past 24 in a time without a day.
func hours(format string) func(Stamp) string {
	return func(s Stamp) string {
		if s.Kind == Clock {
			return fmt.Sprintf(format, 24*(s.From.YearDay()-1)+s.From.Hour())
		}
		return fmt.Sprintf(format, s.From.Hour())
	}
}

func zone(text string) func(Stamp) string {
	return func(s Stamp) string { return s.Instant().In(time.FixedZone("", int(s.Offset.Seconds()))).Format(text) }
}

// plainForms returns the forms to fall back on, the shortest first.
func plainForms(s Stamp) (forms []form) {
	day := layout(map[Kind]string{Dated: "2006-01-02 ", Yearless: "2 Jan "}[s.Kind])
	if s.Kind == Dated && !s.Zoned {
		forms = []form{{pieces: []func(Stamp) string{layout(time.DateOnly)}}}
	}
	for _, rest := range []string{":04", ":04:05.999999999"} {
		f := form{pieces: []func(Stamp) string{day, hours("%02d"), layout(rest)}}
		if s.Zoned {
			f.pieces = append(f.pieces, zone("Z07:00"))
		}
		forms = append(forms, f)
	}
	return forms
}

var (
	token    = regexp.MustCompile(`\d+|[A-Za-z]+|[^\dA-Za-z]+`)
	zoneText = regexp.MustCompile(`[+-]\d\d(:?\d\d)?$`)
)

// An example is a label in tokens, without its zone.
type example struct {
	tokens []string
	zone   string
	Stamp
}

// formsOf returns the form that the texts with the most parts share, or nothing.
func formsOf(texts []string, r Reading) []form {
	const most = 400
	var examples []example
	for i := len(texts) - 1; i >= 0; i -= 1 + len(texts)/most {
		x := example{Stamp: r.Stamps[i]}
		if x.Zoned {
			x.zone = zoneText.FindString(texts[i])
		}
		switch x.tokens = token.FindAllString(strings.TrimSuffix(texts[i], x.zone), -1); {
		case examples == nil || len(x.tokens) > len(examples[0].tokens):
			examples = []example{x}
		case len(x.tokens) == len(examples[0].tokens):
			examples = append(examples, x)
		}
	}
	for _, roles := range []string{"ymd", r.Order, "dmy", "mdy", "ym", "my", "yq", "qy", "md", "dm", "", "c"} {
		if f, ok := formOf(examples, roles+"hnsf"); ok && (roles != "ymd" || len(examples[0].first()) == 4) && f.writeAll([]Stamp{examples[0].Stamp}, r.Order) != nil {
			return []form{f}
		}
	}
	return nil
}

// first returns the first run of digits.
func (x example) first() string { return x.tokens[slices.IndexFunc(x.tokens, digits)] }

// ways holds the ways to write each part of a stamp, the padded ones first: its year, month, day or quarter, or
// those in one run; and then its hour, minute (n), second, and the fraction of that.
var ways = map[byte][]func(Stamp) string{
	'y': {layout("2006"), layout("06")},
	'm': slices.Concat([]func(Stamp) string{layout("01"), layout("1")}, cases("Jan", "January")),
	'd': {layout("02"), layout("2")},
	'q': {func(s Stamp) string { return strconv.Itoa(int(s.From.Month()+2) / 3) }},
	'c': {layout("20060102"), layout("200601021504"), layout("20060102150405")},
	'h': {hours("%02d"), hours("%d"), layout("03"), layout("3"), layout("1504"), layout("150405")},
	'n': {layout("04")},
	's': {layout("05")},
}

func cases(layouts ...string) (pieces []func(Stamp) string) {
	for _, text := range layouts {
		pieces = append(pieces, layout(text),
			func(s Stamp) string { return strings.ToUpper(s.From.Format(text)) }, func(s Stamp) string { return strings.ToLower(s.From.Format(text)) })
	}
	return pieces
}

// formOf gives the numbers and the month's name of the examples these roles, in order.
func formOf(examples []example, roles string) (f form, ok bool) {
	last := examples[0]
	twelve := slices.ContainsFunc(last.tokens, func(text string) bool { return strings.EqualFold(text, "am") || strings.EqualFold(text, "pm") })
	for at, text := range last.tokens {
		tried := append(cases("PM", "Mon", "Monday"), literal(text))
		if digits(text) || Month(text) > 0 {
			switch tried = nil; {
			case roles == "":
				return f, false
			case roles[0] == 'f':
				tried = append(tried, func(s Stamp) string { return fmt.Sprintf("%09d", s.From.Nanosecond())[:min(len(text), 9)] })
			case roles[0] == 'h' && twelve:
				tried = ways['h'][2:]
			default:
				tried = ways[roles[0]]
			}
			roles = roles[1:]
		}
		way := slices.IndexFunc(tried, func(piece func(Stamp) string) bool {
			return !slices.ContainsFunc(examples, func(x example) bool { return piece(x.Stamp) != x.tokens[at] })
		})
		if way < 0 {
			return f, false
		}
		f.pieces = append(f.pieces, tried[way])
	}
	if last.zone != "" {
		f.pieces = append(f.pieces, zone(map[int]string{3: "-07", 5: "-0700", 6: "-07:00"}[len(last.zone)]))
	}
	f.own = true
	return f, true
}
