package netconf

import (
	"encoding/json"
	"fmt"

	"golang.org/x/crypto/ssh"
)

// A Credential logs in to a device with a key, a password or both. The password
// also answers a keyboard-interactive prompt. Printed or encoded as JSON, a
// Credential shows only its user name.
type Credential struct {
	Username string
	Password string
	Key      ssh.Signer
}

// Format keeps the secrets out of every fmt verb.
func (c Credential) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "credential of %q", c.Username)
}

// MarshalJSON keeps the secrets out of structured logs.
func (c Credential) MarshalJSON() ([]byte, error) {
	return json.Marshal(fmt.Sprint(c))
}

func (c Credential) authMethods() []ssh.AuthMethod {
	var methods []ssh.AuthMethod
	if c.Key != nil {
		methods = append(methods, ssh.PublicKeys(c.Key))
	}
	if c.Password != "" {
		methods = append(methods, ssh.Password(c.Password), ssh.KeyboardInteractive(c.answer))
	}
	return methods
}

// answer gives the password to hidden prompts. A prompt that echoes asks for
// something that is no secret, which on switches is the user name.
func (c Credential) answer(_, _ string, questions []string, echoes []bool) ([]string, error) {
	answers := make([]string, len(questions))
	for i := range answers {
		answers[i] = c.Password
		if echoes[i] {
			answers[i] = c.Username
		}
	}
	return answers, nil
}
