package qdj

import (
	"slices"
	"testing"
)

func TestADeclaredEncodingIsRead(t *testing.T) {
	for encoding, name := range map[string]string{"UTF-8": "Büro", "UTF-16": "Büro", "ISO-8859-1": "B\xfcro"} {
		change, _, err := ReadDocument([]byte(`<?xml version="1.0" encoding="`+encoding+`"?>
			<cnc-config xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-cnc-config">
			<domain><domain-id>d</domain-id><cuc><cuc-id>`+name+`</cuc-id></cuc></domain></cnc-config>`), "d")
		if err != nil || !slices.Equal(change.AddCUCs, []string{"Büro"}) {
			t.Errorf("%s: got %q, %v", encoding, change.AddCUCs, err)
		}
	}
}
