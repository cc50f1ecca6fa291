// Package starter writes the files that a new user begins with.
package starter

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"cncd/internal/netschema"
)

var (
	//go:embed network.yaml
	network []byte
	//go:embed streams.csv
	streams []byte
)

// Files has the paths of what was written.
type Files struct {
	Network string `json:"network"`
	Streams string `json:"streams"`
	Schema  string `json:"schema"`
}

// Write puts a network, its streams and its schema in dir, which it makes if
// need be. It writes all of them or none, and never replaces a file.
func Write(dir string) (Files, error) {
	schema, err := netschema.JSON()
	if err != nil {
		return Files{}, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Files{}, err
	}
	files := Files{filepath.Join(dir, "network.yaml"), filepath.Join(dir, "streams.csv"), filepath.Join(dir, "network.schema.json")}
	paths := []string{files.Network, files.Streams, files.Schema}
	for i, text := range [][]byte{network, streams, schema} {
		if err := create(paths[i], text); err != nil {
			for _, written := range paths[:i] {
				err = errors.Join(err, os.Remove(written))
			}
			return Files{}, err
		}
	}
	return files, nil
}

func create(path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already exists, so nothing was written: name another directory", path)
	} else if err != nil {
		return err
	}
	_, err = file.Write(text)
	if err := errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
