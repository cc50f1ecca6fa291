// Package examples embeds the example plant, so that the demo runs anywhere.
package examples

import _ "embed" // for go:embed

// Plant is the network file of a bottling line.
//
//go:embed plant.yaml
var Plant []byte
