package main

import (
	"fmt"
	"math"

	"github.com/manet/manet/internal/compare"
)

// besideDCF compares selfcac with DCF as its paper does.
const besideDCF = "--mac dcf,selfcac --set mac.rts=true"

// ipPerPayload turns our rates into the paper's, which count whole IP packets.
const ipPerPayload = 400.0 / 372

func ipRate(f compare.Figures) estimate { return scaled(f[compare.Goodput], ipPerPayload) }

// dcfLimit returns what Bianchi's model lets so many senders carry, in kbit/s of IP packets.
func dcfLimit(s *section, senders int) float64 {
	return ipPerPayload * s.model("bianchi", "--rate 1Mbps --size 372 --rts --senders %d", senders)["goodput_kbps"]
}

// frameMs returns how long one of the paper's packets is on the air.
func frameMs(s *section) float64 {
	return s.model("airtime", "--rate 1Mbps --size 372")["frame_us"] / 1000
}

// slotShare returns the share of a cycle of 250 ms that the paper's admission test leaves to slots.
func slotShare(s *section) float64 {
	const freeMin = 0.05
	return 1 - freeMin - s.model("selfcac", "--rate 1Mbps --cycle 250ms --slots 14")["overhead"]
}

func selfcacTwoSources(s *section) {
	w := s.compare("papers/"+s.name, besideDCF, "--by flow")
	of := func(mac, flow string) string { return figure(ipRate(group(w.at(mac).Flows, flow)), 0) }
	s.heading("kbit/s", "The paper", "Measured", "Model")
	s.row("`selfcac`, the source of 512", "512", of("selfcac", "fast"), "512")
	s.row("`selfcac`, the source of 256", "256", of("selfcac", "slow"), "256")
	s.row("`dcf`, the source of 512", "about 390", of("dcf", "fast"), fixed(dcfLimit(s, 2)-256, 0))
	s.row("`dcf`, the source of 256", "256", of("dcf", "slow"), "256")
}

func selfcacLoad(s *section) {
	const rate, perCycle, cycleMs = 64, 5, 250 // of a flow: kbit/s, and packets
	flows := []int{2, 6, 9, 10, 11, 12, 13, 14, 15}
	w := s.compare("papers/"+s.name, besideDCF, vary("traffic.f.count", flows))
	load := func(n float64) string { return fmt.Sprintf("%.0f, a load of %.2f", n, n*rate/1000) }
	kept := func(mac string) (most float64) {
		for _, n := range flows {
			if ipRate(w.at(mac, n).Total).Mean >= 0.99*float64(n*rate) {
				most = float64(n)
			}
		}
		return most
	}
	full, share := w.at("selfcac", 15), slotShare(s)
	s.heading("Flows of 64 kbit/s", "The paper", "Measured", "Model")
	s.row("Most that `dcf` carries at 99% of their rate", "a load of 0.6", load(kept("dcf")), load(math.Floor(dcfLimit(s, 10)/rate)))
	s.row("Most that `selfcac` does", "a load of 0.9", load(kept("selfcac")), load(math.Floor(share*1000/rate)))
	s.row("Admitted, of 15", "14", figure(full.Total[compare.Admitted], 1),
		fixed(math.Floor(share*cycleMs/(perCycle*frameMs(s))), 0)+", with headers")
	s.row("Rejected, of 15", "1", figure(full.Total[compare.Rejected], 1), "")

	p := &plot{title: "Admitted flows keep their rate as the load grows", x: "Flows of 64 kbit/s offered", y: "Rate of a flow, kbit/s"}
	for _, l := range []struct{ name, mac, flow string }{{"selfcac, the first flow", "selfcac", "f-1"}, {"selfcac, the last flow", "selfcac", ""}, {"dcf, the first flow", "dcf", "f-1"}} {
		style := styles[l.mac]
		style.dashed = l.flow == ""
		p.add(l.name, style, flows, func(n int) estimate {
			if l.flow == "" {
				return ipRate(group(w.at(l.mac, n).Flows, fmt.Sprint("f-", n)))
			}
			return ipRate(group(w.at(l.mac, n).Flows, l.flow))
		})
	}
	s.plot(p)
}

func selfcacGoodput(s *section) {
	const packetMs = 3.2 // 400 bytes at 1 Mbit/s
	w := s.compare("papers/"+s.name, besideDCF)
	of := func(mac string) string { return percent(scaled(ipRate(w.at(mac).Total), 1e-3), 1) }
	s.heading("Share of the channel's rate", "The paper", "Measured", "Model")
	s.row("`selfcac`", "nearly 80%", of("selfcac"), "at most "+fixed(100*slotShare(s)*packetMs/frameMs(s), 1)+"% in slots")
	s.row("`dcf`", "at most 65%", of("dcf"), fixed(dcfLimit(s, 15)/10, 1)+"%")
}

func selfcacWait(s *section) {
	cycles := []int{25, 50, 100, 250}
	w := s.compare("papers/"+s.name, "--vary mac.cycle=25ms,50ms,100ms,250ms")
	air := frameMs(s)
	wait := func(cycle int) estimate {
		delays := w.at(fmt.Sprint(cycle, "ms")).Total[compare.Delay].Values
		return perSeed(len(delays), func(i int) float64 { return delays[i] - air })
	}
	model := func(cycle int) float64 { return s.model("selfcac", "--cycle %dms", cycle)["wait_ms"] }
	s.heading("Cycle, ms", "The paper", "Measured wait, ms", "Model")
	for _, cycle := range cycles {
		s.row(fmt.Sprint(cycle), map[int]string{25: "12"}[cycle], figure(wait(cycle), 1), fixed(model(cycle), 1))
	}
	p := &plot{title: "A packet waits about half a cycle", x: "Cycle, ms", y: "Mean wait, ms"}
	p.add("selfcac", styles["selfcac"], cycles, wait)
	p.addTheory("half a cycle", append([]int{1}, cycles...), model)
	s.plot(p)
}

// delays writes a table of two variants' goodput and delay.
func delays(s *section, w sweep, names ...string) {
	s.heading("", "Payload, kbit/s", "Mean delay, ms", "99th percentile, ms")
	for i, v := range w.Variants {
		s.row(names[i], figure(goodput(&v), 0), figure(v.Total[compare.Delay], 1), figure(v.Total[compare.DelayP99], 1))
	}
}

func selfcacInvitation(s *section) {
	delays(s, s.compare("papers/"+s.name, "--vary mac.invite=false,true"), "Without invitations", "With invitations")
}

func selfcacBestEffort(s *section) {
	delays(s, s.compare("papers/"+s.name, besideDCF, "--seeds 20"), "`dcf`", "`selfcac`")
}
