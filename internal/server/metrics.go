package server

import (
	"cmp"
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"cncd/internal/uni"
)

const (
	metricsPath = "/metrics"
	// scrapeTimeout leaves time to say that the database is away.
	scrapeTimeout = 5 * time.Second
)

// The default registry has the figures of the process, and its requests are among them.
var (
	requestCounts = promauto.NewCounterVec(prometheus.CounterOpts{Name: "cncd_http_requests_total", Help: "Requests that were answered."}, []string{"kind", "route", "code"})
	requestTimes  = promauto.NewHistogramVec(prometheus.HistogramOpts{
		Name: "cncd_http_request_duration_seconds", Help: "Time to answer a request, other than with an event stream.",
		Buckets: []float64{0.001, 0.005, 0.02, 0.1, 0.5, 2, 10, 60},
	}, []string{"kind", "route"})
)

// countRequest goes by the route's pattern, since a client can make up any number of paths and methods.
func countRequest(w http.ResponseWriter, r *http.Request, status int, took time.Duration) {
	route := "/restconf"
	if !uni.Serves(r.URL.Path) {
		route = cmp.Or(chi.RouteContext(r.Context()).RoutePattern(), "none")
	}
	kind := "write"
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		kind = "read"
	}
	requestCounts.WithLabelValues(kind, route, strconv.Itoa(status)).Inc()
	if w.Header().Get("Content-Type") != "text/event-stream" {
		requestTimes.WithLabelValues(kind, route).Observe(took.Seconds())
	}
}

func (s *server) metrics(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), scrapeTimeout)
	defer cancel()
	all := prometheus.Gatherers{prometheus.DefaultGatherer, s.control.Metrics(ctx)}
	promhttp.HandlerFor(all, promhttp.HandlerOpts{}).ServeHTTP(w, r)
	return nil
}
