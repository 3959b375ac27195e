package pkix

import (
	"bytes"
	"hash/maphash"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
)

const (
	// MaxRepeatedSerial bounds the entries of one CRL that are read for one serial number.
	MaxRepeatedSerial = 1000
	// A list is indexed once it has been scanned this often, unless it is short.
	scansBeforeIndex = 8
	minIndexed       = 256
)

// entries is the revokedCertificates of a CRL, left encoded. One lookup is a
// scan that allocates nothing. A list that is searched again and again gets a
// hash table of offsets, at six bytes an entry.
type entries struct {
	body    []byte
	count   int
	issuers []uint32 // the offsets of the entries with a certificateIssuer

	scans     atomic.Int64
	indexOnce sync.Once
	seed      maphash.Seed
	index     []uint32 // offset+1, by open addressing; nil if a serial number repeats too often
}

// The identifier octets that the scan expects.
const (
	idBoolean  = 0x01
	idInteger  = 0x02
	idOID      = 0x06
	idSequence = 0x30
)

// split cuts the first element off b. The identifier is zero if it is
// malformed. It exists beside ber.Reader for the speed of the short form.
func split(b []byte) (id byte, body, rest []byte) {
	if len(b) >= 2 && b[1] < 0x80 && b[0]&0x1f != 0x1f {
		end := 2 + int(b[1])
		if end <= len(b) {
			return b[0], b[2:end], b[end:]
		}
	}
	e, rest, err := ber.Parse(b)
	if err != nil {
		return 0, nil, nil
	}
	return b[0], e.Body, rest
}

// trimInteger drops the padding from the contents of an INTEGER.
func trimInteger(b []byte) []byte {
	for len(b) > 1 && (b[0] == 0 && b[1] < 0x80 || b[0] == 0xff && b[1] >= 0x80) {
		b = b[1:]
	}
	return b
}

// check walks the list once, so that later scans can rely on its shape. It
// returns an unknown critical entry extension, which bars the whole CRL (RFC 5280 5.3).
func (s *entries) check(list ber.Element) (critical string, err error) {
	s.body = list.Body
	for rest := s.body; len(rest) > 0; s.count++ {
		offset := len(s.body) - len(rest)
		id, entry, next := split(rest)
		serialID, _, entry := split(entry)
		timeID, _, entry := split(entry)
		ok := id == idSequence && serialID == idInteger && timeID != 0
		if ok && len(entry) > 0 {
			id, extensions, extra := split(entry)
			ok = id == idSequence && len(extra) == 0 && s.checkExtensions(extensions, offset, &critical)
		}
		if !ok {
			return "", &ber.SyntaxError{Offset: list.Offset + len(list.Header()) + offset, Cause: "ber.bad-value", Args: []any{"CRL entry"}}
		}
		rest = next
	}
	return critical, nil
}

func (s *entries) checkExtensions(list []byte, offset int, critical *string) bool {
	for len(list) > 0 {
		id, extension, rest := split(list)
		oidID, oid, extension := split(extension)
		nextID, flag, _ := split(extension)
		if id != idSequence || oidID != idOID || nextID == 0 {
			return false
		}
		switch string(oid) {
		case "\x55\x1d\x15", "\x55\x1d\x17", "\x55\x1d\x18": // reasonCode, holdInstructionCode, invalidityDate
		case "\x55\x1d\x1d": // certificateIssuer
			s.issuers = append(s.issuers, uint32(offset))
		default:
			if nextID == idBoolean && string(flag) != "\x00" && *critical == "" {
				var err error
				*critical, err = (ber.Element{Body: oid}).OID()
				if err != nil {
					return false
				}
			}
		}
		list = rest
	}
	return true
}

// serialAt returns the serial number of an entry and the offset of the next.
func (s *entries) serialAt(offset int) (serial []byte, next int) {
	_, entry, rest := split(s.body[offset:])
	_, serial, _ = split(entry)
	return trimInteger(serial), len(s.body) - len(rest)
}

// locate returns the offsets of the entries with a serial number.
func (s *entries) locate(serial []byte) (offsets []int) {
	if s.count >= minIndexed && s.scans.Add(1) > scansBeforeIndex {
		s.indexOnce.Do(s.buildIndex)
		if s.index != nil {
			return s.lookUp(serial)
		}
	}
	for offset := 0; offset < len(s.body) && len(offsets) <= MaxRepeatedSerial; {
		found, next := s.serialAt(offset)
		if bytes.Equal(found, serial) {
			offsets = append(offsets, offset)
		}
		offset = next
	}
	return offsets
}

func (s *entries) slot(serial []byte, size int) int {
	return int(maphash.Bytes(s.seed, serial) % uint64(size))
}

func (s *entries) buildIndex() {
	s.seed = maphash.MakeSeed()
	index := make([]uint32, s.count+s.count/2)
	probes := 16 * s.count // distinct serial numbers need about one each
	for offset := 0; offset < len(s.body); {
		serial, next := s.serialAt(offset)
		i := s.slot(serial, len(index))
		for ; index[i] != 0; i = (i + 1) % len(index) {
			probes--
			if probes < 0 {
				return
			}
		}
		index[i], offset = uint32(offset+1), next
	}
	s.index = index
}

func (s *entries) lookUp(serial []byte) (offsets []int) {
	for i := s.slot(serial, len(s.index)); s.index[i] != 0; i = (i + 1) % len(s.index) {
		offset := int(s.index[i] - 1)
		found, _ := s.serialAt(offset)
		if bytes.Equal(found, serial) {
			offsets = append(offsets, offset)
		}
	}
	return offsets
}

// entry is one member of revokedCertificates.
type entry struct {
	Revocation
	issuers []GeneralName
}

func (s *entries) read(offset int) (e entry, err error) {
	r := ber.NewReader(s.body[offset:]).Sequence()
	r.Next(ber.TagInteger)
	e.Time = r.Time()
	unprocessed, err := applyExtensions(readExtensions(r), e.readExtension)
	r.Fail(err)
	if len(unprocessed) > 0 {
		r.Fail(message.Err("pkix.entry-extension", unprocessed[0]))
	}
	return e, r.Err()
}

func (e *entry) readExtension(x Extension, r *ber.Reader) treatment {
	if x.OID != oidCertificateIssuer {
		return e.Revocation.readExtension(x, r)
	}
	e.issuers = readGeneralNames(r)
	if len(e.issuers) == 0 {
		r.Malformed("pkix.no-certificate-issuer")
	}
	return restrictive
}

func (v *Revocation) readExtension(x Extension, r *ber.Reader) treatment {
	switch x.OID {
	case oidReasonCode:
		v.Reason = ber.Decode(r, r.Next(ber.TagEnumerated), ber.Element.Int)
	case oidInvalidityDate:
		v.Invalidity = r.Time()
		return restrictive
	case oidHoldInstruction:
	default:
		return unknown
	}
	return informative
}

// issuerAt returns the certificateIssuer in force at an entry (RFC 5280
// 5.3.3), or nil while that is the issuer of the CRL.
func (s *entries) issuerAt(offset int) ([]GeneralName, error) {
	i, _ := slices.BinarySearch(s.issuers, uint32(offset+1))
	if i == 0 {
		return nil, nil
	}
	e, err := s.read(int(s.issuers[i-1]))
	return e.issuers, err
}
