package cli

import (
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/planning"
	"cncd/internal/qdj"
)

// offlineFlags are the flags of the commands that plan with no daemon.
type offlineFlags struct {
	timeLimit time.Duration
	seed      uint64
	keep      string
	from      string
	// requests has what the Qdj documents among the arguments ask for.
	requests []qdj.Change
	// partial is set once one of them is planned without some of its listeners.
	partial bool
}

func (f *offlineFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.DurationVar(&f.timeLimit, "time-limit", planning.DefaultTimeLimit, "stop the search after this long, with the best plan so far")
	flags.Uint64Var(&f.seed, "seed", 0, "pick another of the many plans that fit")
	flags.StringVar(&f.from, "from", "", "read another tool's files: with `tsnkit`, the arguments are TOPO.csv TASK.csv")
	flags.StringVar(&f.keep, "keep", "", "admit around the streams of this earlier plan (`PLAN.json`), which do not move")
}

func (f *offlineFlags) load(cmd *cobra.Command, args []string) (*model.Network, error) {
	warmHeap()
	switch {
	case f.timeLimit <= 0:
		return nil, usagef("--time-limit must be more than zero")
	case f.from == "":
		return f.loadOwn(cmd.ErrOrStderr(), args[0], args[1:])
	case f.from != "tsnkit":
		return nil, usagef("--from takes tsnkit, not %q", f.from)
	case len(args) != 2:
		return nil, usagef("--from tsnkit takes two files: TOPO.csv TASK.csv")
	}
	return netfile.LoadTSNKit(args[0], args[1])
}

// loadOwn reads a network, and files of streams that may be Qdj documents.
func (f *offlineFlags) loadOwn(notes io.Writer, path string, files []string) (*model.Network, error) {
	var tables, documents []string
	texts := map[string][]byte{}
	for _, file := range files {
		if texts[file], _ = netfile.ReadText(file); qdj.IsDocument(texts[file]) {
			documents = append(documents, file)
		} else {
			tables = append(tables, file)
		}
	}
	network, err := netfile.Load(path, tables...)
	for i := 0; err == nil && i < len(documents); i++ {
		change, ignored, err := qdj.ReadDocument(texts[documents[i]], network.Name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", documents[i], err)
		}
		for _, part := range ignored {
			fmt.Fprintf(notes, "%s: ignored %s\n", documents[i], part)
		}
		f.requests = append(f.requests, change)
	}
	return network, err
}

// plan returns the network's plan, and the earlier plan that it keeps, if any. It adds
// to the network the streams of any Qdj documents.
func (f *offlineFlags) plan(cmd *cobra.Command, network *model.Network) (plan, kept *model.Plan, err error) {
	if f.keep != "" {
		if kept, err = netfile.LoadPlan(f.keep); err != nil {
			return nil, nil, err
		}
	}
	var latest atomic.Pointer[planning.Progress]
	latest.Store(&planning.Progress{Streams: len(network.Streams)})
	defer everySecond(cmd.ErrOrStderr(), func(elapsed time.Duration) string {
		p := latest.Load()
		return fmt.Sprintf("planning: %d of %d streams placed after %s of at most %s", p.Placed, p.Streams, elapsed, f.timeLimit)
	})()
	options := planning.Options{Keep: kept, Seed: f.seed, TimeLimit: f.timeLimit, Progress: func(p planning.Progress) { latest.Store(&p) }}
	if len(f.requests) == 0 {
		plan, err = new(planning.Planner).Plan(cmd.Context(), network, options)
		return plan, kept, err
	}
	whole, plan, notes, err := qdj.Plan(cmd.Context(), network, f.requests, options)
	if err != nil {
		return nil, nil, err
	}
	for _, note := range notes {
		fmt.Fprintln(cmd.ErrOrStderr(), note)
	}
	*network, f.partial = *whole, len(notes) > 0
	return plan, kept, nil
}
