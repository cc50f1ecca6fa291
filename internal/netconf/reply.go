package netconf

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	gonetconf "github.com/Juniper/go-netconf/netconf"
)

// A Fault is one rpc-error.
type Fault struct {
	Tag     string // such as lock-denied
	Path    string
	Message string
	Holder  SessionID // the session that holds a denied lock
}

func (f Fault) String() string {
	text := f.Tag
	if f.Message != "" {
		text += ": " + f.Message
	}
	if f.Path != "" {
		text += " at " + f.Path
	}
	if f.Holder != "" {
		text += " (held by session " + string(f.Holder) + ")"
	}
	return text
}

// An RPCError is a server's refusal of a request, with every error that it gave.
// The session is still usable.
type RPCError struct{ Faults []Fault }

func (e *RPCError) Error() string {
	texts := make([]string, len(e.Faults))
	for i, f := range e.Faults {
		texts[i] = f.String()
	}
	return strings.Join(texts, "; ")
}

// refusal returns the reply's errors, or nil if it holds only warnings.
func refusal(reply *gonetconf.RPCReply) error {
	var faults []Fault
	for _, e := range reply.Errors {
		if strings.TrimSpace(e.Severity) == "warning" {
			continue
		}
		faults = append(faults, Fault{
			Tag:     strings.TrimSpace(e.Tag),
			Path:    strings.TrimSpace(e.Path),
			Message: strings.TrimSpace(e.Message),
			Holder:  SessionID(lockHolder(e.Info)),
		})
	}
	if faults == nil {
		return nil
	}
	return &RPCError{faults}
}

func lockHolder(rpcError string) string {
	decoder := xml.NewDecoder(strings.NewReader(rpcError))
	for {
		var info struct {
			Session string `xml:"session-id"`
		}
		if decoder.Decode(&info) != nil || info.Session != "" {
			return strings.TrimSpace(info.Session)
		}
	}
}

// acknowledged checks a reply that was not refused: it must say <ok/>, or hold a
// warning in its place.
func acknowledged(reply *gonetconf.RPCReply) error {
	var body struct {
		OK *struct{} `xml:"ok"`
	}
	if err := xml.Unmarshal([]byte(reply.RawReply), &body); err != nil {
		return err
	}
	if body.OK == nil && len(reply.Errors) == 0 {
		return errors.New("the reply holds neither <ok/> nor an error")
	}
	return nil
}

// dataChildren cuts the children of <data> out of a reply. Prefixes declared
// further out are declared again on each child, since names and identity values
// may use them. What is inside a child is left for the caller to parse: outline
// is the reply with as much of that taken out as could be passed over.
func dataChildren(reply []byte) (out, outline []byte, err error) {
	reader := bytes.NewReader(reply)
	decoder := xml.NewDecoder(reader) // it buffers nothing of a ByteReader
	var skipped, outlined int64
	offset := func() int64 { return decoder.InputOffset() + skipped }
	var (
		outer  = map[string]string{}
		depth  int
		inData bool
		from   int64
	)
	for {
		before := offset()
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return nil, nil, errors.New("the reply holds no <data>")
		}
		if err != nil {
			return nil, nil, err
		}
		switch t := token.(type) {
		case xml.StartElement:
			depth++
			if depth == 2 {
				inData = t.Name.Local == "data"
			}
			if depth == 1 || depth == 2 && inData {
				maps.Copy(outer, declarations(t))
			}
			if depth == 3 && inData {
				from = before + int64(bytes.IndexAny(reply[before:], " \t\r\n/>"))
				out = append(out, reply[before:from]...)
				out = appendInherited(out, outer, declarations(t))
				if len(out) > 2*len(reply)+4096 {
					return nil, nil, fmt.Errorf("%w once its namespaces are spelled out", ErrTooLarge)
				}
				if at := offset(); reply[at-2] != '/' {
					length := int64(contentLength(reply[at:]))
					outline, outlined = append(outline, reply[outlined:at]...), at+length
					skipped += length
					reader.Reset(reply[outlined:])
				}
			}
		case xml.EndElement:
			if depth == 3 && inData {
				out = append(out, reply[from:offset()]...)
			}
			if depth == 2 && inData {
				return out, append(outline, reply[outlined:]...), nil
			}
			depth--
		}
	}
}

// contentLength returns how far it is to the end tag of the element whose content
// b begins with. It returns zero where finding that takes more than counting tags.
func contentLength(b []byte) int {
	depth, tag := 0, -1
	var quote byte
	for i, c := range b {
		switch {
		case tag < 0:
			if c == '<' {
				tag = i
			}
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'':
			quote = c
		case c == '!' || c == '?':
			return 0
		case c == '>':
			if b[tag+1] == '/' {
				depth--
			} else if b[i-1] != '/' {
				depth++
			}
			if depth < 0 {
				return tag
			}
			tag = -1
		}
	}
	return 0
}

// declarations returns an element's namespace declarations by attribute name.
func declarations(e xml.StartElement) map[string]string {
	found := map[string]string{}
	for _, a := range e.Attr {
		if a.Name.Space == "xmlns" {
			found["xmlns:"+a.Name.Local] = a.Value
		} else if a.Name == (xml.Name{Local: "xmlns"}) {
			found["xmlns"] = a.Value
		}
	}
	return found
}

func appendInherited(tag []byte, outer, own map[string]string) []byte {
	for _, name := range slices.Sorted(maps.Keys(outer)) {
		// Data is never in NETCONF's own namespace: a child that would inherit
		// it has simply left its namespace out.
		if _, redeclared := own[name]; redeclared || name == "xmlns" && outer[name] == Namespace {
			continue
		}
		var value bytes.Buffer
		xml.Escape(&value, []byte(outer[name]))
		tag = fmt.Appendf(tag, ` %s="%s"`, name, value.Bytes())
	}
	return tag
}
