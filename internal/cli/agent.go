package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"cncd/internal/agent"
	"cncd/internal/capture"
	"cncd/internal/drift"
	"cncd/internal/model"
	"cncd/internal/netfile"
)

func init() { register(agentCommand) }

type agentFlags struct {
	clientFlags
	domain, system, device, file string
	method, clock, stamps        string
	tokenFile                    string
	emulated                     model.Drift
	watch                        agent.Watch
	detector                     drift.DetectorOptions
	interval, delay, offset      model.Duration
	replay, dryRun, json         bool
}

func agentCommand() *cobra.Command {
	f := agentFlags{interval: model.Second}
	cmd := &cobra.Command{
		Use:   "agent",
		Short: "Measure a legacy system's clock drift, and report it to the daemon",
		Long: `Agent times one periodic stream of a legacy system, on the talker's own link, and
posts the rate and phase of its clock each interval. The daemon says which stream.
While the daemon is away it goes on measuring, and drops the reports.

A file is a pcap, a pcapng or a list of timestamps, plain or gzipped, and gives one
report at its end. One that is more than a few seconds old gives a rate and no phase.

--emulate times a made-up talker, for a plant of emulated switches. The daemon cannot
tell its reports from real ones, and moves the gate lists to follow them.`,
		Example: `  cncd agent --domain plant --legacy-system press --interface eth1
  cncd agent --domain plant --legacy-system press --file press.pcapng
  cncd agent --dry-run --file press.pcap --period 1ms --source 02:00:00:00:00:01
  cncd agent --dry-run --emulate 80ppm --period 1ms`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.tokenFile, "token-file", "", "`file` that holds the token")
	flags.StringVar(&f.domain, "domain", "", "`name` of the domain")
	flags.StringVar(&f.system, "legacy-system", "", "`name` of the legacy system")
	flags.StringVar(&f.device, "interface", "", "capture on the Linux interface of this `name`")
	flags.StringVar(&f.file, "file", "", "read the capture or list at this `path`; - is standard input")
	flags.Var(agentValue[model.Drift]{&f.emulated, model.ParseDrift}, "emulate", "time a made-up talker with this `drift`, such as 80ppm; needs --period")
	flags.BoolVar(&f.replay, "replay", false, "read the file at its own pace, and report each interval")
	flags.StringVar(&f.watch.Stream, "stream", "", "`name` of the stream that is timed (default: the daemon's choice)")
	flags.Var(agentValue[model.MAC]{&f.watch.Source, model.ParseMAC}, "source", "only frames from this `MAC` (default: the stream's)")
	flags.Var(agentValue[model.MAC]{&f.watch.Destination, model.ParseMAC}, "destination", "only frames to this `MAC` (default: the stream's)")
	flags.IntVar(&f.watch.VLAN, "vlan", 0, "only frames in the VLAN of this `ID`; 0 is untagged (default: the stream's)")
	flags.Var(agentTime(&f.watch.Period), "period", "nominal `time` between frames (default: the stream's)")
	flags.StringVar(&f.method, "method", string(drift.Regression), "`detector`: regression or t-test")
	flags.Float64Var(&f.detector.Confidence, "confidence", 0.95, "`probability` that the drift is within its uncertainty")
	flags.IntVar(&f.detector.Window, "window", 10_000, "how many of the latest `frames` count")
	flags.Var(agentTime(&f.interval), "interval", "`time` between reports")
	flags.Var(agentTime(&f.delay), "delay", "`time` from a frame's first bit leaving the talker to its timestamp")
	flags.StringVar(&f.stamps, "timestamps", string(capture.Auto), "`source` of an interface's timestamps: auto, hardware or kernel")
	flags.StringVar(&f.clock, "clock", "", "`scale` of the timestamps: utc or tai (default: tai from hardware, otherwise utc)")
	flags.Var(agentTime(&f.offset), "clock-offset", "`time` that makes a timestamp PTP time (default: 0 for tai; for utc the kernel's TAI offset, or 37s)")
	flags.BoolVar(&f.dryRun, "dry-run", false, "print estimates, with no daemon")
	flags.BoolVar(&f.json, "json", false, "print a line of JSON for each estimate; with no --domain, this is a dry run")
	cmd.MarkFlagsOneRequired("interface", "file", "emulate")
	cmd.MarkFlagsMutuallyExclusive("interface", "file", "emulate")
	cmd.MarkFlagsMutuallyExclusive("token", "token-file")
	return cmd
}

func (f *agentFlags) options(cmd *cobra.Command) (agent.Options, error) {
	f.detector.Method, f.detector.Period = drift.Method(f.method), model.Second
	out, given, dry := cmd.OutOrStdout(), cmd.Flags().Changed, f.dryRun || f.json && f.domain == "" && f.system == ""
	o := agent.Options{
		Watch: f.watch, Detector: f.detector, Delay: f.delay, Interval: time.Duration(f.interval),
		Clock: agent.Clock{Scale: agent.Scale(f.clock), TAI: agent.TAIOffset()},
		Log:   serveLogger(cmd.ErrOrStderr()),
		Print: func(r agent.Result, final bool) (err error) {
			if f.json {
				err = json.NewEncoder(out).Encode(r)
			} else if dry || final {
				_, err = fmt.Fprintln(out, r)
			}
			return err
		},
	}
	_, err := drift.NewDetector(f.detector)
	switch stamps := capture.Stamps(f.stamps); {
	case err != nil:
		return o, usageError{err}
	case !dry && (f.domain == "" || f.system == ""):
		return o, usagef("give --domain and --legacy-system, or --dry-run")
	case dry && !given("period"):
		return o, usagef("with no daemon to ask, give the stream's --period")
	case given("period") && f.watch.Period <= 0, f.interval <= 0:
		return o, usagef("--period and --interval must be more than zero")
	case f.delay < 0:
		return o, usagef("--delay cannot be negative")
	case f.watch.VLAN < 0 || f.watch.VLAN > 4094:
		return o, usagef("--vlan is from 1 to 4094, or 0 for untagged frames, not %d", f.watch.VLAN)
	case f.clock != "" && o.Clock.Scale != agent.UTC && o.Clock.Scale != agent.TAI:
		return o, usagef("--clock is utc or tai, not %q", f.clock)
	case stamps != capture.Auto && stamps != capture.Hardware && stamps != capture.Kernel:
		return o, usagef("--timestamps is auto, hardware or kernel, not %q", f.stamps)
	case f.replay && f.file == "":
		return o, usagef("--replay needs --file")
	case given("emulate") && f.watch.Period < emulateLeastPeriod:
		return o, usagef("--emulate needs the talker's --period, of at least %s", emulateLeastPeriod)
	case max(f.emulated, -f.emulated) > emulateMostDrift:
		return o, usagef("--emulate takes a drift of at most %s either way", emulateMostDrift)
	}
	if given("vlan") && f.watch.VLAN == 0 {
		o.Watch.VLAN = agent.Untagged
	}
	if given("clock-offset") {
		o.Clock.Offset = &f.offset
	}
	if !dry {
		o.Daemon = &agent.Daemon{Connect: f.connect, Domain: f.domain, System: f.system}
	}
	return o, nil
}

func (f *agentFlags) run(cmd *cobra.Command) error {
	o, err := f.options(cmd)
	if err != nil {
		return err
	}
	if f.tokenFile != "" {
		text, err := netfile.ReadText(f.tokenFile)
		if err != nil {
			return fmt.Errorf("--token-file: %w", err)
		}
		if f.token = strings.TrimSpace(string(text)); len(strings.Fields(f.token)) != 1 {
			return fmt.Errorf("--token-file: %s must hold one token and nothing else", f.tokenFile)
		}
	}
	if f.file != "" {
		return f.runFile(cmd, o)
	}
	if cmd.Flags().Changed("emulate") {
		o.Mode = agent.Pipe
		o.Log.Warn("the talker is emulated, so these reports describe no real machine", zap.Stringer("drift", f.emulated))
		return agent.Run(cmd.Context(), emulateNewTalker(cmd.Context(), f.watch.Period, f.emulated), o)
	}
	live, err := capture.Listen(f.device, capture.Stamps(f.stamps))
	if err != nil {
		return err
	}
	defer live.Close()
	o.Mode = agent.Live
	o.Log.Info("capturing", zap.String("interface", f.device), zap.String("timestamps", string(live.Stamps())))
	return agent.Run(cmd.Context(), live, o)
}

func (f *agentFlags) runFile(cmd *cobra.Command, o agent.Options) error {
	input, name := cmd.InOrStdin(), "standard input"
	if f.file != "-" {
		file, err := os.Open(f.file)
		if err != nil {
			return err
		}
		defer file.Close()
		input, name = file, f.file
	}
	if f.replay {
		o.Mode = agent.Replay
	} else if file, ok := input.(*os.File); ok {
		if info, err := file.Stat(); err == nil && !info.Mode().IsRegular() {
			o.Mode = agent.Pipe
		}
	}
	reader, err := capture.NewReader(input)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return agent.Run(cmd.Context(), agentFile{reader, name, o.Log}, o)
}

// agentFile names a file in what is said of it.
type agentFile struct {
	*capture.Reader
	name string
	log  *zap.Logger
}

func (f agentFile) Next() (capture.Frame, error) {
	frame, err := f.Reader.Next()
	if errors.Is(err, io.EOF) && f.Truncated() {
		f.log.Warn("the file is cut short; its last packet is left out", zap.String("file", f.name))
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", f.name, err)
	}
	return frame, err
}

// agentValue is a flag of one of the model's types.
type agentValue[T comparable] struct {
	value *T
	parse func(string) (T, error)
}

func agentTime(d *model.Duration) agentValue[model.Duration] {
	return agentValue[model.Duration]{d, model.ParseDuration}
}

func (v agentValue[T]) Type() string { return "value" }

func (v agentValue[T]) Set(text string) (err error) {
	*v.value, err = v.parse(text)
	return err
}

func (v agentValue[T]) String() string {
	var unset T
	if *v.value == unset {
		return ""
	}
	return fmt.Sprint(*v.value)
}
