//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"cncd/api"
	"cncd/internal/model"
)

// clientFlags say which daemon a command talks to.
type clientFlags struct {
	server, token string
	tls           clientTLS
}

func (f *clientFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.server, "server", "", "`URL` of the daemon (default: the one that this user started last, or http://"+serveDefaultAddress+")")
	cmd.Flags().StringVar(&f.token, "token", "", "bearer `token` (default: the one that the daemon saved, or "+serveTokenVariable+")")
	f.tls.add(cmd)
}

func (f *clientFlags) connect() (*api.Client, error) {
	server := strings.TrimRight(f.server, "/")
	scheme := "http://"
	if f.tls.given() {
		scheme = "https://"
	}
	if server != "" && !strings.Contains(server, "://") {
		server = scheme + server
	}
	local := clientFindDaemon(server)
	// A certificate is checked against the host as the user spelt it.
	if server == "" || !f.tls.given() {
		server = cmp.Or(local.Server, server)
	}
	fallback := server == "" && !f.tls.given()
	server = cmp.Or(server, scheme+serveDefaultAddress)
	if u, err := url.Parse(server); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, usagef("--server takes a URL such as http://%s, not %q", serveDefaultAddress, f.server)
	}
	var sender api.HttpRequestDoer = clientFallback{clientLastDaemon()}
	if !fallback {
		var err error
		if sender, err = f.tls.client(server, local); err != nil {
			return nil, err
		}
	}
	token := strings.TrimSpace(cmp.Or(f.token, local.Token, os.Getenv(serveTokenVariable)))
	return api.NewClient(server, api.WithHTTPClient(sender), api.WithRequestEditorFn(func(_ context.Context, r *http.Request) error {
		if token != "" {
			r.Header.Set("Authorization", "Bearer "+token)
		}
		return nil
	}))
}

// clientProblem is the daemon's refusal of a request.
type clientProblem struct{ api.Problem }

func (p clientProblem) Error() string {
	if p.Status == http.StatusUnauthorized && !strings.Contains(p.Detail, "expired") {
		return "the daemon needs a valid token: pass --token, or set CNCD_TOKEN"
	}
	return p.Detail
}

func clientRefused(err error, status int) bool {
	var p clientProblem
	return errors.As(err, &p) && p.Status == status
}

// clientRead decodes the reply to a call of the generated client.
func clientRead[T any](reply *http.Response, err error) (result T, _ error) {
	if failed := new(url.Error); errors.As(err, &failed) && !errors.Is(err, context.Canceled) {
		return result, fmt.Errorf("no answer from the daemon: %w\n%s", failed.Err, clientAdvice(err))
	} else if err != nil {
		return result, err
	}
	defer reply.Body.Close()
	body := json.NewDecoder(reply.Body)
	if reply.StatusCode == http.StatusNoContent {
		return result, nil
	} else if reply.StatusCode < http.StatusMultipleChoices {
		if err := body.Decode(&result); err != nil {
			return result, fmt.Errorf("the reply from %s is not cncd's: %w", reply.Request.URL.Host, err)
		}
		return result, nil
	}
	var p clientProblem
	if body.Decode(&p.Problem) != nil || p.Detail == "" {
		if reply.StatusCode == http.StatusBadRequest && reply.TLS == nil {
			return result, fmt.Errorf("%s answered %s; if it speaks TLS, give --server an https:// URL", reply.Request.URL.Host, reply.Status)
		}
		return result, fmt.Errorf("%s answered %s; is it a cncd?", reply.Request.URL.Host, reply.Status)
	}
	return result, p
}

// clientDomain returns the domain that the arguments name, or else the only one.
func clientDomain(ctx context.Context, c *api.Client, args []string) (api.DomainSummary, error) {
	list, err := clientRead[api.DomainList](c.ListDomains(ctx))
	if err != nil {
		return api.DomainSummary{}, err
	}
	var names []string
	for _, d := range list.Domains {
		names = append(names, d.Name)
	}
	switch {
	case len(names) == 0:
		return api.DomainSummary{}, errors.New(`the daemon has no domain yet: store one with "cncd apply NETWORK"`)
	case len(args) == 0 && len(names) == 1:
		return list.Domains[0], nil
	case len(args) == 0:
		return api.DomainSummary{}, usagef("name the domain: %s", model.JoinOr(names))
	case !slices.Contains(names, args[0]):
		return api.DomainSummary{}, fmt.Errorf("there is no domain %q: the daemon has %s", args[0], model.JoinAnd(names))
	}
	return list.Domains[slices.Index(names, args[0])], nil
}

// clientOr writes a member that a reply may leave out.
func clientOr[T any](v *T, absent string) string {
	if v == nil {
		return absent
	}
	return fmt.Sprint(*v)
}

// clientList returns a list that a reply may leave out.
func clientList(list *[]string) []string {
	if list == nil {
		return nil
	}
	return *list
}

// clientTime writes a time in the user's zone.
func clientTime(t *time.Time) string {
	if t == nil {
		return "-"
	}
	return t.Local().Format(time.DateTime)
}

// clientTable prints rows in aligned columns.
func clientTable(w io.Writer, rows [][]string) error {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(columns, strings.ReplaceAll(strings.TrimRight(strings.Join(row, "\t"), "\t"), "\n", "; "))
	}
	return columns.Flush()
}
