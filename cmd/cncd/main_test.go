package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"cncd/internal/model"
	"cncd/internal/profiler/capgen"
	"cncd/internal/testenv"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"cncd": main}) }

// TestScripts runs the stories in testdata, each a series of commands with what
// they must print.
func TestScripts(t *testing.T) {
	examples := filepath.Join(testenv.Root(t), "examples")
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("EXAMPLES", examples)
			env.Setenv("HOME", env.WorkDir)
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status, "capture": capture, "replace": replace},
	})
}

// status runs a command that must end with the given exit status:
//
//	status 3 cncd plan net.yaml
func status(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if exit, ok := errors.AsType[*exec.ExitError](ts.Exec(args[1], args[2:]...)); ok {
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// capture writes the capture that a JSON file describes:
//
//	capture flows.json line.pcapng
func capture(ts *testscript.TestScript, _ bool, args []string) {
	var c capgen.Capture
	var data bytes.Buffer
	ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[0])), &c))
	c.Length = model.Second
	ts.Check(c.Write(&data))
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), data.Bytes(), 0o600))
}

// replace edits a file by a regular expression, which must match:
//
//	replace streams.csv ',,,UDP' ',1ms,,UDP'
func replace(ts *testscript.TestScript, _ bool, args []string) {
	text, pattern := ts.ReadFile(args[0]), regexp.MustCompile(args[1])
	if !pattern.MatchString(text) {
		ts.Fatalf("%s has no match for %s", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(pattern.ReplaceAllString(text, args[2])), 0o600))
}
