package netfile

import (
	"reflect"
	"strings"
	"sync"
)

// A field is one key of the file, found from a struct's json tags.
type field struct {
	key   string
	index []int
	// optional fields are left out of a written file when they are not set.
	optional bool
	// positive fields use zero for "not set", so a written zero is a mistake.
	positive bool
}

var fieldCache sync.Map // reflect.Type to []field

func fieldsOf(t reflect.Type) []field {
	if cached, ok := fieldCache.Load(t); ok {
		return cached.([]field)
	}
	var fields []field
	for _, f := range reflect.VisibleFields(t) {
		if key, options, _ := strings.Cut(f.Tag.Get("json"), ","); key != "" {
			fields = append(fields, field{key, f.Index, options != "", f.Tag.Get("file") == "positive"})
		}
	}
	fieldCache.Store(t, fields)
	return fields
}

func keysOf(fields []field) []string {
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.key
	}
	return keys
}
