//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"cncd/api"
)

func init() { register(tokenCommand) }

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
An admin's token may do everything. A CUC's reaches only that CUC's streams in
one domain, and only through the UNI.`,
		Example: `  cncd token create scada --role cuc --domain line-1
  cncd token create night-shift --role admin --json`,
		Args: cobra.ExactArgs(1),
	}
	role, asJSON := cmd.Flags().String("role", "", "`role` of the token: admin or cuc"), cmd.Flags().Bool("json", false, "print the token as JSON")
	domain, cuc := cmd.Flags().String("domain", "", "`domain` of a CUC"), cmd.Flags().String("cuc", "", "the CUC's `ID` (default: the token's name)")
	return withClient(cmd, func(c *api.Client, args []string) error {
		if *role == "cuc" && *cuc == "" {
			cuc = &args[0]
		}
		token, err := clientRead[api.Token](c.CreateToken(cmd.Context(), api.Token{Name: args[0], Role: *role, Domain: domain, Cuc: cuc}))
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
		rows := [][]string{{"NAME", "ROLE", "DOMAIN", "CUC"}}
		for _, t := range list.Tokens {
			rows = append(rows, []string{t.Name, t.Role, clientOr(t.Domain, "-"), clientOr(t.Cuc, "-")})
		}
		return clientTable(cmd.OutOrStdout(), rows)
	})
}

func tokenRevokeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "revoke NAME", Short: "Make a token invalid", Example: "  cncd token revoke scada", Args: cobra.ExactArgs(1)}
	return withClient(cmd, func(c *api.Client, args []string) error {
		_, err := clientRead[struct{}](c.RevokeToken(cmd.Context(), args[0]))
		return err
	})
}
