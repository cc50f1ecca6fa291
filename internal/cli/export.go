package cli

import (
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"cncd/internal/export"
	"cncd/internal/model"
)

// exportFlags are the flags that write a plan out for other tools.
type exportFlags struct {
	formats []string
	out     string
}

func (f *exportFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&f.formats, "export", nil, "also write the plan as files, in this `FORMAT`: "+model.JoinOr(export.Formats()))
	cmd.Flags().StringVar(&f.out, "out", "", "the `DIR` that --export writes to")
}

func (f *exportFlags) check() error {
	for _, format := range f.formats {
		if !slices.Contains(export.Formats(), format) {
			return usagef("--export takes %s, not %q", model.JoinOr(export.Formats()), format)
		}
	}
	if (len(f.formats) == 0) != (f.out == "") {
		return usagef("--export and --out go together")
	}
	return nil
}

// prepare starts to make each format's files, so that the plan can be printed meanwhile.
func (f *exportFlags) prepare(network *model.Network, plan *model.Plan) (sets []func() (export.Set, error)) {
	for _, format := range f.formats {
		set := sync.OnceValues(func() (export.Set, error) { return export.Files(format, network, plan) })
		go func() { _, _ = set() }()
		sets = append(sets, set)
	}
	return sets
}

func (f *exportFlags) write(progress io.Writer, sets []func() (export.Set, error)) error {
	for i, format := range f.formats {
		files, err := sets[i]()
		if err != nil {
			return fmt.Errorf("--export %s: %w", format, err)
		}
		if err := os.MkdirAll(f.out, 0o777); err != nil {
			return err
		}
		for _, name := range slices.Sorted(maps.Keys(files)) {
			if err := os.WriteFile(filepath.Join(f.out, name), files[name], 0o666); err != nil {
				return err
			}
		}
		fmt.Fprintf(progress, "Wrote %s to %s.\n", model.Count(len(files), format+" file", format+" files"), f.out)
	}
	return nil
}
