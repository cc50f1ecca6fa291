package cli

import (
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"cncd/internal/capture"
	"cncd/internal/netfile"
	"cncd/internal/profiler"
)

func init() { register(profileCommand) }

type profileFlags struct {
	network, format string
	json            bool
	minFrames       int
}

func profileCommand() *cobra.Command {
	var flags profileFlags
	cmd := &cobra.Command{
		Use:   "profile CAPTURE",
		Short: "Write a stream table from a packet capture",
		Long: `Profile reads a pcap or pcapng file, or standard input for "-", and writes a
table of its streams. Add deadlines, and give the table to "cncd plan".

What was left out or could not be determined, and which talkers drift together,
goes to standard error.`,
		Example: `  cncd profile line.pcapng --network network.yaml > captured.csv
  cncd profile line.pcap.gz --format yaml`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return profileRun(cmd, args[0], flags) },
	}
	cmd.Flags().StringVar(&flags.network, "network", "", "name stations by the addresses in this network `FILE`")
	cmd.Flags().StringVar(&flags.format, "format", "csv", "csv, yaml or json")
	cmd.Flags().BoolVar(&flags.json, "json", false, "print everything that was measured, as JSON")
	cmd.Flags().IntVar(&flags.minFrames, "min-frames", 2, "leave out flows with fewer frames")
	return cmd
}

func profileRun(cmd *cobra.Command, path string, flags profileFlags) (err error) {
	if !slices.Contains([]string{"csv", "yaml", "json"}, flags.format) {
		return usagef("--format takes csv, yaml or json, not %q", flags.format)
	} else if flags.minFrames < 1 {
		return usagef("--min-frames must be at least 1")
	}
	opts := profiler.Options{MinFrames: flags.minFrames}
	if flags.network != "" {
		if opts.Network, err = netfile.Load(flags.network); err != nil {
			return err
		}
	}
	input, size := cmd.InOrStdin(), int64(0)
	if path == "-" {
		path = "standard input"
	} else {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		if info, err := file.Stat(); err == nil {
			size = info.Size()
		}
		input = file
	}
	profile, err := profileRead(cmd, input, size, opts)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	switch out := cmd.OutOrStdout(); {
	case flags.json || flags.format == "json":
		err = writeJSON(out, profile)
	case flags.format == "yaml":
		err = profile.WriteYAML(out)
	default:
		err = profile.WriteCSV(out)
	}
	fmt.Fprint(cmd.ErrOrStderr(), profile.Report())
	if err == nil && profile.Capture.Damage != "" {
		return fmt.Errorf("%s is damaged, so the table covers only its first %d frames", path, profile.Capture.Frames)
	}
	return err
}

// profileRead shows progress against the input's size, which is zero for a pipe.
func profileRead(cmd *cobra.Command, input io.Reader, size int64, opts profiler.Options) (*profiler.Profile, error) {
	reader, err := capture.NewPacketReader(input)
	if err != nil {
		return nil, err
	}
	defer everySecond(cmd.ErrOrStderr(), func(elapsed time.Duration) string {
		if size == 0 {
			return fmt.Sprintf("profiling: %d MB read after %s", reader.Offset()/1e6, elapsed)
		}
		return fmt.Sprintf("profiling: %d of %d MB read after %s", reader.Offset()/1e6, size/1e6, elapsed)
	})()
	return profiler.Read(cmd.Context(), reader, opts)
}
