// Plays your own pulse as a wavetable, an octave below you: a bass that has your reed or lips.
//
// Run `windpulse demo` or `windpulse run`, and evaluate this block. Cmd-. stops it.

(
var receiver = "windpulse.scd".loadRelative.first;

s.waitForBoot {
	~wind = receiver.value;
	s.sync;
	{
		var freq = 0.5 * ~wind.control(\f0).lag(0.005);
		var loudness = (~wind.control(\voiced) * ~wind.control('scaled/level').squared).lag(0.01, 0.06);
		var place = Phasor.ar(0, freq * 64 / SampleRate.ir, 0, 64);
		var tone = LeakDC.ar(BufRd.ar(1, ~wind.pulse, place, interpolation: 4));
		FreeVerb.ar(0.7 * loudness * LPF.ar(tone, 6000) ! 2, mix: 0.1, room: 0.4)
	}.play;
	"wavetable: listening on port %\n".postf(NetAddr.langPort);
};
)
