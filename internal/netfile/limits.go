package netfile

import (
	"fmt"

	"cncd/internal/model"
)

// Bounds on one file. A network file is five levels deep, and a stream that sets every
// key has about 30 values.
const (
	// maxFile is in bytes. The plan of the largest domain is smaller.
	maxFile   = 1 << 30
	maxDepth  = 32
	maxValues = 4_000_000
	// maxItems is for one list, and maxKeys for one mapping.
	maxItems = model.MaxStreams
	maxKeys  = model.MaxListeners
	// maxText is for one key or value, in bytes.
	maxText = 1024
	// maxListCell is for a table's cell that holds a list, in bytes.
	maxListCell = 1 << 20
	// maxRows and maxColumns are what a spreadsheet has. maxCells counts the empty ones too.
	maxRows    = 1 << 20
	maxColumns = 1 << 14
	maxCells   = 10_000_000
)

var (
	errTooDeep       = fmt.Errorf("values are nested more than %d deep", maxDepth)
	errTooManyValues = fmt.Errorf("there are more values than the limit of %d in one file", maxValues)
	errTooManyItems  = fmt.Errorf("the list has more items than the limit of %d", maxItems)
	errTooManyKeys   = fmt.Errorf("there are more keys than the limit of %d in one place", maxKeys)
	errTooLong       = fmt.Errorf("a key or value is longer than the limit of %d bytes", maxText)
)

// adopt adds a child to a list or a mapping that has room for it.
func (n *node) adopt(child node) error {
	switch {
	case n.kind == list && len(n.children) == maxItems:
		return errTooManyItems
	case n.kind == mapping && len(n.children) == maxKeys:
		return errTooManyKeys
	case len(child.key) > maxText:
		return errTooLong
	}
	n.children = append(n.children, child)
	return nil
}
