package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/settings"
)

func init() { register(emulateCommand) }

type emulateFlags struct {
	config, data, write string
	yangDir             string
	schedNamespace      []string
	json                bool
}

func emulateCommand() *cobra.Command {
	var flags emulateFlags
	cmd := &cobra.Command{
		Use:   "emulate NETWORK",
		Short: "Run an emulated switch for each switch of a network",
		Long: `Run one NETCONF server over SSH for each switch in a network file, until
interrupted. Each listens on its switch's address, or on a free loopback port
where there is none, and has that switch's ports, dialect, limits and habits.
Their addresses and host keys are printed once all of them listen.

With --config, each switch accepts only the credential that it names ("emulator"
if it names none). Without it any login is accepted, and only loopback addresses
are allowed.`,
		Example: `  cncd emulate network.yaml --write emulated.yaml
  cncd emulate network.yaml --config settings.yaml --json
  cncd emulate network.yaml --yang-dir official-modules`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return emulateRun(cmd, args[0], flags) },
	}
	cmd.Flags().StringVar(&flags.config, "config", "", "settings `FILE` with the credentials that the switches accept")
	cmd.Flags().StringVar(&flags.data, "data", "", "`DIR` that keeps the host keys (default: cncd/emulator in the user's cache directory)")
	cmd.Flags().StringVar(&flags.write, "write", "", "save the network to `FILE`, with addresses, host keys and credential names filled in")
	cmd.Flags().StringVar(&flags.yangDir, "yang-dir", "", "`DIR` with the official YANG modules to use, or with a directory of them for each dialect")
	cmd.Flags().StringSliceVar(&flags.schedNamespace, "sched-namespace", nil, "`SWITCHES` that list sched-bridge but keep their gate tables in the sched namespace")
	cmd.Flags().BoolVar(&flags.json, "json", false, "print the switches as JSON")
	return cmd
}

func emulateRun(cmd *cobra.Command, path string, flags emulateFlags) error {
	network, err := netfile.Load(path)
	if err != nil {
		return err
	}
	if emulateSameFile(path, flags.write) || emulateSameFile(flags.config, flags.write) {
		return usagef("--write would overwrite the input %s; name another file", flags.write)
	}
	opts, err := emulateOptions(flags)
	if err != nil {
		return err
	}
	fleet, err := emulator.Start(network, opts)
	if err != nil {
		return err
	}
	defer fleet.Close()

	filled := fleet.Network()
	if flags.write != "" {
		if err := emulateSave(flags.write, filled); err != nil {
			return fmt.Errorf("--write %s: %w", flags.write, err)
		}
	}
	if err := emulatePrint(cmd.OutOrStdout(), filled, flags.json); err != nil {
		return err
	}
	emulateAdvise(cmd.ErrOrStderr(), network, filled, flags)
	<-cmd.Context().Done()
	return nil
}

func emulateSameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

func emulateOptions(flags emulateFlags) (emulator.Options, error) {
	if flags.data == "" {
		cache, err := os.UserCacheDir()
		if err != nil {
			return emulator.Options{}, fmt.Errorf("no place for the host keys (%w); give one with --data", err)
		}
		flags.data = filepath.Join(cache, "cncd", "emulator")
	}
	opts := emulator.Options{
		KeyDir: filepath.Join(flags.data, "host-keys"), AnyLogin: flags.config == "",
		YangDir: flags.yangDir, SchedNamespace: flags.schedNamespace,
	}
	if flags.config != "" {
		loaded, err := settings.Load(flags.config)
		if err != nil {
			return emulator.Options{}, err
		}
		opts.Credential = loaded.Credential
	}
	return opts, nil
}

// emulateSave makes the file appear whole, since scripts wait for it.
func emulateSave(path string, network *model.Network) error {
	marshal := netfile.MarshalYAML[*model.Network]
	if filepath.Ext(path) == ".json" {
		marshal = netfile.MarshalJSON[*model.Network]
	}
	text, err := marshal(network)
	if err != nil {
		return err
	}
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, text, 0o644) // a link, a pipe or a device stays what it is
	}
	temp, err := os.CreateTemp(filepath.Dir(path), ".cncd-*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(text)
	if err := errors.Join(err, temp.Chmod(0o644), temp.Close()); err != nil {
		return err
	}
	return os.Rename(temp.Name(), path)
}

type emulateSwitch struct {
	Name       string `json:"name"`
	Address    string `json:"address"`
	HostKey    string `json:"host_key"`
	Credential string `json:"credential"`
}

type emulateResult struct {
	Switches []emulateSwitch `json:"switches"`
}

func emulatePrint(w io.Writer, network *model.Network, asJSON bool) error {
	var result emulateResult
	for _, s := range network.Switches {
		result.Switches = append(result.Switches, emulateSwitch{s.Name, s.Address, s.HostKey, s.Credential})
	}
	if asJSON {
		return writeJSON(w, result)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SWITCH\tADDRESS\tHOST KEY\tCREDENTIAL")
	for _, s := range result.Switches {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", s.Name, s.Address, s.HostKey, s.Credential)
	}
	return table.Flush()
}

// emulateAdvise says what a deployment to these switches needs.
func emulateAdvise(w io.Writer, given, filled *model.Network, flags emulateFlags) {
	var credentials []string
	complete := true
	for i, s := range filled.Switches {
		old := given.Switches[i]
		if old.HostKey != "" && old.HostKey != s.HostKey {
			fmt.Fprintf(w, "Switch %s pins the host key %s, which is not the emulated one.\n", s.Name, old.HostKey)
		}
		complete = complete && old.HostKey == s.HostKey && old.Address == s.Address && old.Credential == s.Credential
		if !slices.Contains(credentials, s.Credential) {
			credentials = append(credentials, s.Credential)
		}
	}
	if flags.config != "" {
		fmt.Fprintf(w, "\nThe daemon needs the same settings: cncd serve --config %s\n", flags.config)
	} else {
		fmt.Fprint(w, "\nAny login is accepted, since there is no --config. The daemon still needs a\nsettings file, such as this settings.yaml:\n\n  credentials:\n")
		for _, name := range credentials {
			fmt.Fprintf(w, "    %q: {username: admin, password_env: SWITCH_PASSWORD}\n", name)
		}
		fmt.Fprint(w, "\nStart it with: SWITCH_PASSWORD=any cncd serve --config settings.yaml\n")
	}
	if flags.write != "" {
		fmt.Fprintf(w, "The network to deploy is in %s.\n", flags.write)
	} else if !complete {
		fmt.Fprintln(w, "To deploy, put the values above in the network file, or let --write FILE do so.")
	}
	fmt.Fprintln(w, "Press Ctrl-C to stop.")
}
