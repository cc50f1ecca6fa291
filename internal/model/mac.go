package model

import (
	"encoding/hex"
	"fmt"
	"strings"
)

// MAC is an Ethernet address. The zero value means that none is given.
type MAC [6]byte

// ParseMAC reads an address in either case, with colons, dashes, spaces, dots
// after every fourth digit, or no separators.
func ParseMAC(text string) (MAC, error) {
	groups := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(":-. ", r) })
	even := true
	for _, g := range groups {
		even = even && len(g) == len(groups[0]) && len(g)%2 == 0
	}
	octets, err := hex.DecodeString(strings.Join(groups, ""))
	if err != nil || !even || len(octets) != len(MAC{}) {
		return MAC{}, fmt.Errorf("%q is not a MAC address such as 02:00:00:00:00:01", text)
	}
	return MAC(octets), nil
}

// String writes the address with colons.
func (m MAC) String() string { return m.join(':', "0123456789abcdef") }

// IEEE writes the address as the IEEE YANG modules do: dashes and upper case.
func (m MAC) IEEE() string { return m.join('-', "0123456789ABCDEF") }

func (m MAC) join(separator byte, digits string) string {
	text := make([]byte, 0, 3*len(m))
	for _, b := range m {
		text = append(text, separator, digits[b>>4], digits[b&15])
	}
	return string(text[1:])
}

// IsZero reports whether no address is given.
func (m MAC) IsZero() bool { return m == MAC{} }

// IsGroup reports whether this is a multicast or broadcast address.
func (m MAC) IsGroup() bool { return m[0]&1 != 0 }

// MarshalText implements [encoding.TextMarshaler].
func (m MAC) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (m *MAC) UnmarshalText(text []byte) (err error) {
	*m, err = ParseMAC(string(text))
	return err
}
