package bench

import (
	"flag"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"cncd/api"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netgen"
	"cncd/internal/testenv/postgres"
)

const domainStreams = 2000

// BenchmarkServeAdmission posts 1,000 streams, each in a request of its own, to a
// domain of 2,000 on PostgreSQL. The target is 200 a second.
func BenchmarkServeAdmission(b *testing.B) {
	const added = 1000
	cncd, server, all := build(b), postgres.Start(b), netgen.Plant(1, 100, domainStreams+added)
	network := *all
	network.Streams = all.Streams[:domainStreams]
	for _, load := range []struct{ replicas, clients int }{{1, 1}, {1, 50}, {2, 50}} {
		b.Run(fmt.Sprintf("replicas=%d/clients=%d", load.replicas, load.clients), func(b *testing.B) {
			url := server.Database(b)
			var replicas []replica
			for range load.replicas {
				replicas = append(replicas, cncd.serve(b, "--database", url))
			}
			replicas[0].send("PUT", plantPath, must(netfile.MarshalJSON(&network)), io.Discard)
			var next, admitted atomic.Int64
			var clients sync.WaitGroup
			waits, start := make([]time.Duration, added), time.Now()
			for n := range load.clients {
				clients.Go(func() {
					for i := next.Add(1) - 1; i < added; i = next.Add(1) - 1 {
						body, asked := must(netfile.MarshalJSON(&all.Streams[domainStreams+i])), time.Now()
						if ask[api.Admission](replicas[n%load.replicas].client, "POST", plantPath+"/streams", body).Admitted {
							admitted.Add(1)
						}
						waits[i] = time.Since(asked)
					}
				})
			}
			clients.Wait()
			report(b, map[string]float64{
				"admitted/s": float64(admitted.Load()) / time.Since(start).Seconds(), "refused": float64(added - admitted.Load()),
				"p99-ms": milliseconds(quantile(waits, 0.99)),
			})
		})
	}
}

// BenchmarkServeReads reads a domain of 2,000 streams on PostgreSQL while it is planned
// from scratch, again and again. It has too many streams for its switches, so that the search
// keeps both cores busy. The target is 20 ms at the 99th percentile.
func BenchmarkServeReads(b *testing.B) {
	r := build(b).serve(b, "--database", postgres.Start(b).Database(b))
	r.send("PUT", plantPath, must(netfile.MarshalJSON(netgen.Plant(1, 15, domainStreams))), io.Discard)
	var done atomic.Bool
	start, used := time.Now(), r.metric("process_cpu_seconds_total")
	go func() {
		defer done.Store(true)
		for seed := 1; time.Since(start) < 30*time.Second; seed++ {
			r.send("POST", plantPath+"/plans", fmt.Appendf(nil, `{"replan": true, "seed": %d}`, seed), io.Discard)
		}
	}()
	paths := map[string]string{
		"stream": plantPath + "/streams/s1000", "list": plantPath + "/streams", "document": plantPath,
		"switches": plantPath + "/switches", "plans": plantPath + "/plans", "domains": "/api/v1/domains",
	}
	waits := map[string][]time.Duration{}
	for !done.Load() {
		for kind, path := range paths {
			asked := time.Now()
			r.send("GET", path, nil, io.Discard)
			took := time.Since(asked)
			waits[kind], waits["all"] = append(waits[kind], took), append(waits["all"], took)
			time.Sleep(5 * time.Millisecond)
		}
	}
	figures := map[string]float64{"reads": float64(len(waits["all"])), "cores": (r.metric("process_cpu_seconds_total") - used) / time.Since(start).Seconds()}
	for kind, times := range waits {
		figures[kind+"-p99-ms"] = milliseconds(quantile(times, 0.99))
	}
	report(b, figures)
}

// BenchmarkServeFailover stops the owner once it has changed some of 10 switches, and times
// how long another replica takes until the deployment is active. The target is 10 s.
func BenchmarkServeFailover(b *testing.B) {
	cncd, server := build(b), postgres.Start(b)
	for _, stop := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
		b.Run(stop.String(), func(b *testing.B) {
			var times []time.Duration
			for range 3 {
				var commits atomic.Int64
				midway, url := make(chan struct{}), server.Database(b)
				document := emulate(b, netgen.Plant(1, 10, 200), func(_, rpc string) emulator.Fault {
					if rpc == "commit" && commits.Add(1) == 5 {
						close(midway)
						return emulator.Hang
					}
					return emulator.None
				})
				owner := cncd.serve(b, "--database", url)
				owner.send("PUT", plantPath, document, io.Discard)
				id := owner.order()
				<-midway
				other, start := cncd.serve(b, "--database", url), time.Now()
				if err := owner.Process.Signal(stop); err != nil {
					b.Fatal(err)
				}
				other.await(id)
				times = append(times, time.Since(start))
			}
			report(b, map[string]float64{"worst-s": slices.Max(times).Seconds()})
		})
	}
}

var soak = flag.Duration("soak", 10*time.Minute, "how long BenchmarkServeSoak runs")

// BenchmarkServeSoak posts 100 drift reports a second, and deploys one change after another,
// on PostgreSQL. It compares the daemon in the second tenth of the time with the last tenth.
func BenchmarkServeSoak(b *testing.B) {
	r := build(b).serve(b, "--database", postgres.Start(b).Database(b))
	r.send("PUT", plantPath, emulate(b, driftNetwork(), nil), io.Discard)
	r.await(r.order())
	var load sync.WaitGroup
	var reports, deployments float64
	start := time.Now()
	load.Go(func() {
		for tick := time.Tick(10 * time.Millisecond); time.Since(start) < *soak; reports++ {
			r.send("POST", plantPath+"/drift-reports", fmt.Appendf(nil, `{"legacy_system": "press", "drift_ppm": %d}`, (<-tick).Second()), io.Discard)
		}
	})
	load.Go(func() {
		for ; time.Since(start) < *soak; deployments++ {
			stream := driftNetwork().Streams[0]
			stream.Name, stream.Payload = "changing", 100+model.Bytes(deployments)%100
			r.send("PUT", plantPath+"/streams/changing", must(netfile.MarshalJSON(&stream)), io.Discard)
			r.await(r.order())
			time.Sleep(2 * time.Second) // Corrections wait for deployments.
		}
	})
	gauges := map[string]string{"MB": "process_resident_memory_bytes", "goroutines": "go_goroutines", "files": "process_open_fds"}
	figures := map[string]float64{}
	for ; time.Since(start) < *soak; time.Sleep(*soak / 600) {
		if when := map[time.Duration]string{1: "early-", 9: "late-"}[10*time.Since(start) / *soak]; when != "" {
			for unit, name := range gauges {
				figures[when+unit] = max(figures[when+unit], r.metric(name))
			}
		}
	}
	load.Wait()
	figures["early-MB"] /= 1e6
	figures["late-MB"] /= 1e6
	figures["reports"], figures["deployments"] = reports, deployments
	figures["corrections"] = r.metric(`cncd_corrections_total{domain="plant",legacy_system="press",result="made"}`)
	report(b, figures)
}
