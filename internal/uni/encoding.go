package uni

import (
	"bytes"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/httpio"
	"cncd/internal/netfile"
	"cncd/internal/yang"
)

// An encoding is a media type of RESTCONF.
type encoding string

const (
	jsonEncoding encoding = "application/yang-data+json"
	xmlEncoding  encoding = "application/yang-data+xml"

	restconfNamespace = "urn:ietf:params:xml:ns:yang:ietf-restconf"
)

// encodingOf also knows the types that general-purpose clients send.
func encodingOf(mediaType string) encoding {
	switch {
	case strings.HasSuffix(mediaType, "json") && !strings.Contains(mediaType, "patch"):
		return jsonEncoding
	case strings.HasSuffix(mediaType, "xml") && !strings.Contains(mediaType, "patch"):
		return xmlEncoding
	}
	return ""
}

// replyEncoding returns the one that is accepted best, or else that of the body, and
// reports whether the client takes it.
func replyEncoding(r *http.Request) (e encoding, acceptable bool) {
	sent, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if e = encodingOf(sent); e == "" {
		e = jsonEncoding
	}
	accept, best := strings.Join(r.Header.Values("Accept"), ","), 0.0
	for choice := range strings.SplitSeq(accept, ",") {
		mediaType, params, _ := mime.ParseMediaType(choice)
		quality, err := strconv.ParseFloat(params["q"], 64)
		if err != nil {
			quality = 1
		}
		if named := encodingOf(mediaType); named != "" && quality > best {
			e, best = named, quality
		}
		acceptable = acceptable || strings.HasSuffix(mediaType, "/*")
	}
	return e, acceptable || best > 0 || accept == ""
}

// body reads the request's body as children of a definition. It is nil if there is none.
func (x *exchange) body(parent *yang.Def) ([]*yang.Element, error) {
	text, err := httpio.ReadBody(x.w, x.r, httpio.MaxDocument)
	if err != nil || len(bytes.TrimSpace(text)) == 0 {
		return nil, err
	}
	var elements []*yang.Element
	switch sent, _, _ := mime.ParseMediaType(x.r.Header.Get("Content-Type")); encodingOf(sent) {
	case jsonEncoding:
		if text, err = netfile.PlainText(text); err == nil {
			elements, err = parent.ParseJSON(text)
		}
	case xmlEncoding:
		elements, err = yang.ParseXML(text)
	default:
		return nil, httpio.Failf(http.StatusUnsupportedMediaType, "send the body as %s or %s", jsonEncoding, xmlEncoding)
	}
	if err != nil {
		return nil, malformed{err}
	}
	return elements, nil
}

// send replies with nodes of one definition.
func (x *exchange) send(nodes ...*yang.Node) error {
	if x.reply == xmlEncoding && len(nodes) > 1 {
		return httpio.Failf(http.StatusBadRequest, "in XML, ask for one entry of the list or for its parent")
	}
	return x.sendEither(http.StatusOK, func() []byte { return yang.MarshalJSON(nodes...) }, nodes[0].Element)
}

// sendEither replies with whichever form the client wants.
func (x *exchange) sendEither(status int, asJSON func() []byte, asXML func() *yang.Element) (err error) {
	var text []byte
	if x.reply == jsonEncoding {
		text = append(asJSON(), '\n')
	} else if text, err = yang.MarshalElements("  ", asXML()); err != nil {
		return err
	}
	httpio.Send(x.w, status, string(x.reply), text)
	return nil
}

// wrapped is a JSON object with one member.
func wrapped(name string, value []byte) []byte {
	return slices.Concat([]byte(`{"`+name+`":`), value, []byte("}"))
}

func restconfElement(name, text string, children ...*yang.Element) *yang.Element {
	return &yang.Element{Space: restconfNamespace, Name: name, Text: text, Children: children}
}
