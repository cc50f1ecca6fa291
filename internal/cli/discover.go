//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/mattn/go-isatty"
	"github.com/spf13/cobra"

	"cncd/api"
	"cncd/internal/discovery"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/settings"
)

func init() { register(discoverCommand) }

type discoverFlags struct {
	clientFlags
	credential, config, domain, against, out string
	hostKeys                                 map[string]string
	accept, json                             bool
}

// discoverReply is the daemon's answer, and what --json prints.
type discoverReply struct {
	Network     json.RawMessage          `json:"network"`
	Switches    []discovery.SwitchResult `json:"switches"`
	Differences []string                 `json:"differences"`
}

type discoverFunc func(context.Context, discovery.Request) (discovery.Result, error)

func discoverCommand() *cobra.Command {
	var flags discoverFlags
	cmd := &cobra.Command{
		Use:   "discover [ADDRESS...]",
		Short: "Build a network file from what switches report",
		Long: `Discover reads each switch's LLDP neighbours, port speeds and limits, and prints
a network file. Neighbours that are not among the switches become stations.
With --domain or --against, it also shows where the cabling differs from that
network, whose switches are the default addresses. Nothing is stored or changed.

The daemon logs in to the switches. With --config, this command does so itself.
An unknown host key must be accepted, and one that has changed is refused.`,
		Example: `  cncd discover 192.0.2.11 192.0.2.12 --credential lab --out found.yaml
  cncd discover --domain line-1
  cncd discover --against network.yaml --config settings.yaml --json`,
		RunE: flags.run,
	}
	flags.add(cmd)
	f := cmd.Flags()
	f.StringVar(&flags.credential, "credential", "", "`name` of the login in the settings file (default: each known switch's own)")
	f.StringVar(&flags.config, "config", "", "settings `FILE`; with it, no daemon is needed")
	f.StringVar(&flags.domain, "domain", "", "compare with the stored network of this `name`")
	f.StringVar(&flags.against, "against", "", "compare with this `NETWORK` file; needs --config")
	f.StringVar(&flags.out, "out", "", "write the network to this `FILE`, not to standard output")
	f.StringToStringVar(&flags.hostKeys, "host-key", nil, "trust a switch's key, as `ADDRESS=FINGERPRINT`")
	f.BoolVar(&flags.accept, "accept-host-keys", false, "trust the key of each switch for which none is known")
	f.BoolVar(&flags.json, "json", false, "print the network, each switch's result and the differences as JSON")
	cmd.MarkFlagsMutuallyExclusive("domain", "against")
	return cmd
}

func (f *discoverFlags) run(cmd *cobra.Command, addresses []string) (err error) {
	compares := f.domain != "" || f.against != ""
	switch {
	case !compares && len(addresses) == 0:
		return usagef("give the switches' addresses, or --domain or --against")
	case !compares && f.credential == "":
		return usagef("name the login with --credential")
	case f.against != "" && f.config == "":
		return usagef("--against needs --config; to compare through the daemon, use --domain")
	case emulateSameFile(f.against, f.out) || emulateSameFile(f.config, f.out):
		return usagef("--out would overwrite %s", f.out)
	}
	request := discovery.Request{Addresses: addresses, Credential: f.credential, HostKeys: f.hostKeys, AcceptHostKeys: f.accept}
	// Only the daemon has a domain, so it also does the reading.
	find := f.throughDaemon
	if f.config != "" && f.domain == "" {
		if find, err = f.direct(); err != nil {
			return err
		}
	}
	progress := cmd.ErrOrStderr()
	fmt.Fprintln(progress, "Reading the switches.")
	read := func() (discovery.Result, error) {
		defer stillBusy(progress, "reading the switches")()
		return find(cmd.Context(), request)
	}
	result, err := read()
	if file, ok := cmd.InOrStdin().(*os.File); err == nil && ok && isatty.IsTerminal(file.Fd()) && discoverAsk(file, progress, result, &request) {
		result, err = read()
	}
	if err != nil {
		return err
	}
	if len(result.Switches) == 0 {
		return errors.New("no switch of that network has an address: give the addresses")
	}
	failure := discoverReport(progress, result, compares)
	return errors.Join(failure, f.write(cmd.OutOrStdout(), result, failure == nil))
}

func (f *discoverFlags) direct() (discoverFunc, error) {
	loaded, err := settings.Load(f.config)
	var known *model.Network
	if err == nil && f.against != "" {
		known, err = netfile.Load(f.against)
	}
	return func(ctx context.Context, request discovery.Request) (discovery.Result, error) {
		request.Known = known
		return discovery.Run(ctx, request, loaded.Credential), ctx.Err()
	}, err
}

func (f *discoverFlags) throughDaemon(ctx context.Context, r discovery.Request) (discovery.Result, error) {
	c, err := f.connect()
	if err != nil {
		return discovery.Result{}, err
	}
	body := api.DiscoveryRequest{AcceptHostKeys: &r.AcceptHostKeys}
	if len(r.Addresses) > 0 {
		body.Addresses = &r.Addresses
	}
	if len(r.HostKeys) > 0 {
		body.HostKeys = &r.HostKeys
	}
	if r.Credential != "" {
		body.Credential = &r.Credential
	}
	if f.domain != "" {
		body.Domain = &f.domain
	}
	reply, err := clientRead[discoverReply](c.Discover(ctx, body))
	if err != nil {
		return discovery.Result{}, err
	}
	network, err := netfile.Parse("the discovered network", reply.Network)
	return discovery.Result{Network: network, Switches: reply.Switches, Differences: reply.Differences}, err
}

// discoverAsk shows each unknown host key, adds those that the user accepts to
// the request, and reports whether there were any.
func discoverAsk(in io.Reader, out io.Writer, result discovery.Result, request *discovery.Request) (accepted bool) {
	answers := bufio.NewScanner(in)
	for _, s := range result.Switches {
		if !s.UnknownHostKey() {
			continue
		}
		fmt.Fprintf(out, "%s offers the host key %s.\nCheck it on the switch. Accept it? [y/N] ", s.Address, s.OfferedHostKey)
		if !answers.Scan() {
			break
		}
		if answer := strings.ToLower(strings.TrimSpace(answers.Text())); answer == "y" || answer == "yes" {
			if request.HostKeys == nil {
				request.HostKeys = map[string]string{}
			}
			request.HostKeys[s.Address], accepted = s.OfferedHostKey, true
		}
	}
	return accepted
}

// discoverReport tells what was found, and fails if a switch was not read.
func discoverReport(w io.Writer, result discovery.Result, compared bool) error {
	failed, advice := 0, ""
	for _, s := range result.Switches {
		switch {
		case s.Error != "":
			failed++
			fmt.Fprintf(w, "%s: %s\n", s.Address, s.Error)
		case s.OfferedHostKey != "":
			fmt.Fprintf(w, "%s: read %s, and accepted its host key %s\n", s.Address, s.Name, s.OfferedHostKey)
		default:
			fmt.Fprintf(w, "%s: read %s\n", s.Address, s.Name)
		}
		if s.UnknownHostKey() {
			advice = "; accept host keys with --host-key ADDRESS=FINGERPRINT or --accept-host-keys"
		}
	}
	for _, line := range result.Differences {
		fmt.Fprintln(w, "- "+line)
	}
	if failed > 0 {
		return fmt.Errorf("%s could not be read, so there is no network file%s", model.Count(failed, "switch", "switches"), advice)
	}
	if compared && len(result.Differences) == 0 {
		fmt.Fprintln(w, "No difference in the cabling was found.")
	}
	var unread []string
	for _, sw := range result.Network.Switches {
		if !slices.ContainsFunc(result.Switches, func(s discovery.SwitchResult) bool { return s.Name == sw.Name }) {
			unread = append(unread, sw.Name)
		}
	}
	if len(unread) > 0 {
		fmt.Fprintf(w, "No address was given for %s, so only the cables to switches that were read are checked there.\n", model.JoinAnd(unread))
	}
	return nil
}

// write leaves out the file of an incomplete network, in which an unread switch
// would pass for a station.
func (f *discoverFlags) write(stdout io.Writer, result discovery.Result, complete bool) error {
	if f.json {
		network, err := netfile.MarshalJSON(result.Network)
		if err == nil {
			err = writeJSON(stdout, discoverReply{network, result.Switches, result.Differences})
		}
		if err != nil || f.out == "" {
			return err
		}
	}
	if !complete {
		return nil
	}
	document, err := netfile.MarshalYAML(result.Network)
	if err != nil {
		return err
	}
	if f.out != "" {
		return os.WriteFile(f.out, document, 0o666)
	}
	_, err = stdout.Write(document)
	return err
}
