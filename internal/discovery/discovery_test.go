package discovery

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netfile"
)

const plant = `version: 1
switches:
  - {name: sw1, profile: tttech-deip, port_numbers: {"Gi 1/1": 9}}
  - {name: sw2, profile: kontron-d10}
  - {name: sw3, profile: soce-rely}
  - {name: sw4, profile: nxp-imx}
stations: [{name: plc, mac: "02:00:00:00:00:01"}, {name: drive}, {name: io}]
links:
  - {a: "sw1:Gi 1/1", b: "sw2:p1"}
  - {a: "sw2:p2", b: "sw3:p1", speed: 100Mbps}
  - {a: "sw3:p2", b: "sw4:p1"}
  - {a: "sw1:Gi 1/2", b: "sw4:p2"}
  - {a: plc, b: "sw1:Gi 1/3"}
  - {a: "sw3:p3", b: drive}
  - {a: "sw2:p3", b: "io:x1"}
  - {a: "sw4:p3", b: "io:x2"}
streams: [{name: servo, talker: plc, listeners: [drive], period: 1600us, payload: 100, deadline: 1ms}]
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func same[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error("(-want +got)\n" + diff)
	}
}

func start(t *testing.T, text string) *emulator.Fleet {
	fleet := must(emulator.Start(must(netfile.Parse("plant", []byte(text))), emulator.Options{}))
	t.Cleanup(fleet.Close)
	return fleet
}

// cabling lists both ends of each link, from a network that went through its file.
func cabling(n *model.Network) (ends []string) {
	t := must(must(netfile.Parse("found", must(netfile.MarshalYAML(n)))).Topology())
	for _, p := range t.Ports {
		if t.Nodes[p.Node].Switch {
			ends = append(ends, fmt.Sprint(t.Nodes[p.Node].Name, p.Name, p.Number, t.Nodes[p.Peer].Name, t.Ports[p.Opposite].Name, p.Speed, p.Limits.MaxEntries, p.Limits.Tick))
		}
	}
	slices.Sort(ends)
	return ends
}

func TestMixedFleetGivesItsCablingBack(t *testing.T) {
	fleet := start(t, plant)
	request := Request{Credential: emulator.DefaultCredential, AcceptHostKeys: true}
	for _, s := range fleet.Network().Switches {
		request.Addresses = append(request.Addresses, s.Address, s.Address)
	}
	result := Run(t.Context(), request, fleet.Credential)
	same(t, cabling(fleet.Network()), cabling(result.Network))
	same(t, []string{}, result.Differences)
	for i, dialect := range []model.Dialect{model.Draft2018, model.Draft2020Feb, model.Draft2020Jul, model.IEEE2023} {
		want, got := fleet.Network().Switches[i], result.Network.Switches[i]
		same(t, SwitchResult{Address: want.Address, Name: want.Name, OfferedHostKey: want.HostKey}, result.Switches[i])
		same(t, dialect, got.Dialect)
		same(t, want.HostKey, got.HostKey)
	}
	same(t, model.Station{Name: "plc", MAC: model.MAC{2, 5: 1}}, result.Network.Stations[0])

	again := Run(t.Context(), Request{Known: result.Network}, fleet.Credential)
	same(t, []string{}, again.Differences)
	same(t, result.Network, again.Network)

	request.Addresses = request.Addresses[:1]
	alone := Run(t.Context(), request, fleet.Credential).Network
	same(t, []int{1, 3, 3}, []int{len(alone.Switches), len(alone.Stations), len(alone.Links)})
	same(t, 0, len(alone.Validate()))
}

func TestDifferences(t *testing.T) {
	for name, c := range map[string]struct {
		edits []string // from the stored network to the real one
		want  []string
	}{
		"none": {nil, []string{}},
		"a station is moved": {[]string{`"sw3:p3", b: drive`, `"sw2:p4", b: drive`}, []string{
			"the link from sw3:p3 to drive is gone: sw3 has no port p3", "the link from sw2:p4 to drive is new",
		}},
		"two cables are swapped": {[]string{"sw3:p2", "sw3:p3", "sw3:p3", "sw3:p2"}, []string{
			"the link from sw3:p2 to sw4:p1 is gone: sw3:p2 leads to drive", "the link from sw3:p3 to drive is gone: sw3:p3 leads to sw4",
			"the link from sw3:p2 to drive is new", "the link from sw3:p3 to sw4:p1 is new",
		}},
		"a link is faster":              {[]string{"100Mbps", "1Gbps"}, []string{"the link from sw2:p2 to sw3:p1 runs at 1Gbps, not 100Mbps"}},
		"devices call themselves other": {[]string{"plc", "s7", "drive", "servo-drive", "sw2", "hall"}, []string{}},
	} {
		t.Run(name, func(t *testing.T) {
			fleet, known := start(t, strings.NewReplacer(c.edits...).Replace(plant)), must(netfile.Parse("plant", []byte(plant)))
			for i, s := range fleet.Network().Switches {
				known.Switches[i].Address, known.Switches[i].HostKey, known.Switches[i].Credential = s.Address, s.HostKey, s.Credential
			}
			result := Run(t.Context(), Request{Known: known}, fleet.Credential)
			same(t, c.want, result.Differences)
			same(t, known.Streams, result.Network.Streams)
			same(t, []string{}, Run(t.Context(), Request{Known: result.Network}, fleet.Credential).Differences)
		})
	}
}

func TestPulledCableAndUnreachableSwitch(t *testing.T) {
	fleet := start(t, plant)
	fleet.Switch("sw2").SetLink("p2", false)
	fleet.Switch("sw4").SetReachable(false)
	result := Run(t.Context(), Request{Known: fleet.Network()}, fleet.Credential)
	same(t, []string{"the link from sw2:p2 to sw3:p1 is gone: sw2:p2 is down"}, result.Differences)
	same(t, true, result.Switches[3].Error != "")
	same(t, 7, len(result.Network.Links))
}

func TestHostKeys(t *testing.T) {
	fleet := start(t, plant)
	known := fleet.Network()
	first, second := known.Switches[0], known.Switches[1]
	known.Switches[0].HostKey, known.Switches[1].HostKey = "", first.HostKey
	for _, c := range []struct {
		request Request
		unknown bool
	}{
		{Request{Known: known}, true},
		{Request{Known: known, AcceptHostKeys: true}, false},
		{Request{Known: known, HostKeys: map[string]string{first.Address: first.HostKey, second.Address: second.HostKey}}, false},
	} {
		got := Run(t.Context(), c.request, fleet.Credential).Switches
		if got[0].UnknownHostKey() != c.unknown || (got[0].Error != "") != c.unknown || c.unknown && got[0].OfferedHostKey != first.HostKey {
			t.Errorf("an unknown key gave %+v", got[0])
		}
		if !strings.Contains(got[1].Error, "has changed") || got[1].UnknownHostKey() || got[1].OfferedHostKey != second.HostKey {
			t.Errorf("a changed key gave %+v", got[1])
		}
	}
}

// Both switches spell the other's addresses their own way, and a station has a
// name that no node may have.
func TestIdentifiersAreMatchedInAnySpelling(t *testing.T) {
	const remote = `<port><name>%s</name><dest-mac-address>01-80-C2-00-00-0E</dest-mac-address><port-id>%s</port-id>
		<remote-systems-data><time-mark>0</time-mark><remote-index>1</remote-index>
		<chassis-id>%s</chassis-id><port-id>%s</port-id><system-name>%s</system-name></remote-systems-data></port>`
	read := func(address, chassis string, ports ...string) *reading {
		r := &reading{SwitchResult: &SwitchResult{Address: address}}
		same(t, nil, r.take(nil, fmt.Appendf(nil, `<lldp><local-system-data><chassis-id>%s</chassis-id><system-name>switch</system-name></local-system-data>%s</lldp>`,
			chassis, strings.Join(ports, ""))))
		return r
	}
	network, _ := assemble(&model.Network{Version: model.Version}, false, []*reading{
		read("192.0.2.1", "02-00-00-00-0A-00", fmt.Sprintf(remote, "e1", "02-00-00-00-0A-01", "02-00-00-00-0B-00", "02-00-00-00-0B-07", "switch")),
		read("192.0.2.2", "02:00:00:00:0b:00", fmt.Sprintf(remote, "e7", "02:00:00:00:0b:07", "02:00:00:00:0a:00", "02:00:00:00:0a:01", "switch"),
			fmt.Sprintf(remote, "e8", "02:00:00:00:0b:08", "cam", "1", "hall/cam:2")),
	})
	same(t, "[{switch:e1 switch-2:e7} {switch-2:e8 hall-cam-2}]", fmt.Sprintf("[{%v %v} {%v %v}]", network.Links[0].A, network.Links[0].B, network.Links[1].A, network.Links[1].B))
	same(t, 2, len(network.Links))
}

func TestNeighboursLeavesOutASilentSwitch(t *testing.T) {
	fleet := start(t, plant)
	fleet.Switch("sw4").SetReachable(false)
	found := Neighbours(t.Context(), fleet.Network().Switches, fleet.Credential)
	same(t, 3, len(found))
	same(t, found["sw2"].Chassis, found["sw1"].Ports[0].Neighbours[0].Chassis)
}
