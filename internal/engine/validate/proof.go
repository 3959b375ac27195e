package validate

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
)

// proof is the proof of existence of one object (EN 319 102-1 5.6.2.3): the
// sound time-stamps that cover it.
type proof struct {
	by       []*Timestamp
	earliest *Timestamp
}

func (p *proof) add(t *Timestamp) {
	n := len(p.by)
	if n > 0 && p.by[n-1] == t {
		return
	}
	p.by = append(p.by, t)
	if p.earliest == nil || t.proves.Before(p.earliest.proves) {
		p.earliest = t
	}
}

// time is the earliest time by which the object provably existed. Without a
// time-stamp that is now, as we hold it.
func (p *proof) time(now time.Time) time.Time {
	if p == nil || p.earliest == nil {
		return now
	}
	return p.earliest.proves
}

func (v *run) existed(id pkix.Fingerprint) time.Time { return earliest(v.data[id].time(v.Now), v.Now) }

// reach is everything that lies under one imprint.
type reach struct {
	signatures map[*Signature]bool
	// whole are those of them whose content the imprint hashed again.
	whole  map[*Signature]bool
	stamps []*Timestamp
	data   []pkix.Data
	// listed keeps stamps short where each signature covers all before it, as in PDF.
	listed map[*model.Timestamp]bool
}

// follow adds what c lists and, through each signature that passes on the proof of t, what that signs.
// hashed says that the bytes of c went into the imprint, and not just a signed digest of them.
func (v *run) follow(t *Timestamp, r *reach, c model.Coverage, hashed bool) error {
	if !v.work.Spend(proofSteps*(1+len(c.Signatures)) + len(c.Timestamps)) {
		return v.work.Err()
	}
	if err := v.followFiles(t, r, c.Files, hashed); err != nil {
		return err
	}
	for _, s := range c.Whole {
		sig := v.signatures[s]
		if sig != nil && hashed {
			r.whole[sig] = true
		}
	}
	r.data = append(r.data, c.Data)
	for _, facts := range c.Timestamps {
		stamp := v.stamps[facts]
		if stamp != nil && !r.listed[facts] && v.work.Spend(proofSteps) {
			r.stamps, r.listed[facts] = append(r.stamps, stamp), true
		}
	}
	for _, s := range c.Signatures {
		sig := v.signatures[s]
		if sig == nil || r.signatures[sig] {
			continue
		}
		r.signatures[sig] = true
		if !sig.Intact {
			continue
		}
		if sig.bound {
			r.data = append(r.data, pkix.Data{Certs: []*pkix.Certificate{sig.Signer}})
		}
		signed := v.signedBy(sig)
		if len(signed.Signatures)+len(signed.Timestamps)+len(signed.Files)+signed.Data.Len() == 0 {
			continue
		}
		passes, err := v.passesOn(t, sig, r.whole[sig])
		if passes {
			err = v.follow(t, r, signed, r.whole[sig])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// followFiles adds everything in those of the files that are parts of the run.
func (v *run) followFiles(t *Timestamp, r *reach, files []*model.Content, hashed bool) error {
	for _, p := range v.parts {
		if !slices.Contains(files, p.doc.File) {
			continue
		}
		everything, err := p.doc.Everything(files)
		if err == nil {
			err = v.follow(t, r, everything, hashed)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// signedBy lists what lies under an intact signature, its content time-stamps
// and the signed file that it envelops included.
func (v *run) signedBy(s *Signature) model.Coverage {
	if s.signed == nil {
		signed := s.Integrity.Covers
		signed.Timestamps = slices.Clip(signed.Timestamps)
		for _, t := range s.Facts.Timestamps {
			if t.Kind == model.ContentStamp {
				signed.Timestamps = append(signed.Timestamps, t)
			}
		}
		for _, p := range v.parts {
			if p.inner != nil && slices.Contains(p.doc.Signatures, s.Facts) {
				signed.Files = append(slices.Clip(signed.Files), p.inner.doc.File)
			}
		}
		s.signed = &signed
	}
	return *s.signed
}

// passesOn reports whether a time-stamp that covers a signature's value proves
// what that signs. The value alone does not: for any old value, anyone can work
// out a key under which it signs what they like. So the time-stamp must cover
// the whole signature, or the key must have been certified by then.
func (v *run) passesOn(t *Timestamp, s *Signature, whole bool) (bool, error) {
	if whole {
		return true, nil
	}
	at := t.Time().Add(t.Facts.Token.Accuracy)
	var weak finding.List
	v.checkAlgorithms(&weak, s, at)
	if s.Signer == nil || len(weak) > 0 {
		return false, nil
	}
	answer, err := v.ask(anchors.Question{Cert: s.Signer, Role: anchors.Signer, At: at, PathOnly: true})
	return err == nil && answer.Findings.Passes(), err
}

func (v *run) reachOf(t *Timestamp) (*reach, error) {
	r := &reach{signatures: map[*Signature]bool{}, whole: map[*Signature]bool{}, listed: map[*model.Timestamp]bool{}}
	if t.Imprint == nil {
		return r, nil
	}
	return r, v.follow(t, r, t.Imprint.Covers, true)
}

// prove credits a sound time-stamp to all that it covers.
func (v *run) prove(t *Timestamp) {
	for sig := range t.reach.signatures {
		sig.proof.add(t)
	}
	for _, covered := range t.reach.stamps {
		if covered == t || covered.Facts.Token == nil {
			continue
		}
		covered.proof.add(t)
		v.proveData(t, covered.Facts.Token.Data)
		if covered.bound {
			v.proveData(t, pkix.Data{Certs: []*pkix.Certificate{covered.Authority}})
		}
	}
	for _, d := range t.reach.data {
		v.proveData(t, d)
	}
}

func (v *run) proveData(t *Timestamp, d pkix.Data) {
	for id := range d.Fingerprints() {
		if !v.work.Spend(lookUpSteps) {
			return
		}
		if v.data[id] == nil {
			v.data[id] = &proof{}
		}
		v.data[id].add(t)
	}
}
