package assembly

import "time"

// A broadcastID is the same for all packets of one run of a sender, and no other.
type broadcastID struct {
	tag  int
	plan plan
}

// A broadcast is what a transmission with copies or parity keeps beside its bytes.
type broadcast struct {
	plan       plan
	parity     spool
	heldParity extents       // by index
	heard      map[int64]int // distinct packets of each block

	first       int64 // the index of the first packet heard, and its start
	firstSample int64
}

func (a *Assembler) addBroadcast(k key, p Packet) (*transmission, error) {
	plan, index, data, ok := parsePlan(p.Body)
	if !ok {
		return nil, nil
	}
	id := broadcastID{p.Tag, plan}
	t := a.broadcasts[id]
	if t == nil {
		var err error
		t, err = a.begin(k, p, false)
		if err != nil {
			return nil, err
		}
		t.size, t.sum = plan.size, plan.sum
		t.broadcast = broadcast{plan: plan, parity: spool{dir: a.config.SpoolDir}, heard: map[int64]int{}, first: index, firstSample: p.Start}
		a.broadcasts[id] = t
	}
	delete(a.unclaimed, k)
	a.latest[k] = t
	t.expected = t.broadcast.remaining(index, p)
	if t.full() || t.closed {
		return t, nil
	}
	if err := a.addDistinct(t, index%plan.distinct(), data); err != nil {
		return t, err
	}
	if t.full() {
		t.broadcast.heldParity, t.broadcast.heard = extents{}, nil
		return t, t.broadcast.parity.reset(0)
	}
	if t.file != nil && index == plan.packets-1 {
		return t, t.file.number()
	}
	return t, nil
}

// remaining returns how long the sender may go on after a packet. It allows twice
// the pace so far, since a radio pauses between turns.
func (b *broadcast) remaining(index int64, p Packet) time.Duration {
	const margin, longest = 2 * time.Second, 1e6 * time.Hour
	left := b.plan.packets - 1 - index
	if left == 0 {
		return 0
	}
	if p.Airtime == 0 {
		return longest
	}
	pace := float64(p.Airtime)
	if index > b.first {
		pace *= max(float64(p.Start-b.firstSample)/float64((index-b.first)*p.Length), 1)
	}
	return margin + time.Duration(min(2*pace*float64(left), float64(longest)))
}

// holds reports whether one of the distinct packets has arrived.
func (t *transmission) holds(index int64) bool {
	if plan := t.broadcast.plan; index < plan.dataPackets() {
		return t.held.holds(index * plan.packetBytes)
	}
	return t.broadcast.heldParity.holds(index)
}

// addDistinct keeps a packet, and decodes its block as soon as that has enough.
func (a *Assembler) addDistinct(t *transmission, index int64, data []byte) error {
	b := &t.broadcast
	plan := b.plan
	block := block{plan, plan.blockOf(index), t.store(), &b.parity}
	needed := plan.rows(block.number, plan.dataPackets())
	if t.holds(index) || b.heard[block.number] == needed {
		return nil
	}
	_, offset, _ := block.locate(int(index / plan.blocks()))
	if index < plan.dataPackets() {
		if err := a.put(t, data, offset); err != nil {
			return err
		}
	} else {
		if _, err := b.parity.WriteAt(data, offset); err != nil {
			return err
		}
		b.heldParity.add(span{index, index + 1})
	}
	b.heard[block.number]++
	if b.heard[block.number] < needed {
		return nil
	}
	return a.decode(t, block)
}

// decode computes the packets of the file that a block lacks.
func (a *Assembler) decode(t *transmission, b block) error {
	known := make([]bool, b.rows(b.number, b.distinct()))
	var missing []span
	for row := range known {
		index := b.indexOf(b.number, int64(row))
		known[row] = t.holds(index)
		if !known[row] && index < b.dataPackets() {
			_, offset, length := b.locate(row)
			missing = append(missing, span{offset, offset + length})
		}
	}
	if len(missing) == 0 {
		return nil
	}
	if err := b.decode(known); err != nil {
		return err
	}
	for _, s := range missing {
		t.held.add(s)
		a.totals.Bytes += s.to - s.from
	}
	return t.check()
}
