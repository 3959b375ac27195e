package model

// AuthorityError is a Stamper's failure to get a token. It says nothing about
// the file, so the same work may succeed later.
type AuthorityError struct{ Err error }

func (e *AuthorityError) Error() string { return e.Err.Error() }
func (e *AuthorityError) Unwrap() error { return e.Err }

// FromAuthority wraps err, unless it is nil, in an *AuthorityError.
func FromAuthority(err error) error {
	if err == nil {
		return nil
	}
	return &AuthorityError{err}
}
