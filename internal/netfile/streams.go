package netfile

import (
	"fmt"
	"reflect"

	"cncd/internal/model"
)

// A streamFile holds one stream, a list of streams, such a list under the key
// "streams", or a table.
type streamFile struct {
	*decoder
	streams []model.Stream
	// prefix is the path of a stream, as a format with its index.
	prefix string
}

func decodeStreams(s source) (*streamFile, error) {
	if cells, isTable, err := streamSheet(s); err != nil {
		return nil, err
	} else if isTable {
		return decodeSheet(s.name, cells), nil
	}
	d, err := newDecoder(s.name, s.data)
	if err != nil {
		return nil, err
	}
	f := &streamFile{decoder: d}
	switch {
	case d.root.child("links") != nil:
		return nil, only(s.name, model.Problem{Message: "this is a network file, where only streams are expected"})
	case d.root.kind == list:
		f.prefix = "[%d]."
		d.decode(d.root, reflect.ValueOf(&f.streams).Elem())
	case d.root.child("streams") != nil:
		f.prefix = "streams[%d]."
		var document struct {
			Version *int           `json:"version"`
			Streams []model.Stream `json:"streams"`
		}
		d.decode(d.root, reflect.ValueOf(&document).Elem())
		if v := document.Version; v != nil && *v != model.Version {
			d.place(model.Problem{Field: "version", Message: fmt.Sprintf("this cncd reads version %d, not %d", model.Version, *v)})
		}
		f.streams = document.Streams
	default:
		f.streams = make([]model.Stream, 1)
		d.decode(d.root, reflect.ValueOf(&f.streams[0]).Elem())
	}
	return f, nil
}

// placeInStream adds a problem whose field starts at one of the streams.
func (f *streamFile) placeInStream(index int, p model.Problem) {
	if f.prefix != "" {
		p.Field = fmt.Sprintf(f.prefix, index) + p.Field
	}
	f.place(p)
}

// ParseStreams reads one stream, a list of streams, such a list under the key
// "streams", or a CSV table, and validates them against a topology.
func ParseStreams(file string, data []byte, t *model.Topology) ([]model.Stream, error) {
	f, err := decodeStreams(source{file, data})
	if err != nil {
		return nil, err
	}
	return f.check(t)
}

// ParseStream reads the one stream of the given name, which the text itself
// may leave out, and validates it against a topology.
func ParseStream(file string, data []byte, t *model.Topology, name string) (model.Stream, error) {
	f, err := decodeStreams(source{file, data})
	if err != nil {
		return model.Stream{}, err
	}
	if len(f.streams) != 1 {
		return model.Stream{}, model.Problems{{File: file, Message: fmt.Sprintf("expected one stream, found %d", len(f.streams))}}
	}
	if given := f.streams[0].Name; given != "" && given != name {
		f.placeInStream(0, model.Problem{Field: "name", Message: fmt.Sprintf("is %q, but this is the stream %q", given, name)})
	}
	f.streams[0].Name = name
	_, err = f.check(t)
	return f.streams[0], err
}

func (f *streamFile) check(t *model.Topology) ([]model.Stream, error) {
	for _, p := range t.ValidateStreams(f.streams) {
		f.placeInStream(p.Index, p.Problem)
	}
	if len(f.problems) > 0 {
		return nil, f.sorted().Limited()
	}
	return f.streams, nil
}
