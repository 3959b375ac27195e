package pki

import (
	"os"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// AlgorithmPolicy gives each algorithm and key size an end date. What a sound
// time-stamp protected before that date stays valid.
type AlgorithmPolicy algo.Policy

// DefaultAlgorithms returns the policy that applies where none is given.
func DefaultAlgorithms() *AlgorithmPolicy { return (*AlgorithmPolicy)(algo.DefaultPolicy()) }

// AnyAlgorithms returns a policy that retires nothing, not even MD5.
func AnyAlgorithms() *AlgorithmPolicy { return (*AlgorithmPolicy)(algo.AnyPolicy()) }

// ParseAlgorithmPolicy reads the JSON form that docs/algorithms.md describes.
// What it does not list is never accepted.
func ParseAlgorithmPolicy(file []byte) (*AlgorithmPolicy, error) {
	p, err := algo.ParsePolicy(file)
	return (*AlgorithmPolicy)(p), err
}

// LoadAlgorithmPolicy reads a policy from a file.
func LoadAlgorithmPolicy(path string) (*AlgorithmPolicy, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	p, err := ParseAlgorithmPolicy(file)
	if err != nil {
		return nil, message.Err("pki.not-a-policy", path, err)
	}
	return p, nil
}
