package model

import (
	"cmp"
	"strings"
)

// UNI is what a domain's CUCs have asked for (IEEE 802.1Qdj). Like a network, it is not
// changed once it is made.
type UNI struct {
	Disabled bool     `json:"disabled,omitempty"`
	CUCs     []string `json:"cucs,omitempty"`
	// Awaited has the streams of which a CUC is still to hear that the switches follow.
	Awaited  []Awaited `json:"awaited,omitempty"`
	Requests []Request `json:"-"`
}

// RequestKey names a stream at the UNI.
type RequestKey struct {
	CUC string `json:"cuc"`
	// ID is the stream ID as the CUC spells it.
	ID string `json:"id"`
}

// Compare orders keys by CUC, and then by ID.
func (k RequestKey) Compare(o RequestKey) int {
	return cmp.Or(strings.Compare(k.CUC, o.CUC), strings.Compare(k.ID, o.ID))
}

// Request is a stream as its CUC wrote it. Computing it makes a [Stream] of it.
type Request struct {
	RequestKey
	// Name is that of the stream.
	Name string `json:"name"`
	// Document is the configuration of the list entry, in RFC 7951's JSON. It is empty
	// where the stream was last written in another way.
	Document string `json:"document,omitempty"`
	// Pending is set while the stream is not what the document asks for.
	Pending bool `json:"pending,omitempty"`
	// Applied is the [StreamPlan.Request] of the stream, if there is one.
	Applied string `json:"applied,omitempty"`
	// Failure is why a pending request could not be computed, or why the listeners of
	// another one whose indexes are in Unserved were left out.
	Failure  *Refusal `json:"failure,omitempty"`
	Unserved []uint64 `json:"unserved,omitempty"`
}

// Awaited is a computed or removed stream that is on its way to the switches.
type Awaited struct {
	RequestKey
	Name    string `json:"name"`
	Removal bool   `json:"removal,omitempty"`
	// After is the number of the last deployment that can have no bearing on it.
	After int64 `json:"after"`
	// Failed is set once a deployment has failed it.
	Failed bool `json:"failed,omitempty"`
}

// NoticeKind is one of the UNI's notifications.
type NoticeKind string

// The notifications.
const (
	NoticeComputed   NoticeKind = "compute_streams_completed"
	NoticeConfigured NoticeKind = "configure_streams_completed"
	NoticeRemoved    NoticeKind = "remove_streams_completed"
)

// Notice tells CUCs what became of streams.
type Notice struct {
	Kind    NoticeKind     `json:"kind"`
	Streams []StreamResult `json:"streams"`
}

// StreamResult has a code of zero for success.
type StreamResult struct {
	RequestKey
	Code FailureCode `json:"code"`
}
