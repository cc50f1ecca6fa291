package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/api"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/testenv/postgres"
	"cncd/internal/verify"
)

// Each directory in testdata/releases has a site as one release stored it: an unpacked
// backup, and what the API answered then. Every later release must answer the same.
//
// A released fixture is never regenerated or edited: it stands for the data in users'
// databases. If it fails, mend the migration. A new release adds a directory.
const (
	releasesDir = "testdata/releases"
	siteFile    = "site.jsonl"
	answersFile = "answers.json"
)

// switchPlaceholder stands in a fixture for the address of a switch, so that it holds none.
func switchPlaceholder(i int) string { return fmt.Sprintf("<address of sw%d>", i+1) }

// A recordedAnswer is a reply to GET, less what depends on the time or on the switches.
type recordedAnswer struct {
	Path  string          `json:"path"`
	Token string          `json:"token"`
	Body  json.RawMessage `json:"body"`
}

// send makes a request to any path, and requires success.
func (d *daemon) send(token, method, path, body string) []byte {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), method, d.url+path, strings.NewReader(body))
	must(d.t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	if strings.HasPrefix(path, "/restconf") {
		request.Header.Set("Content-Type", "application/yang-data+json")
	}
	reply, err := http.DefaultClient.Do(request)
	must(d.t, err)
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	must(d.t, err)
	if reply.StatusCode >= 300 {
		d.t.Fatalf("%s %s: %s: %s", method, path, reply.Status, text)
	}
	return text
}

// decoded keeps numbers as text, since times in nanoseconds do not fit a float.
func decoded(t *testing.T, text []byte) (value any) {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	must(t, decoder.Decode(&value))
	return value
}

// dropNewKeys removes from a reply the keys that were added to the API after the recorded one.
func dropNewKeys(reply, recorded any) {
	switch reply := reply.(type) {
	case map[string]any:
		old, _ := recorded.(map[string]any)
		for key, value := range reply {
			if _, had := old[key]; had {
				dropNewKeys(value, old[key])
			} else {
				delete(reply, key)
			}
		}
	case []any:
		old, _ := recorded.([]any)
		for i := range min(len(reply), len(old)) {
			dropNewKeys(reply[i], old[i])
		}
	}
}

// readRelease gives a fixture's switches addresses on which this test listens, and never answers.
func readRelease(t *testing.T, dir string) (backup string, answers []recordedAnswer) {
	site, err := os.ReadFile(filepath.Join(dir, siteFile))
	must(t, err)
	recorded, err := os.ReadFile(filepath.Join(dir, answersFile))
	must(t, err)
	if found := regexp.MustCompile(`"address":"[^<"][^"]*"`).Find(site); found != nil {
		t.Fatalf("%s holds %s", dir, found)
	}
	var pairs []string
	for i := range 3 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		t.Cleanup(func() { listener.Close() })
		pairs = append(pairs, switchPlaceholder(i), listener.Addr().String())
	}
	addressed := strings.NewReplacer(pairs...)
	must(t, json.Unmarshal([]byte(addressed.Replace(string(recorded))), &answers))
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	_, err = addressed.WriteString(w, string(site))
	must(t, err)
	must(t, w.Close())
	return packed.String(), answers
}

func releasedDataOpens(t *testing.T, server *postgres.Server) {
	releases, err := os.ReadDir(releasesDir)
	must(t, err)
	for _, release := range releases {
		backup, answers := readRelease(t, filepath.Join(releasesDir, release.Name()))
		for engine, storage := range map[string][]string{"sqlite": {"--data", "state"}, "postgres": {"--database", server.Database(t)}} {
			t.Run(release.Name()+"/"+engine, func(t *testing.T) {
				// With no credentials, the daemon cannot log in to any switch. It keeps the history, however old.
				u := newUser(t)
				u.write("settings.yaml", "retention: {plans: {age: unlimited}, deployments: {age: unlimited}, audit: {age: unlimited}}")
				u.write("site.gz", backup)
				u.run(0, "restore site.gz "+strings.Join(storage, " "))
				d := u.serve(append(storage, "--config", "settings.yaml")...)
				for _, answer := range answers {
					got, want := decoded(t, d.send(answer.Token, "GET", answer.Path, "")), decoded(t, answer.Body)
					dropNewKeys(got, want)
					if diff := cmp.Diff(want, got); diff != "" {
						t.Errorf("GET %s (-then +now):\n%s", answer.Path, diff)
					}
				}
				checkStillUsable(d)
			})
		}
	}
}

// checkStillUsable proves the deployed plan again, and admits a stream around the stored ones.
func checkStillUsable(d *daemon) {
	var domains api.DomainList
	must(d.t, json.Unmarshal(d.send(adminToken, "GET", "/api/v1/domains", ""), &domains))
	network, err := netfile.Parse("plant", d.send(adminToken, "GET", "/api/v1/domains/plant", ""))
	must(d.t, err)
	deployed := d.plan(int(*domains.Domains[0].DeployedPlan))
	must(d.t, verify.Plan(network, deployed))

	if answer := call[model.StreamPlan](d, 201, "PUT", "/streams/later", "{talker: io, listeners: [plc], period: 2ms, payload: 64, deadline: 1ms}"); !answer.Admitted {
		d.t.Errorf("a new stream is refused: %+v", answer.Reason)
	}
	next := call[storedPlan](d, 201, "POST", "/plans", "")
	for _, was := range deployed.Streams {
		if is := next.Stream(was.Name); was.Admitted && (!is.Admitted || is.Offset != was.Offset) {
			d.t.Errorf("%s has lost its place: %+v", was.Name, is)
		}
	}
}
