package e2e

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/netfile"
)

// emulate starts the switches of the line, and writes the settings file for them.
func (u *user) emulate() [3]netconf.Config {
	_, switches := u.emulateWith([3]string{}, nil)
	return switches
}

// emulateWith gives each switch further keys, and the fleet a source of faults.
func (u *user) emulateWith(keys [3]string, fault func(name, rpc string) emulator.Fault, more ...string) (fleet *emulator.Fleet, switches [3]netconf.Config) {
	return u.emulateText(line(keys)+strings.Join(more, ""), fault)
}

// emulateText starts the three switches of a network file.
func (u *user) emulateText(text string, fault func(name, rpc string) emulator.Fault) (fleet *emulator.Fleet, switches [3]netconf.Config) {
	network, err := netfile.Parse("line", []byte(text))
	must(u.t, err)
	login := netconf.Credential{Username: "admin", Password: "a-password-for-tests"}
	fleet, err = emulator.Start(network, emulator.Options{Fault: fault, Credential: func(string) (netconf.Credential, error) { return login, nil }})
	must(u.t, err)
	u.t.Cleanup(fleet.Close)
	for i, s := range fleet.Network().Switches {
		switches[i] = netconf.Config{Address: s.Address, HostKey: s.HostKey, Credential: login}
	}
	u.write("password", login.Password)
	u.write("settings.yaml", "credentials: {lab: {username: admin, password_file: password}}")
	return fleet, switches
}

// pinned gives the keys that say how each switch is reached.
func pinned(switches [3]netconf.Config) (keys [3]string) {
	for i, s := range switches {
		keys[i] = fmt.Sprintf("address: %q, credential: lab", s.Address)
		if s.HostKey != "" {
			keys[i] += fmt.Sprintf(", host_key: %q", s.HostKey)
		}
	}
	return keys
}

func dial(t *testing.T, config netconf.Config) *netconf.Client {
	t.Helper()
	client, err := netconf.Dial(t.Context(), config)
	must(t, err)
	t.Cleanup(client.Close)
	return client
}

// held is what a switch holds, or should. Port "ethN" has the number N.
type held struct {
	Lists map[string]heldList
	// Ports has the ports of each VLAN and of each forwarding entry.
	Ports map[string][]string
}

type heldList struct {
	Enabled      bool
	Cycle, Phase model.Duration
	Entries      []model.GateEntry
}

// runningXML reads the configuration with none of the code that writes it.
type runningXML struct {
	Interfaces []struct {
		Name  string `xml:"name"`
		Table struct {
			Enabled bool `xml:"gate-enabled"`
			Entries []struct {
				Index    int            `xml:"index"`
				Gates    model.Gates    `xml:"gate-states-value"`
				Interval model.Duration `xml:"time-interval-value"`
			} `xml:"admin-control-list>gate-control-entry"`
			Numerator   model.Duration `xml:"admin-cycle-time>numerator"`
			Denominator model.Duration `xml:"admin-cycle-time>denominator"`
			Seconds     model.Duration `xml:"admin-base-time>seconds"`
			Nanoseconds model.Duration `xml:"admin-base-time>nanoseconds"`
		} `xml:"bridge-port>gate-parameter-table"`
	} `xml:"interfaces>interface"`
	Forwarding []entryXML `xml:"bridges>bridge>component>filtering-database>filtering-entry"`
	VLANs      []entryXML `xml:"bridges>bridge>component>filtering-database>vlan-registration-entry"`
}

type entryXML struct {
	VLAN    string `xml:"vids"`
	Address string `xml:"address"`
	Ports   []struct {
		Number  int    `xml:"port-ref"`
		Control string `xml:"static-filtering-entries>control-element"`
	} `xml:"port-map"`
}

func readRunning(t *testing.T, client *netconf.Client) held {
	t.Helper()
	data, err := client.GetConfig(t.Context(), "running", []byte(
		`<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"/><bridges xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge"/>`))
	must(t, err)
	var running runningXML
	must(t, xml.Unmarshal(slices.Concat([]byte("<data>"), data, []byte("</data>")), &running))
	h := held{map[string]heldList{}, map[string][]string{}}
	for _, port := range running.Interfaces {
		table := port.Table
		if !table.Enabled && len(table.Entries) == 0 {
			continue
		}
		list := heldList{Enabled: table.Enabled, Cycle: table.Numerator * model.Second / table.Denominator, Entries: make([]model.GateEntry, len(table.Entries))}
		list.Phase = (table.Seconds*model.Second + table.Nanoseconds) % list.Cycle
		for _, entry := range table.Entries {
			list.Entries[entry.Index] = model.GateEntry{Gates: entry.Gates, Interval: entry.Interval}
		}
		h.Lists[port.Name] = list
	}
	for _, entry := range slices.Concat(running.VLANs, running.Forwarding) {
		key := entry.VLAN + " " + strings.ToUpper(entry.Address)
		h.Ports[key] = nil
		for _, port := range entry.Ports {
			if port.Control != "filter" {
				h.Ports[key] = append(h.Ports[key], "eth"+strconv.Itoa(port.Number))
			}
		}
	}
	return h
}

// checkRunning requires that the switches hold the plan and nothing else.
func checkRunning(t *testing.T, switches [3]netconf.Config, plan *model.Plan) {
	t.Helper()
	for i, config := range switches {
		name, want := fmt.Sprint("sw", i+1), held{map[string]heldList{}, map[string][]string{}}
		for _, list := range plan.Lists(name) {
			want.Lists[list.Port] = heldList{true, list.Cycle, list.Phase, list.Entries}
		}
		if s := plan.Switch(name); s != nil {
			for _, member := range s.VLANs {
				want.Ports[fmt.Sprint(member.VLAN, " ")] = member.Ports
			}
			for _, entry := range s.Forwarding {
				want.Ports[fmt.Sprint(entry.VLAN, " ", entry.Destination.IEEE())] = entry.Ports
			}
		}
		if diff := cmp.Diff(want, readRunning(t, dial(t, config)), cmpopts.SortSlices(strings.Compare)); diff != "" {
			t.Errorf("%s (-plan +running):\n%s", name, diff)
		}
	}
}
