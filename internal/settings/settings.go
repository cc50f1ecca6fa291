package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"cncd/internal/netconf"
	"cncd/internal/netfile"
	"cncd/internal/store"
)

// Settings is a loaded settings file. A nil *Settings stands for no file.
type Settings struct {
	path        string
	credentials map[string]source
	retention   store.RetentionPolicy
}

// sections is the file as it is written.
type sections struct {
	Credentials map[string]source `json:"credentials"`
	Retention   retentionKeys     `json:"retention"`
}

// A source says where a credential's secrets are.
type source struct {
	Username     string `json:"username"`
	KeyFile      string `json:"key_file"`
	PasswordFile string `json:"password_file"`
	PasswordEnv  string `json:"password_env"`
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
	file, err := netfile.UnmarshalPrivate[sections](path, text)
	if err != nil {
		return nil, err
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
	text, err := os.ReadFile(name)
	if failed, ok := errors.AsType[*fs.PathError](err); ok { // the name may be the secret itself
		return nil, fmt.Errorf("the file that it names cannot be read: %w; a relative path starts at %s", failed.Err, filepath.Dir(s.path))
	} else if err != nil {
		return nil, err
	}
	// Only a byte order mark changes the bytes: a secret's encoding is never guessed.
	text, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	return text, err
}
