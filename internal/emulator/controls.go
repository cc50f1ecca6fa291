package emulator

import (
	"fmt"
	"io"
	"time"
)

// Fault is what goes wrong with one request.
type Fault int

// The faults.
const (
	// None lets the request through.
	None Fault = iota
	// Error refuses it with an rpc-error.
	Error
	// Hang does nothing, and answers nothing more on that session.
	Hang
	// Drop closes the connection before acting.
	Drop
	// DropAfter acts, and then closes the connection with no reply.
	DropAfter
	// FalseOK answers ok and does nothing.
	FalseOK
)

func (f Fault) String() string {
	names := []string{"none", "error", "hang", "drop", "drop-after", "false-ok"}
	if f < 0 || int(f) >= len(names) {
		return fmt.Sprintf("fault %d", int(f))
	}
	return names[f]
}

// Reboot restarts the switch at once. Connections, locks and a waiting
// confirmed commit are lost, and it runs its startup configuration.
func (sw *Switch) Reboot() {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	sw.endTrial()
	sw.disconnect()
	sw.boot()
}

// SetReachable cuts or restores the way to the switch's NETCONF server. While it
// is cut, every connection is closed at once, and the gate lists run on.
func (sw *Switch) SetReachable(reachable bool) {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	if sw.unreachable = !reachable; sw.unreachable {
		sw.disconnect()
	}
}

// SetSynchronised says whether the switch reports that its clock follows the
// grandmaster. It does not move the clock.
func (sw *Switch) SetSynchronised(synchronised bool) {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	sw.outOfSync = !synchronised
}

// SetClockOffset puts the switch's clock ahead of the fleet's, or behind it,
// without its gPTP state showing that.
func (sw *Switch) SetClockOffset(d time.Duration) {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	now := sw.ptpTime()
	for _, p := range sw.ports {
		p.gates.advance(now)
	}
	sw.clockOffset = d
}

// SetLink pulls out or plugs in the cable at a port. Both of its ends show that.
// It panics if the switch has no such port.
func (sw *Switch) SetLink(port string, up bool) {
	for _, p := range sw.ports {
		if p.Name == port {
			p.cable.pulled.Store(!up)
			return
		}
	}
	panic(fmt.Sprintf("emulator: switch %s has no port %q", sw.node.Name, port))
}

// admit notes a new connection, unless the switch cannot be reached.
func (sw *Switch) admit(conn io.Closer) bool {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	if !sw.unreachable {
		sw.connections[conn] = true
	}
	return !sw.unreachable
}

func (sw *Switch) forget(conn io.Closer) {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	delete(sw.connections, conn)
}

func (sw *Switch) disconnect() {
	for conn := range sw.connections {
		conn.Close()
	}
	for _, s := range sw.sessions {
		sw.end(s)
	}
}
