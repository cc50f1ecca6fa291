package netfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"reflect"
	"strings"

	"cncd/internal/model"
)

// A source is a file's name, for messages, and its contents.
type source struct {
	name string
	data []byte
}

func readFile(path string) (source, error) {
	data, err := readAtMost(path, maxFile)
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = model.Problems{{File: path, Message: failed.Err.Error()}}
	}
	return source{path, data}, err
}

func readAtMost(path string, most int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	var data bytes.Buffer
	size := info.Size() // a pipe has none
	if size <= most {
		data.Grow(int(size) + bytes.MinRead)
		size, err = data.ReadFrom(io.LimitReader(file, most+1))
	}
	if size > most {
		return nil, model.Problems{{File: path, Message: fmt.Sprintf("the file is larger than the limit of %d MiB", most>>20)}}
	}
	return data.Bytes(), err
}

// ReadText returns a file as UTF-8, however an editor saved it.
func ReadText(path string) ([]byte, error) {
	s, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return PlainText(s.data)
}

// Load reads a network file, and adds the streams of any further files.
func Load(path string, streamFiles ...string) (*model.Network, error) {
	var sources []source
	for _, name := range append([]string{path}, streamFiles...) {
		s, err := readFile(name)
		if err != nil {
			return nil, err
		}
		sources = append(sources, s)
	}
	return parseNetwork(sources[0], sources[1:])
}

// Parse reads and validates a network, in YAML or JSON.
func Parse(file string, data []byte) (*model.Network, error) {
	return parseNetwork(source{file, data}, nil)
}

func parseNetwork(main source, more []source) (*model.Network, error) {
	d, err := newDecoder(main.name, main.data)
	if err != nil || d.root.kind != mapping {
		if _, isTable, unreadable := streamSheet(main); isTable && unreadable == nil {
			return nil, only(main.name, model.Problem{Message: "this is a stream table, where a network file is expected"})
		}
	}
	if err != nil {
		return nil, err
	}
	network := &model.Network{}
	d.decode(d.root, reflect.ValueOf(network).Elem())

	own := len(network.Streams)
	var files []*streamFile
	var unreadable, cutShort model.Problems
	for _, s := range more {
		f, err := decodeStreams(s)
		if problems, ok := errors.AsType[model.Problems](err); ok {
			unreadable = append(unreadable, problems...)
			continue
		}
		files = append(files, f)
		network.Streams = append(network.Streams, f.streams...)
	}

	for _, p := range network.Validate() {
		if p.Field == "" { // it says that there are more
			cutShort = append(cutShort, p)
			continue
		}
		var index int
		if _, err := fmt.Sscanf(p.Field, "streams[%d]", &index); err != nil || index < own {
			d.place(p)
			continue
		}
		_, p.Field, _ = strings.Cut(p.Field, "].")
		index -= own
		for _, f := range files {
			if index < len(f.streams) {
				f.placeInStream(index, p)
				break
			}
			index -= len(f.streams)
		}
	}
	problems := append(d.sorted(), unreadable...)
	for _, f := range files {
		problems = append(problems, f.sorted()...)
	}
	if len(problems) > 0 {
		return nil, append(problems, cutShort...).Limited()
	}
	return network, nil
}
