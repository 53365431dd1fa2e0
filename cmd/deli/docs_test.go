package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
)

func docText(t *testing.T, name string) string {
	t.Helper()
	return fileText(t, filepath.Join(testenv.Root(t), "docs", name))
}

var shellBlock = regexp.MustCompile("(?ms)^```sh\r?\n(.*?)^```")

// A walk-through's sh blocks run as one script, in an empty folder.
func TestWalkThroughsRun(t *testing.T) {
	shell, path := testenv.Program(t, "sh"), filepath.Dir(testenv.Deli(t))+string(os.PathListSeparator)+os.Getenv("PATH")
	for name, job := range map[string]string{"complete.md": "complete", "components.md": "components", "sample.md": "sample", "plan.md": "plan", "surrogates.md": "sensitivity", "decisions.md": "optimum", "lab.md": "optimum", "sensors.md": "predict", "../README.md": "report"} {
		t.Run(filepath.Base(name), func(t *testing.T) {
			var script strings.Builder
			for _, block := range shellBlock.FindAllStringSubmatch(docText(t, name), -1) {
				script.WriteString(block[1])
			}
			mustHave(t, script.String(), "deli "+job)
			cmd := exec.CommandContext(t.Context(), shell, "-exc", script.String())
			cmd.Dir, cmd.Env = t.TempDir(), append(os.Environ(), "PATH="+path)
			output, err := cmd.CombinedOutput()
			t.Logf("%s", output)
			if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestReferenceNamesEveryCommandFlagAndField(t *testing.T) {
	reference := docText(t, "command.md")
	mention := func(pattern string) {
		if !regexp.MustCompile(pattern).MatchString(reference) {
			t.Errorf("docs/command.md lacks %s", pattern)
		}
	}
	for _, cmd := range rootCommand().Commands() {
		mention("(?m)^## deli " + cmd.Name() + "$")
		cmd.Flags().VisitAll(func(f *pflag.Flag) { mention("--" + f.Name + "[ `=]") })
		for _, object := range jsonOutputs[cmd.Name()] {
			walkJSON("", object, func(path, _ string) {
				mention("`" + strings.TrimSuffix(path[strings.LastIndex(path, ".")+1:], "[]") + "`")
			})
		}
	}
}
