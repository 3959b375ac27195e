package validate

import "time"

// confirm asks about a MAC or archival token, which has nothing that a verifier
// can check itself (JIS X 5063-1 6.3). A refusal shows no forgery, since the
// wrong authority may have been asked.
func (v *run) confirm(t *Timestamp) error {
	token := t.Facts.Token
	if v.Confirm == nil {
		t.Findings.Add(tokenUnsigned, t.Label(), token.Mechanism)
		return nil
	}
	authority, err := v.Confirm(v.ctx, token.Raw)
	t.confirmed = err == nil
	if t.confirmed {
		t.Findings.Add(tokenConfirmed, t.Label(), authority)
	} else {
		t.Findings.Add(tokenUnconfirmed, t.Label(), err)
	}
	return v.ctx.Err()
}

// judgeConfirmed has no certificate to judge, so only the imprint can age.
func (v *run) judgeConfirmed(t *Timestamp) {
	hash := v.imprintHash(t)
	t.JudgedAt = t.proof.time(v.Now)
	v.checkHash(&t.Findings, t.Label(), hash, t.JudgedAt)
	v.conclude(t, func(t *Timestamp) time.Time { return t.proof.lasts(v.Algorithms.HashEnd(hash)) })
}
