package cli

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/netconf"
	"cncd/internal/rollout"
	"cncd/internal/server"
	"cncd/internal/settings"
)

func init() { register(serveCommand) }

const serveDefaultAddress = "127.0.0.1:8021"

type serveFlags struct {
	databaseFlags
	listen, config, yangDir      string
	switchTimeout                time.Duration
	allowPlainHTTP               bool
	tlsCert, tlsKey, tlsClientCA string
	hosts                        []string
	limits                       access.Limits
}

func serveCommand() *cobra.Command {
	flags := serveFlags{limits: access.DefaultLimits}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the daemon",
		Long: `Serve keeps networks, streams, plans and deployments in a database, and offers
them over HTTP or TLS. It logs to standard error, one JSON object to a line.

CNCD_ADMIN_TOKEN sets the administrator's token. Without it, the first start
makes one and saves it where this user's client commands find it.`,
		Example: `  cncd serve
  cncd serve --data /var/lib/cncd --config settings.yaml
  cncd serve --database postgres://cncd@localhost/cncd
  cncd serve --listen :8021 --tls-cert tls.crt --tls-key tls.key`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return serveRun(cmd, flags) },
	}
	f := cmd.Flags()
	f.StringVar(&flags.listen, "listen", serveDefaultAddress, "`host:port` to listen on; port 0 picks a free one")
	f.StringVar(&flags.config, "config", "", "settings `file` with the switches' credentials")
	f.StringVar(&flags.yangDir, "yang-dir", "", "`directory` of YANG modules to validate against (default: each switch's own)")
	f.DurationVar(&flags.switchTimeout, "switch-timeout", netconf.DefaultTimeout, "how long to wait for a switch to answer")
	f.BoolVar(&flags.allowPlainHTTP, "allow-plain-http", false, "listen beyond loopback, although tokens then cross the network unencrypted")
	f.StringVar(&flags.tlsCert, "tls-cert", "", "PEM `file` of the certificate and its chain; a renewed one is picked up")
	f.StringVar(&flags.tlsKey, "tls-key", "", "PEM `file` of the certificate's key")
	f.StringVar(&flags.tlsClientCA, "tls-client-ca", "", "PEM `file` of authorities; each client must then show a certificate from one, as well as a token")
	f.StringSliceVar(&flags.hosts, "allow-host", nil, "DNS `names` under which plain HTTP is answered, such as a proxy's")
	f.IntVar((*int)(&flags.limits.Requests), "rate-limit", int(flags.limits.Requests), "`requests` a second for each token; 0 sets no limit")
	f.IntVar((*int)(&flags.limits.FailedSignIns), "sign-in-limit", int(flags.limits.FailedSignIns), "failed `sign-ins` a minute for each address; 0 sets no limit")
	flags.add(cmd)
	return cmd
}

func serveRun(cmd *cobra.Command, flags serveFlags) (err error) {
	ctx, log := cmd.Context(), serveLogger(cmd.ErrOrStderr())
	address, err := net.ResolveTCPAddr("tcp", flags.listen)
	if err != nil {
		return usagef("--listen takes host:port, such as %s: %w", serveDefaultAddress, err)
	}
	if err := flags.checkAccess(address); err != nil {
		return err
	}
	var local clientDaemon
	var secure *tls.Config
	if flags.tlsCert != "" {
		files := &serveTLS{certFile: flags.tlsCert, keyFile: flags.tlsKey, clientCAFile: flags.tlsClientCA, log: log}
		if secure, local.Identity, err = files.start(); err != nil {
			return err
		}
	}
	if flags.switchTimeout <= 0 {
		return usagef("--switch-timeout takes a time above zero, such as 30s")
	}
	if flags.yangDir != "" {
		if _, err := os.ReadDir(flags.yangDir); err != nil {
			return fmt.Errorf("--yang-dir: %w", err)
		}
	}
	var config *settings.Settings
	if flags.config != "" {
		if config, err = settings.Load(flags.config); err != nil {
			return err
		}
	}
	db, tokenFile, err := flags.open(ctx)
	if err != nil {
		return err
	}
	defer db.Close()
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	defer listener.Close()
	if local.Token, err = serveAdminToken(ctx, db, tokenFile, log); err != nil {
		return err
	}
	local.Server = serveURL(listener, secure != nil)
	if withdraw, err := local.publish(); err != nil {
		log.Warn("client commands will need --server and --token", zap.Error(err))
	} else {
		defer withdraw()
	}

	serveSpareThreads()
	c := control.Start(db, &rollout.Deployer{Credential: config.Credential, YangDir: flags.yangDir, Timeout: flags.switchTimeout}, config.Credential, log)
	defer c.Close()
	var retention sync.WaitGroup
	defer retention.Wait()
	retaining, stop := context.WithCancel(ctx)
	defer stop()
	retention.Go(func() { c.Retain(retaining, config.Retention()) })
	log.Info("listening", zap.String("url", local.Server))
	return server.Serve(ctx, listener, c, log, server.WithTLS(secure), server.WithHosts(flags.hosts), server.WithLimits(flags.limits))
}

// serveSpareThreads keeps requests quick while a search uses every core. Go looks at the
// network only every 10 ms when all its threads are busy, and the kernel is much quicker.
func serveSpareThreads() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 2)
	}
}

func (f *serveFlags) checkAccess(address *net.TCPAddr) error {
	switch {
	case (f.tlsCert == "") != (f.tlsKey == ""):
		return usagef("--tls-cert and --tls-key go together")
	case f.tlsClientCA != "" && f.tlsCert == "":
		return usagef("--tls-client-ca needs --tls-cert and --tls-key")
	case !address.IP.IsLoopback() && f.tlsCert == "" && !f.allowPlainHTTP:
		return usagef("%s is not a loopback address, and tokens would cross the network unencrypted: give --tls-cert and --tls-key, or pass --allow-plain-http", f.listen)
	case f.limits.Requests < 0 || f.limits.FailedSignIns < 0:
		return usagef("--rate-limit and --sign-in-limit take a number from 0 up")
	case slices.ContainsFunc(f.hosts, func(name string) bool { return strings.ContainsAny(name, "/* ") }):
		return usagef("--allow-host takes names such as cncd.example.com, with commas between them")
	}
	return nil
}

func serveLogger(w io.Writer) *zap.Logger {
	encoding := zap.NewProductionEncoderConfig()
	encoding.EncodeTime, encoding.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	return zap.New(zapcore.NewCore(zapcore.NewJSONEncoder(encoding), zapcore.Lock(zapcore.AddSync(w)), zap.InfoLevel))
}

// serveURL is where a client on this machine reaches the listener.
func serveURL(listener *net.TCPListener, secure bool) string {
	address := *listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	if secure {
		return "https://" + address.String()
	}
	return "http://" + address.String()
}
