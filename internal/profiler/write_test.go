package profiler

import (
	"strings"
	"testing"
)

func TestNamesStayTextInCSV(t *testing.T) {
	var text strings.Builder
	p := Profile{Streams: []Stream{{Name: "=1+1", Talker: "007", Listeners: []string{"@x", "-2"}}}}
	if err := p.WriteCSV(&text); err != nil || !strings.Contains(text.String(), "\n'=1+1,'007,'@x;-2,") {
		t.Errorf("%v: %s", err, &text)
	}
}
