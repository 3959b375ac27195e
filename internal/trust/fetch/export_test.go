package fetch

var Public = public
