package yang

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"cncd/internal/testenv"
)

// mutation spoils a valid document by replacing text. want is part of our
// error, or empty where the document stays valid.
type mutation struct{ old, new, want string }

func verdict(s *Schema, document string) error {
	tree, err := s.Decode([]byte(document), Strict)
	if err != nil {
		return err
	}
	return tree.Validate()
}

func agreeWithYanglint(t *testing.T, schemas []*Schema, args []string, valid string, mutations []mutation) {
	t.Helper()
	yanglint, path := testenv.Program(t, "yanglint", "libyang2-tools"), filepath.Join(t.TempDir(), "data.xml")
	for _, m := range mutations {
		if !strings.Contains(valid, m.old) {
			t.Fatalf("the document has no %q", m.old)
		}
		document := strings.ReplaceAll(valid, m.old, m.new)
		for _, s := range schemas {
			if err := verdict(s, document); (err == nil) != (m.want == "") || err != nil && !strings.Contains(err.Error(), m.want) {
				t.Errorf("%q to %q: got %v, want %q", m.old, m.new, err, m.want)
			}
		}
		if err := os.WriteFile(path, []byte(document), 0o600); err != nil {
			t.Fatal(err)
		}
		out, err := exec.Command(yanglint, append(args, "-t", "config", path)...).CombinedOutput()
		if (err == nil) != (m.want == "") {
			t.Errorf("%q to %q: yanglint disagrees: %v\n%s", m.old, m.new, err, out)
		}
	}
}

func TestSwitchVerdictsMatchYanglint(t *testing.T) {
	dir := testenv.Shared(t, "yang", "ieee-2023")
	names := []string{"ietf-interfaces", "iana-if-type", "ieee802-dot1q-bridge", "ieee802-dot1q-sched", "ieee802-dot1q-sched-bridge"}
	args := []string{"-p", dir}
	for _, name := range names {
		args = append(args, filepath.Join(dir, name+".yang"))
	}
	schemas := []*Schema{must(Profile("ieee-2023")), official(t, "ieee-2023", names...)}
	agreeWithYanglint(t, schemas, args, string(must(os.ReadFile("testdata/switch.xml"))), []mutation{
		{"", "", ""},
		{">8000<", ">+010000<", ""},
		{">8000<", ">10001<", "gate-control-entry[index='0']/time-interval-value"},
		{">32<", ">256<", "outside the range 0..255"},
		{"<gate-states-value>32</gate-states-value>", "", "gate-states-value: it is mandatory"},
		{"<index>0</index>", "", "index: the key is missing"},
		{"<supported-list-max>1", "<supported-list-max>0", "admin-control-list"},
		{"<supported-list-max>1</supported-list-max>", "", "admin-control-list"},
		{"<denominator>1000", "<denominator>999", "admin-cycle-time"},
		{"<admin-cycle-time><numerator>1</numerator><denominator>1000</denominator></admin-cycle-time>", "", "admin-cycle-time"},
		{"s:set-gate-states", "s:set-and-hold-mac", ""},
		{"s:set-gate-states", "set-gate-states", "not a known identity"},
		{"s:set-gate-states", "sched:set-gate-states", "prefix is not declared"},
		{">c-vlan-component", ">provider-bridge", "not derived from"},
		{">customer-vlan-bridge", ">two-port-mac-relay-bridge", "filtering-database: it is allowed only when"},
		{"t:ethernetCsmacd", "t:iana-interface-type", "bridge-port: it is allowed only when"},
		{"<bridge-name>br0", "<bridge-name>br1", "refers to nothing"},
		{"<component-name>c0", "<component-name>c1", "component-name"},
		{"<priority7>7", "<priority7>6", ""},
		{"<number-of-traffic-classes>8", "<number-of-traffic-classes>7", "priority7"},
		{"01-00-5E-00-00-01", "01:00:5E:00:00:01", "pattern"},
		{">forward<", ">flood<", "not one of"},
		{"</static-filtering-entries>", "</static-filtering-entries><static-vlan-registration-entries><vlan-transmitted>tagged</vlan-transmitted></static-vlan-registration-entries>", "choice map-type"},
		{"</port-map>", "</port-map><port-map><port-ref>01</port-ref></port-map>", "given twice"},
		{"</bridge>", "</bridge><bridge><name>b</name><address>02-00-00-00-00-01</address><bridge-type>provider-bridge</bridge-type></bridge>", "same address"},
		{"<gate-enabled>true", "<config-pending>true</config-pending><gate-enabled>true", "state data"},
		{"gate-enabled>", "gates-on>", "no such node"},
		{"dot1q-sched-bridge", "dot1q-sched", "its namespace"},
	})
}

var shop = module("shop", `
	typedef share { type decimal64 { fraction-digits 2; range "0..1"; } default 0.5; }
	container shop {
		leaf mode { type enumeration { enum open; enum shut; } default open; }
		leaf owner { when "../mode = 'open'"; type string { length "2..max"; pattern 'x.*' { modifier invert-match; } } mandatory true; }
		leaf share { type share; must ". >= ../floor"; }
		leaf floor { type share { range "min..0.9"; } }
		leaf flags { type bits { bit a; bit b; } }
		leaf blob { type binary { length 2; } }
		leaf best { type union { type leafref { path "../item/id"; } type enumeration { enum none; } } }
		leaf-list tag { type int8; min-elements 1; max-elements 2; }
		list item { key id; leaf id { type uint16; } leaf name { type string; } leaf size { type uint8; } }
		choice pay { mandatory true; leaf cash { type empty; } case card { leaf number { type string; } leaf pin { type uint16; mandatory true; } } }
		container alarm { presence "fitted"; leaf code { type string; mandatory true; } }
	}`)

const shopData = `<shop xmlns="urn:shop"><owner>al</owner><flags>b a</flags><blob>AAA=</blob><best>1</best><tag>-1</tag>` +
	`<item><id>1</id><name>nut</name><size>3</size></item><item><id>2</id><name>bolt</name><size>5</size></item><cash/></shop>`

func TestOtherVerdictsMatchYanglint(t *testing.T) {
	path := filepath.Join(t.TempDir(), "shop.yang")
	if err := os.WriteFile(path, []byte(shop), 0o600); err != nil {
		t.Fatal(err)
	}
	add := func(text, want string) mutation { return mutation{"<cash/>", "<cash/>" + text, want} }
	agreeWithYanglint(t, []*Schema{must(Parse(shop))}, []string{path}, shopData, []mutation{
		{"", "", ""},
		{"<owner>al</owner>", "", "mandatory"},
		{"<owner>al</owner>", "<mode>shut</mode>", ""},
		{">al<", ">a<", "length"},
		{">al<", ">xl<", "pattern"},
		{"b a", "c", "not one of"},
		{"AAA=", "AAAA", "length"},
		{"<best>1", "<best>3", "refers to nothing"},
		{"<best>1", "<best>none", ""},
		{"<tag>-1</tag>", "", "needs 1"},
		{"<cash/>", "", "choice pay"},
		{"<cash/>", "<cash>1</cash>", "no value"},
		{"<cash/>", "<number>4</number>", "pin: it is mandatory"},
		{"<cash/>", "<pin>4</pin>", ""},
		add("<mode>shut</mode>", "only when"),
		add("<tag>2</tag><tag>3</tag>", "takes 2"),
		add("<tag>-1</tag>", "twice"),
		add("<alarm/>", "mandatory"),
		add("<share>0.49</share>", "must satisfy"),
		add("<floor>0.6</floor>", "/shop:shop/share"),
		add("<share>1.00</share>", ""),
		add("<share>1.01</share>", "range"),
		add("<share>0.555</share>", "not a valid decimal64"),
	})
}

func TestErrorsCarryPathAndTag(t *testing.T) {
	got, _ := errors.AsType[*Error](verdict(must(Parse(shop)), strings.Replace(shopData, "<size>5", "<size>x", 1)))
	if got == nil || got.Path != "/shop:shop/item[id='2']/size" || got.Tag != "invalid-value" {
		t.Errorf("got %#v", got)
	}
}
