package sim

import "cncd/internal/model"

// A frame is one copy of a stream's frame on its way.
type frame struct {
	// released is when its burst was handed to the talker's port.
	released picos
	// waited is the stamp that its first switch gave it, and stamped is set once
	// it has one.
	waited  picos
	stamped bool
	// serial counts the frames of its stream.
	serial  int64
	payload model.Bytes
	flow    int32
	// destination is the address of this copy. A tagged one has a sequence number, from 1.
	destination model.MAC
	tagged      bool
	sequence    int64
	// replicator is set on its way through a switch that knows it as a redundant stream's.
	replicator *replicator
	// switches counts the switches that it has passed.
	switches int32
}

type frameID int32

// A pool holds every frame that is under way, and reuses their room.
type pool struct {
	frames []frame
	// behind links each frame to the next in its queue.
	behind []frameID
	unused []frameID
}

func (p *pool) put(f frame) frameID {
	if n := len(p.unused) - 1; n >= 0 {
		id := p.unused[n]
		p.frames[id], p.unused = f, p.unused[:n]
		return id
	}
	p.frames, p.behind = append(p.frames, f), append(p.behind, 0)
	return frameID(len(p.frames) - 1)
}

func (p *pool) take(id frameID) frame {
	p.unused = append(p.unused, id)
	return p.frames[id]
}

// A queue is first in, first out.
type queue struct {
	head, tail frameID
	length     int
	// ready is the first chance of the frame at the head, as last worked out.
	ready picos
}

func (q *queue) push(p *pool, id frameID) {
	if q.length == 0 {
		q.head, q.ready = id, longAgo
	} else {
		p.behind[q.tail] = id
	}
	q.tail = id
	q.length++
}

func (q *queue) pop(p *pool) frame {
	id := q.head
	q.head, q.ready = p.behind[id], longAgo
	q.length--
	return p.take(id)
}
