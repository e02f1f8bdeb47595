package station

import (
	"math/bits"
	"time"

	"github.com/manet/manet/internal/clock"
	"github.com/manet/manet/internal/frame"
	"github.com/manet/manet/internal/packet"
	"github.com/manet/manet/internal/seam"
	"github.com/manet/manet/mac"
)

// Framer turns packets into frames and back: it numbers them, filters duplicates and joins fragments. It belongs to the
// node, so that a packet may be tried on one radio and then on another.
type Framer struct {
	env      mac.Env
	dataKind frame.Kind
	// Extension, if set, adds a header of the MAC's own to packets.
	Extension Extension

	peers    []*peer // by node; index 0 is for broadcasts
	own, all []byte  // scratch
}

// Extension is a MAC's own header, which goes between LLC and the routing header and starts with its frame.Family.
type Extension interface {
	// Append adds p's header, or nothing. It is called often, and must keep its length from one fragment to the next.
	Append(b []byte, p *packet.Packet) []byte
	// Read takes the header of a packet that has arrived. It is unchecked, and may be empty.
	Read(header []byte, p *packet.Packet)
}

// NewFramer returns a Framer. With qos, data frames carry their class.
func NewFramer(env mac.Env, qos bool) *Framer {
	f := &Framer{env: env, dataKind: frame.Data}
	if qos {
		f.dataKind = frame.QoSData
	}
	return f
}

// Sequence numbers count apart for each receiver, and for each class and the action frames.
const actionStream = packet.Classes

type peer [packet.Classes + 1]stream

type stream struct {
	next uint16 // to send

	newest uint16     // received
	seen   uint64     // bit i: newest - i has been received
	heard  clock.Time // when a frame last arrived

	joining   uint16 // the sequence number of pieces
	fragments uint8  // how many pieces has
	lastPiece int    // where its last one starts
	pieces    []byte
}

// memory is how long a stream's numbers are believed. After that the peer may have been switched off and on.
const memory = 10 * time.Second

func (f *Framer) stream(node packet.NodeID, kind frame.Kind, class packet.Class) *stream {
	if !f.env.Names.Has(node) {
		node = 0
	}
	for len(f.peers) <= int(node) {
		f.peers = append(f.peers, nil)
	}
	p := f.peers[node]
	if p == nil {
		p = new(peer)
		// A node that has been off must not take up numbers that its peers have just seen.
		first := uint16(f.env.Rand.UintN(frame.SeqMask + 1))
		for i := range p {
			p[i].next = first
		}
		f.peers[node] = p
	}
	switch kind {
	case frame.Action:
		return &p[actionStream]
	case frame.QoSData:
		return &p[class]
	}
	return &p[packet.BestEffort]
}

func (f *Framer) kindOf(p *packet.Packet) frame.Kind {
	if p.Link.Action {
		return frame.Action
	}
	return f.dataKind
}

func (f *Framer) extension(p *packet.Packet) []byte {
	if f.Extension == nil {
		return nil
	}
	f.own = f.Extension.Append(f.own[:0], p)
	return f.own
}

// BodyLen returns the size of the frame body that carries p.
func (f *Framer) BodyLen(p *packet.Packet) int {
	if p.Link.Action {
		return len(p.Data)
	}
	return frame.LLCLen + frame.MACHeaderLen(len(f.extension(p))) + frame.RoutingLen(p) + len(p.Data)
}

// FrameLen returns the size on the air of the frame that carries p whole.
func (f *Framer) FrameLen(p *packet.Packet) int { return f.kindOf(p).Len(f.BodyLen(p)) }

// pieceLen returns how much of p's body goes in its next frame.
func (f *Framer) pieceLen(p *packet.Packet) int {
	if p.Link.Piece > 0 {
		return p.Link.Piece
	}
	return f.BodyLen(p) - p.Link.Offset
}

// NewAction returns an action packet for Station.Send. Append its fields to Data.
func (f *Framer) NewAction(to packet.NodeID, family frame.Family, code frame.ActionCode) *packet.Packet {
	p := f.env.Packets.New()
	p.To, p.Class, p.Link.Action, p.Data = to, packet.Voice, true, frame.AppendAction(p.Data, family, code)
	return p
}

// Number returns p's sequence number, and gives it one if it has none.
func (f *Framer) Number(p *packet.Packet) uint16 {
	if link := &p.Link; !link.Numbered {
		s := f.stream(p.To, f.kindOf(p), p.Class)
		link.Seq, link.Numbered, s.next = s.next, true, (s.next+1)&frame.SeqMask
	}
	return p.Link.Seq
}

// Arrived returns the bitmap of a block ACK: bit i says that a peer's packet number first + i of that class has come.
func (f *Framer) Arrived(from packet.NodeID, class packet.Class, first uint16) uint64 {
	s := f.stream(from, f.dataKind, class)
	if f.env.Clock.Now().Sub(s.heard) > memory {
		return 0
	}
	// Reversed, seen has the newest packet in bit 63. A shift by 64 or more leaves nothing.
	age, oldestFirst := (s.newest-first)&frame.SeqMask, bits.Reverse64(s.seen)
	if age < 64 {
		return oldestFirst >> (63 - age)
	}
	return oldestFirst << (age - 63)
}

// encode fills out with p's next frame.
func (f *Framer) encode(out *seam.Send, p *packet.Packet, how How) {
	link, kind := &p.Link, f.kindOf(p)
	h := frame.Header{
		Kind: kind, NAV: how.NAV, To: p.To, From: f.env.Self, Seq: f.Number(p), Fragment: link.Fragment, Class: p.Class,
		Retry: link.Aired, MoreFragments: link.Piece > 0, MoreData: how.MoreData, NoAck: how.NoAck || p.To == packet.Broadcast,
	}
	link.Aired = true
	out.Head, out.Body, out.Tag = h.Append(out.Head[:0]), p.Data, p.Tag
	switch {
	case link.Action:
		return
	case link.Piece == 0 && link.Offset == 0:
		out.Head = frame.AppendPrefix(out.Head, p, f.extension(p))
	default:
		f.all = append(frame.AppendPrefix(f.all[:0], p, f.extension(p)), p.Data...)
		out.Body = f.all[link.Offset:][:f.pieceLen(p)]
	}
	if len(p.Data) == 0 {
		out.RoutingBytes = len(out.Head) + len(out.Body) + frame.FCSLen
	} else if link.Offset == 0 {
		out.RoutingBytes = frame.RoutingLen(p)
	}
}

// Accept hands the packet in a data frame to the stack, unless it is a duplicate or an unfinished fragment. The frame
// is for this node or for all, and any acknowledgement is the caller's business.
func (f *Framer) Accept(in frame.Frame, rx *seam.Reception) {
	from, body := in.From(), in.Body()
	if in.To() != packet.Broadcast {
		s := f.stream(from, in.Kind(), in.Class())
		if s.duplicate(in, f.env.Clock.Now()) {
			return
		}
		if in.MoreFragments() || in.Fragment() > 0 {
			if body = s.join(in); body == nil {
				return
			}
		}
		s.record(in.Seq())
	}
	p := f.env.Packets.New()
	own, ok := frame.ReadBody(body, p)
	if !ok {
		p.Drop(packet.Malformed)
		return
	}
	p.From, p.To, p.Class = from, in.To(), in.Class()
	if f.Extension != nil {
		f.Extension.Read(own, p)
	}
	f.env.Upper.Deliver(p, rx)
}

// firstCopy records a unicast action frame, and reports whether it is new.
func (f *Framer) firstCopy(in frame.Frame) bool {
	s := f.stream(in.From(), frame.Action, 0)
	if s.duplicate(in, f.env.Clock.Now()) {
		return false
	}
	s.record(in.Seq())
	return true
}

// duplicate reports whether a frame is, or is part of, a packet that has already arrived whole.
func (s *stream) duplicate(in frame.Frame, now clock.Time) bool {
	if now.Sub(s.heard) > memory {
		s.seen = 0
	}
	s.heard = now
	age := (s.newest - in.Seq()) & frame.SeqMask
	return (in.Retry() || in.Fragment() > 0) && s.seen>>age&1 != 0
}

func (s *stream) record(seq uint16) {
	if age := (s.newest - seq) & frame.SeqMask; age < 64 {
		s.seen |= 1 << age
		return
	}
	s.seen, s.newest = s.seen<<((seq-s.newest)&frame.SeqMask)|1, seq
}

// join adds a fragment, and returns the body once it is whole. A fragment sent again may have been cut anew, to fit the
// time that was left, so it replaces the one before.
func (s *stream) join(in frame.Frame) []byte {
	switch n := in.Fragment(); {
	case n == 0:
		s.joining, s.pieces = in.Seq(), s.pieces[:0]
	case in.Seq() == s.joining && n == s.fragments-1:
		s.pieces = s.pieces[:s.lastPiece]
	case in.Seq() != s.joining || n != s.fragments:
		return nil
	}
	s.lastPiece, s.fragments = len(s.pieces), in.Fragment()+1
	s.pieces = append(s.pieces, in.Body()...)
	if in.MoreFragments() {
		return nil
	}
	s.fragments = 0
	return s.pieces
}
