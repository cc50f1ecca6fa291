package bench

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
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
	var reply bytes.Buffer
	start := time.Now()
	if err := d.daemon.try(method, path, body, &reply, headers...); err != nil {
		d.Fatal(err)
	} else if name != "" {
		d.figures[name+"-s"] = time.Since(start).Seconds()
	}
	text := reply.Bytes()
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
