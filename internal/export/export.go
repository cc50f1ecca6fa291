package export

import (
	"fmt"
	"maps"
	"slices"

	"cncd/internal/bridge"
	"cncd/internal/model"
)

// Set holds the contents of files by their names.
type Set map[string][]byte

// input is what every format is made from.
type input struct {
	network  *model.Network
	topology *model.Topology
	plan     *model.Plan
}

var formats = map[string]func(input) (Set, error){
	"csv":    CSV.files,
	"xlsx":   XLSX.files,
	"svg":    pictures,
	"taprio": taprio,
	"tsnkit": tsnkit,
	"xml":    switchXML,
}

// Formats returns the names of the formats.
func Formats() []string { return slices.Sorted(maps.Keys(formats)) }

// Files returns a plan in one of the formats.
func Files(format string, network *model.Network, plan *model.Plan) (Set, error) {
	write, ok := formats[format]
	if !ok {
		return nil, fmt.Errorf("there is no format %q", format)
	}
	t, err := network.Topology()
	if err != nil {
		return nil, err
	}
	return write(input{network, t, plan})
}

// switchXML writes each switch's configuration.
func switchXML(in input) (Set, error) {
	files := Set{}
	for _, s := range in.network.Switches {
		config, err := bridge.Export(in.topology, in.plan, s.Name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.Name, err)
		}
		files[s.Name+".xml"] = config
	}
	return files, nil
}
