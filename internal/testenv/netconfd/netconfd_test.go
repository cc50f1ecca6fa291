package netconfd_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"cncd/internal/netconf"
	"cncd/internal/testenv/netconfd"
)

const (
	filter = `<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"/>`
	edit   = `<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"><interface><name>Gi 1/1</name><description>uplink</description></interface></interfaces>`
)

func TestClientDrivesSeparateSwitches(t *testing.T) {
	switches := netconfd.Start(t,
		netconfd.Spec{Interfaces: []string{"Gi 1/1", "Gi 1/2"}},
		netconfd.Spec{Interfaces: []string{"eth1"}, NoBridge: true})
	ctx, first, second := t.Context(), switches[0].Dial(t), switches[1].Dial(t)
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	expect := func(c *netconf.Client, text string, want bool) {
		t.Helper()
		data, err := c.GetConfig(ctx, netconf.Running, []byte(filter))
		check(err)
		if strings.Contains(string(data), text) != want {
			t.Fatalf("running holds %q: %v, want %v\n%s", text, !want, want, data)
		}
	}
	expect(first, "supported-list-max", true)
	expect(second, "eth1", true)
	expect(second, "supported-list-max", false)

	check(first.Lock(ctx, netconf.Candidate))
	err := switches[0].Dial(t).Lock(ctx, netconf.Candidate)
	if refused, ok := errors.AsType[*netconf.RPCError](err); !ok || refused.Faults[0].Tag != "lock-denied" {
		t.Fatalf("second lock: %v, want lock-denied", err)
	}
	check(first.EditConfig(ctx, netconf.Candidate, []byte(edit)))
	expect(first, "uplink", false)
	check(first.ConfirmedCommit(ctx, time.Minute))
	expect(first, "uplink", true)
	expect(second, "uplink", false)
	check(first.CancelCommit(ctx))
	expect(first, "uplink", false)
	check(first.DiscardChanges(ctx))
	check(first.Unlock(ctx, netconf.Candidate))
}

func TestDiscardEmptiesTheCandidate(t *testing.T) {
	client := netconfd.Start(t, netconfd.Spec{Interfaces: []string{"Gi 1/1"}})[0].Dial(t)
	holdsEdit := func(err error) bool {
		t.Helper()
		data, readErr := client.GetConfig(t.Context(), netconf.Candidate, []byte(filter))
		if err := errors.Join(err, readErr); err != nil {
			t.Fatal(err)
		}
		return strings.Contains(string(data), "uplink")
	}
	if !holdsEdit(client.EditConfig(t.Context(), netconf.Candidate, []byte(edit))) {
		t.Fatal("the candidate lacks the edit")
	}
	if holdsEdit(client.DiscardChanges(t.Context())) {
		t.Fatal("the candidate keeps the edit that was discarded")
	}
}

// About half of these requests reach netconfd in one read with the hello.
func TestRequestRightAfterHelloIsAnswered(t *testing.T) {
	s := netconfd.Start(t, netconfd.Spec{Interfaces: []string{"eth1"}})[0]
	for range 10 {
		client := s.Dial(t)
		err := errors.Join(client.Lock(t.Context(), netconf.Candidate), client.Unlock(t.Context(), netconf.Candidate))
		if err != nil {
			t.Fatal(err)
		}
		client.Close()
	}
}
