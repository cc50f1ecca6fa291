package cli

import (
	"github.com/spf13/cobra"

	"cncd/internal/netschema"
)

func init() { register(schemaCommand) }

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print the network file's JSON Schema, for editors",
		Long: `Schema prints what an editor needs to complete and explain a network file's keys,
and to mark wrong values. Save it beside the file, and make this its first line:

  # yaml-language-server: $schema=network.schema.json

The schema checks each value alone. "cncd plan" checks the whole network.`,
		Example: "  cncd schema > network.schema.json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			text, err := netschema.JSON()
			if err == nil {
				_, err = cmd.OutOrStdout().Write(text)
			}
			return err
		},
	}
}
