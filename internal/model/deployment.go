package model

// DeploymentState is how far a deployment has come.
type DeploymentState string

// The states of a deployment.
const (
	DeploymentPending DeploymentState = "pending"
	DeploymentRunning DeploymentState = "running"
	// DeploymentActive means that the plan was read back from every switch.
	DeploymentActive DeploymentState = "active"
	// DeploymentRolledBack means that switches were changed, and that what
	// each had before was put back and read back.
	DeploymentRolledBack DeploymentState = "rolled-back"
	// DeploymentFailed means that no switch was changed, or that one could not
	// be put back. Each switch's result says which.
	DeploymentFailed DeploymentState = "failed"
)

// Ended reports whether the state is final.
func (s DeploymentState) Ended() bool { return s != DeploymentPending && s != DeploymentRunning }

// SwitchState is what is known of one switch in a deployment.
type SwitchState string

// The states of a switch.
const (
	// SwitchPending means that the deployment has not finished with it.
	SwitchPending SwitchState = "pending"
	// SwitchConfigured means that its running configuration holds the plan,
	// but that it has not been seen to operate the plan's lists.
	SwitchConfigured SwitchState = "configured"
	// SwitchRunning means that its operational lists are the plan's.
	SwitchRunning SwitchState = "running"
	// SwitchUntouched means that the deployment ended before changing it.
	SwitchUntouched SwitchState = "untouched"
	// SwitchRestored means that it was changed, put back and read back.
	SwitchRestored SwitchState = "restored"
	// SwitchFailed means that it stopped the deployment and is as it was.
	SwitchFailed SwitchState = "failed"
	// SwitchDiffers means that an inspection found something other than the plan.
	SwitchDiffers SwitchState = "differs"
	// SwitchUnreachable means that an inspection could not read it.
	SwitchUnreachable SwitchState = "unreachable"
	// SwitchUnknown means that it may hold a change that could not be undone.
	SwitchUnknown SwitchState = "unknown"
)

// SwitchResult is one switch's part in a deployment.
type SwitchResult struct {
	Name    string      `json:"name"`
	State   SwitchState `json:"state"`
	Message string      `json:"message,omitempty"`
	// OfferedHostKey is the fingerprint of a host key that was refused.
	OfferedHostKey string `json:"offered_host_key,omitempty"`
}

// Outcome is the state of a deployment and of each switch in it.
type Outcome struct {
	State    DeploymentState `json:"state"`
	Message  string          `json:"message,omitempty"`
	Switches []SwitchResult  `json:"switches"`
}

// SwitchPreview is what a deployment would do to one switch.
type SwitchPreview struct {
	Name    string  `json:"name"`
	Dialect Dialect `json:"dialect,omitempty"`
	// Changes has one readable line for each change.
	Changes []string `json:"changes"`
	// Problem says why the deployment would stop here.
	Problem string `json:"problem,omitempty"`
}

// Sync is what a switch reports of its gPTP clock.
type Sync string

// The states of a clock.
const (
	SyncUnknown      Sync = "unknown"
	SyncSynchronised Sync = "synchronised"
	SyncOutOfSync    Sync = "out-of-sync"
)

// Inspection is how one switch compares with a plan.
type Inspection struct {
	Name    string `json:"name"`
	Address string `json:"address,omitempty"`
	// State is running, configured, differs or unreachable. It is untouched
	// where there is no plan, or no address and no part in the plan.
	State       SwitchState `json:"state"`
	Differences []string    `json:"differences,omitempty"`
	Message     string      `json:"message,omitempty"`
	Dialect     Dialect     `json:"dialect,omitempty"`
	// Limits are those that the switch reports, by port.
	Limits map[string]Overrides `json:"limits,omitempty"`
	// DownPorts are the ports of the network that are disabled or have no link.
	DownPorts []string `json:"down_ports,omitempty"`
	Sync      Sync     `json:"sync"`
}
