// Package testenv finds the real parts that tests run against. Where one is
// absent the test skips and says why; with CI=true it fails instead.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing ends a test that lacks a part: a skip, or a failure when CI=true.
func Missing(tb testing.TB, why string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatal(why)
	}
	tb.Skip(why)
}

// Program returns the path of a program from the given Debian package. It
// looks on PATH, then in the directories that match the extra patterns.
func Program(tb testing.TB, name, debianPackage string, extraDirs ...string) string {
	tb.Helper()
	if path, err := exec.LookPath(name); err == nil {
		return path
	}
	for _, dir := range extraDirs {
		if found, _ := filepath.Glob(filepath.Join(dir, name)); len(found) > 0 {
			return found[len(found)-1]
		}
	}
	Missing(tb, name+" is not installed (Debian package "+debianPackage+")")
	return ""
}

// Root returns the directory that holds go.mod.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			tb.Fatal("the test is not running inside the module")
		}
		dir = parent
	}
}

// Shared returns a path in the outside data: the official YANG modules and the
// benchmark sets. CNCD_SHARED names their directory, absolutely or relative to
// the module's root; the default is ../shared.
func Shared(tb testing.TB, elem ...string) string {
	tb.Helper()
	dir := os.Getenv("CNCD_SHARED")
	if dir == "" {
		dir = filepath.Join("..", "shared")
	}
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(Root(tb), dir)
	}
	path := filepath.Join(append([]string{dir}, elem...)...)
	if _, err := os.Stat(path); err != nil {
		Missing(tb, path+" is absent: set CNCD_SHARED to the directory of outside data")
	}
	return path
}
