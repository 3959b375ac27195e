package pdf

import (
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// objectStream is a decoded object stream (7.5.7).
type objectStream struct {
	data    []byte
	members []member
	end     int64
	// needs are the objects that its dictionary refers to, such as its Length.
	needs []uint32
	err   error
}

type member struct {
	num    uint32
	offset int
}

func (v View) memberKey(e entry) objectKey {
	num, index := e.container()
	return objectKey{v.entry(num).place, index + 1}
}

func (v View) member(e entry, keep bool) indirect {
	num, index := e.container()
	home := v.entry(num)
	key := objectKey{home.place, index + 1}
	o, ok := v.f.cache.objects[key]
	if !ok || o.ref.Num != e.num || o.described {
		s, err := v.objectStream(num)
		if err != nil {
			return indirect{err: message.Err("pdf.in-object-stream", num, err)}
		}
		if index >= len(s.members) || s.members[index].num != e.num {
			return indirect{err: message.Err("pdf.member-misplaced", e.num, index, num)}
		}
		if !ok {
			o = v.parseMember(s, index)
		}
		if !ok && keep {
			v.f.cache.addObject(key, o)
		}
	}
	o.ref.Gen = home.gen // viewers look for an object stream under generation zero only
	return o
}

func (v View) parseMember(s *objectStream, index int) indirect {
	m := s.members[index]
	p := parser{b: s.data, pos: m.offset, base: -1}
	o := indirect{ref: Ref{Num: m.num}, value: p.object(0), end: s.end, described: s.needs != nil}
	o.weight, o.odd, o.err = p.weight(m.offset), p.odd || p.gap != 0, v.f.keep(p.err)
	v.f.Spend(2*p.items + (p.pos-m.offset)/32)
	return o
}

func (v View) objectStream(num uint32) (*objectStream, error) {
	e := v.entry(num)
	if e.place <= 0 {
		return nil, message.Err("pdf.object-stream-missing")
	}
	// The stream is decoded once, as its own revision sees it. That holds for a
	// later revision only while the objects that describe it stay as they were.
	home := v.f.Revision(int(e.revision))
	s := v.f.cache.streams[e.place]
	if s == nil {
		v.f.cache.addStream(e.place, &objectStream{err: message.Err("pdf.object-stream-loop")})
		s = &objectStream{}
		s.err = v.f.keep(s.decode(home, e, home.Data))
		if s.err != nil {
			s.data, s.members = nil, nil
		}
		v.f.cache.addStream(e.place, s)
	}
	for _, need := range s.needs {
		if v.f.Spend(1) && !v.SamePlace(home, need) {
			return nil, message.Err("pdf.object-stream-redescribed", need)
		}
	}
	return s, s.err
}

func (s *objectStream) decode(v View, e entry, read func(*Stream) ([]byte, error)) (err error) {
	stream, ok := v.f.objectAt(e, true).value.(*Stream)
	if !ok {
		return message.Err("pdf.not-a-stream")
	}
	for _, key := range [...]Name{"Length", "Filter", "DecodeParms", "N", "First"} {
		if err := s.need(v, stream.Dict[key], 0); err != nil {
			return err
		}
	}
	span, err := v.Extent(stream)
	if err != nil {
		return err
	}
	s.data, err = read(stream)
	if err != nil {
		return err
	}
	s.end = span.End
	count, first := v.Int(stream.Dict["N"]), v.Int(stream.Dict["First"])
	if count > maxObjectItems {
		return limit.Exceeded("limit.pdf-stream-members", maxObjectItems)
	}
	p := parser{b: s.data, base: -1}
	for range count {
		num, _ := p.unsigned()
		offset, ok := p.unsigned()
		if !ok || first < 0 || offset > int64(len(s.data))-first {
			return message.Err("pdf.object-stream-contents")
		}
		s.members = append(s.members, member{uint32(num), int(first + offset)})
	}
	v.f.Spend(len(s.members))
	return nil
}

// need records the objects that o leads to. None may be compressed itself, so
// that decoding one object stream never waits for another.
func (s *objectStream) need(v View, o Object, depth int) (err error) {
	var parts []Object
	switch o := o.(type) {
	case Ref:
		if v.entry(o.Num).place < 0 || depth > maxHops {
			return message.Err("pdf.object-stream-description", o.Num)
		}
		s.needs, v.f.containers[o.Num] = append(s.needs, o.Num), true
		target, _ := v.Lookup(o)
		parts = Array{target}
	case Array:
		parts = o
	case Dict:
		for _, value := range o {
			parts = append(parts, value)
		}
	}
	for i := 0; i < len(parts) && err == nil && v.f.Spend(1); i++ {
		err = s.need(v, parts[i], depth+1)
	}
	return err
}
