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
	timing := Timing{Offset: taiOffset, Lead: model.Duration(cmp.Or(d.Lead, DefaultLead))}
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

// corrected reports whether the plan gives the switch a resized list.
func (t *target) corrected() bool {
	return slices.ContainsFunc(t.job.Plan.Lists(t.spec.Name), func(list model.GateList) bool {
		return t.job.Plan.Correction(list.System).Unit != 0
	})
}

// narrow cuts forwarding, VLANs and all ports but those of some lists out of a
// configuration. A change that is worked out from the rest cannot touch them.
func narrow(config []byte, lists []model.GateList) ([]byte, error) {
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
		if !ok || !slices.Contains([]string{"interface", "filtering-database", "bridge-vlan"}, start.Name.Local) {
			continue
		}
		var element struct {
			Name string `xml:"name"`
		}
		if err := decoder.DecodeElement(&element, &start); err != nil {
			return nil, fmt.Errorf("its configuration cannot be read: %w", err)
		}
		if !slices.ContainsFunc(lists, func(l model.GateList) bool { return l.Port == strings.TrimSpace(element.Name) }) {
			kept, from = append(kept, config[from:at]...), decoder.InputOffset()
		}
	}
}
