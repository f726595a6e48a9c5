// A voice that sings a fourth below you, and opens from "oo" to "ah" as you blow harder.
// windpulse writes straight to the server's buses, so the language is not in the way.
//
// Run `windpulse demo --config direct.toml`, or the same with `run`, and evaluate this block.

(
s.waitForBoot {
	{
		var time, voiced, note, level, blowing, isAlive, loudness, source, formants;
		// In the order of `features` in direct.toml.
		#time, voiced, note, level, blowing = In.kr(16000, 5);
		isAlive = Sweep.kr(Changed.kr(time)) < 1.5;
		loudness = (isAlive * voiced * level.squared).lag(0.02, 0.08);
		source = Saw.ar((note - 5).lag(0.02).midicps);
		formants = blowing.lag(0.05).linexp(0, 1, [320, 800, 2500], [750, 1200, 2800]);
		(loudness * Mix(BPF.ar(source, formants, [0.3, 0.2, 0.1], [0.9, 0.6, 0.3]))) ! 2
	}.play;
	"direct: listening on the server's port, %\n".postf(s.addr.port);
};
)
