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
		"credential: {}": `cncd.yaml:1: unknown key "credential"`,
		"credentials:\n  lab: {username: a, password: hunter2}":                   `cncd.yaml:2: unknown key "password"`,
		"credentials:\n  lab: {username: a, password:hunter2}":                    `cncd.yaml:2:`,
		"credentials:\n  lab: hunter2":                                            "cncd.yaml:2: not valid here",
		"credentials:\n  lab: {key_file: k}":                                      "credentials.lab: username is missing",
		"credentials:\n  lab: {username: a}":                                      "give key_file",
		"credentials:\n  lab: {username: a, password_file: f, password_env: E}":   "not both",
		"credentials:\n  lab: {username: a, password_env: hunter2}":               "not set",
		"credentials:\n  lab: {username: a, password_file: absent}":               "no such file",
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

func TestNoSettings(t *testing.T) {
	if _, err := (*Settings)(nil).Credential("lab"); !strings.Contains(fmt.Sprint(err), "--config") {
		t.Fatalf("got %v, want advice on --config", err)
	}
}
