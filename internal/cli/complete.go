package cli

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cncd/api"
	"cncd/internal/capture"
	"cncd/internal/drift"
	"cncd/internal/export"
)

// completeTimeout is how long a key press may wait for the daemon.
const completeTimeout = 2 * time.Second

var (
	completeNetwork = completeFiles("yaml", "yml", "json")
	completeCapture = completeFiles("pcap", "pcapng", "cap", "gz")
	completeDir     = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
)

// completeArgs goes by the words of a command's usage line.
var completeArgs = map[string]cobra.CompletionFunc{
	"NETWORK":    completeNetwork,
	"STREAMS":    completeFiles("csv", "tsv", "txt", "xlsx", "yaml", "yml", "json", "xml"),
	"CAPTURE":    completeCapture,
	"FILE":       completeFiles("gz"),
	"DIR":        completeDir,
	"DOMAIN":     completeDomains,
	"TOKEN_NAME": completeTokens,
}

// completeFlags goes by "command --flag", or else by "--flag".
var completeFlags = map[string]cobra.CompletionFunc{
	"--against":       completeNetwork,
	"--network":       completeNetwork,
	"--write":         completeNetwork,
	"discover --out":  completeNetwork,
	"--config":        completeNetwork,
	"--keep":          completeFiles("json"),
	"simulate --plan": completeFiles("json"),
	"--plot":          completeFiles("svg"),
	"--file":          completeFiles("pcap", "pcapng", "cap", "gz", "csv", "txt"),
	"--token-file":    cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
	"--out":           completeDir,
	"--data":          completeDir,
	"--yang-dir":      completeDir,
	"--domain":        completeDomains,
	"--export":        completeList(export.Formats()),
	"--from":          completeWords("tsnkit"),
	"--format":        completeWords("csv", "yaml", "json"),
	"--clock":         completeWords("utc", "tai"),
	"--method":        completeWords(drift.Regression, drift.TTest),
	"--timestamps":    completeWords(capture.Auto, capture.Hardware, capture.Kernel),
}

// addCompletion adds the command that prints the shells' scripts. The root must
// have its commands and its output by then.
func addCompletion(root *cobra.Command) {
	completeTree(root)
	root.InitDefaultCompletionCmd()
	examples := map[string]string{
		"bash":       "  cncd completion bash > cncd.bash && source cncd.bash",
		"zsh":        `  cncd completion zsh > "${fpath[1]}/_cncd"`,
		"fish":       "  cncd completion fish > ~/.config/fish/completions/cncd.fish",
		"powershell": "  cncd completion powershell | Out-String | Invoke-Expression",
	}
	cmd, _, _ := root.Find([]string{"completion"})
	cmd.Short = "Print the script that lets a shell complete commands"
	cmd.Example = examples["bash"]
	cmd.RunE = func(*cobra.Command, []string) error { return usagef("name the shell: bash, zsh, fish or powershell") }
	for _, shell := range cmd.Commands() {
		shell.Example = examples[shell.Name()]
	}
}

// completeTree says how to complete each argument and flag. What is in neither
// table is offered nothing, where a shell would offer every file.
func completeTree(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		completeTree(sub)
	}
	if !cmd.HasSubCommands() {
		cmd.ValidArgsFunction = completeArg
	}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		complete := cobra.NoFileCompletions
		for _, key := range []string{"--" + f.Name, cmd.Name() + " --" + f.Name} {
			if known := completeFlags[key]; known != nil {
				complete = known
			}
		}
		if f.NoOptDefVal == "" {
			_ = cmd.RegisterFlagCompletionFunc(f.Name, complete) // fails only if the command has its own
		}
	})
}

func completeArg(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	words, place := strings.Fields(cmd.Use)[1:], len(args)
	if strings.Contains(cmd.Use, "...") {
		place = min(place, len(words)-1)
	}
	if from := cmd.Flags().Lookup("from"); from != nil && from.Changed {
		return completeFiles("csv")(cmd, args, typed)
	} else if place < len(words) {
		if complete := completeArgs[strings.Trim(words[place], "[].")]; complete != nil {
			return complete(cmd, args, typed)
		}
	}
	return nil, cobra.ShellCompDirectiveNoFileComp
}

func completeFiles(extensions ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt)
}

func completeWords[S ~string](words ...S) cobra.CompletionFunc {
	var choices []cobra.Completion
	for _, word := range words {
		choices = append(choices, string(word))
	}
	return cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)
}

// completeList completes the last of some words with commas between them.
func completeList(words []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) (choices []cobra.Completion, _ cobra.ShellCompDirective) {
		for _, word := range words {
			choices = append(choices, typed[:strings.LastIndex(typed, ",")+1]+word)
		}
		return choices, cobra.ShellCompDirectiveNoFileComp
	}
}

func completeDomains(cmd *cobra.Command, _ []string, _ string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
	for _, d := range completeAsk[api.DomainList](cmd, (*api.Client).ListDomains).Domains {
		names = append(names, d.Name)
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func completeTokens(cmd *cobra.Command, _ []string, _ string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
	for _, t := range completeAsk[api.TokenList](cmd, (*api.Client).ListTokens).Tokens {
		names = append(names, t.Name)
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// completeAsk asks the daemon that the command would talk to. It gives
// nothing, and says nothing, if that fails.
func completeAsk[T any](cmd *cobra.Command, list func(*api.Client, context.Context, ...api.RequestEditorFn) (*http.Response, error)) (reply T) {
	if c, err := completeClient(cmd).connect(); err == nil {
		ctx, cancel := context.WithTimeout(cmd.Context(), completeTimeout)
		defer cancel()
		reply, _ = clientRead[T](list(c, ctx)) //nolint:bodyclose // clientRead closes it.
	}
	return reply
}

// completeClient reads a command's client flags, whichever those are, from the
// line so far and from the environment.
func completeClient(cmd *cobra.Command) *clientFlags {
	_ = flagsFromEnvironment(cmd.Flags())
	flags, blank := &clientFlags{}, &cobra.Command{}
	flags.add(blank)
	cmd.Flags().Visit(func(f *pflag.Flag) {
		_ = blank.Flags().Set(f.Name, f.Value.String()) // fails for any other flag
	})
	return flags
}
