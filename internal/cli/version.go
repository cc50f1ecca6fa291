package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

func init() { register(versionCommand) }

// A release sets these with the linker's -X. They outrank what the Go toolchain recorded.
var releaseVersion, releaseCommit string

// versionInfo is what is known of the build.
type versionInfo struct {
	Version  string `json:"version"`
	Commit   string `json:"commit,omitempty"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

func versionOfBuild() versionInfo {
	v := versionInfo{Version: "(devel)", Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
	if build, ok := debug.ReadBuildInfo(); ok {
		v.Version = cmp.Or(build.Main.Version, v.Version)
		for _, setting := range build.Settings {
			if setting.Key == "vcs.revision" {
				v.Commit = setting.Value
			}
		}
	}
	v.Version, v.Commit = cmp.Or(releaseVersion, v.Version), cmp.Or(releaseCommit, v.Commit)
	return v
}

func (v versionInfo) String() string {
	return fmt.Sprintf("cncd %s, built with %s for %s", v.Version, v.Go, v.Platform)
}

func versionCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "version", Short: "Print the version of this program", Example: "  cncd version\n  cncd version --json", Args: cobra.NoArgs}
	asJSON := cmd.Flags().Bool("json", false, "print the version and the commit as JSON")
	cmd.RunE = func(*cobra.Command, []string) error {
		if *asJSON {
			return writeJSON(cmd.OutOrStdout(), versionOfBuild())
		}
		_, err := fmt.Fprintln(cmd.OutOrStdout(), versionOfBuild())
		return err
	}
	return cmd
}
