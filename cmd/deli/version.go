package main

import (
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/kernels"
)

// version is what "deli version --json" prints.
type version struct {
	Version  string `json:"version"`
	Commit   string `json:"commit"` // empty unless built in a clone
	Go       string `json:"go"`
	Platform string `json:"platform"`
	Backend  string `json:"backend"`
	Kernels  string `json:"kernels"`
}

func buildVersion() version {
	v := version{
		Version:  "(devel)",
		Go:       runtime.Version(),
		Platform: runtime.GOOS + "/" + runtime.GOARCH,
		Backend:  blas.Backend(),
		Kernels:  kernels.Name(),
	}
	if build, ok := debug.ReadBuildInfo(); ok {
		if build.Main.Version != "" {
			v.Version = build.Main.Version
		}
		for _, s := range build.Settings {
			if s.Key == "vcs.revision" {
				v.Commit = s.Value
			}
		}
	}
	return v
}

func versionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Print the version, the back end and the kernels in use",
		Example: "  deli version --json",
		Args:    arguments(),
	}
	c := newConsole(cmd).withQuiet()
	cmd.RunE = func(*cobra.Command, []string) error {
		v := buildVersion()
		s := headline("deli %s", v.Version)
		s.add("built with", "%s for %s", v.Go, v.Platform)
		s.add("back end", "%s", v.Backend)
		s.add("kernels", "%s", v.Kernels)
		return c.result(v, s)
	}
	return cmd
}
