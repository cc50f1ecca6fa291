package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netgen"
	"cncd/internal/testenv/postgres"
)

const (
	siteHalls = 5
	siteREST  = "/api/v1/domains/site"
	siteUNI   = "/restconf/data/ieee802-dot1q-cnc-config:cnc-config/domain=site"
)

func writeIn(b *testing.B, name string, text []byte) string {
	path := filepath.Join(b.TempDir(), name)
	must(0, os.WriteFile(path, text, 0o600))
	return path
}

// BenchmarkSitePlan plans 50,000 streams from a file. The command fails if it refuses one.
func BenchmarkSitePlan(b *testing.B) {
	cncd, n, figures := build(b), netgen.Site(1, siteHalls), map[string]float64{}
	for name, text := range map[string][]byte{"yaml": must(netfile.MarshalYAML(n)), "json": must(netfile.MarshalJSON(n))} {
		took, memory := cncd.run(b, "plan", writeIn(b, "site."+name, text), "--json")
		figures[name+"-s"], figures[name+"-MB"] = took.Seconds(), memory
	}
	report(b, figures)
}

// A siteDaemon is the binary, serving a domain of 50,000 streams.
type siteDaemon struct {
	*testing.B
	cncd    program
	daemon  replica
	network *model.Network
	figures map[string]float64
}

// onEachDatabase gives a benchmark a daemon of its own, and reports its peak memory too.
func onEachDatabase(b *testing.B, run func(*siteDaemon)) {
	cncd := build(b)
	for _, database := range []string{"SQLite", "PostgreSQL"} {
		b.Run(database, func(b *testing.B) {
			store := "--data=" + b.TempDir()
			if database == "PostgreSQL" {
				store = "--database=" + postgres.Start(b).Database(b)
			}
			d := &siteDaemon{B: b, cncd: cncd, daemon: cncd.serve(b, store), network: netgen.Site(1, siteHalls), figures: map[string]float64{}}
			run(d)
			_ = d.daemon.Process.Kill()
			_ = d.daemon.Wait()
			d.figures["daemon-MB"] = float64(d.daemon.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6
			report(b, d.figures)
		})
	}
}

// send makes a request that must succeed, and times it if it has a name.
func (d *siteDaemon) send(name, method, path string, body []byte, headers ...string) []byte {
	d.Helper()
	request := must(http.NewRequestWithContext(d.Context(), method, d.daemon.url+path, bytes.NewReader(body)))
	request.Header.Set("Authorization", "Bearer "+benchSecret)
	for _, header := range headers {
		key, value, _ := strings.Cut(header, ": ")
		request.Header.Set(key, value)
	}
	start := time.Now()
	reply, err := http.DefaultClient.Do(request)
	must(0, err)
	defer reply.Body.Close()
	text := must(io.ReadAll(reply.Body))
	if reply.StatusCode >= http.StatusMultipleChoices {
		d.Fatalf("%s %s, %d bytes: %s: %.1000s", method, path, len(body), reply.Status, text)
	} else if name != "" {
		d.figures[name+"-s"] = time.Since(start).Seconds()
	}
	if name != "" && testing.Verbose() {
		d.Logf("%s: %.1f s, %d bytes sent, %d received", name, d.figures[name+"-s"], len(body), len(text))
	}
	return text
}

// admits checks that a reply has so many streams, all admitted.
func (d *siteDaemon) admits(want int, reply []byte) {
	d.Helper()
	var got struct{ Streams []struct{ Admitted bool } }
	must(0, json.Unmarshal(reply, &got))
	admitted := 0
	for _, s := range got.Streams {
		if s.Admitted {
			admitted++
		}
	}
	if admitted != want || len(got.Streams) != want {
		d.Fatalf("%d of %d streams are admitted, want %d", admitted, len(got.Streams), want)
	}
}

// empty leaves the domain with its topology and no streams.
func (d *siteDaemon) empty() {
	bare := *d.network
	bare.Streams = nil
	d.send("", "PUT", siteREST, must(netfile.MarshalJSON(bare)))
}

func (d *siteDaemon) command(args ...string) {
	took, _ := d.cncd.run(d.B, append(args, "--server", d.daemon.url, "--token", benchSecret)...)
	d.figures[args[0]+"-s"] = took.Seconds()
}

// BenchmarkSiteREST admits 50,000 streams from each kind of document, and works with them.
func BenchmarkSiteREST(b *testing.B) {
	onEachDatabase(b, func(d *siteDaemon) {
		n, all := d.network, len(d.network.Streams)
		yaml := must(netfile.MarshalYAML(n))
		d.admits(all, d.send("put-yaml", "PUT", siteREST, yaml))
		for _, format := range []string{"csv", "xlsx"} {
			table := d.send("get-"+format, "GET", siteREST+"/streams?format="+format, nil)
			d.empty()
			d.admits(all, d.send("post-"+format, "POST", siteREST+"/streams", table))
		}
		d.empty()
		d.admits(all, d.send("put-json", "PUT", siteREST, must(netfile.MarshalJSON(n))))

		document := d.send("get-document", "GET", siteREST, nil)
		d.admits(all, d.send("put-again", "PUT", siteREST, document))
		var pretty bytes.Buffer
		must(0, json.Indent(&pretty, document, "", "    "))
		d.admits(all, d.send("put-pretty", "PUT", siteREST, pretty.Bytes()))
		d.admits(all, d.send("store-plan", "POST", siteREST+"/plans", nil))
		d.admits(all, d.send("get-plan", "GET", siteREST+"/plans/1", nil))
		d.admits(all, d.send("list", "GET", siteREST+"/streams", nil))

		more := n.Streams[all-1]
		more.Name = "one-more"
		d.admits(1, d.send("one-more", "POST", siteREST+"/streams", must(netfile.MarshalJSON(more))))
		d.empty()
		d.command("apply", writeIn(d.B, "site.yaml", yaml), "--domain", "site")
		d.command("status")
	})
}

// BenchmarkSiteUNI reads 50,000 streams at the UNI, and has a CUC request as many in one write.
func BenchmarkSiteUNI(b *testing.B) {
	const asJSON, asXML = "application/yang-data+json", "application/yang-data+xml"
	onEachDatabase(b, func(d *siteDaemon) {
		all := len(d.network.Streams)
		d.admits(all, d.send("", "PUT", siteREST, must(netfile.MarshalJSON(d.network))))
		if got := bytes.Count(d.send("get", "GET", siteUNI, nil), []byte(`"failure-code":0`)); got != all {
			d.Fatalf("%d streams have no failure, want %d", got, all)
		}
		requests := func(name, mediaType, from, to string) []byte {
			text := d.send(name, "GET", siteUNI+"/cuc=rest?content=config", nil, "Accept: "+mediaType)
			return bytes.Replace(text, []byte(from), []byte(to), 1)
		}
		inJSON, inXML := requests("get-json", asJSON, `"rest"`, `"line"`), requests("get-xml", asXML, ">rest<", ">line<")
		d.empty()
		d.send("put-json", "PUT", siteUNI+"/cuc=line", inJSON, "Content-Type: "+asJSON)
		d.send("list-requested", "GET", siteREST+"/streams", nil)
		d.send("put-xml-again", "PUT", siteUNI+"/cuc=line", inXML, "Content-Type: "+asXML)
		result := d.send("compute", "POST", "/restconf/operations/ieee802-dot1q-cnc-config:compute_all_streams", nil)
		if want := fmt.Sprintf("computed %d streams, 0 with a failure", all); !bytes.Contains(result, []byte(want)) {
			d.Fatalf("got %s, want %s", result, want)
		}
		d.admits(all, d.send("", "GET", siteREST+"/streams", nil))
		id := regexp.MustCompile(`"stream-id":"(.+?)"`).FindSubmatch(inJSON)[1]
		one := d.send("get-one", "GET", siteUNI+"/cuc=line/stream="+url.QueryEscape(string(id))+"?content=config", nil)
		d.send("one-more", "POST", siteUNI+"/cuc=line", bytes.Replace(one, id, []byte("02-00-00-00-00-00:00-01"), 1), "Content-Type: "+asJSON)
	})
}

// rowOf returns a row of switches, with a talker at one end and stations at the other.
func rowOf(switches, listeners int, s model.Switch) *model.Network {
	n := &model.Network{Version: model.Version, Stations: []model.Station{{Name: "talker"}}}
	last := "talker"
	link := func(name string) {
		n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: last}, B: model.Endpoint{Node: name}})
	}
	for i := range switches {
		s.Name = fmt.Sprint("sw", i)
		link(s.Name)
		n.Switches, last = append(n.Switches, s), s.Name
	}
	for i := range listeners {
		n.Stations = append(n.Stations, model.Station{Name: fmt.Sprint("es", i)})
		link(n.Stations[i+1].Name)
	}
	return n
}

// withStreams adds streams from the talker to all other stations.
func withStreams(n *model.Network, count int, s model.Stream) *model.Network {
	for _, station := range n.Stations[1:] {
		s.Listeners = append(s.Listeners, station.Name)
	}
	for range count {
		s.Name, s.Talker, s.Payload = fmt.Sprint("s", len(n.Streams)), "talker", model.Bytes(50+len(n.Streams)%1400)
		n.Streams = append(n.Streams, s)
	}
	return n
}

// BenchmarkOverrun gives two seconds to valid networks that ask for far more work.
// A child starts with the peak memory of this process, so small figures are upper bounds.
func BenchmarkOverrun(b *testing.B) {
	const limit, giveUp = 2 * time.Second, time.Minute
	long := model.Switch{Overrides: model.Overrides{MaxEntries: new(model.MaxListEntries), MaxCycle: new(model.Hour)}, Features: []model.Feature{model.FeatureCBS, model.FeatureFRER, model.FeatureADA}}
	every := func(period model.Duration) model.Stream {
		return model.Stream{Period: period, Deadline: 10 * model.Second}
	}
	doubled := rowOf(2, 4000, long)
	doubled.Links = append(doubled.Links, doubled.Links[1])
	cncd := build(b)
	for _, c := range []struct {
		name    string
		network *model.Network
	}{
		{"one-talker", withStreams(rowOf(1, 1, long), 50_000, model.Stream{})},
		{"cbs", withStreams(rowOf(1, 1, long), 50_000, model.Stream{MinInterval: model.Second, Deadline: 10 * model.Second})},
		{"ada", withStreams(rowOf(1, 1, long), 5000, model.Stream{Period: model.Second, Deadline: 10 * model.Second, Mechanism: model.MechanismADA})},
		{"frames", withStreams(rowOf(1, 1, long), 300, model.Stream{Period: model.Hour, Deadline: model.Hour, Frames: 65535})},
		{"periods", withStreams(withStreams(rowOf(2000, 1, long), 1, every(20*model.Microsecond)), 50, every(model.Second))},
		{"hops", withStreams(rowOf(10_000, 1, long), 5000, model.Stream{})},
		{"redundancy", withStreams(doubled, 60, model.Stream{Period: model.Second, Deadline: model.Second, Redundancy: 255})},
		{"backbone", netgen.Plant(1, 1000, 50_000)},
	} {
		b.Run(c.name, func(b *testing.B) {
			ctx, cancel := context.WithTimeout(b.Context(), giveUp)
			defer cancel()
			cmd := exec.CommandContext(ctx, string(cncd), "plan", writeIn(b, "net.json", must(netfile.MarshalJSON(c.network))), "--json", "--time-limit", limit.String())
			start := time.Now()
			if err := cmd.Run(); err != nil && cmd.ProcessState.ExitCode() != 3 { // streams are refused
				b.Fatal(err)
			}
			report(b, map[string]float64{"s": time.Since(start).Seconds(), "MB": float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6})
		})
	}
}
