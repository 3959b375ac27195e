package fetch

import "context"

// Document downloads a file such as a trusted list, under the address guard and past the cache.
func (c *Client) Document(ctx context.Context, address string, maxSize int64) ([]byte, error) {
	objects, err := c.download(ctx, address, query{maxSize: maxSize})
	if err != nil || len(objects) == 0 {
		return nil, err
	}
	return objects[0], nil
}
