package model

import (
	"fmt"
	"strings"
)

// Version is the version of the network file and of the plan.
const Version = 1

// Network is one configuration domain as its user describes it. The JSON names
// are the keys of the network file. Package netfile reads and writes that file,
// with units; encoding/json gives the same document with plain integers.
type Network struct {
	Version       int            `json:"version"`
	Name          string         `json:"name,omitempty"`
	Defaults      Defaults       `json:"defaults,omitzero"`
	Classes       *Classes       `json:"classes,omitempty"`
	Framing       Framing        `json:"framing,omitempty"`
	ADA           ADA            `json:"ada,omitzero"`
	Policy        Policy         `json:"policy,omitzero"`
	Profiles      []Profile      `json:"profiles,omitempty"`
	Switches      []Switch       `json:"switches,omitempty"`
	LegacySystems []LegacySystem `json:"legacy_systems,omitempty"`
	Stations      []Station      `json:"stations,omitempty"`
	Links         []Link         `json:"links,omitempty"`
	Streams       []Stream       `json:"streams,omitempty"`
}

// Timing holds the values that the defaults, a switch and a link may each set.
// A link's value wins over its switches', and theirs over the defaults.
type Timing struct {
	Speed       *Speed    `json:"speed,omitempty"`
	Propagation *Duration `json:"propagation,omitempty"`
	// Processing is a switch's time from frame received to frame queued.
	Processing *Duration `json:"processing,omitempty"`
	// SyncError is how far a clock may be off, either way.
	SyncError *Duration `json:"sync_error,omitempty"`
}

// Defaults apply wherever a switch, link or stream is silent.
type Defaults struct {
	Timing
	Profile string `json:"profile,omitempty"`
	VLAN    *VLAN  `json:"vlan,omitempty"`
	// MaxPayload is the largest payload of any frame, planned or not.
	MaxPayload *Bytes `json:"max_payload,omitempty"`
}

// VLAN is a VLAN identifier, 1 to 4094.
type VLAN int

// Policy says what the daemon does in a domain without being asked.
type Policy struct {
	Reconcile Reconcile `json:"reconcile,omitempty"`
	// UNI says when what a CUC has computed or removed is deployed.
	UNI Approval `json:"uni,omitempty"`
	// Failure says when the new routes round a failed link or switch are deployed.
	Failure Approval `json:"failure,omitempty"`
	// CheckInterval is how often the switches are read. Zero is DefaultCheckInterval.
	CheckInterval Duration `json:"check_interval,omitempty" file:"positive"`
}

// DefaultCheckInterval is how often the daemon reads a domain's switches.
const DefaultCheckInterval = 10 * Second

// Reconcile says what to do about a switch that does not hold the deployed plan.
type Reconcile string

// The choices. The empty value is ReconcileReport.
const (
	ReconcileOff    Reconcile = "off"
	ReconcileReport Reconcile = "report"
	ReconcileRepair Reconcile = "repair"
)

// Approval says whether a change waits for an operator.
type Approval string

// The choices. The empty value is ApprovalWait.
const (
	ApprovalWait   Approval = "wait"
	ApprovalDeploy Approval = "deploy"
)

// Switch is a bridge that cncd configures.
type Switch struct {
	Name       string  `json:"name"`
	Address    string  `json:"address,omitempty"`
	Credential string  `json:"credential,omitempty"`
	HostKey    string  `json:"host_key,omitempty"`
	Profile    string  `json:"profile,omitempty"`
	Dialect    Dialect `json:"dialect,omitempty"`
	Timing
	Overrides
	// Features replaces the profile's list; an empty list means none.
	Features []Feature `json:"features,omitzero"`
	// CutThrough is how many bytes, preamble included, the switch receives
	// before it forwards. Without it the switch stores and forwards.
	CutThrough *Bytes `json:"cut_through,omitempty"`
	// PortNumbers gives bridge port numbers for a switch that reports none.
	PortNumbers map[string]int `json:"port_numbers,omitempty"`
	// Reported holds, by port, the limits that the switch itself has reported.
	// They hold where they are stricter than the others.
	Reported map[string]Overrides `json:"reported,omitempty"`
	// Down marks a switch that has failed. No deployment goes to it.
	Down bool `json:"down,omitempty"`
}

// Overrides are the limits that one device may set for itself.
type Overrides struct {
	MaxEntries  *int      `json:"max_entries,omitempty"`
	MaxCycle    *Duration `json:"max_cycle,omitempty"`
	MinInterval *Duration `json:"min_interval,omitempty"`
	MaxInterval *Duration `json:"max_interval,omitempty"`
	Tick        *Duration `json:"tick,omitempty"`
}

// LegacySystem is a group of stations that share a clock which is not gPTP.
type LegacySystem struct {
	Name               string    `json:"name"`
	MaxDrift           *Drift    `json:"max_drift,omitempty"`
	Margin             *Duration `json:"margin,omitempty"`
	HoldoverAfter      *Duration `json:"holdover_after,omitempty"`
	CorrectionInterval *Duration `json:"correction_interval,omitempty"`
}

// Clock names a station's clock: [ClockTSN], [ClockFree] or a legacy system.
type Clock string

// The clocks that are not legacy systems. The empty value is ClockTSN.
const (
	ClockTSN  Clock = "tsn"
	ClockFree Clock = "free"
)

// Station is an end station. It sends and receives, and never forwards.
type Station struct {
	Name      string    `json:"name"`
	MAC       MAC       `json:"mac,omitzero"`
	Clock     Clock     `json:"clock,omitempty"`
	SyncError *Duration `json:"sync_error,omitempty"`
	Overrides
	// Features may hold preemption.
	Features []Feature `json:"features,omitempty"`
}

// Link is a full-duplex cable.
type Link struct {
	A Endpoint `json:"a"`
	B Endpoint `json:"b"`
	Timing
	// OneWay keeps streams from using the link from B to A.
	OneWay bool `json:"one_way,omitempty"`
	// Down marks a link that has failed.
	Down bool `json:"down,omitempty"`
}

// Endpoint is a node, or one port of it. It is written "node" or "node:port".
type Endpoint struct {
	Node, Port string
}

func (e Endpoint) String() string {
	if e.Port == "" {
		return e.Node
	}
	return e.Node + ":" + e.Port
}

// MarshalText implements [encoding.TextMarshaler].
func (e Endpoint) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (e *Endpoint) UnmarshalText(text []byte) error {
	node, port, hasPort := strings.Cut(string(text), ":")
	*e = Endpoint{strings.TrimSpace(node), strings.TrimSpace(port)}
	if e.Node == "" || hasPort && e.Port == "" {
		return fmt.Errorf("%q is neither a node nor node:port", text)
	}
	return nil
}

// Switch returns the switch of that name, or nil.
func (n *Network) Switch(name string) *Switch {
	for i := range n.Switches {
		if n.Switches[i].Name == name {
			return &n.Switches[i]
		}
	}
	return nil
}
