package main

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/tensordeli/tensordeli/internal/guard"
	"github.com/tensordeli/tensordeli/tensor"
)

// jsonOutputs lists what each command can print under --json.
var jsonOutputs = map[string][]reflect.Type{
	"sensitivity": {reflect.TypeFor[sensitivityInfo]()},
	"optimum":     {reflect.TypeFor[optimumInfo]()},
	"sample":      {reflect.TypeFor[tensor.Report](), reflect.TypeFor[estimate]()},
	"plan":        {reflect.TypeFor[planInfo]()},
	"complete":    {reflect.TypeFor[tensor.Report]()},
	"components":  {reflect.TypeFor[surveyInfo]()},
	"project":     {reflect.TypeFor[projectionInfo]()},
	"score":       {reflect.TypeFor[dataScore](), reflect.TypeFor[modelScore]()},
	"info":        {reflect.TypeFor[dataInfo](), reflect.TypeFor[modelInfo]()},
	"version":     {reflect.TypeFor[version]()},
}

// walkJSON calls visit with the path and the kind of each value in t's JSON.
func walkJSON(path string, t reflect.Type, visit func(path, kind string)) {
	switch t.Kind() {
	case reflect.Pointer:
		walkJSON(path, t.Elem(), func(path, kind string) { visit(path, kind+" or null") })
	case reflect.Slice:
		walkJSON(path+"[]", t.Elem(), visit)
	case reflect.Struct:
		for _, f := range reflect.VisibleFields(t) {
			name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
			if f.Anonymous || !f.IsExported() || name == "-" || strings.Contains(path, "."+name+"[]") { // A row has no rows of its own.
				continue
			}
			walkJSON(path+"."+name, f.Type, func(path, kind string) { visit(path, strings.TrimSpace(kind+" "+options)) })
		}
	default:
		visit(path, t.Kind().String())
	}
}

func flagPromises(f *pflag.Flag) []string {
	flag := "--" + f.Name
	var promises []string
	for form := range strings.SplitSeq(f.Value.Type(), "|") {
		promises = append(promises, flag+" takes "+form)
	}
	if f.Shorthand != "" {
		promises = append(promises, flag+" is also -"+f.Shorthand)
	}
	if f.NoOptDefVal != "" {
		promises = append(promises, flag+" alone means "+f.NoOptDefVal)
	}
	if f.DefValue != "" {
		promises = append(promises, flag+" defaults to "+f.DefValue)
	}
	return promises
}

func TestRecordOfTheCommand(t *testing.T) {
	promises := []string{fmt.Sprintf("exit codes: done %d, error %d, usage %d, undetermined %d, pending %d, interrupted %d",
		exitDone, exitError, exitUsage, exitUndetermined, exitPending, exitInterrupted)}
	root := rootCommand()
	addDriver(t.Context(), root)
	promises = append(promises, flagPromises(root.Flag("driven"))...)
	walkJSON("", reflect.TypeFor[event](), func(path, kind string) { promises = append(promises, "--driven tells "+path+" "+kind) })
	for _, cmd := range root.Commands() {
		name := "deli " + cmd.Name()
		promises = append(promises, name)
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			for _, p := range flagPromises(f) {
				promises = append(promises, name+" "+p)
			}
		})
		if (cmd.Flags().Lookup("json") == nil) != (jsonOutputs[cmd.Name()] == nil) {
			t.Errorf("jsonOutputs is wrong about %s", name)
		}
		for i, object := range jsonOutputs[cmd.Name()] {
			walkJSON("", object, func(path, kind string) {
				promises = append(promises, fmt.Sprintf("%s prints in form %d %s %s", name, i+1, path, kind))
			})
		}
	}
	guard.Check(t, "testdata/command.txt", promises)
}
