package e2e

import (
	"bytes"
	"compress/gzip"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"cncd/internal/testenv/postgres"
)

func TestNoSecretGetsOut(t *testing.T) {
	t.Parallel()
	const admin, dbPassword, wrongPassword, guess, misplaced = "sh0rt-adm1n", "db-pa55word", "wr0ng-pa55word", "a-gue55ed-t0ken", "mi5placed-pa55word"
	u := newUser(t, "CNCD_ADMIN_TOKEN="+admin, "WRONG="+wrongPassword)
	switches := u.emulate()
	_, key, err := ed25519.GenerateKey(nil)
	must(t, err)
	block, err := ssh.MarshalPrivateKey(key, "")
	must(t, err)
	keyText := string(pem.EncodeToMemory(block))
	secrets := append([]string{admin, dbPassword, wrongPassword, guess, misplaced, switches[0].Credential.Password}, strings.Split(keyText, "\n")[2:5]...)
	u.write("lab.key", keyText)
	u.write("settings.yaml", `credentials:
  lab: {username: admin, password_file: password}
  wrong: {username: admin, password_env: WRONG, key_file: lab.key}
  mixed: {username: admin, key_file: password}`)

	// All that cncd prints or answers is gathered here.
	var said bytes.Buffer
	run := func(succeeds bool, args ...string) {
		t.Helper()
		out, err := u.command(args...).CombinedOutput()
		if said.Write(out); (err == nil) != succeeds {
			t.Fatalf("cncd %s: %v\n%s", args, err, out)
		}
	}
	database, err := url.Parse(postgres.Start(t).Database(t))
	must(t, err)
	database.User = url.UserPassword("nobody", dbPassword)
	for _, bad := range []string{database.String(), database.String() + "&sslmode=odd"} {
		run(false, "serve", "--listen", "127.0.0.1:0", "--database", bad)
		run(false, "backup", "-", "--database", bad)
	}
	run(false, "serve", "--listen", "127.0.0.1:0", "--tls-cert", "lab.key", "--tls-key="+keyText)
	database.User = url.UserPassword("cncd", dbPassword)
	d := u.serve("--database", database.String(), "--config", "settings.yaml")
	u.env = append(u.env, "CNCD_SERVER="+d.url)
	send := func(status int, authorization, method, path, body string) {
		t.Helper()
		r, err := http.NewRequestWithContext(t.Context(), method, d.url+path, strings.NewReader(body))
		must(t, err)
		r.Header.Set("Authorization", authorization)
		reply, err := http.DefaultClient.Do(r)
		must(t, err)
		defer reply.Body.Close()
		text, err := httputil.DumpResponse(reply, true)
		must(t, err)
		if said.Write(text); reply.StatusCode != status {
			t.Fatalf("%s %s: want %d:\n%s", method, path, status, text)
		}
	}

	keys := pinned(switches)
	for _, credential := range []string{"wrong", "mixed", "lab"} {
		u.write("plant.yaml", strings.ReplaceAll(line(keys, outputs), "credential: lab", "credential: "+credential))
		run(true, "apply", "plant.yaml")
		run(credential == "lab", "deploy")
		run(credential == "lab", "discover", "--domain", "plant")
		send(200, "Bearer "+admin, "POST", "/api/v1/domains/plant/checks", "")
	}
	engineer := strings.TrimSpace(u.run(0, "token create ann --role engineer"))
	cuc := strings.TrimSpace(u.run(0, "token create scada --role cuc --domain plant"))
	basic := func(password string) string { return base64.StdEncoding.EncodeToString([]byte("user:" + password)) }
	secrets = append(secrets, engineer, cuc, basic(cuc), basic(guess))

	// An engineer's file need not have the host keys that an operator has pinned.
	for i := range switches {
		switches[i].HostKey = ""
	}
	u.write("plant.yaml", line(pinned(switches), outputs, feedback))
	run(true, "apply", "plant.yaml", "--token", engineer)
	run(false, "deploy", "--token", engineer)
	run(true, "deploy")
	run(false, "status", "--token", guess)
	for _, secret := range []string{engineer, admin} {
		run(false, "token", "revoke", secret)
	}
	run(false, "token", "create", engineer, "--role", "viewer")
	send(200, "Basic "+basic(cuc), "POST", "/restconf/operations/ieee802-dot1q-cnc-config:compute_all_streams", "")
	send(401, "Basic "+basic(guess), "GET", "/restconf", "")
	send(401, engineer, "GET", "/api/v1/domains?access_token="+engineer, "")
	send(403, "Bearer "+engineer, "DELETE", "/api/v1/domains/"+engineer, "")
	send(400, "Bearer "+admin, "PUT", "/api/v1/domains/plant", line([3]string{"password: " + misplaced}))
	for path := range strings.FieldsSeq(`/metrics /restconf/data /api/v1/whoami /api/v1/tokens /api/v1/audit?limit=1000 . ./streams ./streams?format=csv
		./plans/1 ./deployments ./switches ./failures ./pending ./audit ./pictures/topology`) {
		if rest, ok := strings.CutPrefix(path, "."); ok {
			path = "/api/v1/domains/plant" + rest
		}
		send(200, "Bearer "+admin, "GET", path, "")
	}
	for _, command := range []string{"status", "history", "audit", "token list --json", "deploy --dry-run", "plan plant.yaml --export xml,svg,taprio,csv --out exported", "serve --help", "status --help"} {
		run(true, strings.Fields(command)...)
	}
	run(true, "backup", "site.gz", "--database", database.String())

	// The backup has every row, and the home directory has the log and the exports.
	places := map[string][]byte{"what cncd said": said.Bytes()}
	must(t, filepath.WalkDir(u.home, func(path string, entry fs.DirEntry, err error) error {
		if name := entry.Name(); err != nil || entry.IsDir() || name == "password" || name == "lab.key" {
			return err
		}
		text, err := os.ReadFile(path)
		if packed, notPacked := gzip.NewReader(bytes.NewReader(text)); notPacked == nil {
			text, err = io.ReadAll(packed)
		}
		places[path] = text
		return err
	}))
	var all []byte
	for place, text := range places {
		all = append(all, text...)
		for _, secret := range secrets {
			if i := bytes.Index(text, []byte(secret)); i >= 0 {
				t.Errorf("%s has the secret %s: %s", place, secret, text[max(i-200, 0):i])
			}
		}
	}
	for _, sign := range []string{"CNCD_ADMIN_TOKEN is short", "a sign-in failed", `"sha256"`, `"action":"revoke a token"`, "gate-parameter-table", fmt.Sprintf("%q", "wrong")} {
		if !bytes.Contains(all, []byte(sign)) {
			t.Errorf("the search did not cover a text with %s", sign)
		}
	}
}
