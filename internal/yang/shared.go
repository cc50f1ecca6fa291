package yang

import (
	"crypto/sha256"
	"fmt"
	"io"
	"slices"
	"sync"
)

// maxShared bounds the schemas that are kept: a fleet has few kinds of switch.
const maxShared = 16

type sharedSchema struct {
	key  [sha256.Size]byte
	load func() (*Schema, error)
}

var shared struct {
	sync.Mutex
	recent []sharedSchema // the last used comes last
}

// ParseShared is Parse for a server that may lack features. Calls with the same
// features and texts, in any order and at the same time, share one schema.
func ParseShared(features Features, texts ...string) (*Schema, error) {
	texts = slices.Sorted(slices.Values(texts))
	sorted := Features{}
	for module, names := range features {
		sorted[module] = slices.Sorted(slices.Values(names))
	}
	sum := sha256.New()
	fmt.Fprintf(sum, "%q", sorted)
	for _, text := range texts {
		fmt.Fprintln(sum, len(text))
		_, _ = io.WriteString(sum, text) // a hash never fails
	}
	entry := sharedSchema{
		key:  [sha256.Size]byte(sum.Sum(nil)),
		load: sync.OnceValues(func() (*Schema, error) { return parse(sorted, texts) }),
	}

	shared.Lock()
	if i := slices.IndexFunc(shared.recent, func(s sharedSchema) bool { return s.key == entry.key }); i >= 0 {
		entry = shared.recent[i]
		shared.recent = slices.Delete(shared.recent, i, i+1)
	} else if len(shared.recent) == maxShared {
		shared.recent = slices.Delete(shared.recent, 0, 1)
	}
	shared.recent = append(shared.recent, entry)
	shared.Unlock()
	return entry.load()
}
