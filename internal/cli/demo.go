//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"cncd/api"
	"cncd/examples"
	"cncd/internal/control"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/render"
	"cncd/internal/rollout"
	"cncd/internal/server"
	"cncd/internal/store"
)

func init() { register(demoCommand) }

type demoFlags struct {
	listen string
	once   bool
}

func demoCommand() *cobra.Command {
	var flags demoFlags
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Plan an example plant and deploy it to emulated switches",
		Long: `Demo runs the daemon and an emulated switch for each switch of an example plant,
all on loopback. It plans the plant, deploys it over NETCONF and SSH, and prints
each stream's guarantee. Two simulated legacy machines drift in opposite
directions, and their gate lists lock to them. It then runs on until interrupted,
so that you can try the web console, the client commands and the API. It keeps
nothing afterwards.`,
		Example: "  cncd demo\n  cncd demo --once",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return demoRun(cmd, flags) },
	}
	cmd.Flags().StringVar(&flags.listen, "listen", "127.0.0.1:0", "loopback `host:port` of the daemon; port 0 picks a free one")
	cmd.Flags().BoolVar(&flags.once, "once", false, "exit once the plant is deployed and locked")
	return cmd
}

func demoRun(cmd *cobra.Command, flags demoFlags) error {
	address, err := net.ResolveTCPAddr("tcp", flags.listen)
	if err != nil || !address.IP.IsLoopback() {
		return usagef("--listen takes a loopback host:port, such as %s", serveDefaultAddress)
	}
	plant, err := netfile.Parse("the example plant", examples.Plant)
	if err != nil {
		return err
	}
	fleet, err := emulator.Start(plant, emulator.Options{})
	if err != nil {
		return err
	}
	defer fleet.Close()

	dir, err := os.MkdirTemp("", "cncd-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	db, err := store.OpenSQLite(cmd.Context(), dir)
	if err != nil {
		return err
	}
	defer db.Close()
	log := serveLogger(cmd.ErrOrStderr()).WithOptions(zap.IncreaseLevel(zap.WarnLevel))
	token, err := serveAdminToken(cmd.Context(), db, filepath.Join(dir, "admin-token"), log)
	if err != nil {
		return err
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	defer listener.Close()
	daemon := clientDaemon{Server: serveURL(listener, false), Token: token}
	c := control.Start(db, &rollout.Deployer{Credential: fleet.Credential}, fleet.Credential, log)
	defer c.Close()

	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return server.Serve(ctx, listener, c, log) })
	group.Go(func() error {
		defer stop()
		if err := demoDeploy(ctx, cmd, daemon, fleet.Network()); err != nil {
			return err
		}
		talkers, err := demoStartTalkers(ctx, daemon, plant.Name)
		if err != nil {
			return err
		}
		if err := talkers.lock(ctx, cmd.OutOrStdout()); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "\nThe daemon's address is %s\n", daemon.Server)
		if !flags.once {
			group.Go(func() error { return talkers.run(ctx) })
			demoLinger(ctx, cmd, daemon, plant.Name)
		}
		return nil
	})
	return group.Wait()
}

// demoDeploy does through the API what "cncd apply" and "cncd deploy" do.
func demoDeploy(ctx context.Context, cmd *cobra.Command, daemon clientDaemon, plant *model.Network) error {
	out := cmd.OutOrStdout()
	client := clientFlags{server: daemon.Server, token: daemon.Token}
	c, err := client.connect()
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "The plant %q has %d switches, %d stations and %d streams.\n\n",
		plant.Name, len(plant.Switches), len(plant.Stations), len(plant.Streams))
	if err := applyStore(ctx, c, plant.Name, plant, false, cmd.ErrOrStderr()); err != nil {
		return err
	}
	plan, err := clientRead[applyPlan](c.CreatePlan(ctx, plant.Name, nil, api.PlanRequest{}))
	if err != nil {
		return err
	}
	if err := render.Streams(out, plan.Streams); err != nil {
		return err
	}
	fmt.Fprintf(out, "\n%s Each latency is a proved worst case.\n\n", render.Summary(&plan.Plan))
	return deployRun(cmd, []string{plant.Name}, deployFlags{clientFlags: client})
}

// demoLinger says what to try, and waits for the end.
func demoLinger(ctx context.Context, cmd *cobra.Command, daemon clientDaemon, domain string) {
	token := cmp.Or(daemon.Token, "$"+serveTokenVariable)
	status := "cncd status"
	if withdraw, err := daemon.publish(); err == nil {
		defer withdraw()
	} else {
		status += " --server " + daemon.Server + " --token " + token
	}
	fmt.Fprintf(cmd.OutOrStdout(), `
The console is at %s/
Sign in with the token %s

In another terminal, try

  %s
  curl -H "Authorization: Bearer %s" %s/api/v1/domains/%s/streams/curtain

Press Ctrl-C to stop.
`, daemon.Server, token, status, token, daemon.Server, domain)
	<-ctx.Done()
}
