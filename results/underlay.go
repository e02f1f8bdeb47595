package results

// Underlay is what happened between the medium and the node processes of the UDP transport.
type Underlay struct {
	RoundTrips  int     `json:"round_trips"`
	RoundTripMs float64 `json:"round_trip_ms"` // the mean, with the node's work and any resending
	Resent      int     `json:"resent"`        // for want of an answer in time
	// Dropped counts the datagrams that the medium threw away: junk, wrong_version, wrong_key, replayed, unknown_session.
	Dropped map[string]int `json:"dropped"`

	Lost   []LostProcess `json:"lost,omitempty"`   // the last 100 at most
	Absent []string      `json:"absent,omitempty"` // the nodes that have no process now
}

// LostProcess is a node going off the air because its process died, hung or left.
type LostProcess struct {
	Node  string  `json:"node"`
	TimeS float64 `json:"time_s"`
	Cause string  `json:"cause"` // such as "did not answer for 3s"
}
