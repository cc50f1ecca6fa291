package model

// FailureCode is a failure code of IEEE 802.1Qcc.
type FailureCode int

// The failure codes that cncd gives.
const (
	CodeBandwidth        FailureCode = 1
	CodeBridgeResources  FailureCode = 2
	CodeClassBandwidth   FailureCode = 3
	CodeStreamIDInUse    FailureCode = 4
	CodeAddressInUse     FailureCode = 5
	CodeDisplaced        FailureCode = 6
	CodeLatencyChanged   FailureCode = 7
	CodeCannotStore      FailureCode = 12
	CodeFrameTooLarge    FailureCode = 14
	CodeLatencyExceeded  FailureCode = 21
	CodeNoTransformation FailureCode = 23
	CodeNoIdentification FailureCode = 24
	CodeNotSupported     FailureCode = 25
)

// Verdict says how final a refusal is.
type Verdict string

// The verdicts.
const (
	// Impossible means that the message is a proof: no plan holds this stream
	// together with the streams in BlockedBy.
	Impossible Verdict = "impossible"
	// NotFound means that the search found no room. More time, another seed
	// or a full replan may.
	NotFound Verdict = "not-found"
)

// Refusal says why a stream is not admitted, and what to do about it.
type Refusal struct {
	Code    FailureCode `json:"code"`
	Message string      `json:"message"`
	Verdict Verdict     `json:"verdict,omitempty"`
	// Port is the port that blocks, where one does.
	Port Endpoint `json:"port,omitzero"`
	// BlockedBy names the streams in the way.
	BlockedBy []string `json:"blocked_by,omitempty"`
	WouldFit  WouldFit `json:"would_fit,omitzero"`
}

// WouldFit holds changes to a refused stream. Each one alone has been tried,
// and gets the stream into the plan as it stands.
type WouldFit struct {
	Deadline Duration   `json:"deadline_ns,omitempty"`
	Jitter   Duration   `json:"jitter_ns,omitempty"`
	Periods  []Duration `json:"periods_ns,omitempty"`
	Payload  Bytes      `json:"payload,omitempty"`
}
