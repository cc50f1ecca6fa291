//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"cncd/api"
	"cncd/internal/model"
	"cncd/internal/store"
)

func init() {
	register(tokenCommand)
	completeFlags["create --role"] = completeWords(store.Roles...)
}

func tokenCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "token", Short: "Create, list and revoke the daemon's tokens", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error {
		return usagef("say what to do: create, list or revoke")
	}}
	cmd.Example = "  cncd token create scada --role cuc --domain line-1\n  cncd token list\n  cncd token revoke scada"
	cmd.AddCommand(tokenCreateCommand(), tokenListCommand(), tokenRevokeCommand())
	return cmd
}

// withClient gives a command the flags that name a daemon, and runs it with a client of that.
func withClient(cmd *cobra.Command, run func(c *api.Client, args []string) error) *cobra.Command {
	var flags clientFlags
	flags.add(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		c, err := flags.connect()
		if err != nil {
			return err
		}
		return run(c, args)
	}
	return cmd
}

func tokenCreateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "create NAME",
		Short: "Make a token, and print its secret",
		Long: `Create prints the secret of a new token. The daemon keeps only its hash.

  viewer    reads
  engineer  also changes networks, streams and plans, but nothing on a switch
  operator  also deploys, and sets switches' addresses, credentials and policies
  admin     also manages tokens, and deletes domains
  agent     reports drift for one --legacy-system of one --domain
  cuc       reaches one CUC's streams in one --domain, through the UNI

A token with a --domain sees no other. None outlasts the token that made it.`,
		Example: `  cncd token create night-shift --role operator --domain line-1 --expires 90d
  cncd token create press-agent --role agent --domain line-1 --legacy-system press
  cncd token create scada --role cuc --domain line-1
  cncd token create prometheus --role viewer --json`,
		Args: cobra.ExactArgs(1),
	}
	f := cmd.Flags()
	role, asJSON := f.String("role", "", "`role` of the token: "+model.JoinOr(store.Roles)), f.Bool("json", false, "print the token as JSON")
	domain, cuc := f.String("domain", "", "the only `domain` that it reaches"), f.String("cuc", "", "the CUC's `ID` (default: the token's name)")
	system := f.String("legacy-system", "", "`name` of the system that an agent reports for")
	expires := f.String("expires", "", "`time` that it lasts, such as 90d, or an RFC 3339 time (default: until it is revoked)")
	return withClient(cmd, func(c *api.Client, args []string) error {
		if *role == string(store.RoleCUC) && *cuc == "" {
			cuc = &args[0]
		}
		asked := api.Token{Name: args[0], Role: *role, Domain: domain, Cuc: cuc, LegacySystem: system}
		if at, err := time.Parse(time.RFC3339, *expires); err == nil {
			asked.ExpiresAt = &at
		} else if *expires != "" {
			asked.ExpiresIn = expires
		}
		token, err := clientRead[api.Token](c.CreateToken(cmd.Context(), asked))
		if err != nil {
			return err
		} else if *asJSON {
			return writeJSON(cmd.OutOrStdout(), token)
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), clientOr(token.Secret, ""))
		return err
	})
}

func tokenListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the tokens, without their secrets", Example: "  cncd token list", Args: cobra.NoArgs}
	asJSON := cmd.Flags().Bool("json", false, "print the tokens as JSON")
	return withClient(cmd, func(c *api.Client, _ []string) error {
		list, err := clientRead[api.TokenList](c.ListTokens(cmd.Context()))
		if err != nil {
			return err
		} else if *asJSON {
			return writeJSON(cmd.OutOrStdout(), list)
		}
		rows := [][]string{{"NAME", "ROLE", "DOMAIN", "FOR", "EXPIRES"}}
		for _, t := range list.Tokens {
			expires := clientTime(t.ExpiresAt)
			if t.ExpiresAt != nil && t.ExpiresAt.Before(time.Now()) {
				expires += " (expired)"
			}
			rows = append(rows, []string{t.Name, t.Role, clientOr(t.Domain, "-"), clientOr(t.Cuc, clientOr(t.LegacySystem, "-")), expires})
		}
		return clientTable(cmd.OutOrStdout(), rows)
	})
}

func tokenRevokeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "revoke TOKEN_NAME", Short: "Make a token invalid", Example: "  cncd token revoke scada", Args: cobra.ExactArgs(1)}
	return withClient(cmd, func(c *api.Client, args []string) error {
		_, err := clientRead[struct{}](c.RevokeToken(cmd.Context(), args[0]))
		return err
	})
}
