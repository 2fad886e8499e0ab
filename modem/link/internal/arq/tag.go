package arq

import "github.com/pilotless-sdr/pilotless/modem"

// A transferID tells one transfer's frames from all others. It also shifts the
// tags, which are all that names a burst whose payload has failed.
type transferID uint32

// Ranges of a tag, before the shift.
const (
	dataTags   = 0    // + the packet's number mod 256
	pollTags   = 256  // + 4·(turn mod 64) + copies wanted − 1
	reportTags = 512  // + turn mod 256
	otherTag   = 768  // offer, accept, call, answer and close
	repairTags = 1024 // + 256·(turn of the report mod 4) + the burst's index
	usedTags   = 2048

	maxCopies       = 4
	maxRepairBursts = 256
)

func (id transferID) tag(plain int) int { return (plain + int(id&modem.MaxTag)) & modem.MaxTag }
func (id transferID) plain(tag int) int { return (tag - int(id&modem.MaxTag)) & modem.MaxTag }

// reverse returns the id of a stream's other direction, whose tags lie apart.
func (id transferID) reverse() transferID { return id ^ usedTags }

func dataTag(seq uint32) int               { return dataTags + int(seq%256) }
func pollTag(turn uint16, copies int) int  { return pollTags + maxCopies*int(turn%64) + copies - 1 }
func reportTag(turn uint16) int            { return reportTags + int(turn%256) }
func repairTag(turn uint16, index int) int { return repairTags + maxRepairBursts*int(turn%4) + index }
