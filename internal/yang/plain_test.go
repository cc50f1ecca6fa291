package yang

import (
	"encoding/xml"
	"reflect"
	"strings"
	"testing"
)

func nested(depth int) string { return strings.Repeat("<a>", depth) + strings.Repeat("</a>", depth) }

// plainDocuments tells for each document whether parsePlain takes it.
var plainDocuments = map[string]bool{
	xml.Header + `<rpc message-id="1" xmlns="urn:a"><get/></rpc>`:                       true,
	"<p:a xmlns:p=\"urn:p\"\n p:op=\"x>y\" >\n <b>p:c</b> and <q:d /> more</p:a>\n<e/>": true,
	nested(maxDepth):         true,
	nested(maxDepth + 1):     false,
	"<a>&lt;</a>":            false,
	"<a>\r\n</a>":            false,
	"<a>é</a>":               false,
	"<a>]]></a>":             false,
	"<a><!-- <b> --></a>":    false,
	"<a><![CDATA[<b>]]></a>": false,
	"<a:b:c/>":               false,
	`<a b="<"/>`:             false,
	"<a></b>":                false,
	"<a>":                    false,
	"</a>":                   false,
	"<a/>text":               false,
}

func TestOnlyPlainXMLTakesTheShortWay(t *testing.T) {
	for document, want := range plainDocuments {
		if _, got := parsePlain([]byte(document)); got != want {
			t.Errorf("%.60q: taken is %t, want %t", document, got, want)
		}
	}
}

func FuzzPlainXMLReadsAsEncodingXMLDoes(f *testing.F) {
	for document := range plainDocuments {
		f.Add([]byte(document))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		got, ok := parsePlain(data)
		if !ok {
			return
		}
		want, err := parseTokens(data)
		if err != nil {
			t.Fatalf("%q was taken, but: %v", data, err)
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("%q is read in two ways", data)
		}
	})
}
