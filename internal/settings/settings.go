package settings

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/token"
	"golang.org/x/crypto/ssh"

	"cncd/internal/netconf"
	"cncd/internal/store"
)

// Settings is a loaded settings file. A nil *Settings stands for no file.
type Settings struct {
	path        string
	credentials map[string]source
	retention   store.RetentionPolicy
}

// A source says where a credential's secrets are.
type source struct {
	Username     string `yaml:"username"`
	KeyFile      string `yaml:"key_file"`
	PasswordFile string `yaml:"password_file"`
	PasswordEnv  string `yaml:"password_env"`
}

// Load reads and checks a settings file. Secrets are read each time they are
// asked for, so they can be changed under a running daemon.
func Load(path string) (*Settings, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the settings: %w", err)
	}
	if path, err = filepath.Abs(path); err != nil {
		return nil, fmt.Errorf("read the settings: %w", err)
	}
	var file struct {
		Credentials map[string]source `yaml:"credentials"`
		Retention   retentionKeys     `yaml:"retention"`
	}
	err = yaml.NewDecoder(bytes.NewReader(text), yaml.Strict()).Decode(&file)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, syntaxError(path, err)
	}
	var problems []error
	for _, name := range slices.Sorted(maps.Keys(file.Credentials)) {
		if err := file.Credentials[name].check(); err != nil {
			problems = append(problems, fmt.Errorf("%s: credentials.%s: %w", path, name, err))
		}
	}
	retention, err := file.Retention.policy(path)
	if err := errors.Join(append(problems, err)...); err != nil {
		return nil, err
	}
	return &Settings{path: path, credentials: file.Credentials, retention: retention}, nil
}

// syntaxError drops the parser's excerpt of the file, since the mistake may be
// a password written in place.
func syntaxError(path string, err error) error {
	var located yaml.Error
	if !errors.As(err, &located) || located.GetToken() == nil {
		return fmt.Errorf("%s: not valid YAML", path)
	}
	cause := "not valid here: expected credentials: {NAME: {username: USER, key_file: FILE}}, with each key once"
	holds := "the file holds credentials, each with username and key_file, password_file or password_env, and retention"
	if section(located.GetToken()) == "retention" {
		holds = "retention holds plans and deployments, each with count and age, and audit with age"
		cause = "not valid here: expected retention: {plans: {count: 100, age: 90d}}, with each key once"
	}
	var unknown *yaml.UnknownFieldError
	if errors.As(err, &unknown) {
		// A forgotten space after the colon makes the value part of the key.
		key, _, _ := strings.Cut(located.GetToken().Value, ":")
		key, _, _ = strings.Cut(key, " ")
		cause = fmt.Sprintf("unknown key %q: %s", key, holds)
	}
	return fmt.Errorf("%s:%d: %s", path, located.GetToken().Position.Line, cause)
}

// section returns the last key, up to a token, that starts its line.
func section(at *token.Token) string {
	for at != nil && at.Position.Column > 1 {
		at = at.Prev
	}
	if at == nil {
		return ""
	}
	return at.Value
}

func (s source) check() error {
	switch {
	case s.Username == "":
		return errors.New("username is missing")
	case s.KeyFile == "" && s.PasswordFile == "" && s.PasswordEnv == "":
		return errors.New("give key_file, password_file or password_env")
	case s.PasswordFile != "" && s.PasswordEnv != "":
		return errors.New("give password_file or password_env, not both")
	}
	return nil
}

// Credential returns the named credential with its secrets.
func (s *Settings) Credential(name string) (netconf.Credential, error) {
	example := fmt.Sprintf("credentials: {%s: {username: USER, key_file: FILE}}", name)
	if s == nil {
		return netconf.Credential{}, fmt.Errorf("credential %q is not defined: write %q in a settings file and pass it with --config", name, example)
	}
	src, ok := s.credentials[name]
	if !ok {
		return netconf.Credential{}, fmt.Errorf("credential %q is not defined: add %q to %s", name, example, s.path)
	}
	password, passwordErr := s.password(src)
	key, keyErr := s.key(src)
	if err := errors.Join(passwordErr, keyErr); err != nil {
		return netconf.Credential{}, fmt.Errorf("%s: credentials.%s: %w", s.path, name, err)
	}
	return netconf.Credential{Username: src.Username, Password: password, Key: key}, nil
}

func (s *Settings) password(src source) (string, error) {
	if src.PasswordEnv != "" {
		if password := os.Getenv(src.PasswordEnv); password != "" {
			return password, nil
		}
		return "", errors.New("password_env: the environment variable that it names is empty or not set")
	}
	if src.PasswordFile == "" {
		return "", nil
	}
	text, err := s.readFile(src.PasswordFile)
	if err != nil {
		return "", fmt.Errorf("password_file: %w", err)
	}
	if password := strings.TrimRight(string(text), "\r\n"); password != "" {
		return password, nil
	}
	return "", fmt.Errorf("password_file: %s is empty", src.PasswordFile)
}

func (s *Settings) key(src source) (ssh.Signer, error) {
	if src.KeyFile == "" {
		return nil, nil
	}
	if strings.Contains(src.KeyFile, "PRIVATE KEY") {
		return nil, errors.New("key_file: give the path of the key, not the key itself")
	}
	text, err := s.readFile(src.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("key_file: %w", err)
	}
	key, err := ssh.ParsePrivateKey(text)
	if err != nil {
		return nil, fmt.Errorf("key_file: %s must be an SSH private key without a passphrase: %w", src.KeyFile, err)
	}
	return key, nil
}

func (s *Settings) readFile(name string) ([]byte, error) {
	if !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(s.path), name)
	}
	return os.ReadFile(name)
}
