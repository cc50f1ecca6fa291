package cli

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func walk(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, sub := range cmd.Commands() {
		walk(sub, visit)
	}
}

func output(t *testing.T, args ...string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if status := Run(t.Context(), args, nil, &stdout, &stderr); status != exitDone {
		t.Errorf("cncd %q: exit status %d: %s", args, status, &stderr)
	}
	return stdout.String()
}

// The examples that need only the starter files are also run, in package e2e.
func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	word := regexp.MustCompile(`"[^"]*"|\S+`)
	walk(newRoot(io.Discard), func(cmd *cobra.Command) {
		if cmd.Short == "" || cmd.Example == "" {
			t.Errorf("%s has no summary or no example", cmd.CommandPath())
		}
		for line := range strings.Lines(cmd.Example) {
			args := word.FindAllString(line[:strings.IndexAny(line+">", ">|")], -1)
			found, rest, err := newRoot(io.Discard).Find(args[1:])
			for _, check := range []func() error{
				func() error { return found.ParseFlags(rest) },
				func() error { return found.ValidateArgs(found.Flags().Args()) },
				found.ValidateRequiredFlags, found.ValidateFlagGroups,
			} {
				if err == nil {
					err = check()
				}
			}
			if err != nil || !strings.HasPrefix(line, "  "+cmd.CommandPath()) {
				t.Errorf("%s has the example %q: %v", cmd.CommandPath(), line, err)
			}
		}
	})
}

func TestEveryCommandThatReportsHasJSON(t *testing.T) {
	// These print nothing, a script, a tour for people, or only JSON.
	exempt := regexp.MustCompile(`^cncd (token revoke|completion \w+|demo|serve|schema)$`)
	walk(newRoot(io.Discard), func(cmd *cobra.Command) {
		if !cmd.HasSubCommands() && cmd.Flags().Lookup("json") == nil && !exempt.MatchString(cmd.CommandPath()) {
			t.Errorf("%s has no --json", cmd.CommandPath())
		}
	})
}

func TestEveryPathAndChoiceIsCompleted(t *testing.T) {
	used := map[string]bool{}
	path, choice := regexp.MustCompile(`(?i)^(file|dir|path|network|\w+\.\w+$)`), regexp.MustCompile(`(: |^)\w+(, \w+)* or [\w-]+( \(|$)`)
	walk(newRoot(io.Discard), func(cmd *cobra.Command) {
		for _, arg := range strings.Fields(cmd.Use)[1:] {
			if arg = strings.Trim(arg, "[]."); completeArgs[arg] == nil && !slices.Contains([]string{"NAME", "PART", "ADDRESS"}, arg) {
				t.Errorf("%s does not complete %s", cmd.CommandPath(), arg)
			}
		}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			general, own := "--"+f.Name, cmd.Name()+" --"+f.Name
			used[general], used[own] = true, true
			value, usage := pflag.UnquoteUsage(f)
			wanted := path.MatchString(value) || choice.MatchString(usage) && !strings.Contains(value, "=")
			if wanted && completeFlags[general] == nil && completeFlags[own] == nil {
				t.Errorf("%s is not completed", own)
			}
		})
	})
	for key := range completeFlags {
		if !used[key] {
			t.Errorf("there is no flag %s", key)
		}
	}
}

func TestCompletion(t *testing.T) {
	daemon := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer secret" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		fmt.Fprint(w, `{"domains": [{"name": "east"}, {"name": "west"}], "tokens": [{"name": "scada"}]}`)
	}))
	defer daemon.Close()
	t.Setenv("HOME", t.TempDir())
	t.Setenv("CNCD_SERVER", daemon.URL)
	t.Setenv("CNCD_TOKEN", "secret")
	// The last word is what the shell is to do: 4 offers no files, 8 those of these kinds, 16 directories.
	for line, want := range map[string]string{
		"pla": "^plan .* :4$", "plan ": "^yaml yml json :8$", "plan a b ": "csv .*xlsx .*:8$", "plan --from tsnkit ": "^csv :8$",
		"plan --export xml,": "xml,taprio .*:4$", "plan --out ": "^:16$", "discover --out ": "^yaml .*:8$", "init ": "^:16$",
		"simulate --plan ": "^json :8$", "deploy --plan ": "^:4$", "agent --method ": "^regression t-test :4$", "serve ": "^:4$",
		"deploy ": "^east west :4$", "deploy east ": "^:4$", "apply --domain ": "^east west :4$", "status --token wrong ": "^:4$",
		"token revoke ": "^scada :4$", "token create ": "^:4$", "failure clear ": "^:4$", "failure clear sw1 ": "^east west :4$", "token ": "^create .* list .* revoke ",
		"token create --role ": "^viewer engineer agent operator admin cuc :4$", "restore ": "^gz :8$", "agent --token-file ": "^:0$",
	} {
		got := strings.Join(strings.Fields(output(t, strings.Split("__complete "+line, " ")...)), " ")
		if !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("%q is completed by %q, want %s", line, got, want)
		}
	}
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		if script := output(t, "completion", shell); !strings.Contains(script, "__complete") {
			t.Errorf("the script for %s does not ask cncd:\n%s", shell, script)
		}
	}
}

func TestDomainsAreCompletedOverTLS(t *testing.T) {
	identity, err := serveLocalIdentity()
	if err != nil {
		t.Fatal(err)
	}
	daemon := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"domains": [{"name": "east"}]}`)
	}))
	daemon.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	daemon.Config.ErrorLog = log.New(io.Discard, "", 0)
	daemon.StartTLS()
	defer daemon.Close()
	t.Setenv("HOME", t.TempDir())
	ca := emulateFile(t, t.TempDir(), "ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: daemon.Certificate().Raw})))
	own := emulateFile(t, t.TempDir(), "own.pem", identity)
	t.Setenv("CNCD_KEY", own)
	if got := output(t, "__complete", "deploy", "--server", daemon.URL, "--ca", ca, "--cert", own, ""); got != "east\n:4\n" {
		t.Errorf("got %q, want east", got)
	}
	if got := output(t, "__complete", "deploy", "--server", daemon.URL, "--cert", own, ""); got != ":4\n" {
		t.Errorf("a daemon that is not trusted gave %q", got)
	}
}

// watcher closes seen once a text is written to it.
type watcher struct {
	text string
	seen chan struct{}
	done atomic.Bool
}

func (w *watcher) Write(p []byte) (int, error) {
	if bytes.Contains(p, []byte(w.text)) && !w.done.Swap(true) {
		close(w.seen)
	}
	return len(p), nil
}

// The daemon holds one request back until the command has said what it waits for.
func TestASlowDaemonGivesProgress(t *testing.T) {
	for _, c := range []struct{ line, slow, says string }{
		{"apply ../starter/network.yaml", "PUT /api/v1/domains/line-1", "the daemon is planning: "},
		{"deploy --plan 1", "GET /api/v1/domains/line-1/deployments/7", "deploying: 1 pending, 1 pending (change staged), 1 running after "},
		{"deploy --plan 1 --dry-run", "POST /api/v1/domains/line-1/deployments", "reading the switches: "},
	} {
		t.Run(c.line, func(t *testing.T) {
			t.Parallel()
			ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
			defer cancel()
			stderr := &watcher{text: c.says, seen: make(chan struct{})}
			daemon := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				switch r.Method + " " + r.URL.Path {
				case c.slow:
					select {
					case <-stderr.seen:
					case <-ctx.Done():
					}
					w.WriteHeader(http.StatusInternalServerError)
				case "GET /api/v1/domains":
					fmt.Fprint(w, `{"domains": [{"name": "line-1"}]}`)
				case "GET /api/v1/domains/line-1":
					fmt.Fprint(w, `{"version": 1}`)
				default:
					fmt.Fprint(w, `{"id": 7, "switches": [{"state": "pending"}, {"state": "running"}, {"state": "pending", "message": "change staged"}]}`)
				}
			}))
			defer daemon.Close()
			var stdout bytes.Buffer
			Run(ctx, strings.Fields(c.line+" --json --token any --server "+daemon.URL), nil, &stdout, stderr)
			if !stderr.done.Load() || stdout.Len() > 0 {
				t.Errorf("want %q on standard error, and no result: %s", c.says, &stdout)
			}
		})
	}
}
