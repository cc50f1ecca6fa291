package settings

import (
	"crypto/ed25519"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestCredentials(t *testing.T) {
	dir := t.TempDir()
	block, err := ssh.MarshalPrivateKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), "")
	if err != nil {
		t.Fatal(err)
	}
	write(t, dir, "lab.key", string(pem.EncodeToMemory(block)))
	write(t, dir, "password", "from a file \r\n")
	t.Setenv("SWITCH_PASSWORD", "from the environment")
	s, err := Load(write(t, dir, "cncd.yaml", `credentials:
  key: {username: admin, key_file: lab.key}
  file: {username: admin, password_file: password}
  env: {username: admin, password_env: SWITCH_PASSWORD}
`))
	if err != nil {
		t.Fatal(err)
	}
	for name, password := range map[string]string{"key": "", "file": "from a file ", "env": "from the environment"} {
		c, err := s.Credential(name)
		if err != nil || c.Username != "admin" || c.Password != password || (c.Key != nil) != (name == "key") {
			t.Errorf("%s: got %v with password %q, %v", name, c, c.Password, err)
		}
	}
	write(t, dir, "password", "changed")
	if c, err := s.Credential("file"); err != nil || c.Password != "changed" {
		t.Errorf("after a change: %q, %v", c.Password, err)
	}
}

func TestMistakesAreNamedAndSecretsAreNot(t *testing.T) {
	for text, want := range map[string]string{
		"":               `credential "lab" is not defined: add`,
		"credential: {}": "cncd.yaml:1: has an unknown key; the keys here are credentials and retention",
		"credentials:\n  lab: {username: a, password: hunter2}":                   "cncd.yaml:2: credentials.lab: has an unknown key; the keys here are username, key_file,",
		"credentials:\n  lab: {username: a, password:hunter2}":                    `cncd.yaml:2:`,
		"credentials:\n  lab: hunter2":                                            "cncd.yaml:2: credentials.lab: expected keys with values",
		"credentials:\n  lab: {username: a, password=hunter2, password=hunter2}":  "cncd.yaml:2: credentials.lab: has an unknown key",
		"credentials:\n  lab: {username: a, password_env: x,hunter2}":             "cncd.yaml:2: credentials.lab: has an unknown key",
		"credentials:\n  lab: {username: a, password: *hunter2}":                  "cncd.yaml:2: not valid YAML: a value that starts with *",
		"credentials:\n  lab: &hunter2 {username: *hunter2}":                      "cncd.yaml:2: not valid YAML: a value that starts with *",
		"credentials:\n\tlab: hunter2":                                            "cncd.yaml:2: not valid YAML: a tab",
		"credentials:\n  lab: {key_file: k}":                                      "credentials.lab: username is missing",
		"credentials:\n  lab: {username: a}":                                      "give key_file",
		"credentials:\n  lab: {username: a, password_file: f, password_env: E}":   "not both",
		"credentials:\n  lab: {username: a, password_env: hunter2}":               "not set",
		"credentials:\n  lab: {username: a, password_file: hunter2}":              "password_file: the file that it names cannot be read: no such file",
		"credentials:\n  lab: {username: a, key_file: hunter2}":                   "key_file: the file that it names cannot be read: no such file",
		"credentials: {lab: {username: a}, password=hunter2}":                     "cncd.yaml:1: credentials: has a name with nothing under it",
		`{"credentials": {"lab": {"password": "a"hunter2"}}}`:                     "cncd.yaml:1: not valid JSON: invalid character after",
		"credentials:\n  lab: {username: a, key_file: cncd.yaml} # hunter2":       "must be an SSH private key",
		"credentials:\n  lab: {username: a, key_file: BEGIN PRIVATE KEY hunter2}": "not the key itself",
	} {
		s, err := Load(write(t, t.TempDir(), "cncd.yaml", text))
		if err == nil {
			_, err = s.Credential("lab")
		}
		if got := fmt.Sprint(err); !strings.Contains(got, want) || strings.Contains(got, "hunter2") {
			t.Errorf("%q: got %s, want %q and no secret", text, got, want)
		}
	}
}

func TestFilesSavedOnWindows(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	for name, saved := range map[string]encoding.Encoding{"UTF-8 with a mark": unicode.UTF8BOM, "UTF-16": utf16} {
		dir := t.TempDir()
		save := func(file, text string) string {
			text, err := saved.NewEncoder().String(text)
			if err != nil {
				t.Fatal(err)
			}
			return write(t, dir, file, text)
		}
		save("password", "pässword\r\n")
		s, err := Load(save("cncd.yaml", "credentials:\r\n  lab: {username: jürgen, password_file: password}\r\n"))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if c, err := s.Credential("lab"); err != nil || c.Username != "jürgen" || c.Password != "pässword" {
			t.Errorf("%s: got %q with %q, %v", name, c.Username, c.Password, err)
		}
	}
}

func TestNoSettings(t *testing.T) {
	if _, err := (*Settings)(nil).Credential("lab"); !strings.Contains(fmt.Sprint(err), "--config") {
		t.Fatalf("got %v, want advice on --config", err)
	}
}
