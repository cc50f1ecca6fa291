package rollout

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"cncd/internal/model"
)

// Timing is what a Deployer knows of some switches' time.
type Timing struct {
	// Offset is their PTP time less this host's. It is 37 s unless Read is set.
	Offset model.Duration
	Read   bool
	// Lead is how far ahead a job's Start should lie.
	Lead model.Duration
}

// Timing answers from earlier jobs, and contacts no switch.
func (d *Deployer) Timing(switches []model.Switch) Timing {
	timing := Timing{Offset: model.TAIOffset, Lead: model.Duration(cmp.Or(d.Lead, DefaultLead))}
	var latest time.Time
	for _, sw := range switches {
		known := d.memory.recall(sw.Address)
		timing.Lead = max(timing.Lead, model.Duration(2*known.commit))
		if known.clock.known() && known.clock.answered.After(latest) {
			now := time.Now()
			latest, timing.Read, timing.Offset = known.clock.answered, true, known.clock.at(now).earliest-model.Duration(now.UnixNano())
		}
	}
	return timing
}

// checkStart checks, after staging, that the commits can come before the job's
// Start. If not, the next lead allows for all that this job took.
func (d *deployment) checkStart() error {
	return d.all(func(t *target) error {
		left := time.Duration(d.job.Start - d.activation.cycle - t.ptp().latest)
		switch {
		case !t.startsLists():
		case left > d.horizon():
			return fmt.Errorf("by its clock, the base time is %v away", left.Round(time.Millisecond))
		case left < time.Since(d.activation.chosen):
			d.deployer.memory.note(t.spec.Address, func(a *acquaintance) { a.commit = max(a.commit, time.Since(d.began)) })
			return errors.New("too little time is left before the base time")
		}
		return nil
	})
}

// corrected reports whether the plan gives the switch a resized list or stream gate.
func (t *target) corrected() bool {
	resized := func(system string) bool { return t.job.Plan.Correction(system).Unit != 0 }
	return slices.ContainsFunc(t.job.Plan.Lists(t.spec.Name), func(list model.GateList) bool { return resized(list.System) }) ||
		t.device.Polices() && slices.ContainsFunc(t.job.gated(t.spec.Name), func(f model.Filter) bool { return resized(f.Gate.System) })
}

// gated returns the plan's filters on a switch that have a stream gate.
func (j *Job) gated(node string) []model.Filter {
	sw := j.Plan.Switch(node)
	if sw == nil || sw.Policing == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(sw.Policing.Filters), func(f model.Filter) bool { return f.Gate == nil })
}

// narrow cuts a configuration down to the ports of some lists, and to what leads to
// the gates of some filters. A change that is worked out from that can touch nothing else.
func narrow(config []byte, lists []model.GateList, gated []model.Filter) ([]byte, error) {
	cut, addresses := []string{"interface", "filtering-database", "bridge-vlan", "frer", "stream-identity"}, map[model.MAC]bool{}
	if len(gated) == 0 {
		cut = append(cut, "stream-filters", "stream-gates", "flow-meters")
	}
	for _, f := range gated {
		addresses[f.Destination] = true
	}
	var kept []byte
	var from int64
	decoder := xml.NewDecoder(bytes.NewReader(config))
	for {
		at := decoder.InputOffset()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return append(kept, config[from:]...), nil
		} else if err != nil {
			return nil, fmt.Errorf("its configuration cannot be read: %w", err)
		}
		start, ok := token.(xml.StartElement)
		if !ok || !slices.Contains(cut, start.Name.Local) {
			continue
		}
		var element struct {
			Name    string `xml:"name"`
			Address string `xml:"null-stream-identification>destination-mac"`
		}
		if err := decoder.DecodeElement(&element, &start); err != nil {
			return nil, fmt.Errorf("its configuration cannot be read: %w", err)
		}
		if to, err := model.ParseMAC(strings.TrimSpace(element.Address)); err == nil && addresses[to] {
			continue
		}
		if !slices.ContainsFunc(lists, func(l model.GateList) bool { return l.Port == strings.TrimSpace(element.Name) }) {
			kept, from = append(kept, config[from:at]...), decoder.InputOffset()
		}
	}
}
