package server

import (
	"cmp"
	"math"
	"net/http"
	"slices"

	"github.com/go-chi/chi/v5"

	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/render"
	"cncd/internal/store"
)

const (
	svgType         = "image/svg+xml"
	maxPictureWidth = 8000
)

func (s *server) getPending(w http.ResponseWriter, r *http.Request) error {
	pending, err := s.control.Pending(r.Context(), domainName(r))
	if err != nil {
		return err
	}
	diff, against, err := s.control.PendingDiff(r.Context(), domainName(r), pending)
	if err != nil {
		return err
	}
	setETag(w, pending.Revision)
	return reply(w, http.StatusOK, struct {
		Revision store.Revision `json:"revision"`
		Changed  bool           `json:"changed"`
		Diff     planDiff       `json:"diff"`
	}{pending.Revision, !diff.Empty(), planDiff{Against: against, Diff: diff}})
}

func (s *server) getPicture(w http.ResponseWriter, r *http.Request) error {
	kind := chi.URLParam(r, "name")
	draw := map[string]func(*http.Request, render.Zoom) ([]byte, error){
		"topology": s.drawTopology, "gates": s.drawGates, "stream": s.drawStream, "drift": s.drawDrift,
	}[kind]
	if draw == nil {
		return httpio.Failf(http.StatusNotFound, "there is no picture %q: use topology, gates, stream or drift", kind)
	}
	zoom, err := readZoom(r)
	if err != nil {
		return err
	}
	picture, err := draw(r, zoom)
	if err == nil {
		httpio.Send(w, http.StatusOK, svgType, picture)
	}
	return err
}

func readZoom(r *http.Request) (render.Zoom, error) {
	var from int64
	var fromErr error
	if r.URL.Query().Get("from_ns") != "0" {
		from, fromErr = queryNumber(r, "from_ns", math.MaxInt64)
	}
	span, spanErr := queryNumber(r, "span_ns", math.MaxInt64)
	width, widthErr := queryNumber(r, "width", maxPictureWidth)
	return render.Zoom{From: model.Duration(from), Span: model.Duration(span), Width: int(width)}, cmp.Or(fromErr, spanErr, widthErr)
}

// scene returns the domain's admissions for drawing. The last scene is kept, since zooming asks for it again and again.
func (s *server) scene(r *http.Request) (*render.Scene, error) {
	p, err := s.control.Pending(r.Context(), domainName(r))
	if err != nil {
		return nil, err
	}
	scene := s.lastScene.Load()
	if scene == nil || scene.Plan() != p.Plan || scene.Topology() != p.Topology {
		scene = render.NewScene(p.Topology, p.Network.Streams, p.Plan)
		s.lastScene.Store(scene)
	}
	return scene, nil
}

// subject finds what a query parameter names.
func subject[T any](r *http.Request, key string, find func(string) *T) (*T, error) {
	name := r.URL.Query().Get(key)
	if name == "" {
		return nil, invalid(key, "is missing")
	}
	if found := find(name); found != nil {
		return found, nil
	}
	return nil, httpio.Failf(http.StatusNotFound, "domain %q has no %s %q", domainName(r), key, name)
}

func (s *server) drawTopology(r *http.Request, _ render.Zoom) ([]byte, error) {
	scene, err := s.scene(r)
	if err != nil {
		return nil, err
	}
	over := render.Overlay{States: map[string]model.SwitchState{}, Failed: map[string]bool{}}
	if r.URL.Query().Has("stream") {
		if over.Route, err = subject(r, "stream", scene.Plan().Stream); err != nil {
			return nil, err
		}
	}
	switches, err := s.control.Switches(r.Context(), domainName(r))
	if err != nil {
		return nil, err
	}
	for _, sw := range switches {
		over.States[sw.Name], over.Failed[sw.Name] = sw.State, sw.Down
	}
	down, err := s.control.Failures(r.Context(), domainName(r))
	if err != nil {
		return nil, err
	}
	for _, f := range down.Failures {
		over.Failed[f.Part] = true
	}
	return scene.Network(over)
}

func (s *server) drawGates(r *http.Request, zoom render.Zoom) ([]byte, error) {
	scene, err := s.scene(r)
	if err != nil {
		return nil, err
	}
	node, err := subject(r, "node", scene.Topology().Node)
	if err != nil {
		return nil, err
	}
	return scene.Gates(node, zoom)
}

func (s *server) drawStream(r *http.Request, zoom render.Zoom) ([]byte, error) {
	scene, err := s.scene(r)
	if err != nil {
		return nil, err
	}
	stream, err := subject(r, "stream", scene.Plan().Stream)
	if err != nil {
		return nil, err
	}
	return scene.Journey(stream, zoom)
}

func (s *server) drawDrift(r *http.Request, zoom render.Zoom) ([]byte, error) {
	name := r.URL.Query().Get("system")
	if name == "" {
		return nil, invalid("system", "is missing")
	}
	system, err := s.control.LegacySystem(r.Context(), domainName(r), name)
	if err != nil {
		return nil, err
	}
	past := render.Steering{System: name, Margin: system.Margin}
	for _, report := range slices.Backward(system.Reports) {
		m := render.Measurement{At: report.Received, Drift: report.Drift}
		if report.Phased {
			m.PhaseError = &report.Error
		}
		past.Reports = append(past.Reports, m)
	}
	for _, c := range slices.Backward(system.Corrections) {
		past.Corrections = append(past.Corrections, render.Adjustment{At: c.Created, Drift: c.Drift(), Failed: c.State == store.CorrectionFailed})
	}
	return render.SteeringPlot(past, zoom.Width)
}
