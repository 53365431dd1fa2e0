package tensorio

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/tensordeli/tensordeli/internal/base/given"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/label"
	"github.com/tensordeli/tensordeli/tensorio/internal/number"
	"github.com/tensordeli/tensordeli/tensorio/internal/selection"
	"github.com/tensordeli/tensordeli/tensorio/internal/text"
)

// ReadInputs reads the distributions of some of m's modes, a mode a line, and returns them by mode:
//
//	load:    normal(100, 12)      # the mean and the standard deviation
//	modulus: lognormal(5.3, 0.1)  # those of the natural logarithm
//	gap:     uniform(0.5, 2)
//	alloy:   steel                # one fixed value
func ReadInputs(path string, m *tensor.Model) (map[int]tensor.Input, error) {
	s, err := tensor.NewSurrogate(m)
	if err != nil {
		return nil, err
	}
	return withInput(path, func(in *input) (map[int]tensor.Input, error) {
		if in.SectionReader == nil {
			return nil, errors.New("it is a folder; give a text file with " + inputForm)
		}
		content, err := text.Read(in.SectionReader, "", &in.Notes)
		if err != nil {
			return nil, err
		}
		return parseInputs(content, m, s)
	})
}

const inputForm = `a line for each mode that is not uniform, as in "load: normal(100, 12)"`

var (
	// beforeComment is a line up to the first # that is not in quotes.
	beforeComment = regexp.MustCompile(`^(?:"[^"]*"|“[^”]*”|[^#])*`)
	inputCall     = regexp.MustCompile(`^([A-Za-z][A-Za-z_ -]*?)\s*\((.*)\)$`)
	// typeset undoes what word processors and other keyboards make of the signs.
	typeset = strings.NewReplacer("\u00a0", " ", "\u200b", "", "−", "-", "：", ":", "（", "(", "）", ")", "，", ",", "“", `"`, "”", `"`)
)

func parseInputs(content string, m *tensor.Model, s *tensor.Surrogate) (map[int]tensor.Input, error) {
	inputs, lines := map[int]tensor.Input{}, map[int]int{}
	for n, line := range strings.Split(content, "\n") {
		if line = strings.Trim(beforeComment.FindString(line), ",; \t\u00a0"); line == "" {
			continue
		}
		k, value, err := cutMode(line, m)
		if err == nil && lines[k] > 0 {
			err = fmt.Errorf("%s is also on line %d; keep one of the two", label.ModeName(given.At(m.Modes, k), k), lines[k])
		}
		if err == nil {
			inputs[k], err = parseInput(value, m, s, k)
		}
		if err == nil {
			err = s.CheckInput(k, inputs[k])
		}
		if lines[k] = n + 1; err != nil {
			return nil, &fault.Located{Line: n + 1, Err: err}
		}
	}
	if len(inputs) == 0 {
		return nil, errors.New("it names no mode; write " + inputForm)
	}
	return inputs, nil
}

// cutMode parts a line after its mode. A name may have a separator of its own, so each is tried.
func cutMode(line string, m *tensor.Model) (k int, rest string, err error) {
	for at, r := range line {
		if !strings.ContainsRune(":=~：", r) {
			continue
		}
		k, unknown := selection.ModeOf(m, unquoted(line[:at]))
		if unknown == nil {
			return k, strings.TrimSpace(line[at+len(string(r)):]), nil
		}
		if err == nil {
			err = unknown
		}
	}
	if err == nil {
		err = fmt.Errorf("%s has no colon; write %s", fault.Quote(line), inputForm)
	}
	return 0, "", err
}

func unquoted(word string) string {
	word = strings.TrimSpace(word)
	for _, pair := range [][2]string{{`"`, `"`}, {"'", "'"}, {"“", "”"}} {
		if inner, opens := strings.CutPrefix(word, pair[0]); opens && strings.HasSuffix(inner, pair[1]) {
			return strings.ReplaceAll(strings.TrimSuffix(inner, pair[1]), `""`, `"`)
		}
	}
	return word
}

// parseInput reads what mode k is given. A label may look like a call, as "tin(II)" does.
func parseInput(value string, m *tensor.Model, s *tensor.Surrogate, k int) (tensor.Input, error) {
	mode := given.At(m.Modes, k)
	numbers, plain := mode.Numbers(), strings.TrimSpace(typeset.Replace(value))
	if x, ok := number.Plain(unquoted(plain)); ok && numbers != nil && s.Check(k, x) == nil {
		return tensor.Input{Law: tensor.Fixed, A: x}, nil
	}
	found, unknown := label.Locate([]string{unquoted(value)}, mode, m.Shape()[k], "")
	if unknown == nil && numbers != nil {
		return tensor.Input{Law: tensor.Fixed, A: numbers[found[0]]}, nil
	}
	if unknown == nil {
		return tensor.Input{Law: tensor.Fixed, A: float64(found[0])}, nil
	}
	if call := inputCall.FindStringSubmatch(plain); call != nil {
		return parseLaw(call[1], call[2])
	}
	if numbers == nil {
		return tensor.Input{}, unknown
	}
	if x, ok := number.Plain(plain); ok {
		return tensor.Input{}, s.Check(k, x)
	}
	return tensor.Input{}, fmt.Errorf("%s is no input; write normal(MEAN, STD), lognormal(MU, SIGMA), uniform(LO, HI) or one number, with a point for decimals", fault.Quote(value))
}

// parseLaw takes commas for decimal marks where a semicolon parts the numbers.
func parseLaw(name, arguments string) (tensor.Input, error) {
	name = strings.ToLower(strings.NewReplacer("-", "", "_", "", " ", "").Replace(name))
	words := strings.Fields(strings.ReplaceAll(arguments, ",", " "))
	if strings.Contains(arguments, ";") {
		words = strings.Split(strings.ReplaceAll(arguments, ",", "."), ";")
	}
	if len(words) == 2 && name != string(tensor.Fixed) {
		a, aOK := number.Plain(strings.TrimSpace(words[0]))
		b, bOK := number.Plain(strings.TrimSpace(words[1]))
		if aOK && bOK {
			return tensor.Input{Law: tensor.Law(name), A: a, B: b}, nil
		}
	}
	return tensor.Input{}, fmt.Errorf("%s is no input; write normal(MEAN, STD), lognormal(MU, SIGMA) or uniform(LO, HI) with two plain numbers, or one value alone", fault.Quote(name+"("+arguments+")"))
}
