package yang

import (
	"encoding/xml"
	"strings"
)

// parsePlain reads the XML that nearly every NETCONF message is made of: ASCII
// tags, attributes and text, with no reference, comment or CDATA. It gives up on
// anything else, well formed or not, and leaves that to encoding/xml, which takes
// several times as long.
func parsePlain(data []byte) (elements []*Element, ok bool) {
	for _, c := range data {
		if !plainBytes[c] {
			return nil, false
		}
	}
	p := plainParser{rest: string(data)}
	if strings.Contains(p.rest, "]]>") {
		return nil, false
	}
	if rest, declared := strings.CutPrefix(p.rest, strings.TrimSpace(xml.Header)); declared {
		p.rest = rest
	}
	top := newTop()
	if !p.content(top, 0) || p.rest != "" || top.Value() != "" {
		return nil, false
	}
	top.Text = ""
	return top.Children, true
}

var plainBytes, nameStartBytes, nameBytes = func() (plain, start, name [256]bool) {
	for c := range byte(0x7f) {
		plain[c] = c >= ' ' && c != '&' || c == '\t' || c == '\n'
		start[c] = 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || c == '_'
		name[c] = start[c] || '0' <= c && c <= '9' || c == '-' || c == '.'
	}
	return plain, start, name
}()

type plainParser struct{ rest string }

// content reads an element's text and children, up to an end tag or the end.
func (p *plainParser) content(e *Element, depth int) bool {
	var text []byte
	for {
		end := strings.IndexByte(p.rest, '<')
		if end < 0 {
			end = len(p.rest)
		}
		run := p.rest[:end]
		p.rest = p.rest[end:]
		if p.rest == "" || strings.HasPrefix(p.rest, "</") {
			// A copy, so that a value which is kept does not keep the document.
			if text == nil {
				e.Text = strings.Clone(run)
			} else {
				e.Text = string(append(text, run...))
			}
			return true
		}
		text = append(text, run...)
		if depth == maxDepth || !p.element(e, depth+1) {
			return false
		}
	}
}

func (p *plainParser) element(parent *Element, depth int) bool {
	p.take("<")
	var tag xml.StartElement
	if !p.name(&tag.Name) {
		return false
	}
	for p.space() {
		var a xml.Attr
		if p.rest == "" || !nameStartBytes[p.rest[0]] {
			break
		}
		if !p.name(&a.Name) || !p.take(`="`) {
			return false
		}
		var closed bool
		if a.Value, p.rest, closed = strings.Cut(p.rest, `"`); !closed || strings.Contains(a.Value, "<") {
			return false
		}
		tag.Attr = append(tag.Attr, a)
	}
	e := parent.start(tag)
	if p.take("/>") {
		return true
	}
	var end xml.Name
	return p.take(">") && p.content(e, depth) && p.take("</") && p.name(&end) && end == tag.Name && p.take(">")
}

// name reads a name, and puts its prefix in Space.
func (p *plainParser) name(name *xml.Name) bool {
	if name.Local = p.word(); name.Local != "" && p.take(":") {
		name.Space, name.Local = name.Local, p.word()
	}
	return name.Local != ""
}

func (p *plainParser) word() (word string) {
	if p.rest == "" || !nameStartBytes[p.rest[0]] {
		return ""
	}
	end := 1
	for end < len(p.rest) && nameBytes[p.rest[end]] {
		end++
	}
	word, p.rest = p.rest[:end], p.rest[end:]
	return word
}

func (p *plainParser) space() bool {
	before := len(p.rest)
	for p.rest != "" && p.rest[0] <= ' ' {
		p.rest = p.rest[1:]
	}
	return len(p.rest) < before
}

func (p *plainParser) take(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}
